//! Which service serves which channel file. The only record is the service's command line.

use std::ffi::OsString;
use std::path::{Path, PathBuf};

use super::{ServiceName, Target};
use crate::exit::Failure;

/// A service of ours.
#[derive(Clone, Debug, PartialEq)]
pub(super) struct Registration {
    pub(super) name: ServiceName,
    /// An absolute path.
    pub(super) file: PathBuf,
}

impl Registration {
    /// What Windows passes to the program.
    pub(super) fn arguments(&self) -> Vec<OsString> {
        let words = ["service", "host", "--name", self.name.as_str(), "--config"];
        words.into_iter().map(Into::into).chain([self.file.clone().into()]).collect()
    }

    /// Reads the command line of the service `name`. `None` means that it is another program's.
    pub(super) fn parse(name: &str, command_line: &str) -> Option<Self> {
        let (_, file) =
            command_line.split_once(&format!(" service host --name {name} --config "))?;
        // No Windows path holds a quote.
        Some(Self { name: name.parse().ok()?, file: file.trim_matches('"').into() })
    }

    /// Whether the service was installed with `file`, even if that has since been deleted.
    fn serves(&self, file: &Path) -> bool {
        let identity = |path: &Path| {
            let path = path.canonicalize().or_else(|_| std::path::absolute(path));
            path.ok().map(|path| path.to_string_lossy().to_lowercase())
        };
        identity(file).is_some_and(|file| Some(file) == identity(&self.file))
    }

    /// Refuses a file or a name that one of `installed` has.
    pub(super) fn check_is_new(&self, installed: &[Self]) -> Result<(), Failure> {
        if let Some(Self { name, file }) = installed.iter().find(|other| other.serves(&self.file)) {
            return Err(Failure::Configuration(format!(
                "{} is already installed, as the service {name}. After an edit of the file, stop \
                 and start it. To install it anew, first run `shelfsync service uninstall --name \
                 {name}`.",
                file.display()
            )));
        }
        match installed.iter().find(|other| other.name == self.name) {
            Some(Self { name, file }) => Err(Failure::Configuration(format!(
                "The service {name} already serves another file, {}. Choose a name for this one \
                 with --name.",
                file.display()
            ))),
            None => Ok(()),
        }
    }
}

impl Target {
    /// Those of `installed` that are meant: at least one, and all if nothing is named.
    pub(super) fn select(&self, installed: &[Registration]) -> Result<Vec<Registration>, Failure> {
        let is_meant = |service: &&Registration| {
            self.name.as_ref().is_none_or(|name| *name == service.name)
                && self.config.as_ref().is_none_or(|file| service.serves(file))
        };
        let meant: Vec<_> = installed.iter().filter(is_meant).cloned().collect();
        if !meant.is_empty() {
            return Ok(meant);
        }
        let named = self.name.as_ref().map(|name| format!(" named {name}")).unwrap_or_default();
        let serving = self.config.as_ref().map(|file| format!(" for {}", file.display()));
        let others: Vec<_> = installed
            .iter()
            .map(|Registration { name, file }| format!("{name} for {}", file.display()))
            .collect();
        let remedy = if others.is_empty() {
            "Install one with `shelfsync service install -c FILE`.".into()
        } else {
            format!("Installed: {}.", others.join("; "))
        };
        Err(Failure::Configuration(format!(
            "There is no shelfsync service{named}{}. {remedy}",
            serving.unwrap_or_default()
        )))
    }
}
