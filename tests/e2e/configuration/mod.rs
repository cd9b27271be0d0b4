//! What the channel file chooses, through the binary: the network, the logs and the settings.

mod logs;
mod network;
mod proxy;
mod secrets;
mod settings;

use std::process::Output;

use connector_sandbox::{Catalogue, Options, Plan, ShopKind};
use serde_json::Value;

use crate::support::Rig;

const CATALOGUE: &str = "\
Handle,Title,Vendor,Type,Option1 Name,Option1 Value,Variant SKU,Variant Price,Variant Inventory Qty
cap,Cap,Acme,Hats,Size,One,CAP-1,5,3
";

/// One product, `cap`.
async fn start(shop: ShopKind) -> Rig {
    let catalogue = Catalogue::from_csv_text(CATALOGUE).unwrap();
    Rig::with(Options::new().catalogue(catalogue).shop(shop).plan(Plan::Unlimited)).await
}

fn save(rig: &Rig, name: &str, content: impl AsRef<[u8]>) {
    std::fs::write(rig.dir.path().join(name), content).unwrap();
}

/// Replaces the channel file with the sandbox's own and `more`.
fn extend_channel(rig: &Rig, more: &str) {
    save(rig, "channel.toml", format!("{}\n{more}\n", rig.sandbox.channel_file()));
}

/// Standard output and standard error, once the exit code is as expected.
#[track_caller]
fn ended(output: Output, code: i32) -> [String; 2] {
    let texts = [output.stdout, output.stderr].map(|bytes| String::from_utf8(bytes).unwrap());
    assert_eq!(output.status.code(), Some(code), "{texts:?}");
    texts
}

#[track_caller]
fn json(text: &str) -> Value {
    serde_json::from_str(text).unwrap_or_else(|_| panic!("not one JSON value: {text}"))
}
