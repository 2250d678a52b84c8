//! The `rangecast` command.

mod allocator;
mod bridge;
mod commands;
mod connection;
mod destination;
mod input;
mod optimizer;
mod output;
mod planning;
mod position;
mod protocol;
mod radio;
mod report;
mod setting;
mod spec;
mod wording;

use std::process::ExitCode;

use clap::Parser;

/// Tells wireless devices how far to transmit, so that a broadcast reaches everyone at little energy.
#[derive(Parser)]
#[command(version, max_term_width = 100, after_help = "New here? Try `rangecast demo`.")]
struct Cli {
    #[command(subcommand)]
    command: commands::Command,
}

fn main() -> ExitCode {
    allocator::tune();
    run()
}

#[tokio::main]
async fn run() -> ExitCode {
    match Cli::parse().command.run().await {
        Err(error) if !output::is_closed_pipe(&error) => {
            output::note(format_args!("error: {}", wording::explain(&error)));
            ExitCode::FAILURE
        }
        _ => ExitCode::SUCCESS,
    }
}

#[cfg(test)]
mod tests {
    use clap::CommandFactory;

    #[test]
    fn the_flags_of_every_command_fit_together() {
        super::Cli::command().debug_assert();
    }
}
