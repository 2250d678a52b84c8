//! The envelope of everything stored: a format version, a body, and a CRC-32 of both.
//!
//! Bodies are [postcard](https://postcard.jamesmunns.com/wire-format), which writes fields and
//! variants by position. So the types that describe them must never be reordered; a later format
//! adds variants at the end, or a new version.

use serde::{Deserialize, Serialize};

use super::StoreError;

/// The format that this release writes, and the newest that it reads.
pub(crate) const VERSION: u32 = 1;

/// Starts an envelope.
pub(super) fn begin() -> Vec<u8> {
    vec![VERSION as u8]
}

pub(super) fn write(bytes: &mut Vec<u8>, value: &impl Serialize) {
    postcard::to_io(value, bytes).expect("the stored types have a known size, and a Vec takes all");
}

/// Ends an envelope.
pub(super) fn seal(mut bytes: Vec<u8>) -> Vec<u8> {
    bytes.extend(crc32fast::hash(&bytes).to_le_bytes());
    bytes
}

/// An envelope with one value.
pub(crate) fn encode(value: &impl Serialize) -> Vec<u8> {
    let mut bytes = begin();
    write(&mut bytes, value);
    seal(bytes)
}

/// Checks an envelope and returns its body. An error calls it `what`.
pub(super) fn unseal<'a>(bytes: &'a [u8], what: &str) -> Result<&'a [u8], StoreError> {
    match bytes.split_last_chunk() {
        Some((sealed @ [version, body @ ..], sum))
            if crc32fast::hash(sealed).to_le_bytes() == *sum =>
        {
            match u32::from(*version) {
                newer if newer > VERSION => Err(StoreError::NewerFormat(newer)),
                _ => Ok(body),
            }
        }
        _ => Err(StoreError::Damaged(format!("{what} fails its checksum"))),
    }
}

/// Takes the next value from a body.
pub(super) fn read<'a, T: Deserialize<'a>>(
    body: &mut &'a [u8],
    what: &str,
) -> Result<T, StoreError> {
    let (value, rest) = postcard::take_from_bytes(body)
        .map_err(|error| StoreError::Damaged(format!("{what} cannot be read ({error})")))?;
    *body = rest;
    Ok(value)
}

/// The inverse of [`encode`].
pub(crate) fn decode<'a, T: Deserialize<'a>>(bytes: &'a [u8], what: &str) -> Result<T, StoreError> {
    read(&mut unseal(bytes, what)?, what)
}
