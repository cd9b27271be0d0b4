//! Runs the examples of `docs/reference/templates.md`, and the further ones in `examples.md`.

use std::fs;
use std::sync::LazyLock;

use super::*;
use crate::library;

/// The page is read when the tests run, since a published package does not contain it.
static PAGE: LazyLock<String> =
    LazyLock::new(|| fs::read_to_string("../docs/reference/templates.md").unwrap());

static WITH_EXAMPLES: LazyLock<String> =
    LazyLock::new(|| [PAGE.as_str(), include_str!("examples.md")].join("\n"));

/// Whether the tests run from a published package. Only a package has this file.
fn is_packaged() -> bool {
    Path::new("Cargo.toml.orig").exists()
}

/// The language and the text of each fenced block.
fn blocks() -> impl Iterator<Item = (&'static str, &'static str)> {
    WITH_EXAMPLES.split("```").skip(1).step_by(2).map(|block| block.split_once('\n').unwrap())
}

/// Each template, whether it is HTML, and its result.
fn examples() -> Vec<(String, bool, &'static str)> {
    let mut examples = Vec::new();
    for (language, text) in blocks().filter(|(l, text)| *l != "json" && !text.starts_with("{# ")) {
        for line in text.lines() {
            let (source, result) = line.split_once(" → ").unwrap();
            examples.push((source.trim_end().to_owned(), language == "html", result));
        }
    }
    for table in PAGE.split("| Here | Gives |").skip(1) {
        for row in table.lines().skip(2).take_while(|line| !line.is_empty()) {
            let (rest, result) = row.strip_suffix("` |").unwrap().rsplit_once("` | `").unwrap();
            examples.push((rest.rsplit_once(" | `").unwrap().1.replace("\\|", "|"), false, result));
        }
    }
    examples
}

#[test]
fn every_example_gives_what_the_page_says() {
    if is_packaged() {
        return eprintln!("Skipped: the manual is not in the package.");
    }
    let folder = tempfile::tempdir().unwrap();
    fs::create_dir(folder.path().join("templates")).unwrap();
    for file in blocks().filter_map(|(_, text)| text.strip_prefix("{# ")) {
        let (name, text) = file.split_once(" #}\n").unwrap();
        fs::write(folder.path().join(name), text).unwrap();
    }
    let (_, item) = blocks().find(|(language, _)| *language == "json").unwrap();
    let item = context(&serde_json::from_str(item).unwrap());
    let mut templates = Templates::new(&folder.path().join("channel.toml"), utf8);
    let examples = examples();
    assert!(examples.len() > 90, "{}", examples.len());
    for (source, html, expected) in examples {
        let id = templates.add_text(&source, place(), html).unwrap();
        let got = templates.render(id, item.clone(), Some("en-US"));
        let got =
            got.unwrap_or_else(|e| format!("error: {e}").replace(" (channel.toml, line 10)", ""));
        assert_eq!(got, expected, "{source}");
    }
}

#[test]
fn every_filter_has_an_example() {
    if is_packaged() {
        return eprintln!("Skipped: the manual is not in the package.");
    }
    let examples = examples();
    let used: Vec<_> = examples
        .iter()
        .flat_map(|(source, ..)| source.split("| ").skip(1))
        .filter_map(|rest| rest.split([' ', '(']).next())
        .collect();
    for filter in library::filters() {
        assert!(used.contains(&filter.name), "{}", filter.name);
    }
}

#[test]
fn the_page_names_every_filter() {
    if is_packaged() {
        return eprintln!("Skipped: the manual is not in the package.");
    }
    let section = PAGE.split_once("\n## Filters").unwrap().1.split_once("\n## ").unwrap().0;
    for filter in library::filters() {
        let is_named = |end| section.contains(&format!("`{}{end}", filter.name));
        assert!(is_named('`') || is_named('('), "{}", filter.name);
    }
}

/// Joins the start of one example to the end of another, between words.
#[test]
fn spliced_examples_never_break_the_rewriting_or_the_engine() {
    if is_packaged() {
        return eprintln!("Skipped: the manual is not in the package.");
    }
    let examples = examples();
    let words: Vec<Vec<_>> = examples.iter().map(|e| e.0.split(' ').collect()).collect();
    let mut random = fastrand::Rng::with_seed(1);
    let mut rendered = 0;
    for _ in 0..600 {
        let [a, b] = [(); 2].map(|()| &words[random.usize(..words.len())]);
        let source =
            [&a[..random.usize(..a.len())], &b[random.usize(..b.len())..]].concat().join(" ");
        if minijinja::machinery::parse(&source, "", Default::default()).is_err() {
            continue;
        }
        match render(&source, random.bool()).map_err(|error| error.to_string()) {
            Ok(_) => rendered += 1,
            Err(why) => {
                assert!(!why.contains("Syntax") && !why.contains("engine"), "{source}: {why}");
            }
        }
    }
    assert!(rendered > 50, "{rendered}");
}
