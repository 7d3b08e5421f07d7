//! What a receiver asks of the sender when it cannot decode.

/// A request from [`Decoder::take_request`](crate::Decoder::take_request), to be carried back to
/// [`Encoder::request`](crate::Encoder::request).
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Recovery {
    /// A picture that decodes alone.
    KeyFrame,
    /// A picture that needs only one that the receiver has, or failing that a key frame.
    Repair {
        /// The number of the last picture that the receiver decoded.
        last_good: u32,
        /// The number of the newest packet that reached the receiver. With it, the encoder ignores
        /// a request whose answer is already on its way.
        last_seen: Option<u32>,
    },
}

/// Whether picture `number` comes after picture `other`, though numbers wrap.
pub(crate) fn is_after(number: u32, other: u32) -> bool {
    number.wrapping_sub(other).cast_signed() > 0
}
