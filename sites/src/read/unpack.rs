//! Takes a file out of gzip and zip, within the limits on size.

use std::io::{self, Cursor, Read};

use flate2::read::MultiGzDecoder;
use zip::ZipArchive;

use crate::{
    Error,
    error::{Quoted, Result, bail},
    limits,
};

pub(super) enum Content {
    Text(Vec<u8>),
    /// An xlsx archive that is known to be no bomb.
    Workbook(Vec<u8>),
}

pub(super) fn check_size(bytes: u64) -> Result<()> {
    if bytes > limits::FILE_BYTES {
        bail!("it is larger than the limit of {} MiB; split it", limits::FILE_BYTES >> 20);
    }
    Ok(())
}

pub(super) fn unpack(input: impl Read) -> Result<Content> {
    let mut bytes = Vec::new();
    let read = input.take(limits::FILE_BYTES + 1).read_to_end(&mut bytes);
    check_size(read.map_err(|error| Error(error.to_string()))? as u64)?;

    let allowed = bytes.len() as u64 * limits::EXPANSION;
    let allowed = allowed.clamp(limits::FREE_EXPANSION_BYTES, limits::FILE_BYTES);
    for layers in 0.. {
        let (mut budget, mut inner) = (Budget { allowed, left: allowed }, Vec::new());
        match bytes[..] {
            [0x1f, 0x8b, ..] | [b'P', b'K', 3, 4, ..] if layers == limits::PACKING_LAYERS => {
                bail!("it is packed more than the limit of {layers} times over; unpack it first")
            }
            [0x1f, 0x8b, ..] => budget.copy(MultiGzDecoder::new(&bytes[..]), &mut inner)?,
            [b'P', b'K', 3, 4, ..] if is_workbook(&bytes, &mut budget, &mut inner)? => {
                return Ok(Content::Workbook(bytes));
            }
            [b'P', b'K', 3, 4, ..] => {}
            [0xd0, 0xcf, 0x11, 0xe0, ..] => {
                bail!("it is an old .xls or a password-protected workbook; save it as xlsx or CSV")
            }
            _ => break,
        }
        bytes = inner;
    }
    Ok(Content::Text(bytes))
}

/// Checks a workbook's size. From any other zip archive, puts the one site file into `inner`.
fn is_workbook(bytes: &[u8], budget: &mut Budget, inner: &mut Vec<u8>) -> Result<bool> {
    let mut archive = ZipArchive::new(Cursor::new(bytes)).map_err(damaged)?;
    if archive.len() > limits::ARCHIVE_ENTRIES {
        bail!("the archive has more than the limit of {} files", limits::ARCHIVE_ENTRIES);
    }
    let names: Vec<String> = (archive.file_names_raw())
        .map(|name| String::from_utf8_lossy(name).to_ascii_lowercase())
        .collect();
    if names.iter().any(|name| name == "[content_types].xml") {
        // The sizes that an archive declares may be lies.
        for index in 0..archive.len() {
            budget.copy(archive.by_index(index).map_err(damaged)?, &mut io::sink())?;
        }
        return Ok(true);
    }
    if names.iter().any(|name| name == "content.xml") {
        bail!("it is an OpenDocument file; save it as xlsx or CSV");
    }
    let is_file = |name: &str| !name.ends_with('/') && !name.starts_with("__macosx");
    let files: Vec<usize> = (0..names.len()).filter(|&index| is_file(&names[index])).collect();
    // In a KMZ file the first KML file is the document, and the others are its icons and parts.
    let index = match (files.iter().find(|&&index| names[index].ends_with(".kml")), &files[..]) {
        (Some(&index), _) | (None, &[index]) => index,
        (None, []) => bail!("the archive is empty"),
        (None, &[first, ..]) => bail!(
            "the archive has {} files, such as {}; unpack the one with the sites",
            files.len(),
            Quoted(&names[first])
        ),
    };
    budget.copy(archive.by_index(index).map_err(damaged)?, inner)?;
    Ok(false)
}

/// The bytes that one layer of packing may give.
struct Budget {
    allowed: u64,
    left: u64,
}

impl Budget {
    fn copy(&mut self, from: impl Read, to: &mut impl io::Write) -> Result<()> {
        let copied = io::copy(&mut from.take(self.left + 1), to).map_err(damaged)?;
        let Some(left) = self.left.checked_sub(copied) else {
            bail!(
                "it unpacks to more than {} MiB, which is the limit for a file of its size",
                self.allowed >> 20
            )
        };
        self.left = left;
        Ok(())
    }
}

fn damaged(cause: impl std::fmt::Display) -> Error {
    Error(format!("the archive is damaged, cut short or locked: {cause}"))
}
