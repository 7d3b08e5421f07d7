//! What users may assume of the public types.

use std::fmt::Debug;
use std::fs::File;

use tessera_codec::stream::{Packet, PacketReader, Scan, Scanner, SeekPoint, Seeker, Timeline};
use tessera_codec::{DecodeError, DecodedPicture, Decoder, Encoder, FormatMismatch};

// These are checked as the tests compile.
const _: () = {
    const fn moves_between_threads<Type: Send>() {}
    const fn is_shared_and_printed<Type: Send + Sync + Debug>() {}
    const fn is_error<Type: std::error::Error + Send + Sync + 'static>() {}

    moves_between_threads::<Encoder>();
    is_shared_and_printed::<(Decoder, DecodedPicture, Packet, PacketReader<File>)>();
    is_shared_and_printed::<(Scan, Scanner, SeekPoint, Seeker, Timeline)>();
    is_error::<DecodeError>();
    is_error::<FormatMismatch>();
};
