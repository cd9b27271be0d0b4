//! Takes back what a run wrote to the snapshot.

use async_trait::async_trait;
use connector_core::{Change, Comparison, Key, Kind, Receipt, Result, Reversal, Revert, Write};

use crate::changes::{ID, List, VISIBLE, is_false};
use crate::snapshot::{Lookup, Store};
use crate::stored::StoredItem;

const ERP_DECIDES: &str = "It is left as it is: the ERP decides which products are on sale. To stop \
    enriching it, take it out of the channel.";

/// Answers in the order of `reversals`.
pub(crate) async fn compare(
    store: &Store,
    kind: Kind,
    reversals: &[Reversal],
) -> Result<Vec<Result<Comparison>>> {
    let keys = Vec::from_iter(reversals.iter().map(|own| Key::new(own.id.as_str())));
    let mut stored = store.get(kind, keys.iter().flatten().cloned().collect()).await?.into_iter();
    // In words alone, a category with a comma in its key reads as two.
    let mut unclear = store.keys(Kind::Category).await?;
    unclear.retain(|key| key.as_str().contains(", "));
    let compare = |(reversal, key): (&Reversal, Option<Key>)| {
        let mut comparison = Comparison::new(Receipt::default());
        let Some((key, Lookup::Found(mut record))) =
            key.and_then(|key| Some((key, stored.next()?)))
        else {
            comparison.receipt.warnings.push("It is no longer in the snapshot.".to_owned());
            return Ok(comparison);
        };
        comparison.receipt.id = Some(reversal.id.clone());
        match changes_for(kind, &record, &reversal.revert, &unclear) {
            Ok(changes) => comparison.changes = record.apply(&changes),
            Err(warning) => comparison.receipt.warnings.push(warning.to_owned()),
        }
        if !comparison.changes.is_empty() {
            comparison.write = Some(Box::new(Restore { store: store.clone(), kind, key, record }));
        }
        Ok(comparison)
    };
    Ok(reversals.iter().zip(keys).map(compare).collect())
}

/// The changes to try, or why there are none.
fn changes_for(
    kind: Kind,
    record: &StoredItem,
    revert: &Revert,
    unclear: &[Key],
) -> Result<Vec<Change>, &'static str> {
    let is_unclear = |change: &Change| {
        List::named(&change.field) == Some(List::Categories)
            && change.undo.is_none()
            && change.new.iter().any(|text| unclear.iter().any(|key| text.contains(key.as_str())))
    };
    match revert {
        Revert::Changes(changes)
            if changes.iter().any(|own| own.variant.is_none() && own.field == ID) =>
        {
            Err("The run replaced a row that could not be read, so nothing is known to go back to.")
        }
        Revert::Changes(changes) => {
            Ok(changes.iter().filter(|own| !is_unclear(own)).cloned().collect())
        }
        Revert::Creation if kind == Kind::Category => {
            let old = record.values().remove(VISIBLE);
            let is_shown = !is_false(old.as_ref());
            let hide = Change::new(VISIBLE, old, Some("0".to_owned())).taking_off_sale();
            Ok(Vec::from_iter(is_shown.then_some(hide)))
        }
        // Hiding it would take a product off sale that was on sale before the run.
        Revert::Creation | Revert::Deactivation => Err(ERP_DECIDES),
    }
}

struct Restore {
    store: Store,
    kind: Kind,
    key: Key,
    record: StoredItem,
}

#[async_trait]
impl Write for Restore {
    async fn apply(self: Box<Self>, _: &mut Receipt) -> Result<()> {
        self.store.put(self.kind, vec![(self.key, Some(self.record))]).await
    }
}
