//! `rangecast serve`.

use std::io::{IsTerminal, Write};

use anyhow::Context;
use rangecast_server::{Config, Server};
use tokio::signal::unix::{SignalKind, signal};
use tracing_subscriber::EnvFilter;

/// Run the service
///
/// Prints "listening on URL" once calls are answered, and logs to standard error. SIGTERM or
/// Ctrl-C ends it within 8 seconds. Changes to tokens and certificates take effect by themselves.
#[derive(clap::Args)]
pub(crate) struct Args {
    #[command(flatten)]
    config: Config,

    /// What to log: a level from "error" to "trace", or a filter like "info,rangecast_server=debug"
    #[arg(
        long,
        env = "RANGECAST_LOG",
        value_name = "FILTER",
        default_value = "info",
        help_heading = "Logging"
    )]
    log: String,

    /// How to write the log
    #[arg(
        long,
        env = "RANGECAST_LOG_FORMAT",
        value_name = "FORMAT",
        default_value = "text",
        help_heading = "Logging"
    )]
    log_format: LogFormat,
}

#[derive(Clone, Copy, clap::ValueEnum)]
enum LogFormat {
    Text,
    Json,
}

pub(crate) async fn run(args: Args) -> anyhow::Result<()> {
    start_logging(&args.log, args.log_format)?;
    let mut stop = std::pin::pin!(stop_signal()?);
    // Supervisors send this to ask for a reload, which needs no asking. It must not end the server.
    let _hangup = signal(SignalKind::hangup())?;
    let server = tokio::select! {
        server = Server::start(args.config) => server?,
        () = &mut stop => exit(),
    };
    // A supervisor that does not read this is no reason to stop.
    let _ = writeln!(std::io::stdout(), "listening on {}", server.url());

    let failure = tokio::select! {
        failure = server.failure() => Some(failure),
        () = stop => None,
    };
    tracing::info!("shutting down");
    server.shutdown().await;
    failure.map_or_else(|| exit(), |failure| Err(failure.into()))
}

/// Leaves without waiting for background work, none of which anybody has been promised.
fn exit() -> ! {
    std::process::exit(0)
}

fn stop_signal() -> std::io::Result<impl Future<Output = ()>> {
    let mut terminate = signal(SignalKind::terminate())?;
    let mut interrupt = signal(SignalKind::interrupt())?;
    Ok(async move {
        tokio::select! {
            _ = terminate.recv() => {}
            _ = interrupt.recv() => {}
        }
    })
}

fn start_logging(filter: &str, format: LogFormat) -> anyhow::Result<()> {
    let filter = EnvFilter::try_new(filter).with_context(|| format!("--log {filter:?}"))?;
    let log = tracing_subscriber::fmt()
        .with_env_filter(filter)
        .with_writer(std::io::stderr)
        .log_internal_errors(false);
    match format {
        LogFormat::Text => log.with_ansi(std::io::stderr().is_terminal()).init(),
        LogFormat::Json => log.json().flatten_event(true).init(),
    }
    Ok(())
}
