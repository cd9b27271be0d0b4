//! Tests that every channel file under `config/` loads, as the files beside it would start it.

use std::ffi::OsString;
use std::fs;
use std::path::{Path, PathBuf};

use yaml_rust2::{Yaml, YamlLoader};

use crate::adapters::{Wired, wire};
use crate::config::Document;

const CONFIG: &str = concat!(env!("CARGO_MANIFEST_DIR"), "/config");

type Variables = Vec<(String, String)>;

fn files_in(folder: &Path, extension: &str) -> Vec<PathBuf> {
    let mut files = Vec::new();
    for path in fs::read_dir(folder).unwrap().map(|entry| entry.unwrap().path()) {
        if path.is_dir() {
            files.extend(files_in(&path, extension));
        } else if path.extension().is_some_and(|found| found == extension) {
            files.push(path);
        }
    }
    files
}

fn read(path: impl AsRef<Path>) -> String {
    fs::read_to_string(Path::new(CONFIG).join(path)).unwrap()
}

/// The `NAME=value` after each `keyword` that starts a line.
fn assignments(file: &str, keyword: &str) -> Variables {
    let text = read(file);
    let pairs = text.lines().filter_map(|line| line.strip_prefix(keyword)?.split_once('='));
    let pairs: Variables = pairs.map(|(name, value)| (name.into(), value.into())).collect();
    assert!(!pairs.is_empty(), "{file}");
    pairs
}

fn text(value: &Yaml) -> String {
    value.as_str().unwrap_or_else(|| panic!("{value:?} is no text")).into()
}

fn list(value: &Yaml) -> &[Yaml] {
    value.as_vec().unwrap()
}

/// Loads a channel file on a machine where `/run/secrets` holds only `secrets`.
fn load(path: &Path, content: &str, variables: Variables, secrets: &[String]) -> Wired {
    let folder = tempfile::tempdir().unwrap();
    for file in secrets.iter().map(|secret| folder.path().join(secret)) {
        fs::create_dir_all(file.parent().unwrap()).unwrap();
        fs::write(file, "0123456789abcdef0123456789abcdef\n").unwrap();
    }
    let stand_in = folder.path().to_string_lossy().replace('\\', "/");
    let moved = |text: &str| text.replace("/run/secrets", &stand_in);
    let variables = variables.iter().map(|(name, value)| (name.into(), moved(value).into()));
    let mut document = Document::parse(path, &moved(content)).unwrap();
    document.overlay(variables.collect::<Vec<(OsString, OsString)>>()).unwrap();
    wire(document).unwrap_or_else(|failure| panic!("{}: {failure}", path.display()))
}

#[test]
fn every_channel_file_loads_under_the_systemd_unit() {
    let files = files_in(Path::new(CONFIG), "toml");
    assert!(files.len() >= 3);
    for path in files {
        let content = read(&path);
        let mut variables = assignments("systemd/shelfsync@.service", "Environment=");
        variables.push(("SHELFSYNC_PERFION__PASSWORD".into(), "secret".into()));
        if content.lines().any(|line| line == "[shopify]") {
            variables.push(("SHELFSYNC_SHOPIFY__CLIENT_SECRET".into(), "secret".into()));
        }
        assert!(load(&path, &content, variables, &[]).log.folder.ends_with("var/log/shelfsync"));
    }
}

#[test]
fn every_compose_service_loads_its_channel_file() {
    let compose = YamlLoader::load_from_str(&read("compose.yaml")).unwrap();
    for service in compose[0]["services"].as_hash().unwrap().values() {
        let mount = text(&service["volumes"][0]);
        let file = mount.strip_suffix(":/etc/shelfsync/channel.toml:ro").unwrap();
        let mut variables = assignments("Dockerfile", "ENV ");
        let own = service["environment"].as_hash().unwrap();
        variables.extend(own.iter().map(|(name, value)| (text(name), text(value))));
        let secrets: Vec<_> = list(&service["secrets"]).iter().map(text).collect();
        assert!(load(Path::new(file), &read(file), variables, &secrets).http.is_some());
    }
}

#[test]
fn every_manifest_loads_its_channel_file_in_a_single_pod() {
    let secrets = ["perfion-password", "client-secret", "http-token"];
    let secrets = secrets.map(|key| format!("shelfsync/{key}"));
    let mut loaded = 0;
    for path in files_in(Path::new(CONFIG), "yaml") {
        let objects = YamlLoader::load_from_str(&read(&path)).unwrap();
        let of_kind = |kind| objects.iter().filter(move |it| it["kind"].as_str() == Some(kind));
        for map in of_kind("ConfigMap") {
            let name = &map["metadata"]["name"];
            let deployment = of_kind("Deployment").find(|it| it["metadata"]["name"] == *name);
            let spec = &deployment.unwrap()["spec"];
            assert_eq!(spec["replicas"].as_i64(), Some(1));
            assert_eq!(text(&spec["strategy"]["type"]), "Recreate");

            let mut variables = assignments("Dockerfile", "ENV ");
            let own = list(&spec["template"]["spec"]["containers"][0]["env"]);
            variables.extend(own.iter().map(|it| (text(&it["name"]), text(&it["value"]))));
            let wired = load(&path, &text(&map["data"]["channel.toml"]), variables, &secrets);
            assert!(wired.http.is_some(), "the probes need the port");
            loaded += 1;
        }
    }
    assert!(loaded >= 2);
}

#[test]
fn every_supervisor_waits_longer_than_a_gateway_takes_to_drain() {
    let password = ("SHELFSYNC_PERFION__PASSWORD".to_owned(), "secret".to_owned());
    let wired = load(Path::new("sana.toml"), &read("sana.toml"), vec![password], &[]);
    let needed = wired.stop_timeout.as_secs() + 30;
    assert!(needed > 130, "a call to the ERP may take 100 s");
    for (file, key) in [
        ("compose.yaml", "stop_grace_period:"),
        ("kubernetes/sana.yaml", "terminationGracePeriodSeconds:"),
        ("systemd/shelfsync@.service", "TimeoutStopSec="),
    ] {
        let text = read(file);
        let value = text.lines().find_map(|line| line.trim().strip_prefix(key)).unwrap();
        assert!(value.trim().trim_end_matches('s').parse::<u64>().unwrap() >= needed, "{file}");
    }
}
