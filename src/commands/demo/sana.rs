//! The demo plays Sana: it asks the ERP and the gateway for a product.

use std::cell::Cell;

use connector_core::values;
use connector_sana::Gateway;
use connector_sandbox::{SanaCall, SanaNode, Sandbox};
use jiff::Timestamp;
use reqwest::{Client, RequestBuilder};
use serde_json::Value;
use tokio_util::sync::CancellationToken;
use url::Url;

use super::shops::Cost;
use super::{DemoError, ensure, print_detail};
use crate::exit::Failure;

const MAX_LINE_LENGTH: usize = 140;
const MAX_LINES: usize = 60;

pub(super) struct SanaClient {
    client: Client,
    token: String,
    erp: Url,
    gateway: Url,
    counted_until: Cell<Timestamp>,
}

impl SanaClient {
    /// Serves `gateway` until `stop` is cancelled.
    pub(super) async fn start(
        gateway: Gateway,
        sandbox: &Sandbox,
        stop: CancellationToken,
    ) -> Result<Self, Failure> {
        let bound = gateway.bind().await?;
        let mut gateway = sandbox.shop_url().clone();
        // Only an address without a host has no port to set.
        let _ = gateway.set_port(Some(bound.address().port()));
        tokio::spawn(bound.serve(stop));
        let client = Client::builder().no_proxy().build();
        Ok(Self {
            client: client.map_err(|error| Failure::System(error.to_string()))?,
            token: sandbox.erp().credentials().token.clone(),
            erp: sandbox.shop_url().clone(),
            gateway,
            counted_until: Cell::new(Timestamp::now()),
        })
    }

    /// The products written since the last call, by the gateway's list of changes.
    pub(super) async fn take_cost(&self) -> Result<Cost, DemoError> {
        let mut url = self.gateway.clone();
        url.set_path("/shelfsync/v1/changes");
        let from = self.counted_until.replace(Timestamp::now()).to_string();
        let reply = self.send(self.client.get(url).query(&[("from", from)])).await?;
        let count = reply.parse::<Value>().ok().and_then(|changes| changes["count"].as_u64());
        let writes = count.ok_or_else(|| DemoError::new("The gateway lists no changes."))?;
        Ok(Cost { writes, line: format!("Snapshot:   {writes} products written or removed") })
    }

    /// Shows one request, and its answer before and after enrichment.
    pub(super) async fn compare(
        &self,
        product: &str,
        heading: impl Fn(&str),
    ) -> Result<(), DemoError> {
        let call = SanaCall::new("GetProducts", &[("Id", product)]);
        heading("Sana asks for a product, and the ERP alone knows little of it");
        print_detail(call.document());
        let bare = self.show(&self.erp, &call).await?;
        heading("The same request through the gateway, which adds the snapshot's data");
        let enriched = self.show(&self.gateway, &call).await?;
        let titles = [bare, enriched].map(|result| result.each("Product", "Title"));
        ensure(titles[0] != titles[1], "The gateway did not enrich the product.")
    }

    async fn show(&self, url: &Url, call: &SanaCall) -> Result<SanaNode, DemoError> {
        let mut request = self.client.post(url.clone()).body(call.envelope());
        for (name, value) in SanaCall::HEADERS {
            request = request.header(name, value);
        }
        let result = SanaCall::response(&self.send(request).await?)
            .and_then(|document| SanaNode::result(&document))
            .ok_or_else(|| DemoError::new(format!("{url} gave no result.")))?;
        let outline = result.outline();
        outline
            .lines()
            .take(MAX_LINES)
            .for_each(|line| print_detail(&values::shorten(line, MAX_LINE_LENGTH)));
        if let more @ 1.. = outline.lines().skip(MAX_LINES).count() {
            print_detail(&format!("and {more} more lines"));
        }
        Ok(result)
    }

    async fn send(&self, request: RequestBuilder) -> Result<String, DemoError> {
        let text = async {
            request.bearer_auth(&self.token).send().await?.error_for_status()?.text().await
        };
        Ok(text.await?)
    }
}
