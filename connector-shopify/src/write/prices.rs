//! Writes fixed prices, in calls that products share. The record lists an amount before it is sent.

use std::collections::BTreeMap;
use std::sync::Arc;

use connector_core::{Batcher, Result};

use super::ItemWrite;
use super::batches::send_rows;
use crate::client::{Client, cost, documents};
use crate::prices::{self, PriceRow};
use crate::stamp::StampRecord;

pub(super) fn batcher(client: &Arc<Client>) -> Batcher<PriceRow, ()> {
    let client = Arc::clone(client);
    Batcher::new(cost::PAGE, 1, move |rows| send(Arc::clone(&client), rows))
}

/// One call for each list.
async fn send(client: Arc<Client>, rows: Vec<PriceRow>) -> Vec<Result<()>> {
    let mut by_list: BTreeMap<_, Vec<usize>> = BTreeMap::new();
    for (at, row) in rows.iter().enumerate() {
        by_list.entry(&row.list.id).or_default().push(at);
    }
    let mut results = vec![Ok(()); rows.len()];
    for (list, positions) in by_list {
        let variables =
            |part: &[usize]| prices::variables(list, part.iter().map(|at| rows[*at].input()));
        let document = &documents::UPDATE_PRICES;
        let sent = send_rows(&client, document, "a fixed price", &positions, variables).await;
        positions.iter().zip(sent).for_each(|(at, result)| results[*at] = result);
    }
    results
}

impl ItemWrite {
    /// The fixed prices of the variants that the shop has.
    pub(super) fn price_rows(&self) -> Vec<PriceRow> {
        let rows =
            self.existing_variants().flat_map(|(work, live)| work.price_rows(&live.resource.id));
        rows.collect()
    }

    /// The record to store before the prices are sent, unless the shop's lists them already.
    pub(super) fn price_claim(&self) -> Option<StampRecord> {
        let mut prices = self.existing_variants().flat_map(|(work, _)| &work.prices);
        prices.any(|own| !own.is_claimed).then(|| self.diff.record_of_variants())
    }

    pub(super) async fn set_prices(&mut self) -> Result<()> {
        if let Some(record) = self.price_claim() {
            self.session.write_record(self.id(), &record).await?;
            self.diff.stored = record;
        }
        self.send_prices(self.price_rows()).await
    }

    /// The item's last step then writes the record without the former amounts.
    pub(super) async fn send_prices(&mut self, rows: Vec<PriceRow>) -> Result<()> {
        self.session.batches.prices.submit_all(rows.clone()).await?;
        self.diff.record.note_prices(&rows);
        self.diff.variants.work.iter_mut().for_each(|work| work.prices.clear());
        Ok(())
    }
}
