mod bounds;
mod files;
mod formats;
mod language;
mod manual;
mod start;

use std::path::Path;

use serde_json::json;

use crate::{Error, Place, Result, Templates, Value};

/// Where the tests' templates begin.
fn place() -> Place {
    Place { file: "channel.toml".into(), line: 10 }
}

fn context(json: &serde_json::Value) -> Value {
    Value(match json {
        serde_json::Value::Array(list) => return list.iter().map(context).collect(),
        serde_json::Value::Object(map) => minijinja::Value::from_pairs(
            map.iter().map(|(name, value)| (name.as_str(), context(value).0)),
        ),
        other => other.as_str().unwrap().into(),
    })
}

fn utf8(bytes: &[u8]) -> Result<String, String> {
    Ok(String::from_utf8(bytes.into()).unwrap())
}

fn at_compile(error: &Error) -> bool {
    matches!(error, Error::Compile { .. })
}

fn at_render(error: &Error) -> bool {
    matches!(error, Error::Render { .. })
}

fn item() -> Value {
    context(&json!({
        "Title": "Tea", "Vendor": "A & <B>", "Price": "19.90", "Zero": "0.00", "Off": "False",
        "Tags": ["b", "a"], "Size": ["5"], "parent": { "Title": "Teas" },
        "variants": [{ "Price": "100" }, { "Price": "9.5" }, {}],
    }))
}

fn templates() -> Templates {
    Templates::new(Path::new("no-such-folder/channel.toml"), utf8)
}

fn render(source: &str, html: bool) -> Result<String> {
    let mut templates = templates();
    let id = templates.add_text(source, place(), html)?;
    templates.render(id, item(), Some("en-US"))
}

#[track_caller]
fn assert_renders(html: bool, cases: &[(&str, &str)]) {
    let wrong = cases.iter().filter_map(|(source, expected)| {
        let got = render(source, html).map_err(|error| error.to_string());
        (got.as_deref() != Ok(expected)).then(|| format!("{source}: {got:?}, not {expected:?}"))
    });
    let wrong: Vec<_> = wrong.collect();
    assert!(wrong.is_empty(), "{}", wrong.join("\n"));
}

/// Each template fails with an error of the expected kind, whose message has the given part.
#[track_caller]
fn assert_fails(is_expected: fn(&Error) -> bool, cases: &[(&str, &str)]) {
    let wrong = cases.iter().filter_map(|(source, part)| match render(source, false) {
        Err(error) if is_expected(&error) && error.to_string().contains(part) => None,
        got => Some(format!("{source:.200}: {:.300}, not {part:?}", format!("{got:?}"))),
    });
    let wrong: Vec<_> = wrong.collect();
    assert!(wrong.is_empty(), "{}", wrong.join("\n"));
}
