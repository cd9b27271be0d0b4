//! The promises, and how each is checked.

use std::sync::Arc;

use futures::future::LocalBoxFuture;
use tokio_util::sync::CancellationToken;

use super::bench::{Bench, Checked, Needs, same};
use super::{StoredProduct, sample};
use crate::{
    Entity, Item, ItemReport, Job, Kind, Links, Outcome, Retry, RunContext, RunRequest, Session,
    ShopEntry, ShopId, SourceId, Stop,
};

/// A promise, what it needs, and its check.
pub(super) struct Case(
    pub(super) &'static str,
    pub(super) Needs,
    pub(super) fn(Bench) -> LocalBoxFuture<'static, Checked>,
);

#[rustfmt::skip]
pub(super) const ALL: &[Case] = &[
    Case("A second run writes nothing.", Needs::Nothing, |b| Box::pin(run_again(b, false))),
    Case("A forced run writes nothing.", Needs::Nothing, |b| Box::pin(run_again(b, true))),
    Case("A change reaches the shop, and every id stays.", Needs::Nothing, |b| Box::pin(change(b))),
    Case("A removed variant goes, and its siblings keep their ids.", Needs::Variants, |b| Box::pin(removed_variant(b))),
    Case("In a shop that lists variants, a dropped one goes at once, even if its product fails.", Needs::Nothing, |b| Box::pin(dropped_variant(b))),
    Case("A lost write-back makes no duplicate.", Needs::Nothing, |b| Box::pin(lost_write_back(b))),
    Case("A product that was created after the listing is found, not created again.", Needs::Nothing, |b| Box::pin(lost_reply(b))),
    Case("A look-up by id, if the shop has one, gives the entries of the list.", Needs::Nothing, |b| Box::pin(look_up(b))),
    Case("A plan writes nothing, and its changes are those of the sync.", Needs::Nothing, |b| Box::pin(plan(b))),
    Case("What leaves the channel is deleted, and nothing else.", Needs::Nothing, |b| Box::pin(deletion(b))),
    Case("A deactivated product returns under the same id.", Needs::Deactivation, |b| Box::pin(deactivation(b))),
    Case("An empty source removes nothing.", Needs::Nothing, |b| Box::pin(empty_source(b))),
    Case("One bad item does not touch another.", Needs::Nothing, |b| Box::pin(bad_item(b))),
    Case("Products are linked to their categories, and to no others.", Needs::Categories, |b| Box::pin(category_links(b))),
    Case("Awkward text arrives unchanged.", Needs::Nothing, |b| Box::pin(awkward_text(b))),
];

/// Each product's id, followed by those of its variants.
fn ids(products: &[StoredProduct]) -> Vec<(&ShopId, Vec<&ShopId>)> {
    products.iter().map(|p| (&p.id, p.variants.iter().map(|v| &v.id).collect())).collect()
}

async fn writes_nothing(bench: &Bench, force: bool) -> Checked {
    let before = (bench.fixture.writes().await, bench.stored().await);
    same("whether the earlier writes were counted", before.0 > 0, true)?;
    let reports = bench.run_cleanly(&RunRequest { force, ..RunRequest::default() }).await?;
    let is_quiet = |report: &ItemReport| {
        matches!(report.outcome, Outcome::Unchanged | Outcome::Skipped) && report.changes.is_empty()
    };
    let changed = reports.iter().filter(|r| !is_quiet(r)).map(|r| (&r.name, &r.changes)).collect();
    same("the items that changed", changed, Vec::new())?;
    same("the number of writes", bench.fixture.writes().await, before.0)?;
    same("the products", bench.stored().await, before.1)
}

async fn run_again(bench: Bench, force: bool) -> Checked {
    bench.sync().await?;
    writes_nothing(&bench, force).await
}

fn edit_values(bench: &mut Bench) {
    bench.products[0].title = "Washed linen shirt".to_owned();
    bench.products[2].price = "7.25".to_owned();
    if let Some(variant) = bench.products[0].variants.get_mut(1) {
        variant.price = "99.00".to_owned();
    }
    if let Some(category) = bench.categories.first_mut() {
        category.title = "Clothing".to_owned();
    }
}

async fn change(mut bench: Bench) -> Checked {
    let before = bench.sync().await?;
    edit_values(&mut bench);
    bench.save();
    let after = bench.sync().await?;
    same("the ids", ids(&after), ids(&before))?;
    same("the links", &after[0].categories, &before[0].categories)?;
    writes_nothing(&bench, true).await
}

async fn removed_variant(mut bench: Bench) -> Checked {
    let mut before = bench.sync().await?;
    let gone = bench.products[0].variants.remove(1);
    bench.save();
    before.iter_mut().for_each(|product| product.variants.retain(|v| v.sku != gone.sku));
    same("the ids", ids(&bench.sync().await?), ids(&before))
}

async fn dropped_variant(bench: Bench) -> Checked {
    let count = |products: &[StoredProduct]| products.iter().map(|own| own.variants.len()).sum();
    let before: usize = count(&bench.sync().await?);
    let (_, entries) = open_and_list(&bench).await?;
    if !bench.offers(Needs::Variants) || entries.iter().all(|entry| entry.variants.is_none()) {
        return Ok(());
    }
    // No SyncDate is emptied. A second variant with the same key fails the product.
    bench.source.edit(Kind::Product, |items| {
        let variants = &mut items[0].variants;
        variants.pop();
        let twin = variants.first().cloned();
        variants.extend(twin.map(|own| Item { id: SourceId::from(9999), ..own }));
    });
    let (summary, _) = bench.run(&RunRequest::default()).await;
    same("the number of failures", summary.products.failed, 1)?;
    same("the number of variants", count(&bench.stored().await), before - 1)
}

async fn lost_write_back(bench: Bench) -> Checked {
    bench.source.refuse_write_backs(true);
    bench.run(&RunRequest::default()).await;
    let before = bench.stored().await;
    bench.source.refuse_write_backs(false);
    same("the ids", ids(&bench.sync().await?), ids(&before))
}

/// A session outside any run, and the products that it has listed.
async fn open_and_list(bench: &Bench) -> Checked<(Arc<dyn Session>, Vec<ShopEntry>)> {
    let context = RunContext {
        source_wins: Default::default(),
        channel: Arc::new(bench.channel.clone()),
        links: Links::default(),
        retry: Retry::default(),
        stopping: CancellationToken::new(),
        read_only: false,
        progress: Default::default(),
        creation_only: Arc::default(),
    };
    let session = bench.fixture.shop().open(context).await.map_err(|error| error.to_string())?;
    if bench.channel.syncs(Entity::Category) {
        session.list(Kind::Category).await.map_err(|error| error.to_string())?;
    }
    let entries = session.list(Kind::Product).await.map_err(|error| error.to_string())?;
    Ok((session, entries))
}

/// What a session meets when it compares again after a creation whose reply was lost.
async fn lost_reply(bench: Bench) -> Checked {
    let mut items = bench.source.items(Kind::Product);
    items.sort_by_key(|item| item.key.clone());
    let job = |item: Item| {
        Some(Job {
            only_stamp: false,
            key: item.key.clone()?,
            item,
            id: None,
            keep_variants: false,
            withheld: Vec::new(),
        })
    };
    let jobs: Vec<_> = items.into_iter().filter_map(job).collect();
    let (session, _) = open_and_list(&bench).await?;
    let created = bench.sync().await?.into_iter().map(|product| Some(product.id)).collect();
    let answers = session.compare(Kind::Product, &jobs).await.map_err(|error| error.to_string())?;
    let found = answers.into_iter().map(|answer| answer.map(|comparison| comparison.receipt.id));
    let found: Vec<_> = found.collect::<crate::Result<_>>().map_err(|error| error.to_string())?;
    same("the ids found for jobs that have none", found, created)
}

async fn look_up(bench: Bench) -> Checked {
    bench.sync().await?;
    let (session, mut listed) = open_and_list(&bench).await?;
    listed.sort_by(|one, other| one.id.cmp(&other.id));
    listed.pop();
    let ids = Vec::from_iter(listed.iter().map(|entry| entry.id.clone()));
    let found = session.look_up(&ids).await.map_err(|error| error.to_string())?;
    let Some(mut found) = found else { return Ok(()) };
    found.sort_by(|one, other| one.id.cmp(&other.id));
    same("the entries", format!("{found:?}"), format!("{listed:?}"))
}

async fn plan(mut bench: Bench) -> Checked {
    plan_then_sync(&bench).await?;
    edit_values(&mut bench);
    bench.categories.push(sample::category("new", "New in"));
    bench.products[0].categories.push("new".to_owned());
    bench.products[0].variants.pop();
    bench.products[1] = sample::product("scarf", "Wool scarf", &["S", "M"], &["new"]);
    bench.save();
    plan_then_sync(&bench).await
}

async fn plan_then_sync(bench: &Bench) -> Checked {
    let writes = async || (bench.fixture.writes().await, bench.source.write_backs());
    let before = writes().await;
    let planned =
        bench.run_cleanly(&RunRequest { plan_only: true, ..RunRequest::default() }).await?;
    same("the writes to the shop and the source", writes().await, before)?;
    let done = bench.run_cleanly(&RunRequest::default()).await?;
    same("the number of planned items", planned.len(), done.len())?;
    for (planned, done) in planned.into_iter().zip(done) {
        let what = format!("the plan for {}", done.name);
        if matches!(done.outcome, Outcome::Created | Outcome::Updated) && done.changes.is_empty() {
            return Err(format!("{what} names no change, but the item was written"));
        }
        let [planned, done] = [planned, done].map(|mut report| {
            report.changes.sort();
            (report.name, report.outcome, report.changes)
        });
        same(&what, planned, done)?;
    }
    bench.check_shop().await.map(drop)
}

async fn deletion(mut bench: Bench) -> Checked {
    let mut before = bench.sync().await?;
    let gone = bench.products.remove(0);
    bench.categories.retain(|category| category.key != "sale");
    bench.save();
    before.retain(|product| product.title != gone.title);
    same("the other products", bench.sync().await?, before)?;
    writes_nothing(&bench, false).await
}

async fn deactivation(bench: Bench) -> Checked {
    bench.source.configure(|channel| channel.settings.set("SyncType", "Add, Update, Deactivate"));
    let before = bench.sync().await?;
    let gone = bench.source.edit(Kind::Product, |items| items.remove(0));
    bench.run_cleanly(&RunRequest::default()).await?;
    let mut hidden = before.clone();
    hidden.iter_mut().for_each(|product| product.active = product.key != gone.key);
    same("the products", bench.stored().await, hidden)?;
    writes_nothing(&bench, false).await?;
    bench.source.edit(Kind::Product, |items| items.push(gone));
    same("the products after the return", bench.sync().await?, before)
}

async fn empty_source(bench: Bench) -> Checked {
    bench.sync().await?;
    let writes = bench.fixture.writes().await;
    bench.source.edit(Kind::Category, Vec::clear);
    bench.source.edit(Kind::Product, Vec::clear);
    let (summary, _) = bench.run(&RunRequest::default()).await;
    same("whether the guard held", matches!(summary.stopped, Some(Stop::RemovalGuard(_))), true)?;
    same("the number of writes", bench.fixture.writes().await, writes)
}

async fn bad_item(mut bench: Bench) -> Checked {
    let mut bad = vec![sample::product("", "No key", &[], &[])];
    if bench.offers(Needs::Variants) {
        bad.push(sample::product("twins", "One variant twice", &["S", "S"], &[]));
    }
    if bench.fixture.checks_prices() {
        let mut priceless = sample::product("priceless", "No price", &[], &[]);
        priceless.price = "ask us".to_owned();
        bad.push(priceless);
    }
    let (good, failures) = (bench.products.clone(), bad.len());
    bench.products.splice(1..1, bad);
    bench.save();
    let (summary, _) = bench.run(&RunRequest::default()).await;
    same("why the run stopped", summary.stopped, None)?;
    same("the number of failures", summary.products.failed, failures)?;
    bench.products = good;
    bench.check_shop().await.map(drop)
}

async fn category_links(mut bench: Bench) -> Checked {
    bench.sync().await?;
    bench.products[0].categories = vec!["kitchen".to_owned(), "sale".to_owned()];
    bench.products[1].categories.clear();
    bench.save();
    bench.sync().await?;
    writes_nothing(&bench, true).await
}

async fn awkward_text(mut bench: Bench) -> Checked {
    let texts = [
        "40° wash & dry <b>\"now\"</b> ]]> &amp;",
        "O'Neil'); -- 100% \\n $title {{x}} @P1",
        "Rødgrød 抹茶 قهوة 🍵",
    ];
    bench.products.iter_mut().zip(texts).for_each(|(item, text)| item.title = text.to_owned());
    bench.categories.iter_mut().zip(texts).for_each(|(item, text)| item.title = text.to_owned());
    bench.save();
    bench.sync().await?;
    writes_nothing(&bench, true).await
}
