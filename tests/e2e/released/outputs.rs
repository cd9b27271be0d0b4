//! Scripts read the report and the exports, so these must keep every member that they had.

use std::collections::BTreeSet;
use std::fs;

use serde_json::Value;

use super::{catalogue, sample};
use crate::support::Rig;

/// The check that the sample exports were made with, so that they have a finding.
const CHECK: &str = "\n[[checks]]\nentity = \"variant\"\nwhen = \"Price < 10\"\nthen = \"warn\"\n";

/// Adds the path and the JSON type of everything in `value`.
fn collect_members(path: &str, value: &Value, members: &mut BTreeSet<String>) {
    let json_type = match value {
        Value::Object(object) => {
            for (name, inner) in object {
                collect_members(&format!("{path}.{name}"), inner, members);
            }
            "object"
        }
        Value::Array(list) => {
            list.iter().for_each(|inner| collect_members(&format!("{path}[]"), inner, members));
            "array"
        }
        Value::String(_) => "string",
        Value::Number(_) => "number",
        Value::Bool(_) => "boolean",
        Value::Null => "null",
    };
    members.insert(format!("{path}: {json_type}"));
}

/// Asserts that `written` has every member of the sample, in lines that have the same `tag`.
#[track_caller]
fn assert_keeps_members(sample: &str, written: &str, tag: &str) {
    let [released, today] = [sample, written].map(|text| {
        let mut members = BTreeSet::new();
        for line in text.lines() {
            let line: Value = serde_json::from_str(line).unwrap();
            collect_members(line[tag].as_str().unwrap(), &line, &mut members);
        }
        members
    });
    assert!(released.len() > 30, "{released:?}");
    assert_eq!(Vec::from_iter(released.difference(&today)), [""; 0]);
}

async fn export(format: &str) -> String {
    let rig = Rig::start(catalogue()).await;
    let file = rig.dir.path().join("channel.toml");
    fs::write(&file, fs::read_to_string(&file).unwrap() + CHECK).unwrap();
    let name = format!("export.{format}");
    let output = rig.binary(&["export", "-o", &name]).await;
    assert!(output.status.success(), "{output:?}");
    fs::read_to_string(rig.dir.path().join(name)).unwrap()
}

#[tokio::test]
async fn the_run_report_keeps_its_members() {
    let rig = Rig::start(catalogue()).await;
    let output = rig.binary(&["sync"]).await;
    assert!(output.status.success(), "{output:?}");
    let files = fs::read_dir(rig.dir.path().join("logs")).unwrap().map(|file| file.unwrap().path());
    let reports = files.filter(|path| path.extension().is_some_and(|own| own == "jsonl"));
    let report: String = reports.map(|path| fs::read_to_string(path).unwrap()).collect();
    assert_keeps_members(&sample("report.jsonl"), &report, "type");
}

#[tokio::test]
async fn the_json_lines_export_keeps_its_members() {
    assert_keeps_members(&sample("export.jsonl"), &export("jsonl").await, "kind");
}

#[tokio::test]
async fn the_csv_export_keeps_its_columns_and_cells() {
    let [released, today] = [sample("export.csv"), export("csv").await].map(|text| {
        let mut reader = csv::Reader::from_reader(text.as_bytes());
        let headings = reader.headers().unwrap().clone();
        let mut cells = BTreeSet::new();
        for (row, record) in reader.records().enumerate() {
            let record = record.unwrap();
            let named = headings.iter().zip(&record);
            cells.extend(named.map(|(heading, cell)| format!("row {row}, {heading}: {cell}")));
        }
        cells
    });
    assert!(released.len() > 100, "{released:?}");
    assert_eq!(Vec::from_iter(released.difference(&today)), [""; 0]);
}
