//! Which networks a caller may touch.

use std::{collections::BTreeSet, sync::Arc};

use rangecast_engine::NetworkId;

use crate::{
    error::{Error, Result},
    networks::Target,
};

/// The edge knows the caller, but only the service sees which network a message names.
#[derive(Clone, Debug)]
pub(crate) enum Scope {
    Everything,
    Only(Arc<BTreeSet<NetworkId>>),
    /// For a request that the edge has not vouched for.
    Nothing,
}

impl Scope {
    /// The only way from a message to a network, so no call can forget the check.
    pub(super) fn target<'a>(&self, id: &str, uid: &'a str) -> Result<Target<'a>> {
        let id = NetworkId::new(id)?;
        match self {
            Self::Everything => Ok(Target { id, uid }),
            Self::Only(ids) if ids.contains(&id) => Ok(Target { id, uid }),
            Self::Only(_) | Self::Nothing => Err(Error::OutOfScope(id)),
        }
    }
}
