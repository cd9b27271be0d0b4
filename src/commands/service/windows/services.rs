//! Windows' service control manager.

use std::io;
use std::time::Duration;

use secrecy::ExposeSecret;
use windows_registry::LOCAL_MACHINE;
use windows_service::service::{
    Service, ServiceAccess, ServiceAction, ServiceActionType, ServiceErrorControl, ServiceExitCode,
    ServiceFailureActions, ServiceFailureResetPeriod, ServiceInfo, ServiceStartType, ServiceState,
    ServiceType,
};
use windows_service::service_manager::{self, ServiceManagerAccess};

use super::event_log;
use crate::commands::service::ServiceName;
use crate::commands::service::manager::{Definition, ServiceManager, State};
use crate::commands::service::registration::Registration;

/// The pauses before a restart, in seconds. Windows repeats the last one for ever.
const RESTART_PAUSES: [u64; 3] = [10, 30, 60];
const FORGET_FAILURES_AFTER: Duration = Duration::from_secs(24 * 60 * 60);
/// Leaves room to raise `stop_timeout_seconds` later. Windows waits only until we have stopped.
const LEAST_SHUTDOWN_WAIT: Duration = Duration::from_secs(180);
/// The exit code of a service that has not run since Windows started.
const NEVER_STARTED: u32 = 1077;
/// The error for a kind of setting that the system does not know.
const INVALID_LEVEL: i32 = 124;

pub(super) struct Services;

impl ServiceManager for Services {
    fn installed(&self) -> io::Result<Vec<Registration>> {
        let all = LOCAL_MACHINE.open(r"SYSTEM\CurrentControlSet\Services")?;
        let ours = all.keys()?.filter_map(|name| {
            let command_line = all.open(&name).and_then(|key| key.get_string("ImagePath")).ok()?;
            Registration::parse(&name, &command_line)
        });
        Ok(ours.collect())
    }

    fn create(&self, definition: &Definition) -> io::Result<Vec<&'static str>> {
        let Definition { registration, account, password, .. } = definition;
        let info = ServiceInfo {
            name: registration.name.as_str().into(),
            display_name: registration.name.as_str().into(),
            service_type: ServiceType::OWN_PROCESS,
            start_type: ServiceStartType::AutoStart,
            error_control: ServiceErrorControl::Normal,
            executable_path: std::env::current_exe()?,
            launch_arguments: registration.arguments(),
            dependencies: Vec::new(),
            account_name: account.as_ref().map(Into::into),
            account_password: password.as_ref().map(|password| password.expose_secret().into()),
        };
        let manager = connect(ServiceManagerAccess::CREATE_SERVICE)?;
        event_log::register()?;
        // Setting a restart action takes the right to start.
        let access = ServiceAccess::CHANGE_CONFIG | ServiceAccess::START | ServiceAccess::DELETE;
        let service = manager.create_service(&info, access).map_err(os_error)?;
        configure(&service, definition).inspect_err(|_| {
            // The error from `configure` is the one to report.
            let _ = service.delete();
        })
    }

    fn delete(&self, name: &ServiceName) -> io::Result<()> {
        open(name, ServiceAccess::DELETE)?.delete().map_err(os_error)
    }

    fn start(&self, name: &ServiceName) -> io::Result<()> {
        open(name, ServiceAccess::START)?.start::<&str>(&[]).map_err(os_error)
    }

    fn stop(&self, name: &ServiceName) -> io::Result<()> {
        open(name, ServiceAccess::STOP)?.stop().map(drop).map_err(os_error)
    }

    fn state(&self, name: &ServiceName) -> io::Result<State> {
        let status = open(name, ServiceAccess::QUERY_STATUS)?.query_status().map_err(os_error)?;
        Ok(match (status.current_state, status.exit_code) {
            (ServiceState::StartPending, _) => State::Starting(status.wait_hint),
            (ServiceState::StopPending, _) => State::Stopping(status.wait_hint),
            (ServiceState::Stopped, ServiceExitCode::Win32(0 | NEVER_STARTED)) => State::Stopped,
            (ServiceState::Stopped, ServiceExitCode::Win32(code)) => {
                State::Aborted(code.cast_signed())
            }
            (ServiceState::Stopped, ServiceExitCode::ServiceSpecific(code)) => State::Failed(code),
            // Our services cannot be paused.
            _ => State::Running,
        })
    }
}

fn configure(service: &Service, definition: &Definition) -> io::Result<Vec<&'static str>> {
    let restart = |seconds| ServiceAction {
        action_type: ServiceActionType::Restart,
        delay: Duration::from_secs(seconds),
    };
    let restarts = ServiceFailureActions {
        reset_period: ServiceFailureResetPeriod::After(FORGET_FAILURES_AFTER),
        reboot_msg: None,
        command: None,
        actions: Some(RESTART_PAUSES.map(restart).into()),
    };
    let shutdown_wait = LEAST_SHUTDOWN_WAIT.max(definition.time_to_stop);
    let mut unknown = Vec::new();
    for (setting, result) in [
        ("a description", service.set_description(definition.description())),
        ("a delayed start", service.set_delayed_auto_start(true)),
        ("a wait at shutdown", service.set_preshutdown_timeout(shutdown_wait)),
        ("a restart after a crash", service.update_failure_actions(restarts)),
        ("a restart after a failed start", service.set_failure_actions_on_non_crash_failures(true)),
    ] {
        match result.map_err(os_error) {
            Err(error) if error.raw_os_error() == Some(INVALID_LEVEL) => unknown.push(setting),
            other => other?,
        }
    }
    Ok(unknown)
}

fn connect(access: ServiceManagerAccess) -> io::Result<service_manager::ServiceManager> {
    service_manager::ServiceManager::local_computer(None::<&str>, access).map_err(os_error)
}

/// Asks for no more than `access`, so that `status` needs no administrator.
fn open(name: &ServiceName, access: ServiceAccess) -> io::Result<Service> {
    connect(ServiceManagerAccess::CONNECT)?.open_service(name.as_str(), access).map_err(os_error)
}

pub(super) fn os_error(error: windows_service::Error) -> io::Error {
    match error {
        windows_service::Error::Winapi(error) => error,
        other => io::Error::other(other),
    }
}
