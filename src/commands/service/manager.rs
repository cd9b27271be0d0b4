//! What the commands need of Windows' service control manager, and what its errors mean.

use std::io;
use std::time::Duration;

use secrecy::SecretString;

use super::ServiceName;
use super::registration::Registration;
use crate::exit::Failure;

/// Errors carry Windows' codes.
pub(super) trait ServiceManager {
    /// Our services, and no other program's.
    fn installed(&self) -> io::Result<Vec<Registration>>;
    /// Leaves no service behind if it fails. Names the settings that the system does not have.
    fn create(&self, definition: &Definition) -> io::Result<Vec<&'static str>>;
    fn delete(&self, name: &ServiceName) -> io::Result<()>;
    /// Returns when the process exists.
    fn start(&self, name: &ServiceName) -> io::Result<()>;
    /// Returns when the service has been asked.
    fn stop(&self, name: &ServiceName) -> io::Result<()>;
    fn state(&self, name: &ServiceName) -> io::Result<State>;
}

/// A service that is to be installed.
pub(super) struct Definition {
    pub(super) registration: Registration,
    pub(super) source_name: &'static str,
    /// The source's name for the channel.
    pub(super) channel: String,
    /// `None` is LocalSystem.
    pub(super) account: Option<String>,
    pub(super) password: Option<SecretString>,
    pub(super) time_to_stop: Duration,
}

impl Definition {
    /// What Windows shows beside the service's name.
    pub(super) fn description(&self) -> String {
        format!("Keeps a web shop equal to the {} channel {}.", self.source_name, self.channel)
    }
}

/// A service's state. A duration is its wait hint: how long the change may take.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum State {
    Starting(Duration),
    Running,
    Stopping(Duration),
    Stopped,
    /// Stopped by itself, with this service-specific exit code.
    Failed(u32),
    /// Stopped with this error of Windows', as after a crash or a refused logon.
    Aborted(i32),
}

/// The codes of `winerror.h`.
pub(super) mod code {
    pub(crate) const FILE_NOT_FOUND: i32 = 2;
    pub(crate) const PATH_NOT_FOUND: i32 = 3;
    pub(crate) const ACCESS_DENIED: i32 = 5;
    pub(crate) const INVALID_SERVICE_ACCOUNT: i32 = 1057;
    pub(crate) const SERVICE_DISABLED: i32 = 1058;
    pub(crate) const NOT_STARTED_AS_SERVICE: i32 = 1063;
    pub(crate) const PROCESS_ABORTED: i32 = 1067;
    pub(crate) const LOGON_FAILED: i32 = 1069;
    pub(crate) const MARKED_FOR_DELETE: i32 = 1072;
    pub(crate) const SERVICE_EXISTS: i32 = 1073;
    pub(crate) const DUPLICATE_NAME: i32 = 1078;
}

/// What to do about one of Windows' errors, or else Windows' own words.
pub(super) fn explain(error: &io::Error) -> String {
    let remedy = match error.raw_os_error().unwrap_or_default() {
        code::ACCESS_DENIED => {
            "Access is denied. Use a terminal that is run as administrator. If this is one, let \
             the service's account read and run shelfsync.exe."
        }
        code::FILE_NOT_FOUND | code::PATH_NOT_FOUND => {
            "shelfsync.exe is no longer where it was installed from. Put it back, or uninstall \
             the service and install it again."
        }
        code::INVALID_SERVICE_ACCOUNT => {
            r"Windows does not know the account. Write it as DOMAIN\user, or .\user for a local one."
        }
        code::SERVICE_DISABLED => "It is disabled. Set its startup type in services.msc.",
        code::NOT_STARTED_AS_SERVICE => {
            "Only Windows can start this command. Use `shelfsync service start` or `shelfsync run`."
        }
        code::PROCESS_ABORTED => "Its process was killed or crashed. See the channel's log.",
        code::LOGON_FAILED => {
            "Its account cannot log on. Enter the password under Log On in services.msc, which \
             also grants the right \"Log on as a service\"."
        }
        code::MARKED_FOR_DELETE => {
            "Windows is still removing it. Close services.msc and Task Manager, and try again."
        }
        code::SERVICE_EXISTS | code::DUPLICATE_NAME => {
            "Another service has that name. Choose one with --name."
        }
        _ => return format!("{error}."),
    };
    remedy.into()
}

/// Wraps the error of an attempt to `action` a service.
pub(super) fn manager_error(action: &str, name: &ServiceName) -> impl FnOnce(io::Error) -> Failure {
    move |error| {
        let message = format!("Cannot {action} the service {name}. {}", explain(&error));
        match error.raw_os_error() {
            Some(code::INVALID_SERVICE_ACCOUNT | code::SERVICE_EXISTS | code::DUPLICATE_NAME) => {
                Failure::Configuration(message)
            }
            _ => Failure::System(message),
        }
    }
}
