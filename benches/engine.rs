//! The engine alone: joins under cheapest increase, in every shape and order.
//!
//! `cargo bench --bench engine [-- Plane Line ... devices=N rounds=N]`

mod support;

use std::time::Instant;

use rangecast_engine::{Network, Settings, Spec};
use support::{
    layouts::{Order, Shape, id},
    report::{Plan, Samples},
};

fn main() -> anyhow::Result<()> {
    let (plan, mut samples) = (Plan::from_arguments()?, Samples::default());
    let ids: Vec<String> = (0..plan.devices).map(id).collect();
    for shape in Shape::ALL.into_iter().filter(|shape| plan.has(&format!("{shape:?}"))) {
        for order in [Order::Random, Order::Outward] {
            let name = format!("{shape:?}, {order:?}");
            for seed in 0..plan.rounds as u64 {
                let positions = shape.positions(order, plan.devices, seed);
                let mut network = Network::new(Spec::new(Settings::new(shape.space()))?);
                let started = Instant::now();
                for (id, position) in ids.iter().zip(&positions) {
                    network.join(id, position)?;
                }
                samples.add(&name, plan.devices as f64 / started.elapsed().as_secs_f64());
            }
            samples.show(&name, "joins/s");
        }
    }
    Ok(())
}
