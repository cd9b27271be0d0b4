//! Writes stock exactly once, wherever a run is cut off.
//!
//! Each product's record gets the whole [`StockCall`] before that is sent, and lets go of it when
//! it notes the figures as sent. A run that finds a call there first asks what became of it.

use std::collections::HashMap;
use std::sync::Arc;

use connector_core::{Batcher, ErrorClass, Result};
use serde_json::json;
use tokio::sync::Mutex;

use super::{ItemWrite, METAFIELDS_PER_CALL, owned_by};
use crate::client::{Client, cost, documents};
use crate::gid::Gid;
use crate::live::Resource;
use crate::session::SessionState;
use crate::stamp::{StampRecord, StockCall, StockRow};

/// One product's part in a shared call.
pub(crate) struct StockShare {
    product: Gid,
    record: StampRecord,
    rows: Vec<StockRow>,
}

/// Answers each product with the call that has set its stock.
pub(super) fn batcher(client: &Arc<Client>) -> Batcher<StockShare, StockCall> {
    let client = Arc::clone(client);
    Batcher::new(METAFIELDS_PER_CALL, 1, move |shares| send_shares(Arc::clone(&client), shares))
}

/// A call that is too large or is refused is halved, until only the products at fault fail.
async fn send_shares(client: Arc<Client>, shares: Vec<StockShare>) -> Vec<Result<StockCall>> {
    let (mut results, mut parts) = (Vec::new(), vec![&shares[..]]);
    while let Some(part) = parts.pop() {
        let is_divisible = part.len() > 1;
        match send_part(&client, part, is_divisible).await {
            Some(result) if !is_divisible || !result.as_ref().is_err_and(is_refusal) => {
                results.extend(std::iter::repeat_n(result, part.len()));
            }
            _ => {
                let (first, second) = part.split_at(part.len() / 2);
                parts.extend([second, first]);
            }
        }
    }
    results
}

fn is_refusal(error: &connector_core::Error) -> bool {
    error.class() == ErrorClass::Item
}

/// `None` if it is too large, and `is_divisible`. One call writes all the records, or none.
async fn send_part(
    client: &Client,
    part: &[StockShare],
    is_divisible: bool,
) -> Option<Result<StockCall>> {
    let call = StockCall::new(part.iter().flat_map(|share| share.rows.clone()).collect());
    if is_divisible && call.rows.len() > cost::PAGE {
        return None;
    }
    let records = Vec::from_iter(part.iter().flat_map(|StockShare { product, record, .. }| {
        let inputs = StampRecord { sending: Some(call.clone()), ..record.clone() }.inputs();
        inputs.into_iter().map(|input| owned_by(product, &input))
    }));
    if is_divisible && records.len() > METAFIELDS_PER_CALL {
        return None;
    }
    let send = async {
        let records = json!({ "rows": records });
        client.mutate(&documents::SET_METAFIELDS, records, cost::MUTATION, "the stamp").await?;
        client.mutate(&documents::SET_STOCK, call.variables(), cost::MUTATION, "the stock").await
    };
    Some(send.await.map(|_| call))
}

/// Whether each stock call that this run knows of has taken effect, by its key.
#[derive(Default)]
pub(crate) struct StockOutcomes(Mutex<HashMap<String, bool>>);

impl SessionState {
    /// Whether the stock call in the item's record has taken effect, if it has one and that can be
    /// known. Asking changes nothing, but needs the right to write, so a plan does not.
    pub(crate) async fn was_stock_set(&self, item: &Resource) -> Result<Option<bool>> {
        let call = item.record_head()?.sending.as_ref().filter(|call| call.is_remembered());
        let Some(call) = call.filter(|_| !self.mapper.context.read_only) else { return Ok(None) };
        let mut known = self.stock_outcomes.0.lock().await;
        if !known.contains_key(&call.key) {
            match self.ask_about(call).await {
                Ok(was_set) => known.insert(call.key.clone(), was_set),
                Err(error) if is_refusal(&error) => return Ok(None),
                Err(error) => return Err(error),
            };
        }
        Ok(known.get(&call.key).copied())
    }

    /// Shopify refuses the probe for its parameters only if the call has reached it. Repeating the
    /// call then gives its first answer, and runs nothing.
    async fn ask_about(&self, call: &StockCall) -> Result<bool> {
        let send = async |variables| match self
            .client
            .try_mutate(&documents::SET_STOCK, variables, cost::MUTATION)
            .await?
        {
            Err(refusal) if refusal.has_code("IDEMPOTENCY_CONCURRENT_REQUEST") => {
                Err(refusal.explain("the stock", &[]))
            }
            reply => Ok(reply),
        };
        let probed = send(call.probe()).await?;
        let has_arrived =
            probed.is_err_and(|own| own.has_code("IDEMPOTENCY_KEY_PARAMETER_MISMATCH"));
        Ok(has_arrived && send(call.variables()).await?.is_ok())
    }
}

impl ItemWrite {
    /// Stocks each variant at the locations that it lacks.
    pub(super) async fn activate_stock(&self) -> Result<()> {
        for (work, live) in self.existing_variants().collect::<Vec<_>>() {
            let item = &live.resource.inventory_item.id;
            let lacking: Vec<_> = (work.stock.iter().filter(|row| row.from.is_none()))
                .map(|row| json!({ "locationId": row.location, "activate": true }))
                .collect();
            if !lacking.is_empty() {
                let variables = json!({ "item": item, "locations": lacking });
                self.session
                    .client
                    .mutate(&documents::ACTIVATE_STOCK, variables, cost::MUTATION, "the stock")
                    .await?;
            }
        }
        Ok(())
    }

    /// Sets the quantities. The item's last step then writes the record that has them as sent.
    pub(super) async fn set_stock(&mut self) -> Result<()> {
        for rows in self.stock_rows().chunks(cost::PAGE) {
            let record = self.diff.record_of_variants();
            let (product, rows) = (self.id().clone(), rows.to_vec());
            let share = StockShare { product, record: record.clone(), rows };
            match self.session.batches.stock.submit(share).await {
                Ok(call) => {
                    self.session.stock_outcomes.0.lock().await.insert(call.key.clone(), true);
                    self.diff.record.note_sent(&call.rows);
                    self.diff.stored = StampRecord { sending: Some(call), ..record };
                }
                Err(error) if is_refusal(&error) => {
                    self.session.write_record(self.id(), &record).await?;
                    return Err(error);
                }
                Err(error) => return Err(error),
            }
        }
        self.diff.variants.work.iter_mut().for_each(|work| work.stock.clear());
        Ok(())
    }

    /// The quantities to set.
    pub(super) fn stock_rows(&self) -> Vec<StockRow> {
        let rows = self.existing_variants().flat_map(|(work, live)| {
            let item = live.resource.inventory_item.id.shop_id();
            work.stock.iter().filter_map(move |row| {
                Some(StockRow {
                    variant: live.resource.id.shop_id()?,
                    item: item.clone()?,
                    location: row.location.shop_id()?,
                    quantity: row.quantity,
                    figure: Some(row.figure).filter(|figure| *figure != row.quantity),
                    from: row.from.unwrap_or(0),
                })
            })
        });
        rows.collect()
    }
}
