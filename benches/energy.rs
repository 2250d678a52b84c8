//! The audit, cheapest first and the costlier strategies, each against the time that importing
//! the same devices into a server under cheapest increase takes.
//!
//! `cargo bench --bench energy [-- random outward devices=N rounds=N]`
//!
//! Devices are uniform in the plane, and a tenth as many arrive outward. The lower bound is taken
//! on five seeds, and everything else on `rounds` of them.

mod support;

use std::time::Instant;

use anyhow::{Context, Result, ensure};
use rangecast_engine::{
    Arrival, Network, Settings, Space, Spec, Strategy, audit, cheapest_first,
    generate::{Shape, layout},
    offline::{Instance, Unlimited, lower_bound},
};
use support::{
    rangecast::Rangecast,
    report::{Plan, Samples},
};

const SEEDS: usize = 5;
const ALPHA: f64 = 3.0;

const IMPORT: &str = "import under cheapest-increase";
const CHECK_AND_BOUND: &str = "the audit's check and bound";
const CHEAPEST_FIRST: &str = "cheapest-first order and import";
const QUALITY: &str = "energy over lower bound";

/// Guarded is cheapest increase in the plane with an alpha above 2, and has two kinds of guard
/// elsewhere: two-nearest-neighbor at 2, and primal-dual below.
const STRATEGIES: [(Strategy, f64); 5] = [
    (Strategy::CheapestIncrease, ALPHA),
    (Strategy::PrimalDual, 2.0),
    (Strategy::PrimalDual, ALPHA),
    (Strategy::Guarded, 1.9),
    (Strategy::Guarded, 2.0),
];

#[tokio::main(flavor = "current_thread")]
async fn main() -> Result<()> {
    let plan = Plan::from_arguments()?;
    let parts =
        [("random", Shape::Uniform, plan.devices), ("outward", Shape::Outward, plan.devices / 10)];
    for (part, shape, count) in parts.into_iter().filter(|(part, ..)| plan.has(part)) {
        let mut samples = Samples::default();
        for seed in 0..SEEDS.max(plan.rounds) {
            let arrivals = layout(shape, Space::Plane, count, seed as u64);
            measure_audit(&arrivals, &mut samples)?;
            if seed < plan.rounds.max(1) {
                measure_imports(&arrivals, &mut samples).await?;
            }
        }
        println!("{count} devices, {part}");
        samples.show(QUALITY, &format!("at alpha {ALPHA}"));
        samples.compare(CHECK_AND_BOUND, IMPORT, "s");
        samples.compare(CHEAPEST_FIRST, IMPORT, "s");
        for (strategy, alpha) in STRATEGIES.into_iter().skip(1) {
            samples.compare(&name("import", strategy, alpha), IMPORT, "s");
        }
        for (strategy, alpha) in STRATEGIES {
            samples.show(&name("the engine alone", strategy, alpha), "s");
        }
    }
    Ok(())
}

fn name(what: &str, strategy: Strategy, alpha: f64) -> String {
    format!("{what} under {strategy}, alpha {alpha}")
}

fn spec(strategy: Strategy, alpha: f64) -> Result<Spec> {
    let mut settings = Settings::new(Space::Plane);
    (settings.strategy, settings.alpha) = (strategy, alpha);
    Ok(Spec::new(settings)?)
}

fn join(spec: Spec, arrivals: &[Arrival]) -> Result<Network> {
    let mut network = Network::new(spec);
    for arrival in arrivals {
        network.join(&arrival.id, &arrival.position)?;
    }
    Ok(network)
}

/// Without a budget, so that no deadline flatters the time.
fn measure_audit(arrivals: &[Arrival], samples: &mut Samples) -> Result<()> {
    let network = join(spec(Strategy::CheapestIncrease, ALPHA)?, arrivals)?;
    let started = Instant::now();
    ensure!(audit::check(&network, &Unlimited)?.is_empty(), "the history is not sound");
    let instance = Instance::with_any_range(&network).context("a device has moved or left")?;
    let bound = lower_bound(&instance, &Unlimited);
    samples.add(CHECK_AND_BOUND, started.elapsed().as_secs_f64());
    samples.add(QUALITY, network.summary().energy / bound.value);
    Ok(())
}

async fn measure_imports(arrivals: &[Arrival], samples: &mut Samples) -> Result<()> {
    for (strategy, alpha) in STRATEGIES {
        let seconds = import(&spec(strategy, alpha)?, arrivals).await?;
        match strategy {
            Strategy::CheapestIncrease => samples.add(IMPORT, seconds),
            _ => samples.add(name("import", strategy, alpha), seconds),
        }
        let started = Instant::now();
        let _network = join(spec(strategy, alpha)?, arrivals)?;
        samples.add(name("the engine alone", strategy, alpha), started.elapsed().as_secs_f64());
    }

    let (spec, unordered) = (spec(Strategy::CheapestIncrease, ALPHA)?, arrivals.to_vec());
    let started = Instant::now();
    let order = cheapest_first(&spec, &[], unordered, &|| false)?.context("nobody said stop")?;
    let ordering = started.elapsed().as_secs_f64();
    samples.add(CHEAPEST_FIRST, ordering + import(&spec, &order.arrivals).await?);
    Ok(())
}

/// The seconds that a new server takes to admit `arrivals`, in batches as `rangecast import` sends.
async fn import(spec: &Spec, arrivals: &[Arrival]) -> Result<f64> {
    let server = Rangecast::start().await?;
    server.create_with("bench", spec).await?;
    server.join_all("bench", arrivals.len(), |number| arrivals[number].clone().into()).await
}
