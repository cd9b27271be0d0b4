//! A Perfion that is not as we assume: what the operator is told, and the line that mends it.

mod configuration;
mod dialects;
mod items;
mod rehearsal;
mod requests;
mod sync_values;

use connector_sandbox::Entity::{Category, Product, Variant};
use connector_sandbox::PerfionShape::{self, *};

use super::*;

/// Two products, and a channel file that knows nothing of these shapes.
async fn shaped(shapes: &[PerfionShape]) -> Rig {
    let rig = Rig::generated(2).await;
    rig.perfion().set_shapes(shapes);
    rig
}

/// Adds lines to the `[perfion]` table.
fn state(rig: &Rig, lines: &str) {
    edit_file(rig, |text| text.replacen("[perfion]\n", &format!("[perfion]\n{lines}\n"), 1));
}

/// What a command printed and logged.
#[derive(Debug)]
struct Said {
    summary: Value,
    log: String,
}

async fn run(rig: &Rig, arguments: &[&str], exit: i32) -> Said {
    let mut command = rig.command(&[arguments, &["--json"]].concat());
    let output = command.env("SHELFSYNC_SYNC__RETRY_DELAY_MS", "2").output().await.unwrap();
    let summary = serde_json::from_slice(&output.stdout).unwrap_or_default();
    let said = Said { summary, log: String::from_utf8(output.stderr).unwrap() };
    assert_eq!(output.status.code(), Some(exit), "{said:#?}");
    said
}

async fn sync(rig: &Rig, exit: i32) -> Said {
    run(rig, &["sync"], exit).await
}

impl Said {
    #[track_caller]
    fn has(&self, words: &str) -> &Self {
        assert!(self.log.contains(words), "no {words:?} in {self:#?}");
        self
    }

    #[track_caller]
    fn warns_once(&self, words: &str) -> &Self {
        let warnings = self.summary["warnings"].as_array().unwrap().iter();
        let count = warnings.filter(|own| own.as_str().unwrap().contains(words)).count();
        assert_eq!(count, 1, "{words:?} in {self:#?}");
        self
    }

    #[track_caller]
    fn is_quiet(&self) -> &Self {
        assert_eq!(self.summary["warnings"], serde_json::json!([]), "{self:#?}");
        self
    }
}

/// The shop's product with that handle.
fn product(rig: &Rig, handle: &str) -> Value {
    let mut products = rig.snapshot().products.into_values();
    products.find(|own| own["handle"] == handle).unwrap_or_default()
}
