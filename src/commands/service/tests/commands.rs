use std::time::Duration;

use super::rig::{CHANNEL, Rig, assert_fails, target};
use crate::commands::service::Target;
use crate::commands::service::failure_note::FailureNote;
use crate::commands::service::manager::State::{self, Aborted, Failed, Running, Stopped};
use crate::commands::service::manager::code;
use crate::exit::Exit;

const STARTING: State = State::Starting(Duration::from_secs(60));
const STOPPING: State = State::Stopping(Duration::from_secs(300));

fn shop() -> Target {
    target(None, Some("Shelfsync-Shop"))
}

fn note(rig: &Rig) -> FailureNote {
    FailureNote::new(rig.folder.path(), &rig.services.borrow()[0].name)
}

#[tokio::test(start_paused = true)]
async fn with_no_file_or_name_it_is_the_service_of_shop_toml_here_and_no_other() {
    let rig = Rig::with_service(&[Running]);
    let stopped = rig.control().stop(&target(None, None)).await;
    assert_fails(stopped, Exit::BadConfiguration, "no shelfsync service for shop.toml");
}

#[tokio::test(start_paused = true)]
async fn start_waits_out_a_stop_and_then_waits_until_the_service_runs() {
    let rig = Rig::with_service(&[STOPPING, Stopped, STARTING, STARTING, Running]);
    let text = rig.control().start(&shop()).await.unwrap();
    assert_eq!(text, "The service shelfsync-shop is running.\n");
    assert!(rig.control().start(&shop()).await.unwrap().contains("already running"));
    assert_eq!(rig.calls.take(), ["start shelfsync-shop, 3 left"]);
}

#[tokio::test(start_paused = true)]
async fn start_and_status_show_the_latest_reason_for_a_failure() {
    let rig = Rig::with_service(&[Stopped, STARTING, Failed(2)]);
    note(&rig).write("An earlier reason.").unwrap();
    note(&rig).write("shop.toml, line 3:\nno.").unwrap();
    let reason = r"Z shop.toml, line 3:\nno. Windows keeps restarting";
    assert_fails(rig.control().start(&shop()).await, Exit::BadConfiguration, reason);
    let (text, exit) = rig.control().status(&shop()).unwrap();
    assert!(text.contains("exit code 2") && text.contains(reason) && !text.contains("earlier"));
    assert_eq!(exit, Exit::Stopped);
}

#[tokio::test(start_paused = true)]
async fn a_failure_without_a_note_says_where_to_look() {
    for (state, advice) in [
        (Failed(3), "Event Viewer"),
        (Aborted(code::PROCESS_ABORTED), "killed or crashed"),
        (Aborted(code::LOGON_FAILED), "Log on as a service"),
    ] {
        let rig = Rig::with_service(&[Stopped, state]);
        assert_fails(rig.control().start(&shop()).await, Exit::Stopped, advice);
    }
}

#[tokio::test(start_paused = true)]
async fn stop_waits_as_long_as_the_service_asks_and_not_for_ever() {
    let four_minutes = [STOPPING; 1200];
    let rig = Rig::with_service(&[&[Running, Running][..], &four_minutes, &[Stopped]].concat());
    assert!(rig.control().stop(&shop()).await.unwrap().contains("is stopped"));
    assert!(rig.control().stop(&shop()).await.unwrap().contains("was not running"));
    assert_eq!(rig.calls.borrow().len(), 1);

    let rig = Rig::with_service(&[Running, STOPPING]);
    assert_fails(rig.control().uninstall(&shop()).await, Exit::Stopped, "After 330 s");
    assert_eq!(rig.calls.take(), ["stop shelfsync-shop, 1 left"]);
}

#[tokio::test(start_paused = true)]
async fn uninstall_deletes_only_after_the_stop() {
    let rig = Rig::with_service(&[STARTING, Running, STOPPING, STOPPING, Stopped]);
    note(&rig).write("Old.").unwrap();
    rig.control().uninstall(&shop()).await.unwrap();
    assert_eq!(rig.calls.take(), ["stop shelfsync-shop, 3 left", "delete shelfsync-shop, 1 left"]);
    assert_eq!(note(&rig).read(), None);
}

#[tokio::test(start_paused = true)]
async fn a_service_that_is_not_ours_is_never_touched() {
    let rig = Rig::with_service(&[Running]);
    let result = rig.control().uninstall(&target(None, Some("Spooler"))).await;
    assert_fails(result, Exit::BadConfiguration, "no shelfsync service named Spooler");
    assert!(rig.calls.borrow().is_empty());
}

#[test]
fn status_alone_shows_every_service() {
    let all = target(None, None);
    assert_fails(Rig::new().control().status(&all), Exit::BadConfiguration, "service install");
    let rig = Rig::with_service(&[Stopped, Running]);
    rig.install(&rig.file("outlet.toml", CHANNEL), None).unwrap();
    let (text, exit) = rig.control().status(&all).unwrap();
    assert!(text.contains("shop.toml) is stopped.\nshelfsync-outlet ("), "{text}");
    assert_eq!(exit, Exit::Stopped);
    assert_eq!(rig.control().status(&all).unwrap().1, Exit::Done);
}
