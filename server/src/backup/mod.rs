//! Backups: one `file` that any store can be copied to, by the `service`, and restored from.

mod file;
mod restore;
mod service;

pub use restore::{Backup, BackupError, Restore};
pub(crate) use service::Backups;
