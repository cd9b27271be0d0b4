//! `service`: one Windows service for each channel.
//!
//! Only `windows` calls the system. The rest is also compiled for tests elsewhere.

#[cfg(any(windows, test))]
mod control;
#[cfg(any(windows, test))]
mod failure_note;
#[cfg(any(windows, test))]
mod lifecycle;
#[cfg(any(windows, test))]
mod manager;
mod name;
#[cfg(any(windows, test))]
mod preflight;
#[cfg(any(windows, test))]
mod registration;
#[cfg(test)]
mod tests;
#[cfg(windows)]
mod windows;

use std::path::PathBuf;

use clap::{Args, Subcommand};
#[cfg(not(windows))]
use tokio_util::sync::CancellationToken;

#[cfg(not(windows))]
use crate::exit::{Exit, Failure};
use name::ServiceName;
#[cfg(windows)]
pub(crate) use windows::service;

const EXAMPLES: &str = r"Examples, in a terminal that is run as administrator:
  shelfsync service install -c C:\shelfsync\shop.toml
  shelfsync service start -c C:\shelfsync\shop.toml
  shelfsync service stop --name shelfsync-shop
  shelfsync service status";

#[derive(Args)]
#[command(after_help = EXAMPLES)]
pub(crate) struct ServiceArgs {
    #[command(subcommand)]
    action: Action,
}

#[derive(Subcommand)]
enum Action {
    /// Check the channel file, and register a service that starts with Windows.
    Install(InstallArgs),
    /// Stop the service and remove it. The channel file and the logs stay.
    Uninstall(Target),
    /// Start the service, and wait until it runs or has failed.
    Start(Target),
    /// Stop the service after the items in flight, and wait for that.
    Stop(Target),
    /// Show one service or all. The exit code is 3 unless each is running.
    Status(Target),
    /// What Windows starts. Installed services hold this command line, so it must not change.
    #[command(hide = true)]
    Host {
        #[arg(long)]
        name: ServiceName,
        #[arg(long)]
        config: PathBuf,
    },
}

#[derive(Args)]
struct InstallArgs {
    /// The channel file.
    #[arg(short, long, value_name = "FILE", default_value = crate::cli::CHANNEL_FILE)]
    config: PathBuf,
    /// The service's name. For shop.toml it is shelfsync-shop by default.
    #[arg(long)]
    name: Option<ServiceName>,
    /// Run as this account, and not as LocalSystem. If it has a password, that is asked for, or
    /// read from standard input.
    #[arg(long, value_name = r"DOMAIN\USER")]
    account: Option<String>,
}

/// Which service is meant. If both are given, they must agree. With neither, it is that of
/// shop.toml, and `status` shows all.
#[derive(Args)]
struct Target {
    /// The channel file that the service was installed with.
    #[arg(short, long, value_name = "FILE")]
    config: Option<PathBuf>,
    /// The service's name.
    #[arg(long)]
    name: Option<ServiceName>,
}

#[cfg(not(windows))]
pub(crate) async fn service(_: &ServiceArgs, _: &CancellationToken) -> Result<Exit, Failure> {
    Err(Failure::Configuration(
        "`shelfsync service` controls Windows services. On Linux, use the systemd unit \
         config/systemd/shelfsync@.service, as docs/deployment.md describes. Any other supervisor \
         can start `shelfsync run -c FILE`."
            .into(),
    ))
}
