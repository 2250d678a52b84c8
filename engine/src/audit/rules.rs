//! Which ranges a network's settings allow, worked out anew from the API's definitions.

use crate::{Radio, Settings};

/// Figures that were computed in two ways may differ by this part.
const ROUNDING: f64 = 1e-9;

pub(super) struct Rules {
    alpha: f64,
    max_range: f64,
    /// With a radio, the reach and the power of each step within the legal limit.
    steps: Option<Vec<(f64, f64)>>,
}

impl Rules {
    pub(super) fn new(settings: &Settings) -> Self {
        let alpha = settings.alpha;
        let steps = |radio: &Radio| {
            let most = radio.max_eirp_dbm.unwrap_or(f64::INFINITY) + ROUNDING;
            let spare_db = 2.0 * radio.antenna_gain_dbi
                - radio.margin_db
                - radio.sensitivity_dbm
                - radio.reference_loss_db;
            let reach = |power: f64| {
                radio.reference_distance * libm::exp10((power + spare_db) / (10.0 * alpha))
            };
            (radio.tx_power_steps_dbm.iter())
                .filter(|&power| power + radio.antenna_gain_dbi <= most)
                .map(|&power| (reach(power), power))
                .collect()
        };
        let max_range = settings.max_range.unwrap_or(f64::INFINITY);
        Self { alpha, max_range, steps: settings.radio.as_ref().map(steps) }
    }

    pub(super) fn cost(&self, range: f64) -> f64 {
        libm::pow(range, self.alpha)
    }

    /// A silent device serves one at its own position, unless it takes a radio's step to do so.
    pub(super) fn reaches(&self, range: f64, distance: f64) -> bool {
        distance <= range && (range > 0.0 || self.steps.is_none())
    }

    /// What is wrong with giving out this range and power, if anything.
    pub(super) fn objection(&self, range: f64, tx_power_dbm: Option<f64>) -> Option<String> {
        if range > self.max_range {
            return Some(format!("beyond the maximum range of {}", self.max_range));
        }
        let is_it =
            |&(reach, power): &(f64, f64)| agree(reach, range) && Some(power) == tx_power_dbm;
        let legal = self.steps.as_ref().is_none_or(|steps| steps.iter().any(is_it));
        (!legal).then(|| "which is not the reach of a legal power step".into())
    }
}

/// Whether two figures are equal but for rounding.
pub(super) fn agree(a: f64, b: f64) -> bool {
    (a - b).abs() <= ROUNDING * a.abs().max(b.abs()) + f64::MIN_POSITIVE
}
