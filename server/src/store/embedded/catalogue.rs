//! The networks of the embedded store, and where their logs end.

use std::{
    collections::{BTreeMap, HashMap},
    ops::Bound,
};

use rangecast_engine::{NetworkId, Sequence};

use crate::store::{Entry, NetworkUid};

#[derive(Default)]
pub(super) struct Catalogue {
    entries: BTreeMap<NetworkId, Entry>,
    logs: HashMap<NetworkUid, (NetworkId, Sequence)>,
}

impl Catalogue {
    pub(super) fn contains(&self, id: &NetworkId) -> bool {
        self.entries.contains_key(id)
    }

    pub(super) fn entries_from(&self, id: &str) -> impl Iterator<Item = &Entry> + use<'_> {
        self.entries
            .range::<str, _>((Bound::Included(id), Bound::Unbounded))
            .map(|(_, entry)| entry)
    }

    /// A network's id and its last event.
    pub(super) fn log(&self, uid: NetworkUid) -> Option<&(NetworkId, Sequence)> {
        self.logs.get(&uid)
    }

    pub(super) fn last(&self, uid: NetworkUid) -> Option<Sequence> {
        self.log(uid).map(|&(_, last)| last)
    }

    pub(super) fn insert(&mut self, entry: Entry, last: Sequence) {
        self.logs.insert(entry.uid, (entry.id.clone(), last));
        self.entries.insert(entry.id.clone(), entry);
    }

    pub(super) fn advance(&mut self, uid: NetworkUid, last: Sequence) {
        self.logs.entry(uid).and_modify(|log| log.1 = last);
    }

    pub(super) fn remove(&mut self, id: &NetworkId) {
        if let Some(entry) = self.entries.remove(id) {
            self.logs.remove(&entry.uid);
        }
    }
}
