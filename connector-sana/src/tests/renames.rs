//! Keys that pass from one product to another, with the writes in every order.

use std::sync::Mutex;

use async_trait::async_trait;
use connector_core::{
    Comparison, Description, Job, Links, Profile, Receipt, Removal, Result, Review, RunContext,
    Session, Shop, ShopEntry, ShopId,
};

use super::*;

/// An empty shop that keeps the jobs and the context of a run, since only the engine can make them.
#[derive(Clone, Default)]
struct Recorder {
    jobs: Arc<Mutex<Vec<Job>>>,
    context: Arc<Mutex<Option<RunContext>>>,
}

#[async_trait]
impl Shop for Recorder {
    fn profile(&self) -> Profile {
        Sana::PROFILE
    }

    fn review(&self, _: &Channel, _: &mut Review) {}

    async fn probe(&self) -> Result<()> {
        Ok(())
    }

    async fn open(&self, context: RunContext) -> Result<Arc<dyn Session>> {
        *self.context.lock().unwrap() = Some(context);
        Ok(Arc::new(self.clone()))
    }
}

#[async_trait]
impl Session for Recorder {
    async fn list(&self, _: Kind) -> Result<Vec<ShopEntry>> {
        Ok(Vec::new())
    }

    fn describe(&self, _: Kind, _: &Item) -> Description {
        Description::default()
    }

    async fn compare(&self, _: Kind, jobs: &[Job]) -> Result<Vec<Result<Comparison>>> {
        self.jobs.lock().unwrap().extend_from_slice(jobs);
        let unchanged = |job: &Job| {
            let mut receipt = Receipt::default();
            receipt.id = ShopId::new(job.key.as_str());
            Ok(Comparison::new(receipt))
        };
        Ok(jobs.iter().map(unchanged).collect())
    }

    async fn remove(&self, _: Kind, _: &ShopId, _: Removal) -> Result<()> {
        Ok(())
    }
}

/// A snapshot with the rows p1 and p2, whose titles are their keys, and a run's job and context.
async fn two_rows() -> (Rig, Job, RunContext) {
    let (rig, recorder) = (Rig::new(&[]), Recorder::default());
    rig.sync(["p1", "p2"].map(|id| item(id, [field("Title", id)]))).await;
    let engine =
        Engine::new(rig.source.clone(), Arc::new(recorder.clone()), SyncOptions::default());
    engine.sync(&RunRequest::default(), &CancellationToken::new()).await;
    let job = recorder.jobs.lock().unwrap()[0].clone();
    let context = recorder.context.lock().unwrap().take().unwrap();
    (rig, job, context)
}

/// A product's row before the run, its key now, and its title.
type Move = (Option<&'static str>, &'static str, &'static str);

async fn compare(session: &dyn Session, model: &Job, (row, now, title): Move) -> Comparison {
    let mut job = model.clone();
    (job.id, job.key) = (row.and_then(ShopId::new), key(now));
    job.item = item(now, [field("Title", title)]);
    session.compare(Kind::Product, &[job]).await.unwrap().remove(0).unwrap()
}

async fn apply(mut comparison: Comparison) {
    if let Some(write) = comparison.write {
        write.apply(&mut comparison.receipt).await.unwrap();
    }
}

/// Each row as `key=title`.
async fn rows(rig: &Rig) -> String {
    let ids = ["p1", "p2", "p9"].map(String::from);
    let rows = rig.sana.snapshot.view(move |view| view.products(&ids)).await.unwrap();
    let mut rows =
        Vec::from_iter(rows.iter().map(|(key, row)| format!("{key}={}", row.fields[0].value)));
    rows.sort();
    rows.join(" ")
}

#[tokio::test]
async fn swapped_chained_and_reused_keys_lose_no_row_in_any_order() {
    let cases: [([Move; 2], _); 4] = [
        ([(Some("p1"), "p2", "p1"), (Some("p2"), "p1", "p2")], "p1=p2 p2=p1"),
        ([(Some("p2"), "p9", "p2"), (Some("p1"), "p2", "p1")], "p2=p1 p9=p2"),
        ([(Some("p1"), "p9", "p1"), (None, "p1", "new")], "p1=new p2=p2 p9=p1"),
        // The new product equals the row that it finds, so it may have nothing to write.
        ([(Some("p1"), "p9", "p1"), (None, "p1", "p1")], "p1=p1 p2=p2 p9=p1"),
    ];
    for ([a, b], expected) in cases {
        for (first, second) in [(a, b), (b, a)] {
            for compares_ahead in [false, true] {
                let (rig, job, mut context) = two_rows().await;
                context.links = Links::default();
                let session = rig.sana.open(context).await.unwrap();
                session
                    .restamp(Kind::Product, &ShopId::new("p1").unwrap(), &key("p9"))
                    .await
                    .unwrap();
                let mut waiting = vec![compare(&*session, &job, first).await];
                if !compares_ahead {
                    apply(waiting.remove(0)).await;
                }
                waiting.push(compare(&*session, &job, second).await);
                for comparison in waiting {
                    apply(comparison).await;
                }
                assert_eq!(rows(&rig).await, expected, "{first:?} first, {compares_ahead}");
            }
        }
    }
}

#[tokio::test]
async fn a_former_row_stays_for_a_linked_product_that_is_not_due() {
    let (rig, job, context) = two_rows().await;
    let session = rig.sana.open(context).await.unwrap();
    apply(compare(&*session, &job, (Some("p1"), "p9", "p1")).await).await;
    assert_eq!(rows(&rig).await, "p1=p1 p2=p2 p9=p1");
}

#[tokio::test]
async fn removing_a_product_spares_the_one_that_has_taken_its_key() {
    let (rig, job, mut context) = two_rows().await;
    context.links = Links::default();
    let session = rig.sana.open(context).await.unwrap();
    apply(compare(&*session, &job, (Some("p2"), "p1", "p2")).await).await;
    session.remove(Kind::Product, &ShopId::new("p1").unwrap(), Removal::Delete).await.unwrap();
    assert_eq!(rows(&rig).await, "p1=p2");
}
