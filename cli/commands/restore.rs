//! `rangecast restore`.

use std::{
    fs::File,
    io::{self, IsTerminal, Read},
    path::{Path, PathBuf},
};

use anyhow::{Context, Result, ensure};
use rangecast_server::Restore;

use super::backup::{Contents, verify};
use crate::output;

/// Load a backup into an empty store
///
/// Verifies all of the backup first, and never overwrites data. Run it while no server uses the
/// store. Whatever happened after the backup is forgotten, raises included, so devices may then
/// transmit farther than the service knows.
#[derive(clap::Args)]
pub(crate) struct Args {
    /// A file from `rangecast backup`, or - for standard input
    file: PathBuf,

    /// Only verify the backup, and touch no store
    #[arg(long)]
    check: bool,

    #[command(flatten)]
    format: output::Format,

    #[command(flatten)]
    restore: Restore,
}

pub(crate) async fn run(args: Args) -> Result<()> {
    let verified = async { verify(open(&args.file)?).await };
    let backup = verified.await.with_context(|| format!("cannot use {}", args.file.display()))?;
    let contents = Contents::of(&backup);
    if args.check {
        return contents.print(args.format, "verified");
    }
    let spinner = output::spinner("restoring");
    backup.restore(&args.restore).await?;
    drop(spinner);
    contents.print(args.format, "restored")?;
    output::note("note: what happened after that time is forgotten, raises included");
    Ok(())
}

/// A backup is read twice, so a pipe is copied to a file first.
fn open(path: &Path) -> Result<File> {
    let mut pipe: Box<dyn Read> = if path == Path::new("-") {
        ensure!(!io::stdin().is_terminal(), "standard input is a terminal");
        Box::new(io::stdin())
    } else {
        match File::open(path)? {
            file if file.metadata()?.is_file() => return Ok(file),
            file => Box::new(file),
        }
    };
    let mut copy = tempfile::tempfile().context("cannot make a temporary file; set TMPDIR")?;
    io::copy(&mut pipe, &mut copy)?;
    Ok(copy)
}
