//! Whole catalogues, through the binary.

mod awkward;
mod commands;
mod exports;

use std::process::Output;

use serde_json::{Value, json};

use crate::support::Rig;

const AWKWARD: &str = concat!(env!("CARGO_MANIFEST_DIR"), "/tests/data/awkward.csv");

/// Checks the exit code, and that standard output is one JSON object with every count.
#[track_caller]
fn summary(output: &Output, code: i32) -> Value {
    assert_eq!(output.status.code(), Some(code), "{}", String::from_utf8_lossy(&output.stderr));
    let summary: Value = serde_json::from_slice(&output.stdout).unwrap();
    for kind in ["products", "categories"] {
        for count in
            ["created", "updated", "unchanged", "skipped", "deleted", "deactivated", "failed"]
        {
            assert!(summary[kind][count].is_u64(), "no {kind}.{count} in {summary}");
        }
    }
    summary
}

/// The counts that are not zero.
fn counted(counts: &Value) -> Value {
    counts.as_object().unwrap().clone().into_iter().filter(|(_, count)| *count != 0).collect()
}

/// Asserts that a second run skips, and a forced run finds equal, all but the `failing` products,
/// and that neither sends a mutation.
async fn assert_further_runs_write_nothing(rig: &Rig, products: usize, failing: usize) {
    rig.shop().reset_stats();
    for (arguments, outcome) in
        [(&["sync", "--json"][..], "skipped"), (&["sync", "--json", "--force"], "unchanged")]
    {
        let run = summary(&rig.binary(arguments).await, i32::from(failing > 0));
        let expected = json!({ outcome: products - failing, "failed": failing });
        assert_eq!(counted(&run["products"]), counted(&expected), "{arguments:?}");
        assert_eq!(rig.shop().stats().mutations, [].into(), "{arguments:?}");
    }
}

/// Each element's value at a JSON pointer.
fn each(list: &Value, pointer: &str) -> Value {
    list.as_array().unwrap().iter().map(|item| item.pointer(pointer).unwrap().clone()).collect()
}
