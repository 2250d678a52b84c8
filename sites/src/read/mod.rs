//! The reader. Every format becomes a table of text, and from there all are treated alike:
//!
//! ```text
//! bytes -> unpack -> decode -> format -> layout (header, columns) -> rows -> points | links
//! ```

mod columns;
mod date;
mod decode;
mod format;
mod layout;
mod links;
mod matrix;
mod names;
mod number;
mod points;
mod rows;
mod table;
mod unpack;

use std::{fs::File, io::Read, path::Path};

use rangecast_engine::{Arrival, Space};

pub use links::link_backwards;

use crate::{
    Error, Options,
    error::{Result, bail},
};
use layout::Shape;
use rows::Rows;
use unpack::Content;

/// What a site file holds.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Sites {
    /// The space that its columns stand for.
    pub space: Space,
    /// Its devices, in order. Each link is listed at its later end.
    pub arrivals: Vec<Arrival>,
    /// Whether its path losses come from received powers, and so have the antennas' gain in them.
    pub from_rssi: bool,
    /// How many bad rows were left out.
    pub skipped: usize,
    /// What was guessed or left out, for the user to check.
    pub notes: Vec<String>,
}

/// Like [`read`], but refuses a file that is too large without reading it.
pub fn read_path(path: &Path, options: &Options) -> Result<Sites> {
    let file = File::open(path).map_err(|error| Error(error.to_string()))?;
    unpack::check_size(file.metadata().map_or(0, |metadata| metadata.len()))?;
    read(file, options)
}

/// Reads and checks a whole site file. Its content tells its format.
pub fn read(input: impl Read, options: &Options) -> Result<Sites> {
    let (found, guessed_encoding) = match unpack::unpack(input)? {
        Content::Workbook(bytes) => (format::workbook(bytes, options)?, false),
        Content::Text(bytes) => {
            let (text, guessed) = decode::decode(bytes, options.encoding.as_deref())?;
            (format::text(text, options)?, guessed)
        }
    };
    let (table, layout) = found;
    let mut rows = Rows::new(&table, &layout, options);
    let (space, arrivals, from_rssi) = match &layout.shape {
        Shape::Points(points) => (points.space(), points::read(&mut rows, points)?, false),
        Shape::Links(list) => (Space::Measured, links::read(&mut rows, list)?, list.rssi.is_some()),
        Shape::Matrix(matrix) => {
            (Space::Measured, matrix::read(&mut rows, matrix)?, options.measured_at_dbm.is_some())
        }
    };
    if arrivals.is_empty() {
        bail!("there are no devices in it");
    }
    if options.measured_at_dbm.is_some() && !from_rssi {
        bail!("--measured-at-dbm is for links with an RSSI; name its column with --rssi");
    }
    let (mut notes, skipped) = rows.finish();
    if guessed_encoding {
        notes.extend(decode::check_guess(&arrivals)?);
    }
    Ok(Sites { space, arrivals, from_rssi, skipped, notes })
}
