//! The HTTP port of `shelfsync run`.

mod access;
mod alerts;
mod approval;
#[cfg(unix)]
mod browser;
mod calls;
mod page;
#[cfg(target_os = "linux")]
mod soak;
mod status;
mod trigger;

use std::process::Stdio;
use std::sync::{Arc, Mutex};
use std::time::Duration;

use reqwest::{Client, RequestBuilder};
use serde_json::Value;
use tokio::io::{AsyncBufReadExt, BufReader};
use tokio::process::Child;

use crate::sana::NO_RUNS;
use crate::support::Rig;

const TOKEN: &str = "t0ken-of-the-port";
const WITH_TOKEN: (&str, &str) = ("SHELFSYNC_HTTP__TOKEN", TOKEN);
const LISTEN: &str = "SHELFSYNC_HTTP__LISTEN";

/// A `shelfsync run` with no schedule, which is killed when this is dropped.
struct Served {
    process: Child,
    address: String,
    client: Client,
    log: Arc<Mutex<String>>,
}

impl Served {
    async fn start(rig: &Rig, variables: &[(&str, &str)]) -> Self {
        let mut command = rig.command(&["run"]);
        command.envs([NO_RUNS, (LISTEN, "127.0.0.1:0"), ("SHELFSYNC_SYNC__RETRY_DELAY_MS", "2")]);
        let command = command.envs(variables.iter().copied()).stderr(Stdio::piped());
        let mut process = command.spawn().unwrap();
        let mut log = BufReader::new(process.stderr.take().unwrap());
        let mut text = String::new();
        while !text.contains("The HTTP port is at") {
            assert_ne!(log.read_line(&mut text).await.unwrap(), 0, "{text}");
        }
        let address = text.rsplit('/').nth(1).unwrap().to_owned();
        let (mut lines, log) = (log.lines(), Arc::new(Mutex::new(text)));
        let kept = Arc::clone(&log);
        tokio::spawn(async move {
            while let Ok(Some(line)) = lines.next_line().await {
                kept.lock().unwrap().push_str(&(line + "\n"));
            }
        });
        let client = Client::builder().no_proxy().timeout(Duration::from_secs(120));
        Self { process, address, client: client.build().unwrap(), log }
    }

    /// Ends it without warning, and frees the channel for the next.
    async fn kill(mut self) {
        self.process.kill().await.unwrap();
    }

    /// Asks it to stop, which it must do in good order.
    #[cfg(unix)]
    async fn terminate(&mut self) {
        let kill = format!("kill {}", self.process.id().unwrap());
        std::process::Command::new("sh").args(["-c", &kill]).status().unwrap();
        assert!(self.process.wait().await.unwrap().success());
    }

    /// The log so far, once it has these words.
    async fn logged(&self, words: &str) -> String {
        until(words, async || self.log.lock().unwrap().clone()).await
    }

    /// The page, once it has these words.
    async fn shows(&self, path: &str, words: &str) -> String {
        until(words, async || self.get(path).send().await.unwrap().text().await.unwrap()).await
    }

    fn get(&self, path: &str) -> RequestBuilder {
        self.client.get(format!("http://{}{path}", self.address))
    }

    fn post(&self, query: &str) -> RequestBuilder {
        self.client.post(format!("http://{}/sync?{query}", self.address))
    }

    /// The summary of the run that `query` asks for.
    async fn sync(&self, query: &str) -> Value {
        let request = self.post(&format!("wait=true&{query}")).bearer_auth(TOKEN);
        serde_json::from_str(&expect(request, 200, "").await).unwrap()
    }

    async fn metric(&self, series: &str) -> f64 {
        let text = expect(self.get("/metrics"), 200, "# EOF").await;
        let value =
            text.lines().find_map(|line| line.strip_prefix(&format!("shelfsync_{series} ")));
        value.unwrap_or_else(|| panic!("no {series} in {text}")).parse().unwrap()
    }
}

/// Reads a text again and again, until it has these words.
async fn until(words: &str, read: impl AsyncFn() -> String) -> String {
    let deadline = tokio::time::Instant::now() + Duration::from_secs(60);
    loop {
        let text = read().await;
        if text.contains(words) {
            return text;
        }
        assert!(tokio::time::Instant::now() < deadline, "no {words} in {text}");
        tokio::time::sleep(Duration::from_millis(40)).await;
    }
}

/// The body of the reply, which must have this status and these words.
async fn expect(request: RequestBuilder, status: u16, words: &str) -> String {
    let reply = request.send().await.unwrap();
    let (url, found) = (reply.url().clone(), reply.status());
    let body = reply.text().await.unwrap();
    assert!(found == status && body.contains(words), "{url}, expecting {words}: {found} {body}");
    body
}
