//! The binary's commands with a `[file]` table.

use std::io::Read;
use std::process::Stdio;
use std::time::Duration;

use connector_sandbox::{Options, Plan, ShopKind};
use tokio::io::{AsyncBufReadExt, BufReader};

use super::*;

const FILE: &str =
    "Handle,Title,Type,Variant SKU,Variant Price\nmug,Mug,Cups,M-1,5\n007,Pot,Cups,P-1,8\n";

/// A sandbox whose channel file names `products.csv` in place of Perfion.
async fn start(shop: ShopKind) -> Rig {
    let options = Options::new().catalogue(Catalogue::empty()).shop(shop).plan(Plan::Unlimited);
    let rig = Rig::with(options).await;
    let path = rig.dir.path().join("channel.toml");
    let text = std::fs::read_to_string(&path).unwrap();
    let (head, rest) = text.split_once("[perfion]").unwrap();
    let rest = &rest[rest.find("\n[").unwrap()..];
    let file = "[file]\npath = 'products.csv'\nrest_seconds = 0";
    let settings = match shop {
        ShopKind::Ucommerce => "\n[settings]\nUcommerceProductDefinition = 'Product'\n",
        _ => "",
    };
    std::fs::write(path, format!("{head}{file}{rest}{settings}")).unwrap();
    save(&rig, FILE);
    rig
}

fn save(rig: &Rig, text: &str) {
    let draft = rig.dir.path().join("draft");
    std::fs::write(&draft, text).unwrap();
    std::fs::rename(draft, rig.dir.path().join("products.csv")).unwrap();
}

/// All that a command prints, which must have `words` and assume no Perfion.
async fn said(rig: &Rig, arguments: &[&str], exit: i32, words: &str) -> String {
    // Another folder shows that paths follow the channel file.
    let output = rig.command(arguments).current_dir(std::env::temp_dir()).output().await.unwrap();
    let text = String::from_utf8([output.stdout, output.stderr].concat()).unwrap();
    assert_eq!(output.status.code(), Some(exit), "{arguments:?}: {text}");
    assert!(text.contains(words), "{arguments:?} lacks {words:?}: {text}");
    // Sana's own fields have this prefix whatever the source.
    let text = text.replace("Perfion__", "");
    for word in ["Perfion", "SyncID", "SyncDate", "SyncMsg"] {
        assert!(!text.contains(word), "{arguments:?} says {word}: {text}");
    }
    text
}

#[tokio::test]
async fn the_commands_work_on_every_shop() {
    let story = async |shop| {
        let rig = start(shop).await;
        said(&rig, &["check", "--write"], 0, "Nothing is ever written to it").await;
        said(&rig, &["plan"], 0, "2 to create").await;
        said(&rig, &["sync"], 0, "2 created").await;
        save(&rig, &FILE.replace("Mug", "Big mug"));
        said(&rig, &["sync"], 0, "1 updated, 1 unchanged").await;
        said(&rig, &["history", "--key", "mug"], 0, "Big mug").await;
        said(&rig, &["undo", "--yes"], 0, "1 updated").await;
        said(&rig, &["export"], 0, "Big mug").await;
    };
    tokio::join!(story(ShopKind::Shopify), story(ShopKind::Ucommerce), story(ShopKind::Sana));
}

#[tokio::test]
async fn no_output_replaces_the_file_and_there_is_nothing_to_capture() {
    let rig = start(ShopKind::Shopify).await;
    let [file, folder] = ["products.csv", "replies"].map(|name| rig.dir.path().join(name));
    for command in ["export", "plan"] {
        said(&rig, &[command, "-o", file.to_str().unwrap()], 2, "replace the product file").await;
    }
    assert_eq!(std::fs::read_to_string(file).unwrap(), FILE);
    for command in ["check", "sync"] {
        said(&rig, &[command, "--capture", folder.to_str().unwrap()], 2, "--capture").await;
    }
}

#[tokio::test]
async fn messages_reach_the_summary_and_the_results_even_if_those_are_open() {
    let rig = start(ShopKind::Shopify).await;
    save(&rig, &FILE.replace(",8", ",=1+1"));
    // Like a file that Excel holds, a folder cannot be replaced.
    let [usual, spare] =
        ["results", "results-2"].map(|own| rig.dir.path().join(format!("logs/channel.{own}.xlsx")));
    std::fs::create_dir_all(&usual).unwrap();
    let text = said(&rig, &["sync"], 1, "product 007 (row 3), failed: ").await;
    assert!(text.contains("Close it if it is open") && spare.exists(), "{text}");

    std::fs::remove_dir(&usual).unwrap();
    said(&rig, &["sync", "--json"], 1, r#""messages":["product 007 (row 3)"#).await;
    assert!(!spare.exists());
    let mut book = zip::ZipArchive::new(std::fs::File::open(&usual).unwrap()).unwrap();
    let mut sheet = String::new();
    book.by_name("xl/worksheets/sheet1.xml").unwrap().read_to_string(&mut sheet).unwrap();
    assert!(sheet.contains("<c r='A3'><v>3</v>") && sheet.contains(">007</t>"), "{sheet}");

    let mut options = FileOptions::new(usual);
    (options.key, options.rest_seconds) = (Some("Key".into()), 0);
    options.columns.insert("Result".into(), "Title".into());
    let read = FileSource::new(options, Dialect::Shopify).unwrap().catalogue().await.unwrap();
    let result = |key| read.product(read.find_product(key).unwrap()).unwrap();
    assert_eq!(result("mug").text("Title"), Some("unchanged"));
    assert_eq!(result("007").text("Title"), Some("failed"));
}

#[tokio::test]
async fn run_syncs_a_saved_file_and_outlasts_a_bad_one() {
    let rig = start(ShopKind::Shopify).await;
    let mut command = rig.command(&["run"]);
    let command = command.env("SHELFSYNC_HTTP__LISTEN", "127.0.0.1:0").stderr(Stdio::piped());
    let mut process = command.spawn().unwrap();
    let mut log = BufReader::new(process.stderr.take().unwrap()).lines();
    let mut wait_for = async |words: &str| loop {
        let line = tokio::time::timeout(Duration::from_secs(60), log.next_line()).await;
        let line = line.expect(words).unwrap().expect(words);
        if line.contains(words) {
            break line;
        }
    };
    let port = wait_for("The HTTP port is at").await;
    wait_for("Products: 2 created").await;
    save(&rig, "");
    wait_for("Nothing is synced").await;
    save(&rig, &FILE.replace("Mug", "Big mug").replace(",8", ",free"));
    wait_for("Products: 1 updated, 1 failed").await;
    assert_eq!(rig.snapshot().products["mug"]["title"], "Big mug");

    let client = reqwest::Client::builder().no_proxy().build().unwrap();
    let address = format!("http://{}/", port.rsplit('/').nth(1).unwrap());
    let page = async || client.get(&address).send().await.unwrap().text().await.unwrap();
    let shown = async {
        while !page().await.contains("product 007 (row 3), failed") {
            tokio::time::sleep(Duration::from_millis(20)).await;
        }
    };
    tokio::time::timeout(Duration::from_secs(30), shown).await.expect("the page lacks the row");
}

#[tokio::test]
async fn init_shows_the_columns_and_writes_a_file_that_loads() {
    let rig = start(ShopKind::Shopify).await;
    let file = rig.dir.path().join("products.csv");
    let an_hour_ago = std::time::SystemTime::now() - Duration::from_secs(3600);
    std::fs::File::options().write(true).open(&file).unwrap().set_modified(an_hour_ago).unwrap();
    let channel = rig.dir.path().join("channel.toml");
    for shop in ["shopify", "ucommerce", "sana"] {
        std::fs::remove_file(&channel).unwrap();
        said(&rig, &["init", "--from", "no-such-file.csv"], 2, "There is no file").await;
        let arguments = ["init", "--shop", shop, "--from", file.to_str().unwrap()];
        said(&rig, &arguments, 0, "the variant's Price").await;
        let text = std::fs::read_to_string(&channel).unwrap();
        assert!(text.contains("path = \"products.csv\"") && !text.contains("Perfion"), "{text}");
        said(&rig, &["export"], 0, "Pot").await;
    }
}

#[tokio::test]
async fn init_ignores_unused_columns_and_lists_a_sheets_own_headings() {
    let rig = start(ShopKind::Shopify).await;
    let [file, channel] = ["products.csv", "channel.toml"].map(|own| rig.dir.path().join(own));
    let usual = std::fs::read_to_string(&channel).unwrap();
    // Gives the `[file]` table that `init` writes for the sheet.
    let init = async |sheet: &str, words: &str| {
        std::fs::write(&file, sheet).unwrap();
        let an_hour_ago = std::time::SystemTime::now() - Duration::from_secs(3600);
        std::fs::File::options()
            .write(true)
            .open(&file)
            .unwrap()
            .set_modified(an_hour_ago)
            .unwrap();
        std::fs::remove_file(&channel).unwrap();
        said(&rig, &["init", "--from", file.to_str().unwrap()], 0, words).await;
        std::fs::read_to_string(&channel).unwrap().split("\n[shopify]").next().unwrap().to_owned()
    };
    let shop = usual.split("[shopify]").nth(1).unwrap().split("\n[").next().unwrap();
    let connect =
        |table: &str| std::fs::write(&channel, format!("{table}\n[shopify]{shop}")).unwrap();

    connect(
        &init("Handle,Title,Price,\"Buyer \"\"A\"\"\"\nmug,Mug,5,Ann\n", "ignore_columns: Buyer")
            .await,
    );
    let text = said(&rig, &["plan"], 0, "mug").await;
    assert!(!text.contains("Buyer"), "{text}");

    let sheet = "Style,Label,Long,Left,Yen,Group,Buyer\nmug,Mug,Big,1,5,Mugs,Ann\n";
    let mut table = init(sheet, "Its headings are: Style, Label").await;
    table = table.replace("#key", "key").replace("#\"Buyer", "\"Buyer");
    for (heading, name) in [
        ("Label", "Title"),
        ("Long", "Description"),
        ("Left", "Stock"),
        ("Yen", "Price / Japan"),
        ("Group", "Category"),
    ] {
        table =
            table.replace(&format!("#\"{heading}\" = false"), &format!("{heading} = \"{name}\""));
    }
    connect(&table);
    let text = said(&rig, &["check"], 0, "map it to Collections").await;
    for words in ["column \"Long\"", "is BodyHtml", "is Quantity", "is Price|Japan"] {
        assert!(text.contains(words) && !text.contains("Buyer"), "{text}");
    }
}

#[tokio::test]
async fn an_exports_column_for_a_market_without_a_list_does_not_fail_the_check() {
    let rig = start(ShopKind::Shopify).await;
    save(&rig, "Handle,Title,Variant Price,Price / International\nmug,Mug,5,\n");
    said(&rig, &["check"], 0, "\"International\"").await;
}
