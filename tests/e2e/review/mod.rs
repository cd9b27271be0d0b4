//! Holding damage, approving what was reviewed and undoing a run, through the binary.

#[cfg(unix)]
mod cut_short;
mod guard;
mod history;
mod reading;
mod saved_plans;
mod undo;

use std::fs;
use std::path::PathBuf;
use std::process::Output;

use connector_sandbox::Entity::{Product, Variant};
use serde_json::{Value, json};

use crate::support::Rig;

/// The values of `shopify.bulk` that take the direct route and the bulk route.
const ROUTES: [&str; 2] = ["never", "always"];
/// Enough products to pass the guard's limits.
pub(crate) const PRODUCTS: usize = 12;

/// What a command printed, once its exit code is as expected.
struct Printed {
    out: String,
    err: String,
}

impl Printed {
    #[track_caller]
    fn of(output: Output, code: i32) -> Self {
        let [out, err] = [output.stdout, output.stderr].map(|own| String::from_utf8(own).unwrap());
        assert_eq!(output.status.code(), Some(code), "{out}\n{err}");
        Self { out, err }
    }

    fn json(&self) -> Value {
        serde_json::from_str(&self.out).unwrap()
    }

    /// Asserts that standard output or error has each of these.
    #[track_caller]
    fn says(self, parts: &[&str]) -> Self {
        for part in parts {
            let Self { out, err } = &self;
            assert!(out.contains(part) || err.contains(part), "no {part} in {out}\n{err}");
        }
        self
    }
}

/// Runs the binary with the words of `line`.
async fn shelfsync(rig: &Rig, line: &str, code: i32) -> Printed {
    Printed::of(rig.binary(&Vec::from_iter(line.split(' '))).await, code)
}

/// A shop that has the generated products, and whose channel file sets `shopify.bulk`.
async fn loaded(products: usize, bulk: &str) -> Rig {
    let rig = Rig::generated(products).await;
    rig.sync().await.ok();
    rewrite_channel(&rig, "[shopify]\n", &format!("[shopify]\nbulk = '{bulk}'\n"));
    rig
}

fn rewrite_channel(rig: &Rig, old: &str, new: &str) {
    let file = rig.dir.path().join("channel.toml");
    let text = fs::read_to_string(&file).unwrap();
    assert!(text.contains(old), "{text}");
    fs::write(file, text.replacen(old, new, 1)).unwrap();
}

/// Puts tables in front of the shop's.
fn configure(rig: &Rig, tables: &str) {
    rewrite_channel(rig, "[shopify]\n", &format!("{tables}\n[shopify]\n"));
}

/// Gives a field of every variant the value that `new` makes of its old one.
pub(crate) fn edit_variants(rig: &Rig, field: &str, new: impl Fn(&str) -> String) {
    for key in rig.perfion().keys(Variant) {
        rig.edit(Variant, &key, field, &new(&rig.perfion().get(Variant, &key, field).unwrap()));
    }
}

fn edit_products(rig: &Rig, field: &str, value: &str) {
    rig.perfion().keys(Product).iter().for_each(|key| rig.edit(Product, key, field, value));
}

/// Every variant's price in the shop.
pub(crate) fn prices(rig: &Rig) -> Vec<String> {
    let products = rig.snapshot().products;
    let variants = products.values().flat_map(|product| product["variants"].as_array().unwrap());
    variants.map(|variant| variant["price"].as_str().unwrap().to_owned()).collect()
}

fn title(rig: &Rig, key: &str) -> String {
    rig.snapshot().products[key]["title"].as_str().unwrap().to_owned()
}

/// The newest report file.
fn report_file(rig: &Rig) -> PathBuf {
    let files = fs::read_dir(rig.dir.path().join("logs")).unwrap().map(|own| own.unwrap().path());
    files.filter(|path| path.extension().is_some_and(|own| own == "jsonl")).max().unwrap()
}

/// Syncs a new title, and gives the run's id.
async fn retitle(rig: &Rig, key: &str, title: &str) -> String {
    rig.edit(Product, key, "Title", title);
    shelfsync(rig, "sync --json", 0).await.json()["run"].as_str().unwrap().to_owned()
}

/// Adds a product with one variant to Perfion.
fn add_product(rig: &Rig, key: &str) {
    rig.perfion().add_product(key, &[("Title", key), ("Options", "Size")]).unwrap();
    let fields = [("Size", "S"), ("Sku", key), ("Price", "5")];
    rig.perfion().add_variant(key, &format!("{key}/1"), &fields).unwrap();
}
