//! Small file systems for tests to fill, break and cut off. Mounting needs root.

use std::{
    ffi::OsStr,
    fs,
    path::{Path, PathBuf},
    process::Command,
};

use tempfile::TempDir;

use crate::harness::{Run, Setup};

#[track_caller]
pub(crate) fn run(program: &str, flags: &[&str], paths: &[&dyn AsRef<OsStr>]) {
    Run::of(Command::new(program).args(flags).args(paths)).succeeds();
}

/// An ext4 file system in an image file, mounted until it is dropped.
pub(crate) struct Disk {
    dir: TempDir,
}

impl Disk {
    pub(crate) fn new(mebibytes: u64) -> Self {
        Self::inside(&std::env::temp_dir(), mebibytes)
    }

    /// With its image in the directory `parent`.
    pub(crate) fn inside(parent: &Path, mebibytes: u64) -> Self {
        let disk = Self { dir: TempDir::new_in(parent).unwrap() };
        fs::create_dir(disk.root()).unwrap();
        fs::File::create(disk.image()).unwrap().set_len(mebibytes << 20).unwrap();
        // With no blocks kept for root, and nothing left to initialise in the background.
        let flags = ["-q", "-b", "4096", "-m", "0", "-E", "lazy_itable_init=0"];
        run("mkfs.ext4", &flags, &[&disk.image()]);
        disk.mount();
        disk
    }

    pub(crate) fn root(&self) -> PathBuf {
        self.dir.path().join("mounted")
    }

    pub(crate) fn image(&self) -> PathBuf {
        self.dir.path().join("image")
    }

    /// A server that keeps its data here.
    pub(crate) fn setup(&self) -> Setup {
        Setup::sled_in(self.root().join("data")).flags(["--disk-reserve-mib", "16"])
    }

    /// Throws away all that the kernel has not yet written to the image. The server must be dead.
    pub(crate) fn cut_power(&self) {
        let copy = self.dir.path().join("copy");
        run("cp", &["--sparse=always"], &[&self.image(), &copy]);
        run("umount", &[], &[&self.root()]);
        fs::rename(copy, self.image()).unwrap();
        self.mount();
    }

    /// The journal is committed only by syncs, so the image stands still while it is copied.
    fn mount(&self) {
        run("mount", &["-o", "loop,commit=600"], &[&self.image(), &self.root()]);
    }
}

impl Drop for Disk {
    fn drop(&mut self) {
        let _ = Command::new("umount").arg("--lazy").arg(self.root()).status();
    }
}
