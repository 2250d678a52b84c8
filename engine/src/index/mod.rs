//! Spatial indexes. They only propose candidates: no decision depends on the shape of a tree,
//! so an index may be built late, or differently after a restart.

mod frame;
mod points;
mod spots;
mod tree;

pub(crate) use frame::{Dimensions, Region};
pub(crate) use points::PointIndex;
pub(crate) use spots::Spots;
pub(crate) use tree::{Disk, Explorer, Tree};
