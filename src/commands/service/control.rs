//! The operator's commands. Each waits for its effect, and returns what to print.

use std::io;
use std::path::Path;
use std::time::Duration;

use secrecy::SecretString;
use tokio::time::{Instant, sleep};

use super::failure_note::FailureNote;
use super::lifecycle::time_to_stop;
use super::manager::{Definition, ServiceManager, State, explain, manager_error};
use super::preflight::{has_password, path_for_service};
use super::registration::Registration;
use super::{InstallArgs, ServiceName, Target};
use crate::adapters::wire;
use crate::config::Document;
use crate::exit::{Exit, Failure};
use crate::output::escape;

const POLL_INTERVAL: Duration = Duration::from_millis(200);
/// How long a service gets beyond its own wait hint.
const GRACE_PERIOD: Duration = Duration::from_secs(30);
const RESTARTS: &str = "Windows keeps restarting a failed service until it runs or is uninstalled.";

pub(super) struct Control<'a, M> {
    pub(super) manager: &'a M,
    /// The folder of the failure notes.
    pub(super) notes: &'a Path,
}

impl<M: ServiceManager> Control<'_, M> {
    /// `ask_password` is called last, and only for an account that has one.
    pub(super) fn install(
        &self,
        args: &InstallArgs,
        ask_password: impl FnOnce(&str) -> Result<SecretString, Failure>,
    ) -> Result<String, Failure> {
        let file = path_for_service(&args.config)?;
        let name = args.name.clone().unwrap_or_else(|| ServiceName::of(&file));
        let registration = Registration { name: name.clone(), file: file.clone() };
        registration.check_is_new(&self.installed()?)?;
        let wired = wire(Document::load(&file)?)?;
        let account = args.account.as_deref();
        let definition = Definition {
            registration,
            source_name: wired.source_name,
            channel: wired.identity.channel,
            time_to_stop: time_to_stop(wired.stop_timeout),
            password: account.filter(|name| has_password(name)).map(ask_password).transpose()?,
            account: args.account.clone(),
        };
        let unknown = self.manager.create(&definition).map_err(manager_error("install", &name))?;
        let warnings: String =
            unknown.iter().map(|what| format!("This system does not offer {what}.\n")).collect();
        Ok(format!(
            "Installed the service {name} for {}.\nIt runs as {}, starts with Windows and logs in \
             {}.\n{warnings}Start it now with `shelfsync service start --name {name}`.\n",
            printable(&file),
            escape(account.unwrap_or("LocalSystem")),
            printable(&wired.log.folder)
        ))
    }

    pub(super) async fn uninstall(&self, target: &Target) -> Result<String, Failure> {
        let name = &self.find(target)?;
        self.stop_and_wait(name).await?;
        self.manager.delete(name).map_err(manager_error("uninstall", name))?;
        self.note(name).clear();
        Ok(format!("Uninstalled the service {name}. Its channel file and logs remain.\n"))
    }

    pub(super) async fn start(&self, target: &Target) -> Result<String, Failure> {
        let name = &self.find(target)?;
        if self.settled(name).await? == State::Running {
            return Ok(format!("The service {name} is already running.\n"));
        }
        self.manager.start(name).map_err(manager_error("start", name))?;
        let state = self.settled(name).await?;
        let message = format!("The service {name} {}", self.describe(name, state));
        match state {
            State::Running => Ok(message + "\n"),
            State::Failed(code) if code == Exit::BadConfiguration as u32 => {
                Err(Failure::Configuration(message))
            }
            _ => Err(Failure::System(message)),
        }
    }

    pub(super) async fn stop(&self, target: &Target) -> Result<String, Failure> {
        let name = &self.find(target)?;
        Ok(match self.stop_and_wait(name).await? {
            None => format!("The service {name} was not running.\n"),
            Some(state) => format!("The service {name} {}\n", self.describe(name, state)),
        })
    }

    pub(super) fn status(&self, target: &Target) -> Result<(String, Exit), Failure> {
        let (mut text, mut exit) = (String::new(), Exit::Done);
        for Registration { name, file } in target.select(&self.installed()?)? {
            let state = self.state(&name)?;
            text += &format!("{name} ({}) {}\n", printable(&file), self.describe(&name, state));
            if state != State::Running {
                exit = Exit::Stopped;
            }
        }
        Ok((text, exit))
    }

    /// Stops the service and gives its last state, or `None` if it was stopped already.
    async fn stop_and_wait(&self, name: &ServiceName) -> Result<Option<State>, Failure> {
        match self.settled(name).await? {
            State::Running => self.manager.stop(name).map_err(manager_error("stop", name))?,
            State::Stopped => return Ok(None),
            failed => return Ok(Some(failed)),
        }
        // Windows shows the service as running until it has answered the request.
        self.wait(name, true).await.map(Some)
    }

    /// The state once the service is neither starting nor stopping.
    async fn settled(&self, name: &ServiceName) -> Result<State, Failure> {
        self.wait(name, false).await
    }

    async fn wait(&self, name: &ServiceName, while_running: bool) -> Result<State, Failure> {
        let began = Instant::now();
        loop {
            let state = self.state(name)?;
            let hint = match state {
                State::Starting(hint) | State::Stopping(hint) => hint,
                State::Running if while_running => Duration::ZERO,
                _ => return Ok(state),
            };
            if began.elapsed() > hint + GRACE_PERIOD {
                return Err(Failure::System(format!(
                    "After {} s, the service {name} {} See the channel's log. If it hangs, end \
                     its process in Task Manager; the next run completes what is left.",
                    began.elapsed().as_secs(),
                    self.describe(name, state)
                )));
            }
            sleep(POLL_INTERVAL).await;
        }
    }

    /// The rest of a sentence about the service.
    fn describe(&self, name: &ServiceName, state: State) -> String {
        match state {
            State::Starting(_) => "is starting.".into(),
            State::Running => "is running.".into(),
            State::Stopping(_) => "is stopping.".into(),
            State::Stopped => "is stopped.".into(),
            State::Failed(code) => {
                let reason = self.note(name).read().unwrap_or_else(|| {
                    "The reason is in Event Viewer's Application log, from shelfsync.".into()
                });
                format!("has failed with exit code {code}. {} {RESTARTS}", escape(&reason))
            }
            State::Aborted(code) => {
                format!("has failed. {}", explain(&io::Error::from_raw_os_error(code)))
            }
        }
    }

    fn find(&self, target: &Target) -> Result<ServiceName, Failure> {
        let usual = Target { config: Some(crate::cli::CHANNEL_FILE.into()), name: None };
        let target = if target.config.is_some() || target.name.is_some() { target } else { &usual };
        match &target.select(&self.installed()?)?[..] {
            [service] => Ok(service.name.clone()),
            _ => Err(Failure::Configuration("Several services fit. Name one with --name.".into())),
        }
    }

    fn installed(&self) -> Result<Vec<Registration>, Failure> {
        self.manager.installed().map_err(Failure::system("list the services"))
    }

    fn state(&self, name: &ServiceName) -> Result<State, Failure> {
        self.manager.state(name).map_err(manager_error("query", name))
    }

    fn note(&self, name: &ServiceName) -> FailureNote {
        FailureNote::new(self.notes, name)
    }
}

fn printable(path: &Path) -> String {
    escape(&path.to_string_lossy())
}
