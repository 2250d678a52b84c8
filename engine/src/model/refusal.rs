//! Why a request is turned down. A refusal is not a fault, and it changes nothing.

use crate::{limits, model::id::quoted};

/// What was wrong with a request, and what to do about it.
#[derive(Clone, Debug, PartialEq, thiserror::Error)]
#[non_exhaustive]
pub enum Refusal {
    /// An id breaks the rules for ids.
    #[error("{0}")]
    InvalidId(String),
    /// A network's spec has a bad field.
    #[error("{0}")]
    InvalidSpec(String),
    /// A position is missing or does not fit the network's space.
    #[error("{0}")]
    InvalidPosition(String),
    /// The id is in use at another position.
    #[error("device {0:?} is present at another position; move it, or choose another id")]
    DeviceExists(String),
    /// The id is in use at another position or with other limits, which the message gives.
    #[error("{0}")]
    DeviceDiffers(String),
    /// A device's limits have a bad field.
    #[error("{0}")]
    InvalidLimits(String),
    /// Limits and chosen parents are only for networks under cheapest increase.
    #[error("{0}")]
    NeedsCheapestIncrease(String),
    /// Only devices at the hop limit can reach the position.
    #[error("{0}")]
    TooManyHops(String),
    /// A limit or the distance rules out the chosen parent.
    #[error("{0}")]
    ParentUnfit(String),
    /// A request for a replan has a bad field.
    #[error("{0}")]
    InvalidReplan(String),
    /// A change that came while a plan was made cannot be applied to the plan.
    #[error("{0}")]
    NetworkChanged(String),
    /// No such device is present.
    #[error("there is no device {}", quoted(.0))]
    DeviceNotFound(String),
    /// No device can reach the position.
    #[error("{0}")]
    Unreachable(String),
    /// The source cannot leave before the other devices.
    #[error("device {0:?} is the source, and can leave only after all other devices")]
    SourceInUse(String),
    /// Some devices could not be reconnected.
    #[error("{0}")]
    WouldStrand(String),
    /// The history has no room for more events.
    #[error("the network has reached {} events; continue in a new network", limits::EVENTS)]
    HistoryFull,
}

impl Refusal {
    /// The name that the API gives to this kind of refusal.
    pub fn reason(&self) -> &'static str {
        match self {
            Self::InvalidId(_) => "INVALID_ID",
            Self::InvalidSpec(_) => "INVALID_SPEC",
            Self::InvalidPosition(_) => "INVALID_POSITION",
            Self::DeviceExists(_) | Self::DeviceDiffers(_) => "DEVICE_EXISTS",
            Self::InvalidLimits(_) => "INVALID_LIMITS",
            Self::NeedsCheapestIncrease(_) => "NEEDS_CHEAPEST_INCREASE",
            Self::TooManyHops(_) => "TOO_MANY_HOPS",
            Self::ParentUnfit(_) => "PARENT_UNFIT",
            Self::InvalidReplan(_) => "INVALID_REPLAN",
            Self::NetworkChanged(_) => "NETWORK_CHANGED",
            Self::DeviceNotFound(_) => "DEVICE_NOT_FOUND",
            Self::Unreachable(_) => "UNREACHABLE",
            Self::SourceInUse(_) => "SOURCE_IN_USE",
            Self::WouldStrand(_) => "WOULD_STRAND",
            Self::HistoryFull => "HISTORY_FULL",
        }
    }
}

/// Checks that `value` lies in `bounds`, which a NaN never does. The error names the `field`.
#[inline]
pub(crate) fn within(
    field: &str,
    value: f64,
    bounds: std::ops::RangeInclusive<f64>,
) -> Result<(), String> {
    if bounds.contains(&value) { Ok(()) } else { Err(outside(field, value, bounds)) }
}

#[cold]
fn outside(field: &str, value: f64, bounds: std::ops::RangeInclusive<f64>) -> String {
    let [least, most, value] = [*bounds.start(), *bounds.end(), value].map(figure);
    format!("{field} must be from {least} to {most}, not {value}")
}

/// Checks that `value` is above 0 and at most `most`.
pub(crate) fn positive(field: &str, value: f64, most: f64) -> Result<(), String> {
    if value > 0.0 && value <= most {
        return Ok(());
    }
    Err(format!("{field} must be above 0 and at most {}, not {}", figure(most), figure(value)))
}

/// A number in full, with an exponent where its zeros would be hard to count.
fn figure(value: f64) -> String {
    if value == 0.0 || (1e-4..1e6).contains(&value.abs()) {
        value.to_string()
    } else {
        format!("{value:e}")
    }
}
