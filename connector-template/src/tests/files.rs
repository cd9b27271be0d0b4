use std::fs;

use tempfile::TempDir;

use super::*;

/// A channel's folder with these files, beside a file `secret`.
fn folder(files: &[(&str, &[u8])]) -> (TempDir, Templates) {
    let outside = tempfile::tempdir().unwrap();
    let inside = outside.path().join("channel");
    fs::create_dir_all(inside.join("t")).unwrap();
    fs::write(outside.path().join("secret"), "secret").unwrap();
    for (name, bytes) in files {
        fs::write(inside.join(name), bytes).unwrap();
    }
    (outside, Templates::new(&inside.join("shop.conf"), utf8))
}

#[test]
fn included_files_are_read_at_start_and_escape_as_their_field_does() {
    let (folder, mut templates) = folder(&[
        (
            "t/page.txt",
            b"{% extends 'base.txt' %}{% block b %}{{ super() }}{{ m.of(parent) }}{% endblock %}",
        ),
        (
            "t/base.txt",
            b"{% import 't/m.txt' as m %}{% block b %}{% include 'v.txt' %}{% endblock %}",
        ),
        ("t/m.txt", b"{% macro of(p) -%}\n{{ p.Title }}{% endmacro %}"),
        ("t/v.txt", b"{{ Vendor }}"),
    ]);
    let [plain, html] = [false, true]
        .map(|html| templates.add_file(Path::new("t/page.txt"), place(), html).unwrap());
    drop(folder);
    assert_eq!(templates.render(plain, item(), None).unwrap(), "A & <B>Teas");
    assert_eq!(templates.render(html, item(), None).unwrap(), "A &amp; &lt;B&gt;Teas");
    let names = templates.names(html);
    let paths: Vec<_> = names.iter().map(|name| name.path.join(".")).collect();
    assert_eq!(paths, ["Vendor", "parent.Title"]);
    assert!(names[1].place.to_string().ends_with("m.txt, line 2"));
}

#[test]
fn an_error_in_an_included_file_names_that_file() {
    let (_folder, mut templates) = folder(&[
        ("syntax", b"\n{% endif %}"),
        ("sum", b"\n\n{{ Nil + 1 }}"),
        ("a", b"{% include 'b' %}"),
        ("b", b"\n{% include 'a' %}"),
    ]);
    for (source, expected) in [
        ("{% include 'syntax' %}", "syntax, line 2: Syntax error"),
        (
            "{% include 'sum' %}",
            "Nil is empty, but a number is needed. Fill it in, or add | default(0). (sum, line 3)",
        ),
        ("{% include 'a' %}", "b, line 2: a includes itself"),
        ("{% from 'sum' import x %}", "channel.toml, line 10: The imported name x is not known."),
        ("{% import 'sum' as 1 %}", "A name is needed"),
        ("{% include 't' %}", "is not a file"),
    ] {
        let id = templates.add_text(source, place(), false);
        let error = id.and_then(|id| templates.render(id, item(), None)).unwrap_err();
        assert!(error.to_string().contains(expected), "{error}");
    }
}

#[test]
fn no_file_outside_the_folder_is_read() {
    let (outside, mut templates) = folder(&[]);
    let absolute = outside.path().join("secret").display().to_string();
    let mut names = vec!["../secret", "t/../../secret", "..\\secret", &absolute];
    #[cfg(unix)]
    for (target, link, name) in [("../secret", "file", "file"), ("..", "up", "up/secret")] {
        std::os::unix::fs::symlink(target, outside.path().join("channel").join(link)).unwrap();
        names.push(name);
    }
    for name in names {
        let include = format!("{{% include {name:?} ignore missing %}}");
        let by_include = templates.add_text(&include, place(), false);
        for added in [by_include, templates.add_file(Path::new(name), place(), false)] {
            let error = added.unwrap_err();
            assert!(error.to_string().contains("the channel's folder"), "{name}: {error}");
        }
    }
}

#[test]
fn no_file_of_settings_or_secrets_is_a_template() {
    let names = [
        "shop.conf",
        "other.TOML",
        "shop.toml.bak",
        "shop.toml~",
        ".env",
        "prod.env",
        "t/.netrc",
        "tls.key",
        "tls.pem",
        "id_rsa",
        "perfion.secret",
        "shopify-token.txt",
        "secrets/perfion.txt",
        ".git/config",
    ];
    let (outside, mut templates) = folder(&[("a.txt", b"-----BEGIN PRIVATE KEY-----\nhunter2")]);
    let inside = outside.path().join("channel");
    for path in names.map(|name| inside.join(name)) {
        fs::create_dir_all(path.parent().unwrap()).unwrap();
        fs::write(path, "hunter2").unwrap();
    }
    let mut names = [&names[..], &["a.txt", "./shop.conf"]].concat();
    #[cfg(unix)]
    for (target, link) in [("shop.conf", "a.html"), (".env", "b.html")] {
        std::os::unix::fs::symlink(target, inside.join(link)).unwrap();
        names.push(link);
    }
    for name in names {
        let include = format!("{{% include {name:?} ignore missing %}}");
        let by_include = templates.add_text(&include, place(), false);
        for added in [by_include, templates.add_file(Path::new(name), place(), false)] {
            let error = added.expect_err(name).to_string();
            assert!(error.contains("settings or secrets") && !error.contains("hunter2"), "{error}");
        }
    }
}

#[test]
fn a_page_with_a_secretive_name_or_a_mounted_one_is_a_template() {
    let mut names = vec!["secret-sale.html", "key.txt", "t/key-features.j2"];
    let files: Vec<_> = names.iter().map(|name| (*name, &b"{{ Title }}"[..])).collect();
    let (_outside, mut templates) = folder(&files);
    #[cfg(unix)]
    {
        let inside = _outside.path().join("channel");
        fs::create_dir(inside.join("..data")).unwrap();
        fs::write(inside.join("..data/body.txt"), "{{ Title }}").unwrap();
        std::os::unix::fs::symlink("..data/body.txt", inside.join("body.txt")).unwrap();
        names.push("body.txt");
    }
    for name in names {
        let id = templates.add_file(Path::new(name), place(), false).unwrap();
        assert_eq!(templates.render(id, item(), None).unwrap(), "Tea");
    }
}
