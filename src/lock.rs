//! Keeps two processes on one machine from syncing the same channel.

use std::fs::{self, File, TryLockError};
use std::io;
use std::path::{Path, PathBuf};

use sha2::{Digest, Sha256};
use url::Url;

use crate::exit::Failure;

/// Held until it is dropped or the process dies. The empty files that remain block nothing.
pub(crate) struct ChannelLock {
    _files: Vec<File>,
}

impl ChannelLock {
    /// `source` is where the catalogue is, in the one form that its adapter gives it.
    pub(crate) fn on_source(source: &Url, channel: &str) -> Result<Self, Failure> {
        Self::take_in(&shared_folders(), &place_of(source), channel)
    }

    /// `shop` is the shop's identity.
    pub(crate) fn on_shop(shop: &str, channel: &str) -> Result<Self, Failure> {
        Self::take_in(&shared_folders(), &format!("shop {shop}"), channel)
    }

    /// Locks in every folder that allows it, since two processes may not have the same ones.
    fn take_in(folders: &[PathBuf], place: &str, channel: &str) -> Result<Self, Failure> {
        let name = file_name(place, channel);
        let mut files = Vec::new();
        for path in folders.iter().map(|folder| folder.join(&name)) {
            let locked = open(&path).map_err(TryLockError::Error);
            match locked.and_then(|file| file.try_lock().map(|()| file)) {
                Ok(file) => files.push(file),
                Err(TryLockError::WouldBlock) => {
                    return Err(Failure::AlreadyRunning(format!(
                        "Another shelfsync process on this machine is already syncing the channel \
                         {channel} (it holds {}). Stop it, or wait for it to end. `shelfsync \
                         plan` works meanwhile.",
                        path.display()
                    )));
                }
                Err(TryLockError::Error(error)) => {
                    tracing::debug!("Cannot lock {}: {error}.", path.display());
                }
            }
        }
        if files.is_empty() {
            tracing::warn!(
                "No lock file can be made, so a second process on this channel would go unnoticed."
            );
        }
        Ok(Self { _files: files })
    }
}

fn place_of(source: &Url) -> String {
    let (host, port) = (source.host_str().unwrap_or_default(), source.port().unwrap_or_default());
    format!("{host}:{port}{}", source.path())
}

fn file_name(place: &str, channel: &str) -> String {
    let identity = format!("{place}\n{}", channel.trim());
    format!("shelfsync-{}.lock", hex::encode(&Sha256::digest(identity.to_lowercase())[..12]))
}

/// Reading is enough for a lock, and is all that another user's file allows.
fn open(path: &Path) -> io::Result<File> {
    match File::create_new(path) {
        Ok(file) => {
            #[cfg(unix)]
            file.set_permissions(std::os::unix::fs::PermissionsExt::from_mode(0o644))?;
            Ok(file)
        }
        Err(_) if fs::symlink_metadata(path).is_ok_and(|found| found.is_file()) => File::open(path),
        Err(error) => Err(error),
    }
}

/// These are fixed because `TMPDIR` differs between users. There are two because a service may
/// have a private `/tmp`.
#[cfg(unix)]
pub(crate) fn shared_folders() -> Vec<PathBuf> {
    vec!["/run/lock".into(), "/tmp".into()]
}

/// The folder that every user and service of this machine agrees on. It may not exist yet.
#[cfg(windows)]
pub(crate) fn machine_folder() -> PathBuf {
    // %ProgramData% is not used, since a service and a shell need not have the same variables.
    let data = windows_registry::LOCAL_MACHINE
        .open(r"SOFTWARE\Microsoft\Windows\CurrentVersion\Explorer\Shell Folders")
        .and_then(|folders| folders.get_string("Common AppData"));
    Path::new(data.as_deref().unwrap_or(r"C:\ProgramData")).join("shelfsync")
}

#[cfg(windows)]
pub(crate) fn shared_folders() -> Vec<PathBuf> {
    let folder = machine_folder();
    // If the folder cannot be made, locking in it fails, and that is reported.
    let _ = fs::create_dir_all(&folder);
    vec![folder]
}

#[cfg(test)]
mod tests {
    use super::*;

    fn take(folders: &[PathBuf], url: &str, channel: &str) -> Result<ChannelLock, Failure> {
        ChannelLock::take_in(folders, &place_of(&url.parse().unwrap()), channel)
    }

    #[test]
    fn a_channel_is_held_once_however_it_is_spelt() {
        let folder = tempfile::tempdir().unwrap();
        let folders = [folder.path().join("missing"), folder.path().into()];
        let first = take(&folders, "https://pim.example/a/Perfion/GetData.asmx", "Web").unwrap();
        let second = take(&folders[1..], "https://PIM.example:443/A/Perfion/GetData.asmx", "web");
        assert!(matches!(second, Err(Failure::AlreadyRunning(_))));
        assert!(take(&folders, "https://pim.example/a/Perfion/GetData.asmx", "Outlet").is_ok());
        assert!(take(&folders, "https://test.example/a/Perfion/GetData.asmx", "Web").is_ok());
        drop(first);
        assert!(take(&folders, "https://pim.example/a/Perfion/GetData.asmx", "Web").is_ok());
    }

    #[test]
    fn having_no_place_for_a_lock_stops_nothing() {
        let folder = tempfile::tempdir().unwrap();
        assert!(take(&[folder.path().join("missing")], "https://pim.example", "Web").is_ok());
    }
}
