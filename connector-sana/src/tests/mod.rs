//! A source in memory, a real snapshot, and what Sana gets from them.

mod fields;
mod gateway;
mod nested;
mod orders;
mod renames;
mod snapshot;

use std::sync::Arc;

use connector_core::testing::MemorySource;
use connector_core::{
    Attributes, Channel, Engine, Entity, Field, Item, Key, Kind, Language, Mapping, Media,
    MediaKind, OutputKind, RunRequest, SourceId, Summary, SyncOptions,
};
use tempfile::TempDir;
use tokio_util::sync::CancellationToken;

use crate::enrich::{Call, EnrichError};
use crate::{Sana, SanaOptions};

/// The ERP's product `p`, up to where ours is added.
const ERP_ID: &str = r#"<field name="Id" value="p"/>"#;

struct Rig {
    folder: TempDir,
    source: Arc<MemorySource>,
    sana: Arc<Sana>,
}

impl Rig {
    /// A channel in English and German, with keys and these mappings.
    fn new(mappings: &[(Entity, &str, OutputKind)]) -> Self {
        Self::with(mappings, |_| {})
    }

    fn with(mappings: &[(Entity, &str, OutputKind)], set: impl FnOnce(&mut SanaOptions)) -> Self {
        let mut channel = Channel::new("Sana");
        channel.settings.set("SyncType", "Add, Update, Delete");
        channel.languages = vec![Language::new("EN", "en-US"), Language::new("DE", "de-DE")];
        let keys = [Entity::Category, Entity::Product, Entity::Variant];
        let keys = keys.map(|entity| (entity, "Key", OutputKind::Key));
        let mapping = |&(entity, to, kind): &(_, &str, _)| Mapping::new(entity, to, to, kind);
        channel.mappings = keys.iter().chain(mappings).map(mapping).collect();
        let (folder, source) = (TempDir::new().unwrap(), Arc::new(MemorySource::new(channel)));
        let mut options = SanaOptions::new(folder.path().join("snapshot.db"));
        options.listen.set_port(0);
        set(&mut options);
        let sana = Arc::new(Sana::new(options, source.clone()).unwrap());
        Self { folder, source, sana }
    }

    fn set(&self, name: &str, value: &str) {
        self.source.configure(|channel| channel.settings.set(name, value));
    }

    fn engine(&self) -> Engine {
        Engine::new(self.source.clone(), self.sana.clone(), SyncOptions::default())
    }

    async fn run(&self, set: impl FnOnce(&mut RunRequest)) -> Summary {
        let mut request = RunRequest::default();
        set(&mut request);
        self.engine().sync(&request, &CancellationToken::new()).await
    }

    async fn sync(&self, products: impl IntoIterator<Item = Item>) -> Summary {
        products.into_iter().for_each(|product| self.source.save(Kind::Product, product));
        let summary = self.run(|_| {}).await;
        assert!(summary.stopped.is_none() && !summary.has_failures(), "{summary:?}");
        summary
    }

    async fn ask(
        &self,
        name: &str,
        params: &str,
        erp: &str,
    ) -> Result<Option<String>, EnrichError> {
        let (enricher, params) = (self.sana.enricher(), format!("<Params>{params}</Params>"));
        let Some(call) = Call::new(&enricher.names, name, enricher.parser.parse(&params).as_ref())
        else {
            return Ok(None);
        };
        Ok(enricher.respond(&call, erp.into()).await?.map(|answer| answer.text))
    }

    /// The content of the reply's `Result`, given that of the ERP's.
    async fn result(&self, name: &str, params: &str, erp: &str) -> String {
        let reply = self.ask(name, params, &response(erp)).await.unwrap().unwrap();
        between(&reply, "<Response><Result>", "</Result></Response>")
    }

    /// The content of the product `p` after its id, given the ERP's.
    async fn enriched(&self, erp: &str) -> String {
        let start = format!("<Product>{ERP_ID}");
        let result = self.result("GetProducts", "", &format!("{start}{erp}</Product>")).await;
        between(&result, &start, "</Product>")
    }

    async fn warnings(&self) -> String {
        self.engine().configure().await.unwrap().review().warnings.join("\n")
    }
}

fn between(text: &str, start: &str, end: &str) -> String {
    text.strip_prefix(start).and_then(|rest| rest.strip_suffix(end)).expect(text).to_owned()
}

fn response(result: &str) -> String {
    format!("<Response><Result>{result}</Result></Response>")
}

fn key(text: &str) -> Key {
    Key::new(text).unwrap()
}

fn item(id: &str, fields: impl IntoIterator<Item = Field>) -> Item {
    let mut item = Item::new(SourceId::new(id).unwrap(), Key::new(id));
    item.fields = [field("Key", id)].into_iter().chain(fields).collect();
    item
}

fn field(name: &str, value: &str) -> Field {
    Field::new(name, vec![value.to_owned()])
}

fn localised(name: &str, culture: &str, value: &str) -> Field {
    let mut field = field(name, value);
    field.culture = Some(culture.to_owned());
    field
}

fn attributes(pairs: &[(&str, &str)]) -> Attributes {
    pairs.iter().map(|&(name, value)| (name.to_owned(), value.to_owned())).collect()
}

fn file(kind: MediaKind, guid: &str, name: &str, culture: Option<&str>) -> Media {
    let mut media = Media::new(kind, format!("{kind:?}"));
    (media.id, media.file_name) = (Some(guid.to_owned()), Some(name.to_owned()));
    media.culture = culture.map(str::to_owned);
    media
}

/// `field` elements as we write them.
fn written(fields: &[(&str, &str)]) -> String {
    fields
        .iter()
        .map(|(name, value)| format!(r#"<field name="{name}" value="{value}"/>"#))
        .collect()
}
