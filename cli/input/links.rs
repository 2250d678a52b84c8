//! Makes a file's links fit the network that they are for. Coordinates pass through untouched.

use std::collections::HashSet;

use anyhow::bail;
use rangecast_engine::{Arrival, Length, Link, Network, Position, Space, Spec, limits};

/// A received power includes the gain of both antennas, and a path loss must not.
pub(super) fn fit_to_radio(
    arrivals: &mut [Arrival],
    spec: &Spec,
    from_rssi: bool,
) -> anyhow::Result<()> {
    for arrival in arrivals {
        let Position::Measured(links) = &mut arrival.position else { continue };
        for link in links {
            let Length::PathLossDb(loss) = &mut link.length else { continue };
            let Some(radio) = &spec.settings().radio else {
                bail!("the file's links are in decibels, which need a network with a --radio")
            };
            if from_rssi {
                *loss += 2.0 * radio.antenna_gain_dbi;
            }
        }
    }
    Ok(())
}

pub(super) fn link_backwards(arrivals: &mut [Arrival]) {
    rangecast_sites::link_backwards(arrivals.iter_mut().map(|it| (&*it.id, &mut it.position)));
}

/// Drops the links to devices that will be refused, since one such link would get its other end
/// refused too. Of more links than a join can bring, it keeps the shortest.
pub(super) fn keep_usable(
    arrivals: &mut [Arrival],
    spec: &Spec,
    residents: &HashSet<&str>,
) -> anyhow::Result<()> {
    if spec.settings().space != Space::Measured {
        return Ok(());
    }
    let mut probe = Network::new(spec.clone());
    probe.join("near", &Position::Measured(Vec::new()))?;
    let mut in_reach = |link: &Link| {
        let link = Link { device_id: "near".into(), length: link.length };
        probe.decide_join("far", &Position::Measured(vec![link])).is_ok()
    };
    let distance = |link: &Link| spec.distance(link.length).unwrap_or(f64::INFINITY);

    let mut present = residents.clone();
    for Arrival { id, position } in arrivals {
        let Position::Measured(links) = position else { continue };
        links.retain(|link| present.contains(link.device_id.as_str()));
        if links.len() > limits::LINKS {
            links.sort_by(|a, b| distance(a).total_cmp(&distance(b)));
            links.truncate(limits::LINKS);
        }
        if present.is_empty() || links.iter().any(&mut in_reach) {
            present.insert(id);
        }
    }
    Ok(())
}
