//! The Sana adapter and its gateway, asked as Sana asks, with the ERP stand-in behind them.

mod access;
mod catalogues;
mod changes;
mod conformance;
mod dialects;
mod held;
mod identity;
mod operations;
mod orders;
mod relay;
mod snapshot;
mod undo;
mod variants;

use std::ops::Deref;
use std::process::Stdio;
use std::sync::{Arc, Mutex};
use std::time::Duration;

use base64::Engine;
use base64::engine::general_purpose::STANDARD;
use connector_core::{ItemReport, RunRequest, Summary};
use connector_perfion::Perfion;
use connector_sana::{Sana, SanaOptions};
use connector_sandbox::{Catalogue, ErpStandIn, Options, SanaCall, SanaNode, ShopKind};
use reqwest::{Client, RequestBuilder, StatusCode};
use serde_json::{Value, json};
use tokio::process::Child;
use tokio_util::sync::CancellationToken;
use url::Url;

use crate::support::{Reports, Rig, Run};

/// Makes `shelfsync run` serve the snapshot as it is.
pub(crate) const NO_RUNS: (&str, &str) = ("SHELFSYNC_SETTINGS__SYNCFREQUENCYINMIN", "0");
const RUN_EVERY_SECOND: (&str, &str) = ("SHELFSYNC_SETTINGS__DELTASYNCCRONSCHEDULE", "* * * * * *");

/// A sandbox with an ERP. The editor's side is the [`Rig`]'s.
pub(crate) struct Webshop {
    pub(crate) rig: Rig,
}

impl Deref for Webshop {
    type Target = Rig;

    fn deref(&self) -> &Rig {
        &self.rig
    }
}

impl Webshop {
    pub(crate) async fn start(catalogue: Catalogue) -> Self {
        Self { rig: Rig::with(Options::new().catalogue(catalogue).shop(ShopKind::Sana)).await }
    }

    async fn generated(count: usize) -> Self {
        Self::start(Catalogue::generate(count)).await
    }

    fn erp(&self) -> &ErpStandIn {
        self.sandbox.erp()
    }

    /// A `shelfsync sync` that must succeed. Gives its summary.
    async fn sync(&self) -> Value {
        let output = self.binary(&["sync", "--json"]).await;
        assert!(output.status.success(), "{}", String::from_utf8_lossy(&output.stderr));
        serde_json::from_slice(&output.stdout).unwrap()
    }

    /// One run in this process, on the binary's snapshot.
    async fn run(&self, adjust: impl FnOnce(&mut RunRequest)) -> Run {
        let mut request = RunRequest::default();
        adjust(&mut request);
        self.observe(async |engine| {
            Box::pin(engine.sync(&request, &CancellationToken::new())).await
        })
        .await
    }

    /// Takes back the run that reported those items.
    async fn undo(&self, items: &[ItemReport]) -> Run {
        let (items, stop) = (items.iter().cloned(), CancellationToken::new());
        self.observe(async |engine| Box::pin(engine.undo(items, false, &stop)).await).await
    }

    async fn observe(&self, run: impl AsyncFnOnce(connector_core::Engine) -> Summary) -> Run {
        let source = Arc::new(Perfion::new(self.perfion_options.clone()).unwrap());
        let options = SanaOptions::new(self.dir.path().join("channel.snapshot.db"));
        let shop = Arc::new(Sana::new(options, source.clone()).unwrap());
        let engine = connector_core::Engine::new(source, shop, self.options.clone());
        let reports = Arc::new(Reports::default());
        let summary = run(engine.observed_by(reports.clone())).await;
        let items = reports.0.lock().unwrap().clone();
        Run { summary, items, mutations: Default::default() }
    }

    /// Syncs, and then serves the snapshot as it is.
    async fn serve(&self, variables: &[(&str, &str)]) -> Service {
        self.sync().await;
        Service::start(self, &[&[NO_RUNS], variables].concat()).await
    }

    /// The ERP, with no gateway in between.
    fn direct(&self) -> Caller {
        Caller::new(self, self.sandbox.shop_url())
    }

    fn basic_login(&self) -> String {
        let login = self.erp().credentials();
        format!("Basic {}", STANDARD.encode(format!("{}:{}", login.user, login.password)))
    }
}

/// A `shelfsync run`, which is killed when this is dropped.
pub(crate) struct Service {
    process: Child,
    caller: Caller,
    log: Arc<Mutex<String>>,
}

impl Deref for Service {
    type Target = Caller;

    fn deref(&self) -> &Caller {
        &self.caller
    }
}

impl Service {
    /// Returns once the gateway listens, which may be before it is ready.
    pub(crate) async fn start(rig: &Rig, variables: &[(&str, &str)]) -> Self {
        let mut command = rig.command(&["run"]);
        command.env("SHELFSYNC_SYNC__RETRY_DELAY_MS", "2").envs(variables.iter().copied());
        let mut process = command.stderr(Stdio::piped()).spawn().unwrap();
        let (mut stderr, log) =
            (process.stderr.take().unwrap(), Arc::new(Mutex::new(String::new())));
        let written = Arc::clone(&log);
        tokio::spawn(async move {
            let mut lines =
                tokio::io::AsyncBufReadExt::lines(tokio::io::BufReader::new(&mut stderr));
            while let Ok(Some(line)) = lines.next_line().await {
                println!("{line}");
                written.lock().unwrap().extend([&line, "\n"]);
            }
        });
        let url = rig.sandbox.gateway_url().unwrap();
        eventually("the gateway listens", async || {
            assert_eq!(process.try_wait().unwrap(), None);
            tokio::net::TcpStream::connect(url.authority()).await.is_ok()
        })
        .await;
        Self { process, caller: Caller::new(rig, url), log }
    }

    /// Waits for a text in the log, and gives how often it is there.
    async fn logged(&self, text: &str) -> usize {
        let count = || self.log.lock().unwrap().matches(text).count();
        eventually(text, async || count() > 0).await;
        count()
    }

    pub(crate) async fn kill(mut self) {
        self.process.kill().await.unwrap();
    }
}

/// Someone who calls the gateway or the ERP.
#[derive(Clone)]
pub(crate) struct Caller {
    client: Client,
    url: Url,
    authorization: Option<String>,
}

#[derive(Debug, PartialEq)]
struct Reply {
    status: StatusCode,
    content_type: Option<String>,
    body: String,
}

impl Reply {
    /// The `Result` of a SOAP reply, if it has one.
    fn result(&self) -> Option<SanaNode> {
        SanaNode::result(&SanaCall::response(&self.body)?)
    }
}

impl Caller {
    /// With the sandbox's token.
    pub(crate) fn new(rig: &Rig, url: &Url) -> Self {
        let authorization = Some(format!("Bearer {}", rig.sandbox.erp().credentials().token));
        Self {
            client: Client::builder().no_proxy().build().unwrap(),
            url: url.clone(),
            authorization,
        }
    }

    fn authorised_by(&self, authorization: Option<&str>) -> Self {
        Self { authorization: authorization.map(Into::into), ..self.clone() }
    }

    async fn send(&self, mut request: RequestBuilder) -> reqwest::Result<Reply> {
        if let Some(authorization) = &self.authorization {
            request = request.header("authorization", authorization);
        }
        let response = request.send().await?;
        let content_type = response.headers().get("content-type");
        let content_type = content_type.map(|value| value.to_str().unwrap().to_owned());
        Ok(Reply { status: response.status(), content_type, body: response.text().await? })
    }

    async fn post(&self, body: impl Into<reqwest::Body>) -> reqwest::Result<Reply> {
        let request = self.client.post(self.url.clone()).body(body);
        let headers = SanaCall::HEADERS.into_iter();
        self.send(headers.fold(request, |request, (name, value)| request.header(name, value))).await
    }

    async fn call(&self, operation: &str, parameters: &[(&str, &str)]) -> Reply {
        self.post(SanaCall::new(operation, parameters).envelope()).await.unwrap()
    }

    /// The `Result` of a call that must succeed.
    pub(crate) async fn ask(&self, operation: &str, parameters: &[(&str, &str)]) -> SanaNode {
        let reply = self.call(operation, parameters).await;
        assert_eq!(reply.status, StatusCode::OK, "{}", reply.body);
        reply.result().unwrap_or_else(|| panic!("{operation} has no result: {}", reply.body))
    }

    async fn product(&self, key: &str) -> SanaNode {
        self.ask("GetProducts", &[("Id", key)]).await.all("Product").remove(0)
    }

    /// All that Sana is told of products, images and categories, in no particular order.
    async fn catalogue(&self) -> Vec<String> {
        let mut parts = Vec::new();
        for (operation, entity) in [
            ("GetProducts", "Product"),
            ("GetProductImages", "ProductImage"),
            ("GetProductCategories", "ProductCategory"),
        ] {
            for node in self.ask(operation, &[]).await.all(entity) {
                let mut lines = Vec::from_iter(node.outline().lines().map(str::to_owned));
                lines.sort();
                parts.push(lines.join("\n"));
            }
        }
        parts
    }

    /// The names of a product's images.
    async fn images(&self, key: &str) -> Vec<String> {
        self.ask("GetProductImages", &[("ProductId", key)]).await.texts("ProductImage/ImageName")
    }

    async fn image(&self, name: &str) -> Vec<u8> {
        decoded(&self.ask("GetProductImageFile", &[("ImageName", name)]).await, "ImageFile")
    }

    async fn enrich(&self, operation: &str, parameters: &str, erp_reply: &str) -> Reply {
        let body =
            json!({ "operation": operation, "parameters": parameters, "erp_reply": erp_reply });
        let url = self.url.join("/shelfsync/v1/enrich").unwrap();
        self.send(self.client.post(url).json(&body)).await.unwrap()
    }

    async fn changes(&self, query: &[(&str, &str)]) -> Reply {
        let url = self.url.join("/shelfsync/v1/changes").unwrap();
        self.send(self.client.get(url).query(query)).await.unwrap()
    }

    async fn until_ready(&self) {
        let is_ready = async || self.call("GetProducts", &[("PageSize", "1")]).await.status == 200;
        eventually("the gateway is ready", is_ready).await;
    }
}

fn decoded(result: &SanaNode, element: &str) -> Vec<u8> {
    STANDARD.decode(&result.texts(element)[0]).unwrap()
}

/// Waits for a state. The limit only keeps a failure from hanging.
async fn eventually(what: &str, mut holds: impl AsyncFnMut() -> bool) {
    let limit = tokio::time::Instant::now() + Duration::from_secs(60);
    while !holds().await {
        assert!(tokio::time::Instant::now() < limit, "waited in vain until {what}");
        tokio::time::sleep(Duration::from_millis(20)).await;
    }
}
