//! Readiness, loss, plans and the times of changes.

use std::fs;
use std::path::PathBuf;
use std::time::Duration;

use connector_core::Manager;
use jiff::Timestamp;

use super::*;
use crate::stored::StoredItem;

impl Rig {
    fn path(&self) -> PathBuf {
        self.folder.path().join("snapshot.db")
    }

    async fn is_ready(&self) -> bool {
        !matches!(self.ask("GetProductImages", "", "").await, Err(EnrichError::NotReady))
    }

    async fn changed_since(&self, from: Timestamp) -> Vec<Key> {
        let changes = self.sana.snapshot.view(move |v| v.changes([from, Timestamp::MAX], "", 9));
        changes.await.unwrap().0
    }

    fn files(&self) -> Vec<(PathBuf, Vec<u8>)> {
        let paths = fs::read_dir(self.folder.path()).unwrap().map(|entry| entry.unwrap().path());
        paths.map(|path| (path.clone(), fs::read(path).unwrap())).collect()
    }

    fn restart(&mut self) {
        let options = SanaOptions::clone(&self.sana.options);
        self.sana = Arc::new(Sana::new(options, self.source.clone()).unwrap());
    }
}

fn titled(id: &str, title: &str) -> Item {
    item(id, [field("Title", title)])
}

#[tokio::test]
async fn only_a_complete_sync_makes_it_ready() {
    let mut rig = Rig::new(&[]);
    rig.source.save(Kind::Product, Item::new(SourceId::from(1), None));
    assert!(rig.run(|_| {}).await.has_failures() && !rig.is_ready().await);
    rig.source.save(Kind::Product, titled("p", "A"));
    assert_eq!(rig.run(|request| request.keys = vec![key("p")]).await.products.created, 1);
    assert!(!rig.is_ready().await);
    assert!(rig.run(|_| {}).await.has_failures() && rig.is_ready().await);
    rig.restart();
    assert_eq!(rig.enriched("").await, written(&[("Title", "A")]));
}

#[tokio::test]
async fn a_plan_leaves_the_disk_as_it_was() {
    let mut rig = Rig::new(&[]);
    rig.source.save(Kind::Product, titled("p", "A"));
    // A run's background tasks hold its connections until the runtime has dropped them.
    let files_at_rest = async |rig: &Rig| {
        tokio::time::sleep(std::time::Duration::from_millis(5)).await;
        rig.files()
    };
    let plan = async |rig: &Rig| {
        let before = files_at_rest(rig).await;
        let products = rig.run(|request| request.plan_only = true).await.products;
        assert!(files_at_rest(rig).await == before);
        (products.created, products.updated)
    };
    assert_eq!(plan(&rig).await, (1, 0));
    rig.sync([]).await;
    rig.restart();
    rig.source.save(Kind::Product, titled("p", "B"));
    assert_eq!(plan(&rig).await, (0, 1));
    fs::write(rig.path(), "damaged").unwrap();
    assert_eq!(plan(&rig).await, (1, 0));
}

#[test]
fn changes_name_each_field_with_its_old_and_new_value() {
    let record = |title: &str| -> StoredItem {
        let fields = serde_json::json!([{ "name": "Title", "value": title }]);
        let json = serde_json::json!({ "fields": fields, "variants": { title: {} } });
        serde_json::from_value(json).unwrap()
    };
    assert_eq!(
        serde_json::json!(record("B").changes_from(&record("A"))),
        serde_json::json!([
            { "field": "Title", "old": "A", "new": "B" },
            { "variant": "A", "field": "Id", "old": "A", "new": null },
            { "variant": "B", "field": "Id", "old": null, "new": "B" },
        ])
    );
}

#[tokio::test]
async fn a_time_moves_only_with_the_data_and_a_removal_is_a_change() {
    let rig = Rig::new(&[]);
    rig.sync(["c", "b", "a"].map(|id| titled(id, "A"))).await;
    let then = Timestamp::now();
    rig.sync([]).await;
    assert_eq!(rig.changed_since(then).await, []);
    rig.source.edit(Kind::Product, |all| all.remove(0));
    rig.sync([titled("a", "B")]).await;
    assert_eq!(rig.changed_since(then).await, [key("a"), key("c")]);
    assert_eq!(rig.sync([titled("c", "A")]).await.products.created, 1);
}

#[tokio::test]
async fn a_file_that_is_damaged_in_any_way_is_set_aside_and_rebuilt() {
    let sql = |rig: &Rig, sql| rusqlite::Connection::open(rig.path()).unwrap().execute_batch(sql);
    let harms: [&dyn Fn(&Rig); 5] = [
        &|rig| fs::write(rig.path(), "no database ".repeat(999)).unwrap(),
        &|rig| fs::write(rig.path(), "").unwrap(),
        &|rig| fs::write(rig.path(), &fs::read(rig.path()).unwrap()[..5000]).unwrap(),
        &|rig| sql(rig, "PRAGMA user_version = 99").unwrap(),
        &|rig| sql(rig, "DROP TABLE files").unwrap(),
    ];
    for (number, harm) in harms.into_iter().enumerate() {
        for restarts in [false, true] {
            let mut rig = Rig::new(&[]);
            rig.sync([titled("p", "A")]).await;
            if restarts {
                rig.restart();
            }
            harm(&rig);
            assert!(!restarts || !rig.is_ready().await, "{number}");
            assert_eq!(rig.sync([]).await.products.created, 1, "{number} {restarts}");
            assert_eq!(rig.enriched("").await, written(&[("Title", "A")]));
            assert!(rig.folder.path().join("snapshot.db.damaged").exists());
        }
    }
}

#[cfg(unix)]
#[tokio::test]
async fn the_manager_rebuilds_a_deleted_file_without_waiting_for_its_schedule() {
    let (rig, stop) = (Rig::new(&[]), CancellationToken::new());
    rig.source.save(Kind::Product, titled("p", "A"));
    let until_ready = async || {
        while !rig.is_ready().await {
            tokio::time::sleep(Duration::from_millis(20)).await;
        }
    };
    let story = async {
        until_ready().await;
        fs::remove_file(rig.path()).unwrap();
        assert!(!rig.is_ready().await);
        tokio::time::timeout(Duration::from_secs(120), until_ready()).await.unwrap();
        stop.cancel();
    };
    let manager = Manager::new(rig.engine());
    tokio::join!(manager.run(RunRequest::default(), &stop), story);
    assert_eq!(rig.enriched("").await, written(&[("Title", "A")]));
}
