//! `shelfsync export`, through the binary.

mod xliff;

use std::collections::HashMap;
use std::fs;
use std::process::{Output, Stdio};

use connector_sandbox::{Catalogue, Entity, Fault, Options, ShopKind};
use serde_json::{Value, json};

use crate::support::Rig;

const LAMPS: &str = "\
Handle,Title,Vendor,Type,Variant Price,Image Src,Image Alt Text
a,\"Desk \"\"lamp\"\", blå\",Acme,Lamps,-4.50,https://images.example/a1.jpg,
a,,,,,https://images.example/a2.jpg,Side
b,Bulb,=SUM(A1:A9),Lamps,3,,
c,Sample,Acme,Lamps,1,https://images.example/c.jpg,
";

const RULES: &str = r#"
[fields.product]
SeoTitle = "{{ Title }}!"

[[checks]]
entity = "variant"
when = "Price == '-4.50'"
then = "warn"
message = "The price is negative."

[[checks]]
entity = "product"
when = "Title == 'Sample'"
then = "skip"
message = "Not for sale."

[[checks]]
entity = "product"
when = "not Images"
then = "fail"
message = "Add a photo of {{ Title }}."
"#;

fn configure(rig: &Rig, text: &str) {
    fs::write(rig.dir.path().join("channel.toml"), text).unwrap();
}

async fn lamps() -> Rig {
    let rig = Rig::start(Catalogue::from_csv_text(LAMPS).unwrap()).await;
    rig.perfion().add_language("DAN", "da-DK");
    rig.perfion().set_localised(Entity::Product, "a", "Title", "da-DK", "Bordlampe").unwrap();
    configure(&rig, &(rig.sandbox.channel_file() + RULES));
    rig
}

#[track_caller]
fn objects(output: &Output, code: i32) -> Vec<Value> {
    assert_eq!(output.status.code(), Some(code), "{output:?}");
    let lines = str::from_utf8(&output.stdout).unwrap().lines();
    lines.map(|line| serde_json::from_str(line).unwrap()).collect()
}

fn column<'a>(objects: &'a [Value], member: &str) -> Vec<&'a str> {
    objects.iter().map(|object| object[member].as_str().unwrap_or("null")).collect()
}

fn files(rig: &Rig) -> Vec<std::ffi::OsString> {
    let entries = fs::read_dir(&rig.dir).unwrap();
    let mut names = Vec::from_iter(entries.map(|entry| entry.unwrap().file_name()));
    names.sort();
    names
}

#[tokio::test]
async fn json_lines_hold_computed_fields_and_findings() {
    let rig = lamps().await;
    let items = objects(&rig.binary(&["export"]).await, 1);
    assert_eq!(column(&items, "key"), ["Lamps", "a", "b", "c"]);
    assert_eq!(column(&items, "kind"), ["category", "product", "product", "product"]);
    assert_eq!(column(&items, "status"), ["ready", "ready", "failed", "skipped"]);
    let a = &items[1];
    assert_eq!((&a["version"], &a["categories"]), (&json!(1), &json!(["Lamps"])));
    assert_eq!(a["fields"]["Vendor"], "Acme");
    assert_eq!(
        a["fields"]["SeoTitle"],
        json!({ "en-US": "Desk \"lamp\", blå!", "da-DK": "Bordlampe!" })
    );
    assert_eq!(a["fields"]["Images@AltText"], json!(["", "Side"]));
    assert_eq!(a["images"][1]["url"], "https://images.example/a2.jpg");
    assert_eq!(a["images"][1]["attributes"], json!({ "AltText": "Side" }));
    assert_eq!(a["variants"][0]["fields"]["Price"], "-4.50");
    assert_eq!(
        (&a["findings"][0]["verdict"], &a["findings"][0]["variant"]),
        (&json!("warn"), &json!("a/1"))
    );
    assert_eq!(items[2]["findings"][0]["message"], "Add a photo of Bulb.");
    assert_eq!(items[2]["fields"]["Vendor"], "=SUM(A1:A9)");
}

#[tokio::test]
async fn csv_has_a_row_for_each_item_and_no_formula() {
    let rig = lamps().await;
    rig.edit(Entity::Product, "a", "=Note", "@home");
    assert_eq!(objects(&rig.binary(&["export", "-o", "out.CSV"]).await, 1).len(), 0);
    let file = fs::read_to_string(rig.dir.path().join("out.CSV")).unwrap();
    let text = file.strip_prefix('\u{feff}').unwrap();
    assert_eq!(rig.binary(&["export", "--format", "csv"]).await.stdout, text.as_bytes());

    let mut reader = csv::Reader::from_reader(text.as_bytes());
    let rows: Vec<HashMap<String, String>> = reader.deserialize().map(Result::unwrap).collect();
    let keys = Vec::from_iter(rows.iter().map(|row| row["_key"].as_str()));
    assert_eq!(keys, ["Lamps", "a", "a/1", "b", "b/1", "c", "c/1"]);
    for (row, heading, cell) in [
        (1, "Title", "Desk \"lamp\", blå"),
        (1, "SeoTitle (da-DK)", "Bordlampe!"),
        (1, "Images", "https://images.example/a1.jpg\nhttps://images.example/a2.jpg"),
        (1, "Images@AltText", "\nSide"),
        (1, "_categories", "Lamps"),
        (1, "'=Note", "'@home"),
        (1, "_findings", "warn: Variant a/1: The price is negative."),
        (2, "_findings", "warn: The price is negative."),
        (2, "_parent", "a"),
        (2, "Price", "-4.50"),
        (3, "Vendor", "'=SUM(A1:A9)"),
        (3, "_findings", "fail: Add a photo of Bulb."),
        (4, "_status", "failed"),
    ] {
        assert_eq!(rows[row][heading], cell, "{heading}");
    }
    assert!(rows.iter().all(|row| row["_other"].is_empty()), "{rows:?}");
}

#[tokio::test]
async fn an_export_only_reads_perfion_and_needs_no_shop_secret() {
    for (shop, table) in [
        (ShopKind::Shopify, "[shopify]"),
        (ShopKind::Ucommerce, "[ucommerce]"),
        (ShopKind::Sana, "[sana]"),
    ] {
        let rig = Rig::with(Options::new().catalogue(Catalogue::generate(30)).shop(shop)).await;
        rig.sandbox.shop_faults().always(Fault::Refuse(503));
        let before = files(&rig);
        let items = objects(&rig.binary(&["export"]).await, 0);
        assert_eq!(items.len(), 8 + 30);
        assert_eq!(rig.sandbox.shop_faults().injected(), 0);
        let requests = rig.perfion().requests();
        assert!(
            requests.iter().all(|own| own.starts_with("<Execute method=\"Get")),
            "{requests:?}"
        );
        assert_eq!(files(&rig), before);

        configure(&rig, rig.sandbox.channel_file().split_inclusive(table).next().unwrap());
        assert_eq!(objects(&rig.binary(&["export"]).await, 0), items);
    }
}

#[tokio::test]
async fn keys_are_asked_for_by_name() {
    let rig = Rig::generated(3).await;
    let output = rig.binary(&["export", "--key", "p2", "--key", "Hats", "--key", "p9"]).await;
    assert_eq!(column(&objects(&output, 0), "key"), ["Hats", "p2"]);
    let said = String::from_utf8_lossy(&output.stderr);
    assert!(said.contains("p9 is not exported") && said.matches("WARN").count() == 1, "{said}");
    assert!(!rig.perfion().requests().iter().any(|request| request.contains("MaxCount")));
}

#[tokio::test]
async fn a_missing_or_repeated_key_fails_and_a_switched_off_product_does_not() {
    let rig = Rig::generated(4).await;
    rig.edit(Entity::Product, "p2", "SyncProduct", "false");
    assert_eq!(
        objects(&rig.binary(&["export", "--key", "p2"]).await, 0)[0]["status"],
        "switched_off"
    );
    rig.perfion().set(Entity::Product, "p3", "Key", "P1").unwrap();
    rig.perfion().set(Entity::Product, "p4", "Key", "").unwrap();
    let items = objects(&rig.binary(&["export"]).await, 1);
    let failed = Vec::from_iter(items.iter().filter(|item| item["status"] == "failed"));
    let said = Vec::from_iter(failed.iter().map(|item| item["findings"].to_string())).concat();
    assert!(
        failed.len() == 2 && said.contains("has no key") && said.contains("An earlier"),
        "{said}"
    );
}

#[tokio::test]
async fn a_file_appears_whole_or_not_at_all() {
    let rig = Rig::generated(2).await;
    let path = rig.dir.path().join("out.jsonl");
    fs::write(&path, "yesterday's").unwrap();
    let before = files(&rig);
    rig.sandbox.perfion_faults().next("GetProducts", 1, Fault::Refuse(403));
    objects(&rig.binary(&["export", "--output", "out.jsonl"]).await, 3);
    assert_eq!(fs::read_to_string(&path).unwrap(), "yesterday's");
    for bad in ["channel.toml", ".", "no/such/folder.csv"] {
        objects(&rig.binary(&["export", "-o", bad]).await, 2);
    }
    objects(&rig.binary(&["export", "--output", "out.jsonl"]).await, 0);
    assert_eq!(fs::read_to_string(&path).unwrap().lines().count(), 8 + 2);
    assert_eq!(files(&rig), before);
}

#[tokio::test]
async fn a_closed_pipe_ends_the_export_quietly() {
    let rig = Rig::generated(30).await;
    for format in ["jsonl", "csv"] {
        let (reader, writer) = std::io::pipe().unwrap();
        drop(reader);
        let mut command = rig.command(&["export", "--format", format]);
        let child = command.stdout(writer).stderr(Stdio::piped()).spawn().unwrap();
        let output = child.wait_with_output().await.unwrap();
        let said = String::from_utf8_lossy(&output.stderr);
        assert_eq!(output.status.code(), Some(0), "{said}");
        assert!(!said.contains("error") && !said.contains("panicked"), "{said}");
    }
}

#[tokio::test]
async fn its_last_line_claims_nothing_about_the_shop() {
    let rig = lamps().await;
    for (key, failing) in [("a", ""), ("b", " Failing in the source or the field rules: 1.")] {
        let said = String::from_utf8(rig.binary(&["export", "--key", key]).await.stderr).unwrap();
        assert!(said.contains(&format!("products 1.{failing} No shop was asked")), "{said}");
    }
}
