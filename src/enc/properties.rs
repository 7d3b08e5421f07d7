//! The properties of `tesseraenc`.

use gst::prelude::*;
use tessera_codec::limits::{MAX_LOOKAHEAD, MAX_QP};
use tessera_codec::{BlockTool, Coding, EncoderSettings, Stats, Tools};

use super::types::{MdisModeValue, PresetValue, ToolFlags};

pub fn specs() -> Vec<glib::ParamSpec> {
    let default = EncoderSettings::default();
    let number = |name, nick, blurb, default: u32| {
        glib::ParamSpecUInt::builder(name).nick(nick).blurb(blurb).default_value(default)
    };
    let switch = |name, nick, blurb, default| {
        glib::ParamSpecBoolean::builder(name).nick(nick).blurb(blurb).default_value(default)
    };
    let quantiser = |name, nick, blurb, default: u8| {
        number(name, nick, blurb, default.into()).maximum(MAX_QP.into()).mutable_playing().build()
    };
    vec![
        quantiser(
            "qp",
            "QP",
            "Base quantiser on HEVC's scale: lower is finer. The encoder departs from it by how \
             long content stays; for one constant QP set disable-tools=adaptive-qp+planar-qp",
            default.qp,
        ),
        number(
            "bitrate",
            "Bitrate",
            "Rate to stay within, in kbit/s (0 = constant QP)",
            default.bitrate,
        )
        .mutable_playing()
        .build(),
        number(
            "vbv-buf-capacity",
            "Buffer capacity",
            "Size of the rate buffer in milliseconds",
            default.buffer_milliseconds,
        )
        .minimum(1)
        .mutable_playing()
        .build(),
        quantiser(
            "qp-min",
            "Minimum QP",
            "Finest quantiser that rate control may choose",
            default.qp_min,
        ),
        quantiser(
            "qp-max",
            "Maximum QP",
            "Coarsest quantiser that rate control may choose",
            default.qp_max,
        ),
        switch("refine", "Refine", "Bring still areas to exact with spare bits", default.refine)
            .mutable_playing()
            .build(),
        switch(
            "exact-text",
            "Exact text",
            "Keep text and interface that are not animated exact at any QP",
            default.exact_text,
        )
        .mutable_playing()
        .build(),
        number(
            "idle-interval",
            "Idle interval",
            "Repeat the last picture after this many milliseconds without a frame (0 = never)",
            0,
        )
        .mutable_playing()
        .build(),
        switch(
            "trust-damage",
            "Trust damage",
            "Take region-of-interest metas of the type \"damage\" to cover all that has changed",
            false,
        )
        .mutable_playing()
        .build(),
        switch("lossless", "Lossless", "Reproduce every sample exactly", default.lossless)
            .mutable_playing()
            .build(),
        glib::ParamSpecEnum::builder_with_default(
            "speed-preset",
            PresetValue::from(default.preset),
        )
        .nick("Speed preset")
        .blurb("How much time to spend on saving bits")
        .mutable_playing()
        .build(),
        glib::ParamSpecEnum::builder_with_default(
            "mdis-mode",
            MdisModeValue::from(default.mdis_mode),
        )
        .nick("MDIS mode")
        .blurb("How intra prediction smooths its reference samples")
        .mutable_playing()
        .build(),
        switch("palette", "Palette", "Allow blocks coded with a palette", default.palette)
            .mutable_playing()
            .build(),
        number(
            "key-int-max",
            "Key frame interval",
            "Most frames from one key frame to the next (0 = key frames only on request)",
            default.key_interval,
        )
        .mutable_playing()
        .build(),
        switch(
            "adaptive-keys",
            "Adaptive key frames",
            "Place key frames by what they and a seek would cost; \
             key-int-max then counts only if set",
            default.adaptive_keys,
        )
        .mutable_playing()
        .build(),
        number(
            "lookahead",
            "Lookahead",
            "Frames to hold back in order to save bits",
            default.lookahead,
        )
        .maximum(MAX_LOOKAHEAD)
        .mutable_playing()
        .build(),
        crate::common::threads_spec().mutable_playing().build(),
        glib::ParamSpecFlags::builder::<ToolFlags>("disable-tools")
            .nick("Disable tools")
            .blurb("Coding tools to leave unused")
            .mutable_playing()
            .build(),
        glib::ParamSpecBoxed::builder::<gst::Structure>("stats")
            .nick("Statistics")
            .blurb("Frames, bytes, and the samples coded by each tool")
            .read_only()
            .build(),
    ]
}

pub fn set(codec: &mut EncoderSettings, name: &str, value: &glib::Value) {
    match name {
        "qp" => codec.qp = checked::<u32>(value) as u8,
        "bitrate" => codec.bitrate = checked(value),
        "vbv-buf-capacity" => codec.buffer_milliseconds = checked(value),
        "qp-min" => codec.qp_min = checked::<u32>(value) as u8,
        "qp-max" => codec.qp_max = checked::<u32>(value) as u8,
        "refine" => codec.refine = checked(value),
        "exact-text" => codec.exact_text = checked(value),
        "lossless" => codec.lossless = checked(value),
        "speed-preset" => codec.preset = checked::<PresetValue>(value).into(),
        "mdis-mode" => codec.mdis_mode = checked::<MdisModeValue>(value).into(),
        "palette" => codec.palette = checked(value),
        "key-int-max" => codec.key_interval = checked(value),
        "adaptive-keys" => codec.adaptive_keys = checked(value),
        "lookahead" => codec.lookahead = checked(value),
        "threads" => codec.threads = checked::<u32>(value) as usize,
        "disable-tools" => {
            codec.tools = !Tools::from_bits_truncate(checked::<ToolFlags>(value).bits())
        }
        _ => unreachable!("{name} is not a writable property"),
    }
}

pub fn get(codec: &EncoderSettings, name: &str) -> glib::Value {
    match name {
        "qp" => u32::from(codec.qp).into(),
        "bitrate" => codec.bitrate.into(),
        "vbv-buf-capacity" => codec.buffer_milliseconds.into(),
        "qp-min" => u32::from(codec.qp_min).into(),
        "qp-max" => u32::from(codec.qp_max).into(),
        "refine" => codec.refine.into(),
        "exact-text" => codec.exact_text.into(),
        "lossless" => codec.lossless.into(),
        "speed-preset" => PresetValue::from(codec.preset).into(),
        "mdis-mode" => MdisModeValue::from(codec.mdis_mode).into(),
        "palette" => codec.palette.into(),
        "key-int-max" => codec.key_interval.into(),
        "adaptive-keys" => codec.adaptive_keys.into(),
        "lookahead" => codec.lookahead.into(),
        "threads" => (codec.threads as u32).into(),
        "disable-tools" => ToolFlags::from_bits_truncate((!codec.tools).bits()).into(),
        _ => unreachable!("{name} is not a setting"),
    }
}

pub fn stats_structure(stats: &Stats) -> gst::Structure {
    let mut structure = gst::Structure::builder("application/x-tessera-stats")
        .field("frames", stats.frames)
        .field("key-frames", stats.key_frames)
        .field("repair-frames", stats.repair_frames)
        .field("bytes", stats.bytes)
        .build();
    for &coding in Coding::ALL {
        structure.set(format!("{}-samples", coding.name()), stats.usage.samples(coding));
    }
    for &tool in BlockTool::ALL {
        structure.set(format!("{}-blocks", tool.name()), stats.usage.blocks(tool));
    }
    structure
}

pub fn checked<'a, Type: glib::value::FromValue<'a>>(value: &'a glib::Value) -> Type {
    value.get().expect("GLib checks the type")
}
