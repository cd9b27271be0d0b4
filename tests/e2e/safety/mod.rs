//! Faults and bad replies neither duplicate nor destroy.

mod damage;
mod guard;
mod known_failures;
mod mid_run;
mod outages;
mod plan;
mod planning;
#[cfg(unix)]
mod process;
pub(crate) mod relay;
mod renamed_keys;
mod secrets;
mod seeded;

use std::process::Output;
use std::sync::atomic::{AtomicBool, Ordering};

use connector_sandbox::{Entity, PerfionStandIn};
use serde_json::Value;

use crate::support::Rig;

/// Replaces the channel file. `perfion` and `shop` are the lines after the channel's name, and the
/// shop's whole table.
fn write_channel(rig: &Rig, perfion_url: &str, perfion: &str, shop: &str) {
    let channel = rig.sandbox.channel();
    let text = format!(
        "version = 1\n[perfion]\nurl = '{perfion_url}'\nchannel = '{channel}'\n{perfion}\n{shop}\n\
         [sync]\nretry_delay_ms = 2\n"
    );
    std::fs::write(rig.dir.path().join("channel.toml"), text).unwrap();
}

fn perfion_login(rig: &Rig, auth: &str) -> String {
    let login = rig.perfion().credentials();
    format!("user = '{}'\npassword = '{}'\nauth = '{auth}'", login.user, login.password)
}

fn shopify_login(rig: &Rig) -> String {
    let (id, secret) = rig.shop().client_credentials();
    format!("client_id = '{id}'\nclient_secret = '{secret}'")
}

/// Standard output as JSON, once the exit code is as expected.
#[track_caller]
fn json_of(output: &Output, code: i32) -> Value {
    assert_eq!(output.status.code(), Some(code), "{}", stderr(output));
    serde_json::from_slice(&output.stdout).unwrap()
}

fn stderr(output: &Output) -> String {
    String::from_utf8_lossy(&output.stderr).into_owned()
}

/// The text of the logs (`log`) or the reports (`jsonl`).
fn written(rig: &Rig, extension: &str) -> String {
    let files = std::fs::read_dir(rig.dir.path().join("logs")).unwrap();
    let mut paths = Vec::from_iter(files.map(|file| file.unwrap().path()));
    paths.retain(|path| path.extension().is_some_and(|own| own == extension));
    paths.sort();
    paths.iter().map(|path| std::fs::read_to_string(path).unwrap()).collect()
}

/// The keys and values of all items that have a value in `field`.
fn stored(rig: &Rig, field: &str) -> Vec<(String, String)> {
    let mut found = Vec::new();
    for entity in [Entity::Category, Entity::Product, Entity::Variant] {
        for key in rig.perfion().keys(entity) {
            let value = rig.perfion().get(entity, &key, field).filter(|text| !text.is_empty());
            found.extend(value.map(|value| (key, value)));
        }
    }
    found
}

/// The number at the end of a Shopify id, in either of its forms.
fn number(id: &str) -> String {
    id.rsplit('/').next().unwrap().to_owned()
}

async fn synced(products: usize) -> Rig {
    let rig = Rig::generated(products).await;
    rig.sync().await.ok();
    rig
}

/// Makes `edit` once, just before Perfion answers the first request that `when` accepts.
fn edit_before(
    rig: &Rig,
    when: impl Fn(&str) -> bool + Send + Sync + 'static,
    edit: impl Fn(&PerfionStandIn) + Send + Sync + 'static,
) {
    let done = AtomicBool::new(false);
    rig.perfion().on_request(move |request, perfion| {
        if when(request) && !done.swap(true, Ordering::Relaxed) {
            edit(perfion);
        }
    });
}
