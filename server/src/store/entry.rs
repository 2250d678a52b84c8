//! A network's entry in the catalogue, and its stored form.

use rangecast_engine::{NetworkId, Radio, Settings, Space, Spec, Strategy};
use serde::{Deserialize, Serialize};
use uuid::Uuid;

use super::{StoreError, format};

/// Tells a network from any other that had or will have its id.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) struct NetworkUid(pub(crate) Uuid);

impl NetworkUid {
    pub(crate) fn random() -> Self {
        Self(Uuid::new_v4())
    }
}

impl std::fmt::Display for NetworkUid {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        self.0.fmt(f)
    }
}

/// All that is fixed when a network is created.
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Entry {
    pub(crate) id: NetworkId,
    pub(crate) uid: NetworkUid,
    pub(crate) spec: Spec,
    /// Microseconds since 1970.
    pub(crate) create_time_us: i64,
}

#[derive(Serialize, Deserialize)]
struct StoredEntry<'a> {
    id: &'a str,
    uid: [u8; 16],
    create_time_us: i64,
    space: &'a str,
    strategy: &'a str,
    alpha: f64,
    max_range: Option<f64>,
    radio: Option<StoredRadio>,
}

#[derive(Serialize, Deserialize)]
struct StoredRadio {
    tx_power_steps_dbm: Vec<f64>,
    sensitivity_dbm: f64,
    reference_loss_db: f64,
    reference_distance: f64,
    margin_db: f64,
    antenna_gain_dbi: f64,
    max_eirp_dbm: Option<f64>,
}

impl Entry {
    pub(crate) fn encode(&self) -> Vec<u8> {
        let settings = self.spec.settings();
        format::encode(&StoredEntry {
            id: self.id.as_str(),
            uid: self.uid.0.into_bytes(),
            create_time_us: self.create_time_us,
            space: settings.space.name(),
            strategy: settings.strategy.name(),
            alpha: settings.alpha,
            max_range: settings.max_range,
            radio: settings.radio.as_ref().map(|radio| StoredRadio {
                tx_power_steps_dbm: radio.tx_power_steps_dbm.clone(),
                sensitivity_dbm: radio.sensitivity_dbm,
                reference_loss_db: radio.reference_loss_db,
                reference_distance: radio.reference_distance,
                margin_db: radio.margin_db,
                antenna_gain_dbi: radio.antenna_gain_dbi,
                max_eirp_dbm: radio.max_eirp_dbm,
            }),
        })
    }

    pub(crate) fn decode(bytes: &[u8]) -> Result<Self, StoreError> {
        let stored: StoredEntry<'_> = format::decode(bytes, "a network's entry")?;
        let id = stored.id;
        stored.into_entry().ok_or_else(|| {
            StoreError::Damaged(format!("network {id:?} has settings that no network can have"))
        })
    }
}

impl StoredEntry<'_> {
    fn into_entry(self) -> Option<Entry> {
        let mut settings = Settings::new(Space::named(self.space)?);
        settings.strategy = Strategy::named(self.strategy)?;
        settings.alpha = self.alpha;
        settings.max_range = self.max_range;
        settings.radio = self.radio.map(|stored| {
            let steps = stored.tx_power_steps_dbm;
            let mut radio = Radio::new(steps, stored.sensitivity_dbm, stored.reference_loss_db);
            radio.reference_distance = stored.reference_distance;
            radio.margin_db = stored.margin_db;
            radio.antenna_gain_dbi = stored.antenna_gain_dbi;
            radio.max_eirp_dbm = stored.max_eirp_dbm;
            radio
        });
        Some(Entry {
            id: NetworkId::new(self.id).ok()?,
            uid: NetworkUid(Uuid::from_bytes(self.uid)),
            spec: Spec::new(settings).ok()?,
            create_time_us: self.create_time_us,
        })
    }
}
