//! Has the shop map the sampled items, as a plan would. Neither side is listed, so it stays quick.

use std::collections::HashSet;
use std::slice;
use std::sync::Arc;

use crate::adapter::Reader;
use crate::model::Switches;
use crate::transform::{BoundRules, Evaluator};
use crate::{
    Checklist, Error, Item, Job, Kind, Link, Result, RunContext, Session, Shop, Source, SyncOptions,
};

pub(super) const TOPIC: &str = "Sample";

/// An item that would fail is only a warning: a run goes on with the others.
pub(super) async fn map(
    shop: &dyn Shop,
    context: RunContext,
    reader: &Reader<&dyn Source>,
    rules: Option<&Arc<BoundRules>>,
    options: &SyncOptions,
    items: Vec<(Kind, Item)>,
    list: &mut Checklist,
) -> Result<()> {
    let links = context.links.clone();
    let session = shop.open(context).await?;
    let evaluator = Evaluator::load(rules, reader, options, session.main_culture()).await?;
    let mut mapped = 0;
    for (kind, mut item) in items {
        if let Some(evaluator) = &evaluator {
            item = evaluator.apply(kind, item).0;
        }
        let Some(key) = item.key.clone() else { continue };
        // Nothing is matched here, so the item is tried without its place among the categories.
        item.parent = None;
        item.categories.iter().for_each(|own| links.set(Kind::Category, &own.key, Link::Excluded));
        let variant_keys = HashSet::<_>::from_iter(item.variants.iter().flat_map(|own| &own.key));
        let problem = match Switches::of(kind, &item) {
            Ok(switches) if switches != Switches::default() => {
                let unheeded = switches.unheeded(kind, key.as_str(), &shop.profile());
                unheeded.into_iter().for_each(|warning| list.warn(TOPIC, warning));
                continue;
            }
            Err(why) => Some(Error::item(why)),
            Ok(_) if variant_keys.len() < item.variants.len() => {
                Some(Error::item("A variant's key is missing or repeated. Give each its own."))
            }
            Ok(_) => {
                let (key, withheld) = (key.clone(), Vec::new());
                let job =
                    Job { key, item, id: None, keep_variants: false, withheld, only_stamp: false };
                problem(&*session, kind, job).await?
            }
        };
        match problem {
            Some(why) => list.warn(TOPIC, format!("The {kind} {key} would fail: {why}")),
            None => mapped += 1,
        }
    }
    session.take_warnings().into_iter().for_each(|warning| list.warn(TOPIC, warning));
    list.pass(TOPIC, format!("Items that map to the shop's fields without an error: {mapped}."));
    Ok(())
}

/// Why the shop refuses the item, both by its key and as the item that its SyncID names.
async fn problem(session: &dyn Session, kind: Kind, mut job: Job) -> Result<Option<Error>> {
    let Some(error) = refusal(session, kind, &job).await? else { return Ok(None) };
    job.id = job.item.sync.id.as_deref().and_then(|text| session.parse_id(text));
    Ok((job.id.is_none() || refusal(session, kind, &job).await?.is_some()).then_some(error))
}

async fn refusal(session: &dyn Session, kind: Kind, job: &Job) -> Result<Option<Error>> {
    Ok(session.compare(kind, slice::from_ref(job)).await?.into_iter().find_map(Result::err))
}
