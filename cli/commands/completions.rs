//! `rangecast completions`.

use std::io::Write;

use anyhow::Result;
use clap::CommandFactory;
use clap_complete::Shell;

use crate::{Cli, output};

/// Print the script that lets a shell complete commands and flags
#[derive(clap::Args)]
#[command(after_help = "Example:
  rangecast completions bash > ~/.local/share/bash-completion/completions/rangecast")]
pub(crate) struct Args {
    /// The shell that will read the script
    shell: Shell,
}

pub(crate) async fn run(args: Args) -> Result<()> {
    // The generator panics on a write that fails, so it writes to memory.
    let mut script = Vec::new();
    clap_complete::generate(args.shell, &mut Cli::command(), "rangecast", &mut script);
    let mut out = output::stdout();
    out.write_all(&script)?;
    Ok(out.flush()?)
}
