//! Choosing what to run, collecting samples, and printing their medians.

use std::{collections::BTreeMap, env};

/// A benchmark's arguments: the names of the parts to run, by default all, and perhaps
/// `devices=N` and `rounds=N`.
pub(crate) struct Plan {
    parts: Vec<String>,
    pub(crate) devices: usize,
    pub(crate) rounds: usize,
}

impl Plan {
    pub(crate) fn from_arguments() -> anyhow::Result<Self> {
        let mut plan = Self { parts: Vec::new(), devices: 1_000_000, rounds: 3 };
        for argument in env::args().skip(1).filter(|argument| !argument.starts_with('-')) {
            match argument.split_once('=') {
                Some(("devices", count)) => plan.devices = count.parse()?,
                Some(("rounds", count)) => plan.rounds = count.parse()?,
                _ => plan.parts.push(argument),
            }
        }
        Ok(plan)
    }

    pub(crate) fn has(&self, part: &str) -> bool {
        self.parts.is_empty() || self.parts.iter().any(|chosen| chosen == part)
    }
}

/// Each round's figures, by name.
#[derive(Default)]
pub(crate) struct Samples(BTreeMap<String, Vec<f64>>);

impl Samples {
    pub(crate) fn add(&mut self, name: impl Into<String>, value: f64) {
        self.0.entry(name.into()).or_default().push(value);
    }

    pub(crate) fn median(&self, name: &str) -> f64 {
        let mut values = self.0[name].clone();
        values.sort_by(f64::total_cmp);
        values[values.len() / 2]
    }

    /// Prints the ratio of two medians, and both.
    pub(crate) fn compare(&self, ours: &str, theirs: &str, unit: &str) {
        let (a, b) = (self.median(ours), self.median(theirs));
        println!(
            "{:6.2} x  {ours}: {} {unit}  /  {theirs}: {} {unit}",
            a / b,
            figure(a),
            figure(b)
        );
    }

    pub(crate) fn show(&self, name: &str, unit: &str) {
        println!("          {name}: {} {unit}", figure(self.median(name)));
    }
}

fn figure(value: f64) -> String {
    format!("{value:.*}", if value < 100.0 { 3 } else { 0 })
}
