//! `rangecast generate`.

use anyhow::{Result, ensure};
use clap::builder::RangedU64ValueParser;
use rangecast_engine::{
    Arrival, Space, Strategy,
    generate::{self, STAR_ARMS, Shape},
};

use crate::{output, spec::one_of};

/// The most devices in a layout, which is held in memory.
const DEVICES: u64 = 10_000_000;

/// The most in a measured one, where each has its links.
const MEASURED_DEVICES: usize = 1_000_000;

/// Write a site file of a random layout, or of one of the paper's adversaries
///
/// The file goes to standard output, as CSV that `import`, `plan` and `compare` read. The same
/// arguments always give the same file.
#[derive(clap::Args)]
#[command(
    subcommand_value_name = "LAYOUT",
    subcommand_help_heading = "Layouts",
    disable_help_subcommand = true,
    after_help = "Examples:
  rangecast generate clustered --count 500 --space geographic > sites.csv
  rangecast generate hexagon | rangecast compare -"
)]
pub(crate) struct Args {
    #[command(subcommand)]
    layout: Layout,
}

#[derive(clap::Subcommand)]
enum Layout {
    /// Evenly at random, in random order
    Uniform(Random),
    /// Around six centres, in random order
    Clustered(Random),
    /// Evenly at random, in order of distance from the source
    Outward(Random),
    /// At random points of a lattice, with equal distances and shared positions
    Grid(Random),
    /// Theorem 2.1: plays against a strategy on the line, for a ratio of at least 1.576
    Adaptive {
        /// The strategy to play against
        #[arg(long, default_value_t, value_parser = one_of(Strategy::ALL, Strategy::name))]
        strategy: Strategy,
        /// The distance-power gradient, from 1 to 8
        #[arg(long, default_value_t = 2.0)]
        alpha: f64,
    },
    /// Theorem 2.3: nearest neighbor pays twice the optimum on the line
    BothSides,
    /// Theorem 3.5: nearest neighbor pays 7.608 times the optimum in the plane
    Hexagon,
    /// Section 3.1: the centres of a square, of its quarters, of their quarters, and so on
    Squares {
        /// How many devices
        #[arg(long, default_value_t = 85, value_parser = up_to(DEVICES))]
        count: usize,
    },
    /// Measured links on which cheapest increase pays 0.64 times the optimum for each arm
    Star {
        /// How many arms, of two devices each
        #[arg(long, default_value_t = 20, value_parser = up_to(STAR_ARMS as u64))]
        arms: usize,
    },
}

#[derive(clap::Args)]
struct Random {
    /// How many devices
    #[arg(long, default_value_t = 100, value_parser = up_to(DEVICES))]
    count: usize,
    /// Cartesian layouts are 1,000 across, geographic ones 10 km; measured ones have sparse links
    #[arg(long, default_value = "plane", value_parser = one_of(Space::ALL, Space::name))]
    space: Space,
    /// Another seed gives another layout
    #[arg(long, default_value_t = 1)]
    seed: u64,
}

fn up_to(most: u64) -> RangedU64ValueParser<usize> {
    RangedU64ValueParser::new().range(1..=most)
}

pub(crate) async fn run(args: Args) -> Result<()> {
    let (space, arrivals) = match args.layout {
        Layout::Uniform(random) => random.layout(Shape::Uniform)?,
        Layout::Clustered(random) => random.layout(Shape::Clustered)?,
        Layout::Outward(random) => random.layout(Shape::Outward)?,
        Layout::Grid(random) => random.layout(Shape::Grid)?,
        Layout::Adaptive { strategy, alpha } => (Space::Line, generate::adaptive(strategy, alpha)?),
        Layout::BothSides => (Space::Line, generate::both_sides()),
        Layout::Hexagon => (Space::Plane, generate::hexagon()),
        Layout::Squares { count } => (Space::Plane, generate::squares(count)),
        Layout::Star { arms } => (Space::Measured, generate::star(arms)),
    };
    Ok(rangecast_sites::write_arrivals(output::stdout(), space, &arrivals)?)
}

impl Random {
    fn layout(self, shape: Shape) -> Result<(Space, Vec<Arrival>)> {
        let Self { count, space, seed } = self;
        ensure!(
            space != Space::Measured || (2..=MEASURED_DEVICES).contains(&count),
            "--count must be from 2 to {MEASURED_DEVICES} for a measured layout, not {count}"
        );
        Ok((space, generate::layout(shape, space, count, seed)))
    }
}
