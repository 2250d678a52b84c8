//! Redis with a sync before every reply. Its log is never rewritten, which saves it work.

use std::{
    io::{BufRead, BufReader, Write},
    net::TcpStream,
    process::Command,
    time::Instant,
};

use anyhow::{Result, bail, ensure};
use rangecast_engine::Position;
use tempfile::TempDir;

use crate::support::{
    layouts::id,
    process::{Process, eventually, free_port, scratch},
    rangecast::BATCH,
};

pub(crate) struct Redis {
    pub(crate) process: Process,
    connection: BufReader<TcpStream>,
    pub(crate) dir: TempDir,
}

impl Redis {
    pub(crate) async fn start() -> Result<Self> {
        Self::start_in(scratch()?).await
    }

    /// Returns once it has loaded its data and answered a call.
    async fn start_in(dir: TempDir) -> Result<Self> {
        let port = free_port()?;
        let process = Process::start(
            Command::new("redis-server")
                .args(["--bind", "127.0.0.1", "--port", &port.to_string(), "--save", ""])
                .args(["--appendonly", "yes", "--appendfsync", "always"])
                .args(["--auto-aof-rewrite-percentage", "0", "--dir"])
                .arg(dir.path()),
        )?;
        let stream = eventually(async || Ok(TcpStream::connect(("127.0.0.1", port))?)).await?;
        stream.set_nodelay(true)?;
        let mut redis = Self { process, connection: BufReader::new(stream), dir };
        eventually(async || redis.count()).await?;
        Ok(redis)
    }

    pub(crate) async fn restart(mut self) -> Result<Self> {
        self.process.kill();
        Self::start_in(self.dir).await
    }

    pub(crate) fn count(&mut self) -> Result<usize> {
        self.connection.get_mut().write_all(command(&["ZCARD", "devices"]).as_bytes())?;
        self.integer()
    }

    /// Adds `positions` with one `GEOADD` each, pipelined a batch at a time. Returns the seconds.
    pub(crate) fn import(&mut self, positions: &[Position]) -> Result<f64> {
        let add = |(number, position): (usize, &Position)| {
            let Position::Cartesian([x, y, _]) = position else { bail!("not in the plane") };
            let (longitude, latitude) = (format!("{:.7}", x / 111e3), format!("{:.7}", y / 111e3));
            Ok(command(&["GEOADD", "devices", &longitude, &latitude, &id(number)]))
        };
        let commands = positions.iter().enumerate().map(add).collect::<Result<Vec<_>>>()?;
        let batches: Vec<_> = commands.chunks(BATCH).map(|it| (it.len(), it.concat())).collect();
        let started = Instant::now();
        for (replies, batch) in batches {
            self.connection.get_mut().write_all(batch.as_bytes())?;
            (0..replies).try_for_each(|_| self.integer().map(drop))?;
        }
        let seconds = started.elapsed().as_secs_f64();
        ensure!(self.count()? == positions.len(), "members are missing");
        Ok(seconds)
    }

    fn integer(&mut self) -> Result<usize> {
        let mut line = String::new();
        self.connection.read_line(&mut line)?;
        match line.trim_end().strip_prefix(':') {
            Some(number) => Ok(number.parse()?),
            None => bail!("Redis answered {line:?}"),
        }
    }
}

fn command(words: &[&str]) -> String {
    let word = |word: &&str| format!("${}\r\n{word}\r\n", word.len());
    format!("*{}\r\n{}", words.len(), words.iter().map(word).collect::<String>())
}
