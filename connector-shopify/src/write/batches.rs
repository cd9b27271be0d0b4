//! The calls that cost the same for one row as for many, and so are shared between items.

use std::collections::BTreeMap;
use std::sync::{Arc, Once};

use connector_core::{Batcher, ErrorClass, Result};
use serde::Deserialize;
use serde_json::{Value, json};

use super::prices;
use super::stock::{self, StockShare};
use crate::client::documents::{self, Document};
use crate::client::{Client, cost};
use crate::gid::Gid;
use crate::live::MediaStatus;
use crate::paging::check_nodes;
use crate::prices::PriceRow;
use crate::stamp::StockCall;

pub(crate) const METAFIELDS_PER_CALL: usize = 25;
pub(crate) const PRODUCTS_PER_PUBLICATION_CALL: usize = 50;

/// A product going on or off one publication.
pub(crate) struct PublicationChange {
    pub(crate) publication: Gid,
    pub(crate) product: Gid,
    pub(crate) on: bool,
}

#[derive(Deserialize)]
pub(crate) struct MediaState {
    id: Gid,
    pub(crate) status: MediaStatus,
    #[serde(default)]
    errors: Vec<Value>,
}

impl MediaState {
    pub(crate) fn reason(&self) -> &str {
        self.errors.first().and_then(|error| error["message"].as_str()).unwrap_or("no reason given")
    }
}

/// Each has one lane, so rows are written in the order that they were submitted.
pub(crate) struct Batches {
    pub(crate) set_metafields: Batcher<Value, ()>,
    pub(crate) delete_metafields: Batcher<Value, ()>,
    pub(super) stock: Batcher<StockShare, StockCall>,
    /// Rows that name the quantity which they replace, and so are safe to send twice.
    pub(crate) swap_stock: Batcher<Value, ()>,
    pub(crate) prices: Batcher<PriceRow, ()>,
    pub(crate) publications: Batcher<PublicationChange, ()>,
    pub(crate) media_states: Batcher<Gid, MediaState>,
    /// Warns that products are published one at a time.
    pub(super) unshared_publication: Once,
}

impl Batches {
    pub(crate) fn new(client: &Arc<Client>) -> Self {
        let rows = |size, document: &'static Document, what, variables: fn(&[Value]) -> Value| {
            let client = Arc::clone(client);
            Batcher::new(size, 1, move |rows: Vec<Value>| {
                let client = Arc::clone(&client);
                async move { send_rows(&client, document, what, &rows, variables).await }
            })
        };
        let (publisher, reader) = (Arc::clone(client), Arc::clone(client));
        let plain = |rows: &[Value]| json!({ "rows": rows });
        Self {
            set_metafields: rows(
                METAFIELDS_PER_CALL,
                &documents::SET_METAFIELDS,
                "a metafield",
                plain,
            ),
            delete_metafields: rows(
                METAFIELDS_PER_CALL,
                &documents::DELETE_METAFIELDS,
                "a metafield",
                plain,
            ),
            stock: stock::batcher(client),
            prices: prices::batcher(client),
            swap_stock: rows(cost::PAGE, &documents::SET_STOCK, "the stock", stock_variables),
            publications: Batcher::new(PRODUCTS_PER_PUBLICATION_CALL, 1, move |changes| {
                publish(Arc::clone(&publisher), changes)
            }),
            unshared_publication: Once::new(),
            media_states: Batcher::new(cost::PAGE, 1, move |ids| {
                media_states(Arc::clone(&reader), ids)
            }),
        }
    }
}

/// A new key for each call: one derived from the rows would swallow stock going 5, 3, 5.
fn stock_variables(rows: &[Value]) -> Value {
    json!({ "rows": rows, "idempotencyKey": uuid::Uuid::new_v4().to_string() })
}

pub(crate) fn publication_variables(publication: &Gid, add: Value, remove: Value) -> Value {
    json!({ "id": publication, "input": { "publishablesToAdd": add, "publishablesToRemove": remove } })
}

/// One bad row fails a whole call, so a refused call is halved until only the bad rows fail.
pub(super) async fn send_rows<R>(
    client: &Client,
    document: &Document,
    what: &str,
    rows: &[R],
    variables: impl Fn(&[R]) -> Value,
) -> Vec<Result<()>> {
    let (mut results, mut parts) = (Vec::new(), vec![rows]);
    while let Some(part) = parts.pop() {
        match client.mutate(document, variables(part), cost::MUTATION, what).await {
            Err(error) if error.class() == ErrorClass::Item && part.len() > 1 => {
                let (first, second) = part.split_at(part.len() / 2);
                parts.extend([second, first]);
            }
            result => results.extend(std::iter::repeat_n(result.map(drop), part.len())),
        }
    }
    results
}

/// A refused call fails all its products, which then make calls of their own.
async fn publish(client: Arc<Client>, changes: Vec<PublicationChange>) -> Vec<Result<()>> {
    let mut by_publication: BTreeMap<&Gid, Vec<usize>> = BTreeMap::new();
    for (at, change) in changes.iter().enumerate() {
        by_publication.entry(&change.publication).or_default().push(at);
    }
    let mut results = vec![Ok(()); changes.len()];
    for (publication, positions) in by_publication {
        let products = |on| {
            let rows = positions.iter().map(|at| &changes[*at]).filter(|own| own.on == on);
            json!(Vec::from_iter(rows.map(|own| &own.product)))
        };
        let variables = publication_variables(publication, products(true), products(false));
        let document = &documents::UPDATE_PUBLICATION;
        let sent = client.mutate(document, variables, cost::MUTATION, "the publication").await;
        positions.into_iter().for_each(|at| results[at] = sent.clone().map(drop));
    }
    results
}

/// The reasons cost as much again, so they are asked for only when an image has failed.
async fn media_states(client: Arc<Client>, ids: Vec<Gid>) -> Vec<Result<MediaState>> {
    #[derive(Deserialize)]
    struct Reply {
        nodes: Vec<Option<MediaState>>,
    }
    let read = |with_errors: bool| {
        let points = ids.len() as f64 * if with_errors { 2.0 } else { 1.0 };
        client.query::<Reply>(
            &documents::READ_MEDIA_STATUS,
            json!({ "ids": ids, "withErrors": with_errors }),
            points,
        )
    };
    let mut reply = read(false).await;
    if reply
        .iter()
        .flat_map(|reply| reply.nodes.iter().flatten())
        .any(|s| s.status == MediaStatus::Failed)
    {
        reply = read(true).await;
    }
    let deleted = |id: &Gid| MediaState {
        id: id.clone(),
        status: MediaStatus::Failed,
        errors: vec![json!({ "message": "it was deleted" })],
    };
    let checked = reply.and_then(|Reply { nodes }| {
        check_nodes(&ids, nodes.iter().map(|node| Some(&node.as_ref()?.id)))?;
        Ok(nodes)
    });
    match checked {
        Ok(nodes) => (nodes.into_iter().zip(&ids))
            .map(|(state, id)| Ok(state.unwrap_or_else(|| deleted(id))))
            .collect(),
        Err(error) => ids.iter().map(|_| Err(error.clone())).collect(),
    }
}
