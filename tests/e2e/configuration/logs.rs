//! `[log]`.

use std::process::Stdio;

use connector_sandbox::ShopKind::Shopify;

use super::{ended, extend_channel, json, save, start};
use crate::support::Rig;

fn files(rig: &Rig) -> Vec<(String, String)> {
    let entries = std::fs::read_dir(rig.dir.path().join("logs")).into_iter().flatten();
    let read = |entry: std::fs::DirEntry| {
        (entry.file_name().into_string().unwrap(), std::fs::read_to_string(entry.path()).unwrap())
    };
    entries.map(|entry| read(entry.unwrap())).collect()
}

#[tokio::test]
async fn json_lines_go_to_standard_output_unless_it_holds_a_result() {
    let rig = start(Shopify).await;
    extend_channel(&rig, "[log]\noutput = 'stdout'\nformat = 'json'\nlevel = 'debug'");
    for command in [&["plan", "--json"][..], &["export", "--key", "Hats"], &["sync", "--json"]] {
        let [result, log] = ended(rig.binary(command).await, 0);
        assert!(json(&result).get("level").is_none() && log.contains("DEBUG"), "{command:?}");
        assert!(log.lines().all(|line| json(line)["level"].is_string()), "{log}");
    }
    let [out, errors] = ended(rig.binary(&["sync", "--force"]).await, 0);
    let lines = Vec::from_iter(out.lines().map(json));
    assert_eq!(lines.last().unwrap()["products"]["unchanged"], 1, "{out}");
    assert!(
        lines.iter().any(|line| line["level"] == "DEBUG" && line["message"].is_string()),
        "{out}"
    );
    assert_eq!(errors, "");
    assert!(!rig.dir.path().join("logs").exists());
}

#[tokio::test]
async fn both_gives_the_file_and_standard_output_the_same_lines() {
    let rig = start(Shopify).await;
    extend_channel(&rig, "[log]\noutput = 'both'");
    let [out, errors] = ended(rig.binary(&["sync"]).await, 0);
    let (logs, reports): (Vec<_>, Vec<_>) =
        files(&rig).into_iter().partition(|(name, _)| name.ends_with(".log"));
    assert!(logs[0].1.contains("INFO") && out.contains(&logs[0].1), "{out}");
    assert_eq!((errors.as_str(), reports.len()), ("", 1));
}

#[tokio::test]
async fn old_files_go_only_on_request() {
    let rig = start(Shopify).await;
    std::fs::create_dir(rig.dir.path().join("logs")).unwrap();
    for name in ["channel.2001-01-01.log", "channel.2001-01-01.jsonl", "channel.b.2001-01-01.log"] {
        save(&rig, &format!("logs/{name}"), "");
    }
    for (table, left) in [("", 3), ("[log]\nretention_days = 30", 1)] {
        extend_channel(&rig, table);
        ended(rig.binary(&["sync"]).await, 0);
        assert_eq!(files(&rig).iter().filter(|(name, _)| name.contains("2001")).count(), left);
    }
}

#[tokio::test]
async fn a_folder_that_cannot_be_made_is_told_once_and_stops_nothing() {
    let rig = start(Shopify).await;
    save(&rig, "logs", "a file is in the way");
    let [result, log] = ended(rig.binary(&["sync", "--json"]).await, 0);
    assert_eq!(json(&result)["products"]["created"], 1);
    assert_eq!(log.matches("Cannot write the log in").count(), 1, "{log}");
}

#[tokio::test]
async fn closed_or_full_standard_streams_stop_nothing() {
    let closed: fn() -> Stdio = || std::io::pipe().unwrap().1.into();
    let full: fn() -> Stdio =
        || std::fs::File::options().write(true).open("/dev/full").unwrap().into();
    // A result that is lost is a failure, but only once the run has ended.
    let streams = [Some((closed, 0)), cfg!(target_os = "linux").then_some((full, 3))];
    for ((stream, exit), output) in
        streams.into_iter().flatten().flat_map(|own| [(own, "file"), (own, "both")])
    {
        let rig = start(Shopify).await;
        extend_channel(&rig, &format!("[log]\noutput = '{output}'"));
        let status = rig.command(&["sync"]).stdout(stream()).stderr(stream()).status().await;
        assert_eq!((status.unwrap().code(), rig.snapshot().products.len()), (Some(exit), 1));
        let written = String::from_iter(files(&rig).into_iter().map(|(_, text)| text));
        let warnings = written.matches("Cannot write the log to standard output").count();
        assert_eq!(warnings, usize::from(output == "both"), "{written}");
    }
}
