//! Reading a page of a network's logs, while the writer may be sweeping them away.

use rangecast_engine::Sequence;

use super::{
    catalogue::{Extent, Name},
    keys::{self, Log},
    shared::{Shared, closed},
};
use crate::store::{NetworkUid, Page, READ_BYTES, Record, SettingsRecord, StoreError};

/// The events after `after`, and if a number is given, the records of settings after that.
pub(super) fn read(
    shared: &Shared,
    network: &Name,
    after: Sequence,
    settings_after: Option<u64>,
) -> Result<Page, StoreError> {
    let extent = || shared.catalogue.read().extent(network);
    loop {
        let before = extent()?;
        // In this order, since it waits until sled has all that the catalogue has shown.
        let db = shared.db.read().clone().ok_or_else(closed)?;
        let page = page(&db, network.uid, before, after, settings_after);
        // Records go missing for good reason if the network has gone or its floor has risen.
        if extent()?.floor == before.floor || page.is_ok() {
            return page;
        }
    }
}

fn page(
    db: &sled::Db,
    uid: NetworkUid,
    Extent { tip, floor }: Extent,
    after: Sequence,
    settings_after: Option<u64>,
) -> Result<Page, StoreError> {
    let (mut page, mut size) = (Page::default(), 0);

    let (mut log, mut reached) = (keys::joined(Log::Events.after(db, uid, after.0)), after);
    while reached < tip.sequence && size < READ_BYTES {
        let record = log.next().transpose()?.map(Record::decode).transpose()?;
        let record = record.filter(|record| record.follows() == reached);
        let record = record.ok_or_else(|| Log::Events.missing(reached.0))?;
        (reached, size) = (record.last(), size + record.bytes().len());
        page.records.push(record);
    }
    page.more = reached < tip.sequence;

    let Some(mut reached) = settings_after.map(|after| after.max(floor)) else { return Ok(page) };
    let mut log = keys::joined(Log::Settings.after(db, uid, reached));
    while reached < tip.revision.number && size < READ_BYTES {
        let record = log.next().transpose()?.map(SettingsRecord::decode).transpose()?;
        let record = record.filter(|record| record.follows().number == reached);
        let record = record.ok_or_else(|| Log::Settings.missing(reached))?;
        (reached, size) = (reached + 1, size + record.bytes().len());
        page.settings.push(record);
    }
    page.more |= reached < tip.revision.number;
    Ok(page)
}
