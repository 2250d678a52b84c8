//! The site file that `import`, `plan` and `compare` read.
