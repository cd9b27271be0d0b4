//! Finds out, before installing, what would keep a service from starting.

use std::ffi::OsString;
use std::path::{Path, PathBuf};

use crate::config::override_target;
use crate::exit::Failure;

/// Environment variables, by name and value.
pub(super) type Variables = [(OsString, OsString)];

/// Refuses overrides that the shell has and the machine lacks. With them the file would pass the
/// check here, and then run without its secrets or with other settings.
pub(super) fn check_environment(shell: &Variables, machine: &Variables) -> Result<(), Failure> {
    let mut missing: Vec<_> = shell
        .iter()
        .filter(|(name, value)| {
            !machine.iter().any(|other| other.0.eq_ignore_ascii_case(name) && other.1 == *value)
        })
        .map(|(name, _)| name.to_string_lossy())
        .filter(|name| override_target(name).is_some())
        .collect();
    if missing.is_empty() {
        return Ok(());
    }
    missing.sort();
    Err(Failure::Configuration(format!(
        "A service would not get what is set only in this shell or for this user: {}. Move each \
         into the channel file, a secret as the name of a file that holds it (password_file = \
         'password.txt'). Then remove the variables, and install again.",
        missing.join(", ")
    )))
}

/// The path by which a service, which starts in the system's folder, finds `path`.
pub(super) fn path_for_service(path: &Path) -> Result<PathBuf, Failure> {
    let absolute = std::path::absolute(path).map_err(|error| {
        Failure::Configuration(format!("The path '{}' is not valid: {error}.", path.display()))
    })?;
    if let Ok(resolved) = absolute.canonicalize() {
        check_drive(&absolute.to_string_lossy(), &resolved.to_string_lossy())?;
    }
    Ok(absolute)
}

/// A network drive's letter belongs to one user's session.
pub(super) fn check_drive(absolute: &str, resolved: &str) -> Result<(), Failure> {
    match resolved.strip_prefix(r"\\?\UNC\") {
        Some(share) if !absolute.starts_with(r"\\") => Err(Failure::Configuration(format!(
            "{absolute} is on a network drive, whose letter a service does not have. Move it to a \
             local disk, or name it as \\\\{share}."
        ))),
        _ => Ok(()),
    }
}

/// Built-in, virtual and managed service accounts have no password.
pub(super) fn has_password(account: &str) -> bool {
    let account = account.to_lowercase();
    !(account.ends_with('$')
        || account.trim_start_matches(r".\") == "localsystem"
        || [r"nt authority\", r"nt service\"].iter().any(|domain| account.starts_with(domain)))
}
