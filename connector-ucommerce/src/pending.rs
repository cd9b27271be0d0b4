//! Remembers in the database that the `after_sync` calls are still to be made.
//!
//! A run's first transaction also inserts a mark, which is deleted once the calls have succeeded.
//! So whichever run finds the mark makes them, however the process that wrote it ended.
//!
//! The mark is a `Price` row with a `Guid` of ours. No product uses it, so the site never shows it.
//! It cannot be on the changed rows themselves, since a deleted product leaves none.

use connector_core::Result;

use crate::session::SessionState;
use crate::sql::tables::PRICE;
use crate::sql::{Filter, Row, Script, Table, Value};

impl SessionState {
    /// Runs the script in one transaction, with the mark if this run has not committed it yet.
    /// Gives the rows that `outcome` chooses.
    pub(crate) async fn commit(
        &self,
        mut script: Script,
        outcome: Vec<(Table, Filter)>,
    ) -> Result<Vec<Row>> {
        // Other transactions wait here until the mark is committed, so none gets ahead of it.
        let mut is_marked = self.is_marked.lock().await;
        if *is_marked || self.after_sync.is_empty() {
            drop(is_marked);
            return self.database.write(&self.schema, script, outcome).await;
        }
        if let Some(group) = self.setup.any_price_group() {
            // An earlier run, or a commit whose reply was lost, may have left the mark.
            script.delete_all(PRICE, self.mark());
            let cells = vec![("Amount", Value::Decimal(0.into())), ("PriceGroupId", group.into())];
            script.insert_as(PRICE, self.stamper.pending_guid(), cells);
        }
        let rows = self.database.write(&self.schema, script, outcome).await?;
        *is_marked = true;
        Ok(rows)
    }

    /// Makes the `after_sync` calls if this run or an earlier one has left them to be made.
    pub(crate) async fn make_pending_calls(&self) -> Result<()> {
        if self.after_sync.is_empty() {
            return Ok(());
        }
        let (retry, mark) = (self.context.retry, self.mark());
        if !*self.is_marked.lock().await {
            let read = || self.database.read([(PRICE.only(&["Guid"]), mark.clone())]);
            let [marks] = retry.run(read).await?;
            if marks.is_empty() {
                return Ok(());
            }
        }
        self.after_sync.make(retry).await?;
        if let Err(error) = retry.run(|| self.database.delete(PRICE, &mark)).await {
            tracing::warn!("{error} The next run may make the after_sync calls again.");
        }
        Ok(())
    }

    fn mark(&self) -> Filter {
        Filter::one_of("Guid", [Value::Guid(self.stamper.pending_guid())])
    }
}
