use std::cell::RefCell;
use std::future::pending;
use std::time::Duration;

use connector_core::SyncOptions;
use tokio::time::sleep;
use tokio_util::sync::CancellationToken;

use crate::commands::service::lifecycle::{Supervisor, supervise, time_to_stop};
use crate::commands::service::manager::State;
use crate::exit::{Exit, Failure};

#[derive(Default)]
struct Journal(RefCell<Vec<String>>);

impl Supervisor for Journal {
    fn report(&self, state: State) {
        self.0.borrow_mut().push(format!("{state:?}"));
    }

    fn record_failure(&self, failure: &Failure) {
        self.0.borrow_mut().push(failure.to_string());
    }
}

/// What Windows hears of a channel that is asked to stop after an hour.
async fn reports(channel: impl Future<Output = Result<Exit, Failure>>) -> Vec<String> {
    let (journal, stop) = (Journal::default(), CancellationToken::new());
    let ask = async {
        sleep(Duration::from_secs(3600)).await;
        stop.cancel();
    };
    tokio::join!(
        supervise(&journal, &stop, time_to_stop(SyncOptions::default().stop_timeout), channel),
        ask
    );
    journal.0.take()
}

#[tokio::test(start_paused = true)]
async fn a_stop_leaves_the_channel_its_whole_stop_timeout() {
    let reports = reports(async {
        sleep(Duration::from_secs(3600) + SyncOptions::default().stop_timeout).await;
        Ok(Exit::Done)
    });
    assert_eq!(reports.await, ["Starting(60s)", "Stopping(55s)", "Stopped"]);
}

#[tokio::test(start_paused = true)]
async fn a_channel_that_hangs_is_cut_off_and_not_restarted() {
    let reports = reports(pending()).await;
    assert!(reports[2].contains("did not stop within 55 s"), "{reports:?}");
    assert_eq!(reports[3..], ["Stopped"]);
}

#[tokio::test(start_paused = true)]
async fn a_failure_is_recorded_before_windows_hears_its_code() {
    let bad_file = reports(async { Err(Failure::Configuration("Bad.".into())) }).await;
    assert_eq!(bad_file[1..], ["Bad.", "Failed(2)"]);
    let defect = reports(async { panic!("a defect") }).await;
    assert!(defect[1].contains("internal error") && defect[2] == "Failed(3)", "{defect:?}");
}

#[test]
fn any_stop_timeout_fits_a_wait_hint() {
    let mut options = SyncOptions::default();
    options.stop_timeout = Duration::from_secs(u32::MAX.into());
    assert!(u32::try_from(time_to_stop(options.stop_timeout).as_millis()).is_ok());
}
