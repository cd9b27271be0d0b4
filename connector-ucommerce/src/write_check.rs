//! Ucommerce's part of `check --write`: the login's rights on every table that a run writes to.

use connector_core::{Checklist, Error, RunContext};

use crate::sql::{Database, rights};

const TOPIC: &str = "Write rights";

/// Each table has a transaction of its own, so that one refusal hides no other.
pub(crate) async fn check(database: &Database, context: &RunContext, list: &mut Checklist) {
    let Some(schema) = list.take(TOPIC, context.retry.run(|| database.schema()).await) else {
        return;
    };
    let tables = rights(&schema);
    let mut are_granted = true;
    for (table, statements) in &tables {
        let rehearsal = context.retry.run(|| database.rehearse(statements.clone()));
        let Some(result) = context.stopping.run_until_cancelled(rehearsal).await else { return };
        if let Err(error) = result {
            let is_outage = error.is_transient();
            list.fail(
                TOPIC,
                &Error::new(error.class(), format!("Cannot write to {table}. {error}")),
            );
            if is_outage {
                return;
            }
            are_granted = false;
        }
    }
    if are_granted {
        let count = tables.len();
        list.pass(
            TOPIC,
            format!("The login may write to all {count} tables. All was rolled back."),
        );
    }
}
