//! The service commands on Windows itself.

mod event_log;
mod host;
mod services;

use std::ffi::OsString;
use std::io::{self, IsTerminal};

use secrecy::SecretString;
use tokio_util::sync::CancellationToken;
use windows_registry::LOCAL_MACHINE;

use super::control::Control;
use super::registration::Registration;
use super::{Action, ServiceArgs, preflight};
use crate::exit::{Exit, Failure};
use crate::lock::machine_folder;
use crate::output::terminal;

pub(crate) async fn service(args: &ServiceArgs, stop: &CancellationToken) -> Result<Exit, Failure> {
    let control = Control { manager: &services::Services, notes: &machine_folder() };
    let text = match &args.action {
        Action::Host { name, config } => {
            return host::host(Registration { name: name.clone(), file: config.clone() }).await;
        }
        Action::Status(target) => {
            let (text, exit) = control.status(target)?;
            terminal::print(&text);
            return Ok(exit);
        }
        Action::Install(args) => {
            let shell: Vec<_> = std::env::vars_os().collect();
            let machine = machine_variables().map_err(Failure::system("read the environment"))?;
            preflight::check_environment(&shell, &machine)?;
            preflight::path_for_service(
                &std::env::current_exe().map_err(Failure::system("find shelfsync.exe"))?,
            )?;
            Some(control.install(args, ask_password))
        }
        Action::Uninstall(target) => stop.run_until_cancelled(control.uninstall(target)).await,
        Action::Start(target) => stop.run_until_cancelled(control.start(target)).await,
        Action::Stop(target) => stop.run_until_cancelled(control.stop(target)).await,
    };
    let interrupted = || Failure::System("Stopped waiting. See `shelfsync service status`.".into());
    terminal::print(&text.ok_or_else(interrupted)??);
    Ok(Exit::Done)
}

/// The variables that every service gets.
fn machine_variables() -> io::Result<Vec<(OsString, OsString)>> {
    let key =
        LOCAL_MACHINE.open(r"SYSTEM\CurrentControlSet\Control\Session Manager\Environment")?;
    let variables = key.values()?.filter_map(|(name, value)| {
        String::try_from(value).ok().map(|value| (name.into(), value.into()))
    });
    Ok(variables.collect())
}

/// The password is never an argument, since other users can see a command line.
fn ask_password(account: &str) -> Result<SecretString, Failure> {
    let line = if io::stdin().is_terminal() {
        let terminal = console::Term::stderr();
        terminal
            .write_str(&format!("Password of {account}: "))
            .and_then(|()| terminal.read_secure_line())
    } else {
        io::stdin().lines().next().unwrap_or_else(|| Ok(String::new()))
    };
    // PowerShell may start what it pipes with a byte order mark.
    match line.map_err(Failure::system("read the password"))?.trim_start_matches('\u{feff}') {
        "" => Err(Failure::Configuration(format!(
            "The account {account} needs its password. Type it when asked, or pipe it in."
        ))),
        password => Ok(password.into()),
    }
}
