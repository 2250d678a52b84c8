//! The flags that describe a network.

use anyhow::Result;
use clap::builder::{PossibleValuesParser, TypedValueParser};
use rangecast_engine::{Settings, Space, Spec, Strategy};

use crate::radio::RadioFlags;

const HEADING: &str = "Network";

#[derive(Clone, clap::Args)]
pub(crate) struct SpecFlags {
    /// The distance-power gradient, from 1 to 8: a range r costs r^alpha [default: 2]
    #[arg(long, help_heading = HEADING)]
    alpha: Option<f64>,

    /// No range exceeds this [default: 100000 metres if geographic, otherwise no limit]
    #[arg(long, help_heading = HEADING, value_name = "DISTANCE")]
    max_range: Option<f64>,

    #[command(flatten)]
    radio: RadioFlags,
}

impl SpecFlags {
    /// The spec of a new network.
    pub(crate) fn spec(&self, space: Space, strategy: Strategy) -> Result<Spec> {
        let mut settings = Settings::new(space);
        settings.strategy = strategy;
        self.over(settings)
    }

    /// `settings`, with whatever the flags say in place of what they had.
    pub(crate) fn over(&self, mut settings: Settings) -> Result<Spec> {
        settings.alpha = self.alpha.unwrap_or(settings.alpha);
        settings.max_range = self.max_range.or(settings.max_range);
        settings.radio = self.radio.radio()?.or(settings.radio);
        Ok(Spec::new(settings)?)
    }
}

#[derive(Clone, Copy, clap::Args)]
pub(crate) struct StrategyFlag {
    /// Whose range is raised for a device out of every range [default: cheapest-increase]
    #[arg(long, help_heading = HEADING, value_parser = one_of(Strategy::ALL, Strategy::name))]
    pub(crate) strategy: Option<Strategy>,
}

impl StrategyFlag {
    /// The strategy that was asked for, or else the default.
    pub(crate) fn get(self) -> Strategy {
        self.strategy.unwrap_or_default()
    }
}

/// Parses one of `all` by its name, and lists the names in the help.
pub(crate) fn one_of<T: Copy + Send + Sync + 'static>(
    all: &'static [T],
    name: fn(T) -> &'static str,
) -> impl TypedValueParser<Value = T> {
    PossibleValuesParser::new(all.iter().map(|&value| name(value))).try_map(move |given| {
        all.iter().copied().find(|&value| name(value) == given).ok_or("not a possible value")
    })
}
