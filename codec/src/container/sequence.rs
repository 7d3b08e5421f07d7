//! The sequence header, which opens every key frame. `docs/format/packets.md` lists its fields.

use crate::api::error::{Corrupt, DecodeError, Unsupported};
use crate::api::format::{ChromaSiting, Colorimetry, VideoFormat};
use crate::api::frame::PixelFormat;
use crate::api::tools::Tools;
use crate::entropy::{put_section, put_varint, take_section, take_varint};
use crate::limits::VERSION;

// A value's code is its place in one of these tables.
const PIXEL_FORMATS: [PixelFormat; 6] = {
    use PixelFormat::*;
    [I420, Nv12, Y444, Gbr, Bgrx, Rgbx]
};
const LAYOUTS: [Option<PixelFormat>; 10] = {
    use PixelFormat::*;
    [
        None,
        Some(Xrgb),
        Some(Xbgr),
        Some(Bgra),
        Some(Rgba),
        Some(Argb),
        Some(Abgr),
        Some(Rgb),
        Some(Bgr),
        Some(Ayuv),
    ]
};
const SITINGS: [ChromaSiting; 6] = {
    use ChromaSiting::*;
    [Unspecified, Center, Left, Top, TopLeft, Alternating]
};
const FULL_RANGES: [Option<bool>; 3] = [None, Some(false), Some(true)];

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct SequenceHeader {
    pub format: VideoFormat,
    pub tools: Tools,
}

impl SequenceHeader {
    pub fn write(&self, output: &mut Vec<u8>) {
        let VideoFormat {
            pixel_format,
            width,
            height,
            colorimetry,
            chroma_siting,
            pixel_aspect,
            frame_rate,
        } = self.format;
        let mut fields = vec![VERSION];
        put_varint(&mut fields, (self.tools & Tools::SIGNALLED).bits().into());
        fields.push(code(&PIXEL_FORMATS, pixel_format.stored_as()));
        put_varint(&mut fields, width as u64);
        put_varint(&mut fields, height as u64);
        fields.extend([colorimetry.primaries, colorimetry.transfer, colorimetry.matrix]);
        fields
            .push(code(&FULL_RANGES, colorimetry.full_range) | code(&SITINGS, chroma_siting) << 2);
        for term in [pixel_aspect.0, pixel_aspect.1, frame_rate.0, frame_rate.1] {
            put_varint(&mut fields, term.into());
        }
        if pixel_format != pixel_format.stored_as() {
            fields.push(code(&LAYOUTS, Some(pixel_format)));
        }
        put_section(output, &fields);
    }

    pub fn read(input: &mut &[u8]) -> Result<Self, DecodeError> {
        let fields = &mut take_section(input)?;
        let [version] = take_bytes(fields)?;
        if version != VERSION {
            return Err(Unsupported::Version(version).into());
        }
        let tools = take_varint(fields)?;
        let unknown = tools & !u64::from(Tools::SIGNALLED.bits());
        if unknown != 0 {
            return Err(Unsupported::Tools(unknown).into());
        }
        Ok(Self { format: read_format(fields)?, tools: Tools::from_bits_truncate(tools as u32) })
    }
}

fn read_format(fields: &mut &[u8]) -> Result<VideoFormat, DecodeError> {
    let [stored] = take_bytes(fields)?;
    if stored >> 4 != 0 {
        return Err(Unsupported::BitDepth(8 + (stored >> 4)).into());
    }
    let pixel_format =
        *PIXEL_FORMATS.get(usize::from(stored)).ok_or(Unsupported::PixelFormat(stored))?;
    let (width, height) = take_pair(fields)?;
    let [primaries, transfer, matrix, range_and_siting] = take_bytes(fields)?;
    // These only describe the samples, so a code from a later version is as good as none.
    let full_range =
        FULL_RANGES.get(usize::from(range_and_siting & 3)).copied().unwrap_or_default();
    let chroma_siting =
        SITINGS.get(usize::from(range_and_siting >> 2)).copied().unwrap_or_default();
    let mut format = VideoFormat {
        pixel_format,
        width: width as usize,
        height: height as usize,
        colorimetry: Colorimetry { primaries, transfer, matrix, full_range },
        chroma_siting,
        pixel_aspect: take_pair(fields)?,
        frame_rate: take_pair(fields)?,
    };
    let layout = fields.first().and_then(|&layout| *LAYOUTS.get(usize::from(layout))?);
    format.pixel_format =
        layout.filter(|layout| layout.stored_as() == pixel_format).unwrap_or(pixel_format);
    format.check_size()?;
    Ok(format)
}

fn code<Value: PartialEq>(table: &[Value], value: Value) -> u8 {
    table.iter().position(|entry| *entry == value).expect("the tables hold every value") as u8
}

fn take_bytes<const COUNT: usize>(input: &mut &[u8]) -> Result<[u8; COUNT], Corrupt> {
    let (bytes, rest) =
        input.split_first_chunk().ok_or(Corrupt("the sequence header is cut short"))?;
    *input = rest;
    Ok(*bytes)
}

fn take_pair(input: &mut &[u8]) -> Result<(u32, u32), Corrupt> {
    let mut take = || {
        u32::try_from(take_varint(input)?)
            .or(Err(Corrupt("a sequence header field is wider than 32 bits")))
    };
    Ok((take()?, take()?))
}

#[cfg(test)]
mod tests {
    use super::*;

    const KNOWN: [u8; 15] = [14, 1, 3, 4, 0x80, 0x0f, 5, 1, 13, 0, 2 | 2 << 2, 4, 3, 30, 1];

    #[test]
    fn the_fields_stand_where_the_format_says() {
        let mut format = VideoFormat::new(PixelFormat::Bgrx, 1920, 5);
        format.colorimetry =
            Colorimetry { primaries: 1, transfer: 13, matrix: 0, full_range: Some(true) };
        (format.chroma_siting, format.pixel_aspect, format.frame_rate) =
            (ChromaSiting::Left, (4, 3), (30, 1));
        let header = SequenceHeader { format, tools: Tools::from_bits_truncate(3) };
        let mut bytes = Vec::new();
        header.write(&mut bytes);
        assert_eq!(bytes, KNOWN);
        assert_eq!(SequenceHeader::read(&mut &KNOWN[..]), Ok(header));
    }

    #[test]
    fn a_further_layout_is_noted_after_the_fields_of_its_stored_format() {
        let read = |layout: u8| {
            let bytes = [&[KNOWN[0] + 1], &KNOWN[1..], &[layout]].concat();
            let header = SequenceHeader::read(&mut &bytes[..]).unwrap();
            let mut written = Vec::new();
            header.write(&mut written);
            (header.format.pixel_format, written == bytes)
        };
        assert_eq!(read(3), (PixelFormat::Bgra, true));
        assert_eq!(read(8), (PixelFormat::Bgr, true));
        for unfit in [0, 4, 9, 10] {
            assert_eq!(read(unfit), (PixelFormat::Bgrx, false));
        }
    }

    #[test]
    fn what_a_later_version_might_send_is_refused_by_name() {
        let refusal = |at: usize, with: &[u8]| {
            let mut bytes = KNOWN.to_vec();
            bytes.splice(at..=at, with.iter().copied());
            bytes[0] = bytes.len() as u8 - 1;
            SequenceHeader::read(&mut &bytes[..]).err()
        };
        assert_eq!(refusal(1, &[2]), Some(Unsupported::Version(2).into()));
        assert_eq!(
            refusal(2, &[0x81, 0x80, 0x80, 0x80, 0x80, 0x20]),
            Some(Unsupported::Tools(1 << 40).into())
        );
        assert_eq!(refusal(3, &[9]), Some(Unsupported::PixelFormat(9).into()));
        assert_eq!(refusal(3, &[0x20]), Some(Unsupported::BitDepth(10).into()));
        assert_eq!(refusal(6, &[0]), Some(Unsupported::Size(1920, 0).into()));
        assert_eq!(refusal(6, &[0x81, 0x80, 1]), Some(Unsupported::Size(1920, 16385).into()));
        assert_eq!(refusal(14, &[1, 77, 77]), None, "added fields are ignored");
    }
}
