//! The `rangecast` command.

mod commands;
mod input;

use clap::Parser;

/// Tells wireless devices how far to transmit.
#[derive(Parser)]
#[command(version)]
struct Cli {
    #[command(subcommand)]
    command: commands::Command,
}

#[tokio::main]
async fn main() -> anyhow::Result<()> {
    Cli::parse().command.run().await
}
