//! Reads site files as people save them, and writes networks for other programs.

mod error;
mod guard;
mod options;
mod read;
mod write;

pub use error::Error;
pub use options::{DateOrder, DecimalMark, Options};
pub use read::{Sites, link_backwards, read};
pub use write::{Station, write_arrivals, write_csv};
