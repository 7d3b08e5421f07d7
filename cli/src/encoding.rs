//! The options of the encoder, which `record` and `convert` share.

use anyhow::{Context, Result, ensure};
use clap::Args;
use gst::prelude::*;

use crate::pipeline::make_with;

#[derive(Args, Default, PartialEq)]
#[command(next_help_heading = "Options of the encoder")]
pub struct Encoding {
    /// Keeps every pixel exactly
    #[arg(long, conflicts_with_all = ["qp", "bitrate"])]
    pub lossless: bool,
    /// Keeps text exact, while photos and video stay lossy
    #[arg(long)]
    exact_text: bool,
    /// The quantiser, 0 to 63: lower is finer [default: 27]
    #[arg(long, value_parser = clap::value_parser!(u32).range(..=63))]
    qp: Option<u32>,
    /// The rate to stay within, in kbit/s
    #[arg(long)]
    bitrate: Option<u32>,
    /// How much time to spend on saving bits [default: realtime]
    #[arg(long, value_parser = ["realtime", "balanced", "best"])]
    preset: Option<String>,
    /// Sets any property of the element tesseraenc, as in lookahead=32
    #[arg(long, value_name = "NAME=VALUE")]
    set: Vec<String>,
}

impl Encoding {
    pub fn is_given(&self) -> bool {
        *self != Self::default()
    }

    pub fn element(&self) -> Result<gst::Element> {
        self.element_with(&[("adaptive-keys", "true")])
    }

    /// The options overrule `defaults`.
    pub fn element_with(&self, defaults: &[(&str, &str)]) -> Result<gst::Element> {
        let encoder = make_with("tesseraenc", defaults)?;
        encoder.set_properties(&[("lossless", &self.lossless), ("exact-text", &self.exact_text)]);
        self.qp.inspect(|qp| encoder.set_property("qp", qp));
        self.bitrate.inspect(|bitrate| encoder.set_property("bitrate", bitrate));
        self.preset
            .as_ref()
            .inspect(|preset| encoder.set_property_from_str("speed-preset", preset));
        for setting in &self.set {
            set(&encoder, setting).with_context(|| format!("--set {setting}"))?;
        }
        Ok(encoder)
    }
}

fn set(encoder: &gst::Element, setting: &str) -> Result<()> {
    let (name, text) = setting.split_once('=').context("write it as NAME=VALUE")?;
    let is_settable = |spec: &glib::ParamSpec| {
        spec.flags().contains(glib::ParamFlags::WRITABLE) && spec.owner_type() == encoder.type_()
    };
    let spec = encoder
        .find_property(name)
        .filter(is_settable)
        .context("tesseraenc has no such property")?;
    let value =
        glib::Value::deserialize_with_pspec(text, &spec).ok().context("that is no value for it")?;
    if let Some(spec) = spec.downcast_ref::<glib::ParamSpecUInt>() {
        let (least, most) = (spec.minimum(), spec.maximum());
        let fits = !text.starts_with('-') && (least..=most).contains(&value.get::<u32>()?);
        ensure!(fits, "the value must be from {least} to {most}");
    }
    encoder.set_property_from_value(name, &value);
    Ok(())
}
