//! Who is where, and who is near.

pub(crate) mod cells;
mod disks;
pub(crate) mod index;
pub(crate) mod locations;
pub(crate) mod point;
mod points;
mod positions;
pub(crate) mod ranges;
#[cfg(test)]
mod tests;
mod trie;

pub(crate) use disks::STOP;
