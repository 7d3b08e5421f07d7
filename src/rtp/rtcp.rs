//! Repair requests in RTCP, as two of the feedback messages of RFC 4585.
//!
//! A picture loss indication (PLI) asks for a key frame. A reference picture selection indication
//! (RPSI) beside it names the last good picture, so that a repair frame can answer instead.

use tessera_codec::Recovery;

const WORD: usize = 4;
const VERSION: u8 = 2 << 6;
const FORMAT_MASK: u8 = 0x1f;
const PAYLOAD_SPECIFIC_FEEDBACK: u8 = 206;
const PLI: u8 = 1;
const RPSI: u8 = 3;
/// What fills the last word of an RPSI.
const PADDING: [u8; 2] = [0; 2];
const PADDING_BITS: u8 = 8 * PADDING.len() as u8;

/// A receiver's request for a repair of one RTP stream.
#[derive(Clone, Copy, Debug)]
pub struct Request {
    pub ssrc: u32,
    pub payload_type: u8,
    pub last_good: u32,
    pub last_seen: Option<u32>,
}

impl Request {
    /// `compound` with this request added, if it has a PLI for the stream.
    pub fn add_to(&self, compound: &[u8]) -> Option<Vec<u8>> {
        let pli = packets(compound).find_map(|packet| Feedback::parse(packet, PLI, self.ssrc))?;
        let mut body = [pli.sender, self.ssrc].map(u32::to_be_bytes).concat();
        body.extend([PADDING_BITS, self.payload_type]);
        body.extend(self.last_good.to_be_bytes());
        body.extend(self.last_seen.into_iter().flat_map(u32::to_be_bytes));
        body.extend(PADDING);
        let words = ((body.len() / WORD) as u16).to_be_bytes();
        Some([compound, &[VERSION | RPSI, PAYLOAD_SPECIFIC_FEEDBACK], &words, &body].concat())
    }
}

/// The repair that `compound` asks of stream `ssrc`, if any.
pub fn repair_in(compound: &[u8], ssrc: u32) -> Option<Recovery> {
    let rpsi = packets(compound).find_map(|packet| Feedback::parse(packet, RPSI, ssrc))?;
    let [PADDING_BITS, _payload_type, numbers @ .., _, _] = rpsi.information else { return None };
    let mut numbers = numbers.as_chunks().0.iter().copied().map(u32::from_be_bytes);
    Some(Recovery::Repair { last_good: numbers.next()?, last_seen: numbers.next() })
}

/// `compound` without its PLIs for stream `ssrc`.
pub fn without_pli(compound: &[u8], ssrc: u32) -> Vec<u8> {
    let kept = packets(compound).filter(|packet| Feedback::parse(packet, PLI, ssrc).is_none());
    kept.flatten().copied().collect()
}

/// The RTCP packets that a datagram holds, up to the first that is cut short.
fn packets(mut compound: &[u8]) -> impl Iterator<Item = &[u8]> {
    std::iter::from_fn(move || {
        let &[_, _, high, low] = compound.first_chunk()?;
        let words = usize::from(u16::from_be_bytes([high, low])) + 1;
        compound.split_off(..words * WORD)
    })
}

struct Feedback<'a> {
    /// The SSRC of the receiver that gives the feedback.
    sender: u32,
    information: &'a [u8],
}

impl<'a> Feedback<'a> {
    /// Reads `packet` if it is feedback of this `format` on stream `ssrc`.
    fn parse(packet: &'a [u8], format: u8, ssrc: u32) -> Option<Self> {
        let [first, PAYLOAD_SPECIFIC_FEEDBACK, _, _, body @ ..] = packet else { return None };
        let (sender, body) = body.split_first_chunk()?;
        let (media, information) = body.split_first_chunk()?;
        (first & FORMAT_MASK == format && u32::from_be_bytes(*media) == ssrc)
            .then(|| Self { sender: u32::from_be_bytes(*sender), information })
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    const REPORT: [u8; 8] = [0x80, 201, 0, 1, 0, 0, 0, 9];
    const PLI_FOR_7: [u8; 12] = [0x81, 206, 0, 2, 0, 0, 0, 9, 0, 0, 0, 7];
    const PLI_FOR_8: [u8; 12] = [0x81, 206, 0, 2, 0, 0, 0, 9, 0, 0, 0, 8];
    const REQUEST: Request =
        Request { ssrc: 7, payload_type: 96, last_good: 0x0102_0304, last_seen: Some(0x0506_0708) };

    #[test]
    fn a_request_is_laid_out_as_specified_and_replaces_only_its_own_pli() {
        let compound = [&REPORT[..], &PLI_FOR_7, &PLI_FOR_8].concat();
        let rpsi = [0x83, 206, 0, 5, 0, 0, 0, 9, 0, 0, 0, 7, 16, 96, 1, 2, 3, 4, 5, 6, 7, 8, 0, 0];
        let sent = REQUEST.add_to(&compound).unwrap();
        assert_eq!(sent, [&compound[..], &rpsi].concat());
        assert_eq!(without_pli(&sent, 7), [&REPORT[..], &PLI_FOR_8, &rpsi].concat());
        assert_eq!(repair_in(&sent, 8), None);
        assert_eq!(REQUEST.add_to(&[&REPORT[..], &PLI_FOR_8].concat()), None);
    }

    #[test]
    fn a_request_is_read_only_if_it_is_whole() {
        for last_seen in [None, Some(5)] {
            let sent = Request { last_seen, ..REQUEST }.add_to(&PLI_FOR_7).unwrap();
            let repair = Recovery::Repair { last_good: REQUEST.last_good, last_seen };
            assert_eq!(repair_in(&sent, 7), Some(repair));
            assert!((0..sent.len()).all(|length| repair_in(&sent[..length], 7).is_none()));
        }
    }
}
