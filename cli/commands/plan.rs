//! `rangecast plan`.

use anyhow::{Result, ensure};
use rangecast_client::v1;
use rangecast_engine::{Arrival, Device, Network, Spec};
use rangecast_sites::{Sites, Station};
use serde::Serialize;

use crate::{
    destination::Destination,
    input::{self, Refusals},
    output::{self, Format},
    report::{self, DeviceTable},
    spec::{SpecFlags, StrategyFlag},
};

/// Cheapest first is mentioned if it saves more than this share of the energy.
const WORTH_A_HINT: f64 = 0.1;

/// Trying cheapest first takes several times as long as a plan, so it is done up to this size.
const HINT_DEVICES: usize = 250_000;

/// Work out the ranges for a site file, with no server
///
/// The devices join in the file's order, and get what `import` would give them.
#[derive(clap::Args)]
#[command(after_help = "Examples:
  rangecast plan sites.csv --transmitters
  rangecast plan gateways.geojson --cheapest-first --radio lora-eu868 --alpha 3 -o map.svg")]
pub(crate) struct Args {
    /// Leave out the devices that only listen
    #[arg(long)]
    transmitters: bool,
    #[command(flatten)]
    printing: Format,
    #[command(flatten)]
    destination: Destination,
    #[command(flatten)]
    input: input::Flags,
    #[command(flatten)]
    strategy: StrategyFlag,
    #[command(flatten)]
    spec: SpecFlags,
}

#[derive(Serialize)]
struct Report<'a> {
    space: &'a str,
    strategy: &'a str,
    alpha: f64,
    source_id: Option<String>,
    device_count: u64,
    transmitter_count: u64,
    energy: f64,
    skipped_count: usize,
    refused: &'a Refusals,
    devices: Vec<Assignment<'a>>,
}

#[derive(Serialize)]
struct Assignment<'a> {
    device_id: &'a str,
    range: f64,
    tx_power_dbm: Option<f64>,
    parent_id: Option<&'a str>,
}

pub(crate) async fn run(args: Args) -> Result<()> {
    let Args { input, destination, .. } = &args;
    let format = destination.format()?;
    let takes_stdout = format.is_some() && destination.path().is_none();
    ensure!(!(takes_stdout && args.printing.json), "with --json, --format needs an --output");
    let target = destination.path().and_then(|path| path.canonicalize().ok());
    ensure!(
        target.is_none() || target != input.file.canonicalize().ok(),
        "--output would overwrite the site file; choose another name"
    );

    let sites = input.read()?;
    format.map_or(Ok(()), |format| format.check(sites.space))?;
    let (spec, skipped_count) = (args.spec.spec(sites.space, args.strategy.get())?, sites.skipped);
    let spare =
        (!input.cheapest_first && sites.arrivals.len() <= HINT_DEVICES).then(|| sites.clone());
    let (network, refusals) = join_all(&spec, input.order(sites, &spec, &[])?);

    if let Some(format) = format {
        let name = input.file.file_name().filter(|&name| name != "-");
        let name = name.map_or("plan".into(), |name| name.to_string_lossy());
        let stations: Vec<Station> = network.devices().map(station).collect();
        destination.write(format, &name, &spec, &stations)?;
    }
    let shown = network.devices().filter(|device| !args.transmitters || device.range > 0.0);
    let summary = network.summary();
    let totals = report::totals(summary.device_count, summary.transmitter_count, summary.energy);
    if args.printing.json {
        let settings = spec.settings();
        output::json(&Report {
            space: settings.space.name(),
            strategy: settings.strategy.name(),
            alpha: settings.alpha,
            source_id: summary.source_id,
            device_count: summary.device_count,
            transmitter_count: summary.transmitter_count,
            energy: summary.energy,
            skipped_count,
            refused: &refusals,
            devices: shown.map(assignment).collect(),
        })?;
    } else if takes_stdout {
        output::note(totals);
    } else {
        if format.is_none() {
            let mut table = DeviceTable::new(&v1::NetworkSpec::from(&spec));
            shown.into_iter().try_for_each(|device| table.row(device.into()))?;
            table.flush()?;
        }
        output::line(totals)?;
    }
    if let Some(sites) = spare {
        hint(input, sites, &network)?;
    }
    refusals.report(input.cheapest_first)
}

fn join_all(spec: &Spec, arrivals: Vec<Arrival>) -> (Network, Refusals) {
    let (mut network, mut refusals) = (Network::new(spec.clone()), Refusals::default());
    let progress = output::progress(arrivals.len() as u64, "devices");
    for Arrival { id, position } in progress.wrap_iter(arrivals.into_iter()) {
        if let Err(refusal) = network.join(&id, &position) {
            refusals.push(id, refusal.reason().into(), refusal.to_string());
        }
    }
    (network, refusals)
}

fn hint(input: &input::Flags, sites: Sites, plain: &Network) -> Result<()> {
    let (cheapest, _) = join_all(plain.spec(), input.order_as(true, sites, plain.spec(), &[])?);
    let (plain, cheapest) = (plain.summary(), cheapest.summary());
    let saving = 1.0 - cheapest.energy / plain.energy;
    if cheapest.device_count > plain.device_count {
        let more = output::count(cheapest.device_count - plain.device_count, "more device");
        output::note(format_args!("--cheapest-first would reach {more}"));
    } else if saving > WORTH_A_HINT {
        let (percent, energy) = ((100.0 * saving).floor(), output::number(cheapest.energy));
        output::note(format_args!("--cheapest-first would save {percent}%, at energy {energy}"));
    }
    Ok(())
}

fn assignment(Device { id, range, tx_power_dbm, parent_id, .. }: Device<'_>) -> Assignment<'_> {
    Assignment { device_id: id, range, tx_power_dbm, parent_id }
}

fn station(Device { id, position, range, tx_power_dbm, parent_id, .. }: Device<'_>) -> Station {
    Station { id: id.into(), position, range, tx_power_dbm, parent_id: parent_id.map(Into::into) }
}
