//! What a source answers is checked against what it was asked, and against what it declares.

use std::num::NonZeroUsize;
use std::sync::Arc;
use std::sync::atomic::{AtomicUsize, Ordering};

use async_trait::async_trait;
use jiff::SignedDuration;

use super::rig::*;
use crate::testing::MemorySource;
use crate::*;

/// What a source answers with, given all its products and the question.
type Answer = fn(Vec<Item>, Selection<'_>) -> Page;

struct Odd {
    source: Arc<MemorySource>,
    answer: Answer,
    reads: AtomicUsize,
    capabilities: Capabilities,
    clock_offset: Option<SignedDuration>,
}

#[async_trait]
impl Source for Odd {
    fn name(&self) -> &'static str {
        "Odd"
    }

    fn capabilities(&self) -> Capabilities {
        self.capabilities
    }

    fn clock_offset(&self) -> Option<SignedDuration> {
        self.clock_offset
    }

    async fn probe(&self) -> Result<String> {
        self.source.probe().await
    }

    async fn channel(&self) -> Result<Channel> {
        self.source.channel().await
    }

    async fn read(
        &self,
        _: &Channel,
        kind: Kind,
        asked: Selection<'_>,
        _: Detail<'_>,
    ) -> Result<Page> {
        if kind == Category {
            return Ok(Page::new(Vec::new(), None));
        }
        self.reads.fetch_add(1, Ordering::Relaxed);
        Ok((self.answer)(self.source.items(kind), asked))
    }

    async fn write_back(
        &self,
        to: &Channel,
        entity: Entity,
        targets: &Targets,
        values: &WriteBack,
    ) -> Result<()> {
        self.source.write_back(to, entity, targets, values).await
    }
}

fn odd(rig: &Rig, answer: Answer) -> Odd {
    let (source, capabilities) = (rig.source.clone(), Capabilities::default());
    Odd { source, answer, reads: 0.into(), capabilities, clock_offset: None }
}

/// With pages of ten.
fn engine(rig: &Rig, source: &Arc<Odd>) -> Engine {
    let options = SyncOptions { page_size: NonZeroUsize::new(10).unwrap(), ..rig.options.clone() };
    Engine::new(source.clone(), rig.shop.shop(), options)
}

/// The right items, but for a page that `start`s where the function says.
fn select(mut all: Vec<Item>, asked: Selection<'_>, start: fn(usize) -> usize) -> Vec<Item> {
    match asked {
        Selection::Keys(keys) => all.retain(|own| keys.contains(own.key.as_ref().unwrap())),
        Selection::Range { start: at, count } => {
            all = all.into_iter().skip(start(at)).take(count).collect()
        }
    }
    all
}

fn rightly(all: Vec<Item>, asked: Selection<'_>) -> Page {
    Page::new(select(all, asked, |at| at), None)
}

#[tokio::test(start_paused = true)]
async fn a_reply_to_another_question_stops_the_run_within_a_few_reads_and_removes_nothing() {
    let answers: [(Answer, &str); 5] = [
        (|all, _| Page::new(all[..10].to_vec(), Some(all.len())), "counts 12 items"),
        (|all, asked| Page::new(select(all, asked, |_| 0), None), "with an earlier page"),
        (|all, asked| Page::new(select(all, asked, |at| at), Some(20)), "counts 20 items"),
        (|all, _| Page::new(all[..8].to_vec(), None), "was asked for p10 and answered with p0"),
        (
            |_, asked| {
                let Selection::Range { start, count } = asked else { panic!("{asked:?}") };
                let items = (start..start + count).map(|n| item(&n.to_string(), &[]));
                Page::new(items.collect(), Some(start + count + 1))
            },
            "does not come to an end",
        ),
    ];
    for (answer, words) in answers {
        let rig = Rig::synced(12).await;
        let source = Arc::new(odd(&rig, answer));
        let stopped = engine(&rig, &source).sync(&RunRequest::default(), &rig.stop).await.stopped;
        assert!(matches!(&stopped, Some(Stop::Outage(why)) if why.contains(words)), "{stopped:?}");
        assert!(source.reads.load(Ordering::Relaxed) <= 5);
        assert_eq!(rig.in_shop().await, 12);
    }
}

#[tokio::test(start_paused = true)]
async fn a_source_that_cannot_page_is_read_whole_even_if_it_fills_a_page_exactly() {
    let unpaged: Answer = |all, asked| match asked {
        Selection::Range { .. } => Page::new(all, None),
        keys => rightly(all, keys),
    };
    for count in [9, 10, 11] {
        let rig = Rig::new(count);
        let summary = engine(&rig, &Arc::new(odd(&rig, unpaged))).sync(&forced(), &rig.stop).await;
        assert_eq!((summary.stopped, summary.products.created), (None, count));
    }
}

#[tokio::test(start_paused = true)]
async fn a_source_that_stores_no_sync_values_is_never_written_and_always_compared() {
    let rig = Rig::new(2);
    rig.setting("Sheet", "Products");
    rig.edit(Product, "p1", |item| item.sync.id = Some("1".to_owned()));
    let capabilities =
        Capabilities { stores_sync_values: false, settings: &["Sheet"], ..Capabilities::default() };
    let engine = engine(&rig, &Arc::new(Odd { capabilities, ..odd(&rig, rightly) }));
    assert_eq!(engine.sync(&RunRequest::default(), &rig.stop).await.products.created, 2);
    let summary = engine.sync(&RunRequest::default(), &rig.stop).await;
    assert_eq!((summary.products.unchanged, summary.warnings.len()), (2, 0));
    assert_eq!(rig.source.write_backs(), 0);
}

#[tokio::test(start_paused = true)]
async fn check_warns_of_a_clock_that_differs() {
    for (minutes, words) in
        [(1, None), (-90, Some("90 minutes behind")), (5, Some("5 minutes ahead"))]
    {
        let (rig, mut list) = (Rig::new(1), Checklist::default());
        let clock_offset = Some(SignedDuration::from_mins(minutes));
        engine(&rig, &Arc::new(Odd { clock_offset, ..odd(&rig, rightly) })).check(&mut list).await;
        let found = list.checks().iter().find(|check| check.topic == "Clock");
        assert_eq!(found.is_some(), words.is_some());
        assert!(found.zip(words).is_none_or(|(check, words)| check.message.contains(words)));
    }
}

#[test]
fn an_error_keeps_its_cause_out_of_its_message() {
    let error =
        Error::item("It broke.").caused_by(std::io::Error::other("reset")).in_variant(&key("v"));
    let cause =
        std::error::Error::source(&error).and_then(|own| own.downcast_ref::<std::io::Error>());
    assert_eq!(cause.map(ToString::to_string).as_deref(), Some("reset"));
    assert_eq!(error.to_string(), "Variant v: It broke.");
}
