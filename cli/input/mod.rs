//! The site file that `import`, `plan` and `compare` read, and the order in which its devices join.

#![allow(dead_code)]

mod links;

use std::{
    collections::HashSet,
    fs::File,
    io::{self, IsTerminal},
    path::PathBuf,
};

use anyhow::{Context, bail, ensure};
use rangecast_engine::{Arrival, Resident, Spec};
use rangecast_sites::{Options, Sites};

#[derive(clap::Args)]
#[group(id = "input")]
pub(crate) struct Flags {
    /// The site file: delimited text, xlsx, GeoJSON, JSON or KML, gzipped or not; - is standard input
    file: PathBuf,
    /// Join next whichever device is cheapest to reach, which usually saves energy
    #[arg(long)]
    pub(crate) cheapest_first: bool,
    /// The device that joins first and starts the broadcast [default: the first in the file]
    #[arg(long, value_name = "ID")]
    source: Option<String>,
    #[command(flatten)]
    options: Options,
}

impl Flags {
    /// Reads and checks the whole file, and says on standard error how it was understood.
    pub(crate) fn read(&self) -> anyhow::Result<Sites> {
        let sites = if self.file.as_os_str() == "-" {
            ensure!(!io::stdin().is_terminal(), "standard input is a terminal; pipe a file in");
            rangecast_sites::read(io::stdin().lock(), &self.options).context("standard input")?
        } else {
            let name = || self.file.display().to_string();
            rangecast_sites::read(File::open(&self.file).with_context(name)?, &self.options)
                .with_context(name)?
        };
        for note in &sites.notes {
            crate::output::note(note);
        }
        Ok(sites)
    }

    /// The file's devices in the order that the flags ask for, for a network that has `residents`.
    ///
    /// Each can be joined as it is: it links only to devices that will be present by then.
    pub(crate) fn order(
        &self,
        sites: Sites,
        spec: &Spec,
        residents: &[Resident],
    ) -> anyhow::Result<Vec<Arrival>> {
        let Sites { mut arrivals, from_rssi, .. } = sites;
        links::fit_to_radio(&mut arrivals, spec, from_rssi)?;
        match (&self.source, residents.first()) {
            (Some(wanted), Some(source)) if *wanted != source.id => {
                bail!("--source {wanted:?}: the network has a source already, {:?}", source.id)
            }
            (Some(wanted), _) => match arrivals.iter().position(|it| it.id == *wanted) {
                Some(place) => arrivals[..=place].rotate_right(1),
                None if residents.is_empty() => {
                    bail!("--source {wanted:?}: the file has no such device")
                }
                None => {}
            },
            (None, _) => {}
        }

        // Those that are present come first, so that they keep no link that a newcomer needs.
        let present: HashSet<&str> = residents.iter().map(|it| it.id.as_str()).collect();
        let (mut order, newcomers): (Vec<_>, Vec<_>) =
            arrivals.into_iter().partition(|it| present.contains(it.id.as_str()));
        let known = order.len();
        order.extend(newcomers);
        links::link_backwards(&mut order);
        if self.cheapest_first {
            let newcomers = order.split_off(known);
            let cheapest = rangecast_engine::cheapest_first(spec, residents, newcomers, &|| false)?;
            order.extend(cheapest.into_iter().flat_map(|cheapest| cheapest.arrivals));
        }
        links::keep_usable(&mut order, spec, &present)?;
        Ok(order)
    }
}
