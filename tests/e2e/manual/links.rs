//! Every relative link and anchor in the README and `docs/` leads somewhere, and so does every path
//! into the manual that the sources and the shipped files name.

use std::fs;
use std::path::{Path, PathBuf};

/// What an earlier release left, which names the manual's pages as they were then.
const FROZEN: [&str; 2] = ["tests/data/v1", "tests/e2e/released"];

fn root() -> &'static Path {
    Path::new(env!("CARGO_MANIFEST_DIR"))
}

fn entries(folder: &Path) -> impl Iterator<Item = PathBuf> + use<> {
    fs::read_dir(folder).unwrap().map(|entry| entry.unwrap().path())
}

/// The files in a folder, at any depth.
fn files_in(folder: &Path) -> Vec<PathBuf> {
    let files = |path: PathBuf| if path.is_dir() { files_in(&path) } else { vec![path] };
    entries(folder).flat_map(files).collect()
}

/// The lines outside fenced code.
fn prose(page: &str) -> impl Iterator<Item = &str> {
    let mut in_code = false;
    page.lines().filter(move |line| {
        let is_fence = line.trim_start().starts_with("```");
        in_code ^= is_fence;
        !in_code && !is_fence
    })
}

/// Where the page's links and images point, unless that is another site.
fn targets(page: &str) -> Vec<String> {
    let outside_code = prose(page).map(|line| line.split('`').step_by(2).collect::<String>());
    let text = outside_code.collect::<Vec<_>>().join("\n");
    let targets = text.split("](").skip(1).filter_map(|rest| Some(rest.split_once(')')?.0));
    targets.filter(|target| !target.contains("://")).map(str::to_owned).collect()
}

/// Whether a heading has that anchor, as GitHub forms it.
fn has_anchor(page: &str, anchor: &str) -> bool {
    prose(page).filter(|line| line.starts_with('#')).any(|line| {
        let mut heading = line.trim_start_matches('#').trim().to_lowercase().replace(' ', "-");
        heading.retain(|c| c.is_alphanumeric() || matches!(c, '-' | '_'));
        heading == anchor
    })
}

/// Whether the file exists, and has a heading for the anchor unless that is empty.
fn exists(file: &Path, anchor: &str) -> bool {
    let is_in_file = || has_anchor(&fs::read_to_string(file).unwrap_or_default(), anchor);
    file.exists() && (anchor.is_empty() || is_in_file())
}

fn broken_links(page: &Path) -> Vec<String> {
    let resolves = |target: &str| {
        let (file, anchor) = target.split_once('#').unwrap_or((target, ""));
        let file = if file.is_empty() { page.into() } else { page.parent().unwrap().join(file) };
        exists(&file, anchor)
    };
    let mut targets = targets(&fs::read_to_string(page).unwrap());
    targets.retain(|target| !resolves(target));
    targets
}

/// The paths into the manual that a text names, and that lead nowhere from `root`.
fn broken_paths<'a>(root: &Path, text: &'a str) -> Vec<&'a str> {
    let words = text.split(|c: char| !c.is_ascii_alphanumeric() && !"/._-#".contains(c));
    let paths = words.map(|word| word.trim_start_matches("../").trim_end_matches('.'));
    let resolves = |path: &str| {
        let (file, anchor) = path.split_once('#').unwrap_or((path, ""));
        exists(&root.join(file), anchor)
    };
    paths.filter(|path| path.starts_with("docs/") && !resolves(path)).collect()
}

#[test]
fn every_link_resolves_and_the_readme_lists_every_page() {
    let root = root();
    let mut pages = files_in(&root.join("docs"));
    pages.retain(|file| file.extension() == Some("md".as_ref()));
    let listed = targets(&fs::read_to_string(root.join("README.md")).unwrap());
    for page in &pages {
        assert!(listed.iter().any(|to| root.join(to) == *page), "the README lacks {page:?}");
    }
    pages.push(root.join("README.md"));
    let mut broken: Vec<_> = pages.iter().map(|page| (page, broken_links(page))).collect();
    broken.retain(|(_, links)| !links.is_empty());
    assert!(broken.is_empty(), "{broken:#?}");
}

#[test]
fn every_page_that_the_sources_and_shipped_files_name_exists() {
    let root = root();
    let mut folders = Vec::from(["src", "config", "benches", "tests"].map(|name| root.join(name)));
    let crates = entries(root).filter(|folder| folder.join("Cargo.toml").is_file());
    folders.extend(crates.map(|folder| folder.join("src")));
    let mut files: Vec<_> = folders.iter().flat_map(|folder| files_in(folder)).collect();
    files.retain(|file| !FROZEN.iter().any(|folder| file.starts_with(root.join(folder))));
    assert!(files.contains(&root.join("connector-core/src/lib.rs")), "the crates were not found");

    let mut broken = Vec::new();
    for file in files {
        // A file that is not text names no page.
        let text = fs::read_to_string(&file).unwrap_or_default();
        let paths = broken_paths(root, &text).into_iter();
        broken.extend(paths.map(|path| format!("{} names {path}", file.display())));
    }
    assert!(broken.is_empty(), "{broken:#?}");
}

#[test]
fn a_missing_page_is_found_in_a_comment_or_a_message_and_other_sites_are_left_alone() {
    let folder = tempfile::tempdir().unwrap();
    let docs = "docs";
    fs::create_dir(folder.path().join(docs)).unwrap();
    fs::write(folder.path().join(docs).join("a.md"), "# Title").unwrap();
    let text = format!(
        "See {docs}/a.md. `{docs}/a.md#title` https://example.com/{docs}/far.md \
         # {docs}/b.md. \"../../{docs}/c.md\" ({docs}/a.md#gone)"
    );
    let expected = ["b.md", "c.md", "a.md#gone"].map(|page| format!("{docs}/{page}"));
    assert_eq!(broken_paths(folder.path(), &text), expected);
}

#[test]
fn a_missing_file_or_heading_is_found_and_code_is_left_alone() {
    let folder = tempfile::tempdir().unwrap();
    let page = folder.path().join("a.md");
    let text = "## The `[log]` table\n\
        [ok](#the-log-table) [`ok`](a.md#the-log-table) [far](https://example.com) `[code](c.md)`\n\
        ```sh\n# comment\n[fenced](f.md)\n```\n\
        [file](b.md) ![image](b.svg) [heading](a.md#comment)";
    fs::write(&page, text).unwrap();
    assert_eq!(broken_links(&page), ["b.md", "b.svg", "a.md#comment"]);
}
