//! The process that Windows starts.

use std::sync::{LazyLock, OnceLock};
use std::time::Duration;

use connector_core::{RunRequest, SyncOptions};
use tokio::runtime::Handle;
use tokio_util::sync::CancellationToken;
use windows_service::service::{
    ServiceControl, ServiceControlAccept, ServiceExitCode, ServiceState, ServiceStatus, ServiceType,
};
use windows_service::service_control_handler::{
    self, ServiceControlHandlerResult, ServiceStatusHandle,
};
use windows_service::service_dispatcher;

use super::event_log;
use super::services::os_error;
use crate::adapters::wire;
use crate::commands::run::run_channel;
use crate::commands::service::ServiceName;
use crate::commands::service::failure_note::FailureNote;
use crate::commands::service::lifecycle::{Supervisor, supervise, time_to_stop};
use crate::commands::service::manager::{State, manager_error};
use crate::commands::service::registration::Registration;
use crate::config::Document;
use crate::exit::{Exit, Failure};
use crate::lock::machine_folder;

// These are statics because Windows' callbacks take no context.
static HOSTED: OnceLock<(Registration, Handle)> = OnceLock::new();
/// Only Windows' controls stop a service, so this is not the token that signals cancel.
static STOP: LazyLock<CancellationToken> = LazyLock::new(CancellationToken::new);

/// Returns when the service has stopped. Windows has its exit code by then.
pub(super) async fn host(service: Registration) -> Result<Exit, Failure> {
    let (Registration { name, .. }, _) = HOSTED.get_or_init(|| (service, Handle::current()));
    tokio::task::block_in_place(|| service_dispatcher::start(name.as_str(), service_main))
        .map_err(os_error)
        .map_err(manager_error("run", name))?;
    Ok(Exit::Done)
}

/// Windows calls it on a thread of its own.
extern "system" fn service_main(_: u32, _: *mut *mut u16) {
    let Some((Registration { name, file }, runtime)) = HOSTED.get() else { return };
    let status = match service_control_handler::register(name.as_str(), on_control) {
        Ok(status) => status,
        Err(error) => {
            record_failure(name, &manager_error("run", name)(os_error(error)));
            std::process::exit(Exit::Stopped as i32);
        }
    };
    let windows = Windows { name, status };
    runtime.block_on(async {
        let wired = Document::load(file).map_err(Failure::from).and_then(wire);
        let stop_timeout = match &wired {
            Ok(wired) => wired.stop_timeout,
            Err(_) => SyncOptions::default().stop_timeout,
        };
        let on_started = || {
            FailureNote::new(&machine_folder(), name).clear();
            windows.report(State::Running);
        };
        // A faulty file fails inside the channel, so that it is reported like any other failure.
        let request = RunRequest::default();
        let channel = async move { run_channel(wired?, request, &STOP, on_started).await };
        supervise(&windows, &STOP, time_to_stop(stop_timeout), Box::pin(channel)).await;
    });
}

/// Must capture nothing: the library frees a handler at the first stop, and a second may follow.
fn on_control(control: ServiceControl) -> ServiceControlHandlerResult {
    match control {
        ServiceControl::Stop | ServiceControl::Preshutdown | ServiceControl::Shutdown => {
            STOP.cancel();
        }
        ServiceControl::Interrogate => {}
        _ => return ServiceControlHandlerResult::NotImplemented,
    }
    ServiceControlHandlerResult::NoError
}

struct Windows<'a> {
    name: &'a ServiceName,
    status: ServiceStatusHandle,
}

impl Supervisor for Windows<'_> {
    fn report(&self, state: State) {
        let (current_state, wait_hint) = match state {
            State::Starting(hint) => (ServiceState::StartPending, hint),
            State::Running => (ServiceState::Running, Duration::ZERO),
            State::Stopping(hint) => (ServiceState::StopPending, hint),
            State::Stopped | State::Failed(_) | State::Aborted(_) => {
                (ServiceState::Stopped, Duration::ZERO)
            }
        };
        // Windows waits for a service that accepts Preshutdown. Shutdown gives only a few seconds.
        let stops = ServiceControlAccept::STOP | ServiceControlAccept::PRESHUTDOWN;
        let status = ServiceStatus {
            service_type: ServiceType::OWN_PROCESS,
            current_state,
            controls_accepted: match state {
                State::Running => stops,
                _ => ServiceControlAccept::empty(),
            },
            exit_code: match state {
                State::Failed(code) => ServiceExitCode::ServiceSpecific(code),
                _ => ServiceExitCode::NO_ERROR,
            },
            checkpoint: (!wait_hint.is_zero()).into(),
            wait_hint,
            process_id: None,
        };
        if let Err(error) = self.status.set_service_status(status) {
            tracing::warn!("Cannot tell Windows the service's state: {}.", os_error(error));
        }
    }

    fn record_failure(&self, failure: &Failure) {
        record_failure(self.name, failure);
    }
}

/// Writes the failure to three places, since any one may be out of reach. The channel's log, for
/// one, needs a valid channel file.
fn record_failure(name: &ServiceName, failure: &Failure) {
    tracing::error!("{failure}");
    let _ = FailureNote::new(&machine_folder(), name).write(&failure.to_string());
    let message = format!("The service {name} failed. {failure}");
    let _ = event_log::error(failure.exit() as u32, &message);
}
