//! The source that `docs/development/sources.md` builds: a JSON object of titles by key.

use std::collections::BTreeMap;
use std::path::PathBuf;
use std::sync::Arc;

use async_trait::async_trait;
use connector_core::testing::source_conformance::{self, Expected, Fixture};
use connector_core::{
    Capabilities, Channel, Detail, Entity, Error, Field, Item, Key, Kind, Mapping, OutputKind,
    Page, Result, Selection, Source, SourceId, Targets, WriteBack,
};
use tempfile::NamedTempFile;

struct JsonSource {
    path: PathBuf,
}

impl JsonSource {
    async fn load(&self) -> Result<Vec<Item>> {
        let bad = |why: String| Error::configuration(format!("{}: {why}.", self.path.display()));
        let bytes = tokio::fs::read(&self.path).await.map_err(|why| bad(why.to_string()))?;
        let titles: BTreeMap<String, String> =
            serde_json::from_slice(&bytes).map_err(|why| bad(why.to_string()))?;
        let item = |(key, title): (String, String)| {
            let id = SourceId::new(&key).ok_or_else(|| bad("a key is blank".to_owned()))?;
            let mut item = Item::new(id, Key::new(&key));
            item.fields.push(Field::new("Title", vec![title]));
            Ok(item)
        };
        titles.into_iter().map(item).collect()
    }
}

#[async_trait]
impl Source for JsonSource {
    fn name(&self) -> &'static str {
        "JSON"
    }

    fn capabilities(&self) -> Capabilities {
        let mut capabilities = Capabilities::default();
        (capabilities.stores_sync_values, capabilities.is_service) = (false, false);
        capabilities
    }

    async fn probe(&self) -> Result<String> {
        self.load().await.map(|_| "JSON".to_owned())
    }

    async fn channel(&self) -> Result<Channel> {
        let mut channel = Channel::new("JSON");
        for (name, kind) in [("Key", OutputKind::Key), ("Title", OutputKind::Field)] {
            channel.mappings.push(Mapping::new(Entity::Product, name, name, kind));
        }
        channel.set_snapshot(self.load().await?);
        Ok(channel)
    }

    async fn read(
        &self,
        channel: &Channel,
        kind: Kind,
        selection: Selection<'_>,
        _: Detail<'_>,
    ) -> Result<Page> {
        let all = channel.snapshot::<Vec<Item>>().ok_or_else(|| Error::fatal("No snapshot."))?;
        let all = if kind == Kind::Product { &all[..] } else { &[] };
        Ok(match selection {
            Selection::Range { start, count } => {
                Page::new(all.iter().skip(start).take(count).cloned().collect(), Some(all.len()))
            }
            Selection::Keys(keys) => {
                let is_asked = |item: &&Item| keys.iter().any(|key| item.key.as_ref() == Some(key));
                Page::new(all.iter().filter(is_asked).cloned().collect(), None)
            }
        })
    }

    async fn write_back(&self, _: &Channel, _: Entity, _: &Targets, _: &WriteBack) -> Result<()> {
        Err(Error::configuration("A JSON file stores no sync values."))
    }
}

struct JsonFixture(NamedTempFile);

#[async_trait]
impl Fixture for JsonFixture {
    fn source(&self) -> Arc<dyn Source> {
        Arc::new(JsonSource { path: self.0.path().into() })
    }

    fn products(&self) -> Vec<Expected> {
        ["Cap", "Mug", "Pot"].map(|title| Expected::new(title.to_lowercase(), title, 0)).into()
    }

    async fn damage(&self) {
        std::fs::write(&self.0, r#"{"cap": "Cap""#).unwrap();
    }
}

#[tokio::test]
async fn the_json_source_keeps_the_promises() {
    let file = NamedTempFile::new().unwrap();
    std::fs::write(&file, r#"{"cap": "Cap", "mug": "Mug", "pot": "Pot"}"#).unwrap();
    source_conformance::run(&JsonFixture(file)).await.assert_kept();
}
