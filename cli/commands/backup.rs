//! `rangecast backup`.

use std::{
    fs::File,
    io::{self, IsTerminal, Seek, Write},
    path::{Path, PathBuf},
};

use anyhow::{Context, Result, ensure};
use futures_util::TryStreamExt;
use rangecast_server::Backup;

use crate::{connection::Connection, output};

/// Copy all networks of a running server to a file
///
/// Joins go on meanwhile. The file appears only once it is whole, verified and on the disk, and
/// only its owner can read it. `rangecast restore` loads it into any kind of store.
#[derive(clap::Args)]
pub(crate) struct Args {
    /// The file to write, or - for standard output
    file: PathBuf,

    /// Replace the file if it exists
    #[arg(long)]
    force: bool,

    #[command(flatten)]
    format: output::Format,

    #[command(flatten)]
    connection: Connection,
}

pub(crate) async fn run(args: Args) -> Result<()> {
    if args.file == Path::new("-") { to_stdout(&args).await } else { to_file(&args).await }
}

async fn to_file(args: &Args) -> Result<()> {
    let (path, shown) = (std::path::absolute(&args.file)?, args.file.display());
    if let Ok(existing) = path.symlink_metadata() {
        ensure!(
            existing.is_file(),
            "{shown} is not a plain file; name one, or - for standard output"
        );
        ensure!(args.force, "{shown} exists; choose another name, or replace it with --force");
    }
    let (dir, unwritable) = (path.parent().unwrap_or(&path), || format!("cannot write {shown}"));
    let partial = tempfile::Builder::new().prefix(".rangecast-partial-").tempfile_in(dir);
    let partial = partial.with_context(unwritable)?;
    let backup = fetch(&args.connection, partial.as_file()).await?;

    partial.as_file().sync_all().with_context(unwritable)?;
    let placed = if args.force { partial.persist(&path) } else { partial.persist_noclobber(&path) };
    placed.map_err(|failure| failure.error).with_context(unwritable)?;
    File::open(dir).and_then(|dir| dir.sync_all()).with_context(unwritable)?;
    Contents::of(&backup).print(args.format, "backed up")
}

/// Sends nothing before all is verified.
async fn to_stdout(args: &Args) -> Result<()> {
    ensure!(!args.format.json, "--json and the backup cannot both go to standard output");
    ensure!(!io::stdout().is_terminal(), "a backup is not text; redirect it, or name a file");
    let mut file = tempfile::tempfile().context("cannot make a temporary file; set TMPDIR")?;
    let backup = fetch(&args.connection, &file).await?;

    // Not through `output`, for which a reader that leaves early is no failure.
    let mut stdout = io::stdout();
    (file.rewind().and_then(|()| io::copy(&mut file, &mut stdout)).and_then(|_| stdout.flush()))
        .context("cannot write the backup to standard output")?;
    output::note(format_args!("backed up {}", Contents::of(&backup)));
    Ok(())
}

/// Fills `file` with a backup, and verifies it.
async fn fetch(connection: &Connection, mut file: &File) -> Result<Backup> {
    let copy = async {
        let _spinner = output::spinner("copying");
        let mut pieces = connection.connect().await?.backup().await?;
        while let Some(piece) = pieces.try_next().await.context("the backup broke off")? {
            file.write_all(&piece).context("cannot write the backup")?;
        }
        verify(file.try_clone()?).await
    };
    // Ending by an error, unlike by a signal, removes the partial file.
    tokio::select! {
        backup = copy => backup,
        _ = tokio::signal::ctrl_c() => anyhow::bail!("interrupted; no backup was made"),
    }
}

pub(super) async fn verify(file: File) -> Result<Backup> {
    let _spinner = output::spinner("verifying");
    Ok(tokio::task::spawn_blocking(|| Backup::verify(file)).await??)
}

/// What a backup holds.
#[derive(serde::Serialize)]
pub(super) struct Contents {
    time: String,
    network_count: u64,
    device_count: u64,
    event_count: u64,
}

impl Contents {
    pub(super) fn of(backup: &Backup) -> Self {
        let time = jiff::Timestamp::from_microsecond(backup.time_us()).unwrap_or_default();
        Self {
            time: format!("{time:.0}"),
            network_count: backup.network_count(),
            device_count: backup.device_count(),
            event_count: backup.event_count(),
        }
    }

    /// Prints the contents, in text as what was `done` to them.
    pub(super) fn print(&self, format: output::Format, done: &str) -> Result<()> {
        if format.json { output::json(self) } else { output::line(format_args!("{done} {self}")) }
    }
}

impl std::fmt::Display for Contents {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        write!(
            f,
            "{} with {} and {}, as of {}",
            output::count(self.network_count, "network"),
            output::count(self.device_count, "device"),
            output::count(self.event_count, "event"),
            self.time
        )
    }
}
