//! `tesseramp4mux`, `tesseraqtmux` and `tesseramatroskamux`: stock muxers for `encodebin`.
//!
//! `encodebin` chooses a muxer whose template lists the profile's stream, and no stock muxer lists
//! `video/x-tessera`. These bins do. Each puts `tesseraparse`, which renames the stream, before the
//! video pads of a stock muxer.

use gst::prelude::*;
use gst::subclass::prelude::*;
use once_cell::sync::Lazy;

use crate::{caps, common};

const VIDEO_PADS: &str = "video_%u";
/// The name of the stock muxer within its bin.
const MUXER: &str = "muxer";

/// A stock muxer. Its own templates cannot be asked for while plugins are being scanned.
struct Container {
    factory: &'static str,
    title: &'static str,
    caps: &'static str,
    audio_caps: &'static str,
}

/// Defines a module with the element for a container.
macro_rules! muxer {
    ($module:ident, $type_name:literal, $container:expr) => {
        mod $module {
            use super::*;

            const CONTAINER: Container = $container;

            glib::wrapper! {
                pub struct Element(ObjectSubclass<Muxer>)
                    @extends gst::Bin, gst::Element, gst::Object;
            }

            pub fn register(plugin: &gst::Plugin) -> Result<(), glib::BoolError> {
                CONTAINER.register(plugin, Element::static_type())
            }

            #[derive(Default)]
            pub struct Muxer;

            #[glib::object_subclass]
            impl ObjectSubclass for Muxer {
                const NAME: &'static str = $type_name;
                type Type = Element;
                type ParentType = gst::Bin;
            }

            impl ObjectImpl for Muxer {
                fn constructed(&self) {
                    self.parent_constructed();
                    CONTAINER.fill(self.obj().upcast_ref());
                }
            }

            impl GstObjectImpl for Muxer {}

            impl ElementImpl for Muxer {
                fn metadata() -> Option<&'static gst::subclass::ElementMetadata> {
                    static METADATA: Lazy<gst::subclass::ElementMetadata> =
                        Lazy::new(|| CONTAINER.metadata());
                    Some(&METADATA)
                }

                fn pad_templates() -> &'static [gst::PadTemplate] {
                    static TEMPLATES: Lazy<[gst::PadTemplate; 3]> =
                        Lazy::new(|| CONTAINER.templates());
                    &*TEMPLATES
                }

                fn request_new_pad(
                    &self,
                    template: &gst::PadTemplate,
                    name: Option<&str>,
                    _caps: Option<&gst::Caps>,
                ) -> Option<gst::Pad> {
                    CONTAINER.request_pad(self.obj().upcast_ref(), template, name)
                }

                fn release_pad(&self, pad: &gst::Pad) {
                    release_pad(self.obj().upcast_ref(), pad);
                }
            }

            impl BinImpl for Muxer {}
        }
    };
}

muxer!(
    mp4,
    "GstTesseraMp4Mux",
    Container {
        factory: "mp4mux",
        title: "MP4",
        caps: "video/quicktime, variant=iso",
        audio_caps: "audio/mpeg; audio/x-opus; audio/x-ac3; audio/x-alac",
    }
);
muxer!(
    quicktime,
    "GstTesseraQtMux",
    Container {
        factory: "qtmux",
        title: "QuickTime",
        caps: "video/quicktime, variant=apple; video/quicktime",
        audio_caps: "audio/mpeg; audio/x-opus; audio/x-ac3; audio/x-alac; audio/x-raw",
    }
);
muxer!(
    matroska,
    "GstTesseraMatroskaMux",
    Container {
        factory: "matroskamux",
        title: "Matroska",
        caps: "video/x-matroska",
        audio_caps: "audio/mpeg; audio/x-opus; audio/x-ac3; audio/x-vorbis; \
                     audio/x-flac; audio/x-raw",
    }
);

pub fn register(plugin: &gst::Plugin) -> Result<(), glib::BoolError> {
    mp4::register(plugin)?;
    quicktime::register(plugin)?;
    matroska::register(plugin)
}

impl Container {
    /// The rank is below the stock muxers', so the bin serves only profiles that they cannot.
    fn register(&self, plugin: &gst::Plugin, element: glib::Type) -> Result<(), glib::BoolError> {
        gst::Element::register(
            Some(plugin),
            &format!("tessera{}", self.factory),
            gst::Rank::MARGINAL,
            element,
        )
    }

    fn metadata(&self) -> gst::subclass::ElementMetadata {
        common::metadata(
            &format!("Tessera {} muxer", self.title),
            // "Formatter" keeps `encodebin` from adding an element that writes tags to a track.
            "Codec/Muxer/Formatter",
            &format!("Lets encodebin put Tessera video into {}, with {}", self.title, self.factory),
        )
    }

    fn templates(&self) -> [gst::PadTemplate; 3] {
        use gst::{PadDirection::*, PadPresence::*};
        let parsed = |caps: &str| caps.parse().expect("the caps are valid");
        // A profile that names `tesseraenc` has the first caps of that element's template.
        let mut video = caps::stream();
        video.merge(caps::mp4());
        [
            gst::PadTemplate::new(VIDEO_PADS, Sink, Request, &video),
            gst::PadTemplate::new("audio_%u", Sink, Request, &parsed(self.audio_caps)),
            gst::PadTemplate::new("src", Src, Always, &parsed(self.caps)),
        ]
        .map(|template| template.expect("the template is valid"))
    }

    /// Leaves the bin empty if the stock muxer is not installed.
    fn fill(&self, bin: &gst::Bin) {
        let source =
            gst::GhostPad::from_template(&bin.pad_template("src").expect("there is a template"));
        if let Ok(muxer) = gst::ElementFactory::make(self.factory).name(MUXER).build() {
            bin.add(&muxer).expect("the bin is empty");
            source.set_target(muxer.static_pad("src").as_ref()).expect("the pad is free");
        }
        bin.add_pad(&source).expect("the name is free");
    }

    fn request_pad(
        &self,
        bin: &gst::Bin,
        template: &gst::PadTemplate,
        name: Option<&str>,
    ) -> Option<gst::Pad> {
        let Some(muxer) = bin.by_name(MUXER) else {
            gst::element_error!(
                bin,
                gst::CoreError::MissingPlugin,
                ("{} is not installed", self.factory)
            );
            return None;
        };
        let track =
            muxer.request_pad(&muxer.pad_template(template.name_template())?, name, None)?;
        let pad = gst::GhostPad::builder_from_template(template).name(track.name()).build();
        if template.name_template() == VIDEO_PADS {
            let parser =
                gst::ElementFactory::make("tesseraparse").name(parser_name(&track)).build().ok()?;
            bin.add(&parser).ok()?;
            parser.static_pad("src")?.link(&track).ok()?;
            parser.sync_state_with_parent().ok()?;
            pad.set_target(parser.static_pad("sink").as_ref()).ok()?;
        } else {
            pad.set_target(Some(&track)).ok()?;
        }
        bin.add_pad(&pad).ok()?;
        Some(pad.upcast())
    }
}

fn release_pad(bin: &gst::Bin, pad: &gst::Pad) {
    if let Some(muxer) = bin.by_name(MUXER)
        && let Some(track) = muxer.static_pad(&pad.name())
    {
        muxer.release_request_pad(&track);
    }
    if let Some(parser) = bin.by_name(&parser_name(pad)) {
        parser.set_state(gst::State::Null).ok();
        bin.remove(&parser).ok();
    }
    bin.remove_pad(pad).ok();
}

fn parser_name(pad: &gst::Pad) -> String {
    format!("{}-parser", pad.name())
}
