//! Reads live translations.

use std::collections::{BTreeMap, BTreeSet, HashMap};

use connector_core::Result;
use connector_core::http::Effect;
use connector_core::paging::check_keyed;
use serde::Deserialize;
use serde_json::{Value, json};

use crate::client::{self, SERVICE, cost, documents};
use crate::gid::Gid;
use crate::live::{Nodes, Translatable};
use crate::session::SessionState;

/// The resources whose translations are to be read, by locale.
pub(crate) type WantedTranslations = BTreeMap<String, BTreeSet<Gid>>;

/// Translatable resources, by locale and id.
pub(crate) type LiveTranslations = HashMap<(String, Gid), Translatable>;

/// As many as `ReadTranslations.graphql` has room for.
const LOCALES_PER_READ: usize = 4;

#[derive(Deserialize)]
#[serde(rename_all = "camelCase")]
struct TranslationsReply {
    translatable_resources_by_ids: Nodes<Value>,
}

impl SessionState {
    /// Reads an item's translations from the exports, and directly what those lack.
    pub(crate) async fn translations_of(
        &self,
        item: &Gid,
        mut wanted: WantedTranslations,
    ) -> Result<LiveTranslations> {
        let mut read = self.exported_translations(item, &mut wanted).await;
        read.extend(self.read_translations(wanted).await?);
        Ok(read)
    }

    /// Reads these resources' translations directly.
    pub(crate) async fn read_translations(
        &self,
        wanted: WantedTranslations,
    ) -> Result<LiveTranslations> {
        let mut translations = HashMap::new();
        for locales in Vec::from_iter(&wanted).chunks(LOCALES_PER_READ) {
            let resources = BTreeSet::from_iter(locales.iter().flat_map(|(_, ids)| *ids));
            let locales = Vec::from_iter(locales.iter().map(|(locale, _)| locale.as_str()));
            for ids in Vec::from_iter(resources).chunks(cost::PAGE) {
                translations.extend(self.read_page(ids, &locales).await?);
            }
        }
        Ok(translations)
    }

    async fn read_page(&self, ids: &[&Gid], locales: &[&str]) -> Result<LiveTranslations> {
        // The document numbers every locale but the first.
        let number = |at: usize| if at == 0 { String::new() } else { at.to_string() };
        let mut variables = json!({ "ids": ids, "count": ids.len() });
        for (at, locale) in locales.iter().enumerate() {
            variables[format!("locale{}", number(at))] = (*locale).into();
            if at > 0 {
                variables[format!("with{at}")] = true.into();
            }
        }
        let points = cost::connection(ids.len(), 2.0 + locales.len() as f64);
        let reply: TranslationsReply =
            self.client.query(&documents::READ_TRANSLATIONS, variables, points).await?;
        let mut read = LiveTranslations::new();
        for node in reply.translatable_resources_by_ids.nodes {
            for (at, locale) in locales.iter().enumerate() {
                let own = json!({
                    "resourceId": node["resourceId"],
                    "translatableContent": node["translatableContent"],
                    "translations": node[format!("translations{}", number(at))],
                });
                let own: Translatable = client::parse(own, Effect::Read)?;
                read.insert(((*locale).to_owned(), own.resource_id.clone()), own);
            }
        }
        check_keyed(
            SERVICE,
            ids.iter().map(|id| id.as_str()),
            read.keys().map(|(_, id)| id.as_str()),
        )?;
        Ok(read)
    }
}
