//! The envelope of everything stored: a format version, a body, and a CRC-32 of both.
//!
//! Bodies are [postcard](https://postcard.jamesmunns.com/wire-format), which writes fields and
//! variants by position. So the types that describe them must never be reordered; a later format
//! adds variants at the end, or a new version.
//!
//! Each value is written in the oldest format that can hold it. So an older release reads all that
//! it understands, and refuses the rest.

use serde::{Deserialize, Serialize, Serializer};

use super::StoreError;

/// Networks without costs, hop limits, two-way links, device limits, replans or settings.
pub(crate) const FIRST: u8 = 1;

/// Adds all of those.
pub(crate) const SECOND: u8 = 2;

/// Adds the embedded store's journal. Only that has this format, and the mark while it is in use.
pub(crate) const THIRD: u8 = 3;

/// The newest format that this release reads.
pub(crate) const VERSION: u8 = THIRD;

/// Bytes that are written in one go, and read as `&[u8]`.
pub(super) struct Raw<'a>(pub(super) &'a [u8]);

impl Serialize for Raw<'_> {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        serializer.serialize_bytes(self.0)
    }
}

/// Starts an envelope.
pub(super) fn begin(version: u8) -> Vec<u8> {
    vec![version]
}

/// The format of a sound envelope.
pub(crate) fn version(bytes: &[u8]) -> u8 {
    bytes.first().copied().unwrap_or(FIRST)
}

/// The checksum of a sound envelope.
pub(super) fn checksum(bytes: &[u8]) -> u32 {
    bytes.last_chunk().map_or(0, |sum| u32::from_le_bytes(*sum))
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
pub(crate) fn encode(version: u8, value: &impl Serialize) -> Vec<u8> {
    let mut bytes = begin(version);
    write(&mut bytes, value);
    seal(bytes)
}

/// An envelope with a value of the first format, and what the second has added to it, if anything.
pub(super) fn encode_extended(value: &impl Serialize, added: Option<impl Serialize>) -> Vec<u8> {
    match added {
        Some(added) => encode(SECOND, &(value, added)),
        None => encode(FIRST, value),
    }
}

/// Checks an envelope and returns its body. An error calls it `what`.
pub(super) fn unseal<'a>(bytes: &'a [u8], what: &str) -> Result<&'a [u8], StoreError> {
    let body = unseal_any(bytes, what)?;
    match version(bytes) {
        THIRD => Err(StoreError::Damaged(format!("{what} has the format of a journal"))),
        _ => Ok(body),
    }
}

/// Like [`unseal`], for what may have the third format.
pub(super) fn unseal_any<'a>(bytes: &'a [u8], what: &str) -> Result<&'a [u8], StoreError> {
    match bytes.split_last_chunk() {
        Some((sealed @ [version, body @ ..], sum))
            if crc32fast::hash(sealed).to_le_bytes() == *sum =>
        {
            match *version {
                newer if newer > VERSION => Err(StoreError::NewerFormat(newer.into())),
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

/// The inverse of [`encode_extended`]. What is absent has its default.
pub(super) fn decode_extended<'a, T: Deserialize<'a>, U: Deserialize<'a> + Default>(
    bytes: &'a [u8],
    what: &str,
) -> Result<(T, U), StoreError> {
    match version(bytes) {
        FIRST => Ok((decode(bytes, what)?, U::default())),
        _ => decode(bytes, what),
    }
}
