//! Settings that follow their files while the server runs.
//!
//! The files are read twice a second and compared. Unlike change notices, that works however they
//! are replaced: in place, by renaming, or by Kubernetes swapping a link.

use std::{
    convert::Infallible,
    fs::{self, File},
    io::{self, Read},
    path::{Path, PathBuf},
    sync::atomic::{AtomicBool, Ordering::Relaxed},
    time::Duration,
};

use tokio::{sync::watch, task::spawn_blocking, time::sleep};

/// A change counts once two looks in a row agree, so that a half-written file does not.
const LOOK_INTERVAL: Duration = Duration::from_millis(500);

/// Room for about 100,000 tokens.
const FILE_BYTES: u64 = 16 << 20;

/// A file as it was read. Not `Debug`, since it may be a private key.
#[derive(Clone, PartialEq)]
pub(super) struct Text {
    /// The flag and the path, for messages.
    pub(super) name: String,
    pub(super) bytes: Vec<u8>,
}

pub(super) trait Setting: Sized {
    const NAME: &'static str;

    /// No error may quote a file, since that would put a secret in the log.
    fn parse(texts: &[Text]) -> Result<Self, String>;

    /// Called as this takes the place of `old`.
    fn succeed(&mut self, _old: &Self) {}
}

type Paths = Vec<(&'static str, PathBuf)>;

pub(super) struct Followed<T> {
    paths: Paths,
    first: Vec<Text>,
    current: watch::Sender<T>,
    is_stale: AtomicBool,
}

impl<T: Setting> Followed<T> {
    /// Loads the files of those flags that were given, if any was.
    pub(super) fn load(flags: &[(&'static str, &Option<PathBuf>)]) -> Result<Option<Self>, String> {
        let given = flags.iter().filter_map(|&(flag, path)| Some((flag, path.clone()?)));
        let paths: Paths = given.collect();
        if paths.is_empty() {
            return Ok(None);
        }
        let first = read_all(&paths)?;
        let current = watch::Sender::new(T::parse(&first)?);
        Ok(Some(Self { paths, first, current, is_stale: false.into() }))
    }

    pub(super) fn current(&self) -> watch::Ref<'_, T> {
        self.current.borrow()
    }

    pub(super) fn subscribe(&self) -> watch::Receiver<T> {
        self.current.subscribe()
    }

    pub(super) fn staleness(&self) -> (&'static str, bool) {
        (T::NAME, self.is_stale.load(Relaxed))
    }

    fn reload(&self, texts: &Result<Vec<Text>, String>) {
        let parsed = texts.as_deref().map_err(String::clone).and_then(T::parse);
        self.is_stale.store(parsed.is_err(), Relaxed);
        match parsed {
            Ok(mut new) => {
                self.current.send_modify(|current| {
                    new.succeed(current);
                    *current = new;
                });
                tracing::info!("reloaded the {}", T::NAME);
            }
            Err(error) => tracing::error!(%error, "keeping the previous {}", T::NAME),
        }
    }
}

pub(super) async fn follow<T: Setting>(followed: Option<&Followed<T>>) -> Infallible {
    let Some(followed) = followed else { return std::future::pending().await };
    let mut judged = Ok(followed.first.clone());
    let mut previous = judged.clone();
    loop {
        sleep(LOOK_INTERVAL).await;
        let paths = followed.paths.clone();
        let Ok(seen) = spawn_blocking(move || read_all(&paths)).await else { continue };
        if seen == previous && seen != judged {
            followed.reload(&seen);
            judged = seen.clone();
        }
        previous = seen;
    }
}

fn read_all(paths: &Paths) -> Result<Vec<Text>, String> {
    let text = |(flag, path): &(&str, PathBuf)| {
        let name = format!("{flag} {}", path.display());
        let bytes = read(path).map_err(|error| format!("cannot read {name}: {error}"))?;
        Ok(Text { name, bytes })
    };
    paths.iter().map(text).collect()
}

/// Reads a file that can be read again, which a pipe cannot.
pub(super) fn read(path: &Path) -> io::Result<Vec<u8>> {
    if !fs::metadata(path)?.is_file() {
        return Err(io::Error::other("it is not a regular file"));
    }
    let mut bytes = Vec::new();
    if File::open(path)?.take(FILE_BYTES + 1).read_to_end(&mut bytes)? as u64 > FILE_BYTES {
        return Err(io::Error::other(format!("it is larger than {} MiB", FILE_BYTES >> 20)));
    }
    Ok(bytes)
}
