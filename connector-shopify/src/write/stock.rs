//! Writes stock exactly once, wherever a run is cut off.
//!
//! Each product's record gets the whole [`StockCall`] before that is sent, and lets go of it when
//! it notes the figures as sent. A run that finds a call there repeats it first.

use std::sync::Arc;

use connector_core::{Batcher, ErrorClass, Receipt, Result};
use serde_json::json;

use super::{ItemWrite, METAFIELDS_PER_CALL, owned_by};
use crate::client::{Client, cost, documents};
use crate::gid::Gid;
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

impl ItemWrite {
    /// Repeats the call that an earlier attempt left in the record. If Shopify refuses it, it has
    /// never been made, and its figures are a difference again.
    pub(super) async fn confirm_stock(&mut self, receipt: &mut Receipt) -> Result<()> {
        let mut record = self.diff.stored.clone();
        let Some(call) = record.sending.take().filter(StockCall::can_be_repeated) else {
            return Ok(());
        };
        let client = &self.session.client;
        match client.try_mutate(&documents::SET_STOCK, call.variables(), cost::MUTATION).await? {
            Ok(_) => record.note_sent(&call.rows),
            Err(refusal) if refusal.has_code("IDEMPOTENCY_CONCURRENT_REQUEST") => {
                return Err(refusal.explain("the stock", &[]));
            }
            Err(_) => {}
        }
        self.session.write_record(self.id(), &record).await?;
        self.refresh(receipt).await
    }

    /// Stocks each variant at the locations that it lacks.
    pub(super) async fn activate_stock(&self) -> Result<()> {
        for (work, live) in self.existing_variants().collect::<Vec<_>>() {
            let item = &live.inventory_item()["id"];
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
            let variants = self.diff.record.variants.clone();
            let record = StampRecord { variants, sending: None, ..self.diff.stored.clone() };
            let (product, rows) = (self.id().clone(), rows.to_vec());
            let share = StockShare { product, record: record.clone(), rows };
            match self.session.batches.stock.submit(share).await {
                Ok(call) => {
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
        Ok(())
    }

    /// The quantities to set.
    pub(super) fn stock_rows(&self) -> Vec<StockRow> {
        let rows = self.existing_variants().flat_map(|(work, live)| {
            let item = live.inventory_item()["id"].as_str().and_then(crate::gid::parse_id);
            work.stock.iter().filter_map(move |row| {
                Some(StockRow {
                    variant: live.resource.id.shop_id()?,
                    item: item.clone()?,
                    location: row.location.shop_id()?,
                    quantity: row.quantity,
                    from: row.from.unwrap_or(0),
                })
            })
        });
        rows.collect()
    }
}
