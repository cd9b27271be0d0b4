//! The HTTP port of `shelfsync run`.

mod access;
mod approval;
mod calls;
#[cfg(target_os = "linux")]
mod soak;
mod status;
mod trigger;

use std::process::Stdio;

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
    #[cfg_attr(not(unix), expect(dead_code, reason = "only a signal needs its id"))]
    process: Child,
    address: String,
    client: Client,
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
        tokio::spawn(async move { tokio::io::copy(&mut log, &mut tokio::io::sink()).await });
        Self { process, address, client: Client::builder().no_proxy().build().unwrap() }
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

/// The body of the reply, which must have this status and these words.
async fn expect(request: RequestBuilder, status: u16, words: &str) -> String {
    let reply = request.send().await.unwrap();
    let (url, found) = (reply.url().clone(), reply.status());
    let body = reply.text().await.unwrap();
    assert!(found == status && body.contains(words), "{url}, expecting {words}: {found} {body}");
    body
}
