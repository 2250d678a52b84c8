//! Reads and writes site files.
