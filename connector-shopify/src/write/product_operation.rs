//! The asynchronous `productSet`, for a product that is too large to be set within one request.

use std::time::Duration;

use connector_core::http::Effect;
use connector_core::{ErrorClass, Result};
use serde_json::{Value, json};
use tokio::time::{Instant, sleep};

use crate::client::{self, Refusal, documents};
use crate::live::Node;
use crate::session::SessionState;

const FIRST_PAUSE: Duration = Duration::from_millis(250);
const LONGEST_PAUSE: Duration = Duration::from_secs(10);
const LONGEST_WAIT: Duration = Duration::from_mins(30);

impl SessionState {
    /// Starts the operation for the `input` and `identifier` in `variables`, and waits for its end.
    pub(super) async fn set_product_asynchronously(
        &self,
        variables: &Value,
        points: f64,
    ) -> Result<Result<Value, Refusal>> {
        let variables =
            json!({ "input": variables["input"], "identifier": variables["identifier"] });
        let started =
            match self.client.try_mutate(&documents::START_PRODUCT_SET, variables, points).await? {
                Ok(payload) => client::field(payload, "productSetOperation"),
                refused => return Ok(refused),
            };
        let Node { id } = client::parse(started, Effect::Write)?;
        let ask = || {
            self.client.query::<Value>(&documents::READ_PRODUCT_OPERATION, json!({ "id": id }), 3.0)
        };
        let (began, mut pause) = (Instant::now(), FIRST_PAUSE);
        while began.elapsed() < LONGEST_WAIT {
            sleep(pause).await;
            // The operation goes on whatever becomes of our question.
            let unknown = |error: connector_core::Error| match error.class() {
                ErrorClass::Item => client::reclassify(error, ErrorClass::UnknownOutcome),
                _ => error,
            };
            let reply = self.mapper.context.retry.run(ask).await.map_err(unknown)?;
            match reply["result"]["status"].as_str() {
                Some("COMPLETE") => return client::payload(reply),
                Some(_) => pause = LONGEST_PAUSE.min(pause * 2),
                None => return Err(client::unreadable(Effect::Write)),
            }
        }
        Err(Effect::Write.unanswered("Shopify has not finished with the product's variants."))
    }
}
