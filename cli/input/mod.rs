//! The site file that `import`, `plan` and `compare` read, and the order in which its devices join.

mod links;
mod refusals;
mod swapped;

use std::{
    collections::HashSet,
    io::{self, IsTerminal},
    path::PathBuf,
};

use anyhow::{Context, bail, ensure};
use rangecast_engine::{Arrival, Resident, Spec};
use rangecast_sites::{Options, Sites};

pub(crate) use refusals::Refusals;
pub(crate) use swapped::swapped;

use crate::output;

#[derive(clap::Args)]
#[group(id = "input")]
pub(crate) struct Flags {
    /// The site file: delimited text, xlsx, GeoJSON, JSON or KML, gzipped or not; - is standard input
    pub(crate) file: PathBuf,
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
        let is_piped = self.file.as_os_str() == "-";
        ensure!(
            !is_piped || !io::stdin().is_terminal(),
            "standard input is a terminal; pipe a file in"
        );
        let spinner = output::spinner("reading the file");
        let sites = if is_piped {
            rangecast_sites::read(io::stdin().lock(), &self.options).context("standard input")?
        } else {
            rangecast_sites::read_path(&self.file, &self.options)
                .with_context(|| self.file.display().to_string())?
        };
        drop(spinner);
        sites.notes.iter().for_each(output::note);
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
        self.order_as(self.cheapest_first, sites, spec, residents)
    }

    /// [`Self::order`], whatever `--cheapest-first` says.
    pub(crate) fn order_as(
        &self,
        cheapest_first: bool,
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
        let joined: Vec<_> = arrivals.extract_if(.., |it| present.contains(&*it.id)).collect();
        let known = joined.len();
        arrivals.splice(..0, joined);
        links::link_backwards(&mut arrivals);
        if cheapest_first {
            let newcomers = arrivals.split_off(known);
            let progress = output::progress(newcomers.len() as u64, "devices ordered");
            let count = || {
                progress.inc(1);
                false
            };
            let cheapest = rangecast_engine::cheapest_first(spec, residents, newcomers, &count)?;
            arrivals.extend(cheapest.into_iter().flat_map(|cheapest| cheapest.arrivals));
        }
        links::keep_usable(&mut arrivals, spec, &present)?;
        Ok(arrivals)
    }
}
