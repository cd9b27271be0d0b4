//! `init`, `check` and the command line, through the binary.

mod capture;
mod check;
mod check_write;
mod command_line;
mod output;
mod perfion;
mod progress;
mod shops;

use std::fs;

use connector_sandbox::{Catalogue, Options, Plan, ShopKind};
use serde_json::Value;
use tokio::process::Command;

use crate::support::Rig;

const SHOPS: [ShopKind; 3] = [ShopKind::Shopify, ShopKind::Ucommerce, ShopKind::Sana];

async fn start(shop: ShopKind) -> Rig {
    Rig::with(Options::new().catalogue(Catalogue::generate(2)).shop(shop).plan(Plan::Unlimited))
        .await
}

fn edit_file(rig: &Rig, edit: impl FnOnce(String) -> String) {
    let path = rig.dir.path().join("channel.toml");
    fs::write(&path, edit(fs::read_to_string(&path).unwrap())).unwrap();
}

/// Each check as `status topic: message`.
#[derive(Debug)]
struct Checked(Vec<String>);

async fn check(rig: &Rig, exit: i32, variables: &[(&str, &str)]) -> Checked {
    checked(rig.command(&["check", "--json"]), exit, variables).await
}

async fn checked(mut command: Command, exit: i32, variables: &[(&str, &str)]) -> Checked {
    let output = command.envs(variables.iter().copied()).output().await.unwrap();
    let object: Value = serde_json::from_slice(&output.stdout).unwrap();
    let lines = object["checks"].as_array().unwrap().iter().map(|check| {
        let [status, topic, message] =
            ["status", "topic", "message"].map(|name| check[name].as_str().unwrap());
        format!("{status} {topic}: {message}")
    });
    let checked = Checked(lines.collect());
    assert_eq!(output.status.code(), Some(exit), "{checked:#?}");
    assert_eq!(object["ok"], exit == 0);
    checked
}

impl Checked {
    #[track_caller]
    fn has(&self, start: &str, words: &str) -> &Self {
        let is_it = |line: &String| line.starts_with(start) && line.contains(words);
        assert!(self.0.iter().any(is_it), "no {start} with {words:?} in {self:#?}");
        self
    }
}
