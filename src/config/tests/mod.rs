mod as_saved;
mod secret_files;

use std::collections::BTreeMap;
use std::path::Path;

use connector_core::Retry;

use super::*;

#[derive(Deserialize)]
struct Shop {
    url: Option<url::Url>,
    token: Option<String>,
    fast: Option<bool>,
    user: Option<String>,
    ca: Option<String>,
    ca_file: Option<String>,
    calls: Option<Vec<Call>>,
}

#[derive(Deserialize)]
struct Call {
    url: String,
    headers: BTreeMap<String, String>,
}

type Variables<'a> = &'a [(&'a str, &'a str)];

fn read(text: &str, variables: Variables<'_>) -> Result<(ChannelFile<(), ()>, Shop), ConfigError> {
    read_at(Path::new("etc/web.toml"), text, variables)
}

fn read_at(
    path: &Path,
    text: &str,
    variables: Variables<'_>,
) -> Result<(ChannelFile<(), ()>, Shop), ConfigError> {
    let mut document = Document::parse(path, text)?;
    document.overlay(variables.iter().map(|(name, value)| (name.into(), value.into())))?;
    let file = ChannelFile::read(document, &[("pim", ())], &[("shop", ()), ("market", ())])?;
    let shop = file.shop.1.read()?;
    Ok((file, shop))
}

fn error(text: &str, variables: Variables<'_>) -> String {
    read(text, variables).err().unwrap().to_string()
}

#[test]
fn a_bare_file_has_the_defaults() {
    let (file, _) = read("\u{feff}version = 1\r\n[shop]\r\n", &[]).unwrap();
    assert_eq!(format!("{:?}", file.sync), format!("{:?}", SyncOptions::default()));
    assert_eq!(file.log.folder, Path::new("etc/logs"));
    assert_eq!((file.log.prefix.as_str(), file.log.level), ("web", tracing::Level::INFO));
}

#[test]
fn the_source_is_the_one_whose_table_is_there() {
    let source = |text| {
        let document = Document::parse(Path::new("web.toml"), text).unwrap();
        let file = ChannelFile::read(document, &[("pim", 1), ("sheet", 2)], &[("shop", ())]);
        file.map(|file| file.source.0).map_err(|error| error.to_string())
    };
    assert_eq!([source("[pim]\n[shop]"), source("[shop]\n[sheet]")], [Ok(1), Ok(2)]);
    for (text, count) in [("[shop]", 0), ("[shop]\n[pim]\n[sheet]", 2)] {
        let expected =
            format!("one source table, and this has {count}. The choices are [pim], [sheet].");
        assert!(source(text).unwrap_err().ends_with(&expected));
    }
}

#[test]
fn every_key_reaches_its_option() {
    let text = "[shop]\n[sync]\nchunk_size = 2\nconcurrency = 3\npage_size = 4\nretries = 5\n\
        retry_delay_ms = 6\nmatch_by = ['SKU']\ncreation_only = ['Price']\n\
        stop_timeout_seconds = 7\nwatch_seconds = 10\nwatch_overlap_seconds = 11\n\
        [guard]\npercent = 8\nitems = 9\n\
        [log]\nfolder = 'out'\nlevel = 'Debug'";
    let (ChannelFile { sync, log, .. }, _) = read(text, &[]).unwrap();
    assert_eq!(
        [sync.chunk_size, sync.concurrency, sync.page_size].map(NonZeroUsize::get),
        [2, 3, 4]
    );
    assert_eq!(
        format!("{:?}", sync.retry),
        format!("{:?}", Retry::new(5, Duration::from_millis(6)))
    );
    assert_eq!((sync.match_by, sync.creation_only), (vec![MatchBy::Sku], vec!["Price".to_owned()]));
    assert_eq!((sync.stop_timeout.as_secs(), sync.guard.percent, sync.guard.items), (7, 8, 9));
    assert_eq!((sync.watch, sync.watch_overlap.as_secs()), (Some(Duration::from_secs(10)), 11));
    assert_eq!((log.folder, log.level), ("etc/out".into(), tracing::Level::DEBUG));
}

#[test]
fn the_guard_takes_its_limits_for_changes_and_explains_a_wrong_one() {
    let text = "[shop]\n[guard]\nstock_percent = 80\nprice_factor = 3\nchanges = 'Warn'";
    let guard = read(text, &[]).unwrap().0.sync.guard;
    assert_eq!((guard.stock_percent, guard.price_factor), (80, 3.into()));
    assert!(!guard.holds_changes);
    let variables =
        [("SHELFSYNC_GUARD__PRICE_FACTOR", "1.1"), ("SHELFSYNC_GUARD__CHANGES", "hold")];
    let guard = read(text, &variables).unwrap().0.sync.guard;
    assert_eq!((guard.price_factor.to_string().as_str(), guard.holds_changes), ("1.1", true));
    for (line, words) in [
        ("stock_percent = 101", "from 0 to 100"),
        ("price_factor = 1", "above 1"),
        ("price_factor = 0.2", "above 1"),
        ("price_factor = nan", "above 1"),
        ("price_factor = inf", "above 1"),
        ("price_factor = 'five'", "must be a number"),
        ("changes = false", "one of hold, warn"),
    ] {
        let message = error(&format!("[shop]\n[guard]\n{line}"), &[]);
        assert!(message.contains("line 3: guard.") && message.contains(words), "{message}");
    }
}

#[test]
fn a_variable_stays_text_where_text_is_wanted() {
    for text in ["007", "true", "1e3", "[a]", "\"q\"", " a, b "] {
        let (_, shop) = read("[shop]\ntoken = 'old'", &[("SHELFSYNC_SHOP__TOKEN", text)]).unwrap();
        assert_eq!(shop.token.as_deref(), Some(text));
    }
}

#[test]
fn a_variable_takes_the_type_of_its_key() {
    let variables = [
        ("SHELFSYNC_SHOP__FAST", "true"),
        ("SHELFSYNC_SHOP__URL", "https://shop.example"),
        ("SHELFSYNC_SHOP__TOKEN", ""),
        ("SHELFSYNC_SYNC__CHUNK_SIZE", "007"),
        ("SHELFSYNC_SYNC__MATCH_BY", "sku, handle"),
        ("SHELFSYNC_SYNC__CREATION_ONLY", "[\"a,b\"]"),
        ("SHELFSYNC_GUARD__PERCENT", "50"),
        ("SHELFSYNC_PORT", "not an override"),
    ];
    let (file, shop) = read("[shop]\ntoken = 'old'", &variables).unwrap();
    assert_eq!((shop.fast, shop.token), (Some(true), None));
    assert_eq!(shop.url.unwrap().as_str(), "https://shop.example/");
    assert_eq!((file.sync.chunk_size.get(), file.sync.guard.percent), (7, 50));
    assert_eq!(file.sync.match_by, [MatchBy::Sku, MatchBy::Handle]);
    assert_eq!(file.sync.creation_only, ["a,b"]);
}

#[test]
fn settings_of_any_type_become_text() {
    let text =
        "[shop]\n[settings]\nSyncType = ['Add', 'Update']\nA = 5\nB = 0.5\nC = false\nMixed = 1";
    let (file, _) = read(text, &[("SHELFSYNC_SETTINGS__MIXED", "007")]).unwrap();
    let values =
        ["SyncType", "A", "B", "C", "Mixed"].map(|name| file.sync.settings.get(name).unwrap());
    assert_eq!(values, ["Add,Update", "5", "0.5", "false", "007"]);
}

#[test]
fn a_fault_is_named_with_its_place() {
    for (text, expected) in [
        ("[shop]\n\ntokn = 'x'", "line 3: [shop] has no key tokn. The nearest known key is token."),
        (
            "[shop]\n[gaurd]",
            "line 2: The table [gaurd] is not known. The nearest known one is [guard].",
        ),
        ("new = 1\nversion = 2", "line 2: This file is of version 2"),
        ("version = '1'", "line 1: version must be the number 1."),
        ("url = 'x'\n[shop]", "line 1: The key url is not known here."),
        ("[sync]", "exactly one shop table, and this has 0"),
        ("[shop]\n[market]", "exactly one shop table, and this has 2"),
        (
            "[shop]\n[sync]\nchunk_size = 0",
            "line 3: sync.chunk_size must be a whole number, 1 or more.",
        ),
        ("[shop]\n[guard]\npercent = 101", "line 3: guard.percent is not valid: a percentage is"),
        ("[shop]\n[log]\nlevel = 'loud'", "line 3: log.level must be one of error, warn, info,"),
        ("[shop]\n[settings]\nab = 1\nAB = 2", "line 4: settings.AB is set twice."),
    ] {
        let error = error(text, &[]);
        assert!(error.starts_with("etc/web.toml") && error.contains(expected), "{error}");
    }
    assert_eq!(
        error("[shop]", &[("SHELFSYNC_SYNC__RETRYS", "1")]),
        "The environment variable SHELFSYNC_SYNC__RETRYS: [sync] has no key retrys. The nearest \
         known key is retries."
    );
}

#[test]
fn no_error_quotes_a_value() {
    for line in [
        "token = s3cr3t",
        "token = \"s3cr3t",
        "token = \"s3cr3t\\q\"",
        "token = ['s3cr3t']",
        "token = { a = 's3cr3t' }",
        "token = 's3cr3t'\ntoken = 's3cr3t'",
        "tokn = 's3cr3t'",
        "fast = 's3cr3t'",
        "url = 'https://me:s3cr3t\"@'",
        "s3cr3t",
    ] {
        let error = error(&format!("[shop]\n{line}"), &[]);
        assert!(error.contains(", line ") && !error.contains("s3cr3t"), "{error}");
    }
    assert!(!error("[shop]\ntoken = 424242", &[]).contains("424242"));
    assert!(!error("[shop]", &[("SHELFSYNC_SHOP__URL", "s3cr3t")]).contains("s3cr3t"));
}
