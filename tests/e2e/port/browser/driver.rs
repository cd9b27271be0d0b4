//! Headless Chromium, through as much of WebDriver as the tests need. `chromedriver` must be on
//! the `PATH`, and finds the browser by itself.

use std::os::unix::fs::MetadataExt;
use std::os::unix::process::CommandExt;
use std::path::Path;
use std::process::Stdio;

use base64::prelude::{BASE64_STANDARD, Engine};
use reqwest::Client;
use serde_json::{Value, json};
use tempfile::TempDir;
use tokio::io::{AsyncBufReadExt, BufReader};
use tokio::process::{Child, Command};

use super::until;

const STARTS: usize = 5;
pub(super) const TAB: &str = "\u{e004}";
pub(super) const ENTER: &str = "\u{e007}";

pub(super) struct Browser {
    driver: Child,
    session: String,
    client: Client,
    _profile: TempDir,
}

/// Gives the driver and its port. It picks a free IPv6 port, and ends if that one is taken in IPv4.
async fn start_driver(folder: &Path) -> (Child, String) {
    let mut said = String::new();
    for _ in 0..STARTS {
        let mut command = std::process::Command::new("chromedriver");
        command.arg("--port=0").env("TMPDIR", folder).process_group(0);
        let mut driver =
            Command::from(command).stdout(Stdio::piped()).spawn().expect("no chromedriver");
        let mut lines = BufReader::new(driver.stdout.take().unwrap()).lines();
        said.clear();
        while let Some(line) = lines.next_line().await.unwrap() {
            if let Some((_, port)) = line.split_once("started successfully on port ") {
                tokio::spawn(async move { while let Ok(Some(_)) = lines.next_line().await {} });
                return (driver, port.trim_end_matches('.').to_owned());
            }
            said += &(line + "\n");
        }
        driver.wait().await.unwrap();
        if !said.contains("port not available") {
            break;
        }
    }
    panic!("chromedriver has ended:\n{said}");
}

impl Browser {
    pub(super) async fn start() -> Self {
        let profile = TempDir::new().unwrap();
        let (driver, port) = start_driver(profile.path()).await;
        let flags = "--headless --disable-gpu --disable-quic --no-first-run --disable-sync \
                     --disable-background-networking --disable-component-update \
                     --disable-dev-shm-usage --no-proxy-server --hide-scrollbars";
        let mut flags = Vec::from_iter(flags.split(' ').map(str::to_owned));
        flags.push(format!("--user-data-dir={}", profile.path().join("profile").display()));
        // Chromium does not start as root with its sandbox.
        let is_root = profile.path().metadata().unwrap().uid() == 0;
        flags.extend(is_root.then(|| "--no-sandbox".to_owned()));
        let (session, client) =
            (format!("http://127.0.0.1:{port}/session"), Client::builder().no_proxy());
        let mut browser =
            Self { driver, session, client: client.build().unwrap(), _profile: profile };
        let wanted =
            json!({ "goog:chromeOptions": { "args": flags }, "timeouts": { "implicit": 30_000 } });
        let session = browser.call("", json!({ "capabilities": { "alwaysMatch": wanted } })).await;
        browser.session += &format!("/{}", session["sessionId"].as_str().unwrap());
        browser
    }

    async fn try_call(&self, path: &str, body: Value) -> Result<Value, Value> {
        let reply =
            self.client.post(format!("{}{path}", self.session)).json(&body).send().await.unwrap();
        let is_ok = reply.status().is_success();
        let value = reply.json::<Value>().await.unwrap()["value"].take();
        if is_ok { Ok(value) } else { Err(value) }
    }

    async fn call(&self, path: &str, body: Value) -> Value {
        self.try_call(path, body).await.unwrap_or_else(|error| panic!("{path}: {error}"))
    }

    async fn devtools(&self, command: &str, params: Value) -> Value {
        self.call("/goog/cdp/execute", json!({ "cmd": command, "params": params })).await
    }

    pub(super) async fn open(&self, url: &str) {
        self.call("/url", json!({ "url": url })).await;
    }

    /// The value of a JavaScript expression.
    pub(super) async fn read(&self, expression: &str) -> Value {
        self.call("/execute/sync", json!({ "script": format!("return {expression}"), "args": [] }))
            .await
    }

    /// Waits until a reader can see these words.
    pub(super) async fn sees(&self, words: &str) {
        // The script fails while one page gives way to the next.
        let script = json!({ "script": "return document.body.innerText", "args": [] });
        until(words, async || {
            format!("{:?}", self.try_call("/execute/sync", script.clone()).await)
        })
        .await;
    }

    /// Clicks the first link or button whose text begins with `label`.
    pub(super) async fn click(&self, label: &str) {
        let path = format!("(//a | //button)[starts-with(normalize-space(), '{label}')]");
        loop {
            let found = self.call("/element", json!({ "using": "xpath", "value": path })).await;
            let id = found.as_object().unwrap().values().next().unwrap().as_str().unwrap();
            match self.try_call(&format!("/element/{id}/click"), json!({})).await {
                // The page has refreshed that part in between.
                Err(error) if error["error"] == "stale element reference" => {}
                result => return drop(result.unwrap()),
            }
        }
    }

    /// Presses each key, wherever the focus is.
    pub(super) async fn type_keys(&self, keys: &str) {
        let strokes = keys
            .chars()
            .flat_map(|key| ["keyDown", "keyUp"].map(|kind| json!({ "type": kind, "value": key })));
        let keyboard = json!({ "type": "key", "id": "keys", "actions": Vec::from_iter(strokes) });
        self.call("/actions", json!({ "actions": [keyboard] })).await;
    }

    /// The text or label of what has the focus.
    pub(super) async fn focus(&self) -> String {
        let own =
            self.read("document.activeElement.ariaLabel ?? document.activeElement.innerText").await;
        own.as_str().unwrap().to_owned()
    }

    pub(super) async fn tab_to(&self, label: &str) {
        for _ in 0..30 {
            self.type_keys(TAB).await;
            if self.focus().await.starts_with(label) {
                return;
            }
        }
        panic!("the keyboard does not reach {label}");
    }

    /// `scheme` is `light` or `dark`.
    pub(super) async fn set_screen(&self, width: u32, height: u32, scheme: &str) {
        let screen = json!({
            "width": width, "height": height, "deviceScaleFactor": 1, "mobile": width < 600
        });
        self.devtools("Emulation.setDeviceMetricsOverride", screen).await;
        let features = json!([{ "name": "prefers-color-scheme", "value": scheme }]);
        self.devtools("Emulation.setEmulatedMedia", json!({ "features": features })).await;
    }

    pub(super) async fn save_screenshot(&self, path: &Path) {
        let image = self.devtools("Page.captureScreenshot", json!({})).await;
        std::fs::write(path, BASE64_STANDARD.decode(image["data"].as_str().unwrap()).unwrap())
            .unwrap();
    }
}

/// The browser would outlive its driver, so their whole process group is ended.
impl Drop for Browser {
    fn drop(&mut self) {
        if let Some(group) = self.driver.id() {
            let kill = format!("kill -KILL -{group}");
            let _ = std::process::Command::new("sh").args(["-c", &kill]).status();
        }
    }
}
