//! Reads live translations.

use std::collections::{BTreeMap, BTreeSet, HashMap};

use connector_core::Result;
use connector_core::paging::check_keyed;
use serde::Deserialize;
use serde_json::json;

use crate::client::{SERVICE, cost, documents};
use crate::gid::Gid;
use crate::live::{Nodes, Translatable};
use crate::session::SessionState;

/// The resources whose translations are to be read, by locale.
pub(crate) type WantedTranslations = BTreeMap<String, BTreeSet<Gid>>;

/// Translatable resources, by locale and id.
pub(crate) type LiveTranslations = HashMap<(String, Gid), Translatable>;

#[derive(Deserialize)]
#[serde(rename_all = "camelCase")]
struct TranslationsReply {
    translatable_resources_by_ids: Nodes<Translatable>,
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
        for (locale, resources) in wanted {
            for ids in Vec::from_iter(resources).chunks(cost::PAGE) {
                let variables = json!({ "ids": ids, "count": ids.len(), "locale": locale });
                let points = cost::connection(ids.len(), 3.0);
                let reply: TranslationsReply =
                    self.client.query(&documents::READ_TRANSLATIONS, variables, points).await?;
                let found = reply.translatable_resources_by_ids.nodes.into_iter();
                let answered = found.as_slice().iter().map(|own| own.resource_id.as_str());
                check_keyed(SERVICE, ids.iter().map(Gid::as_str), answered)?;
                translations
                    .extend(found.map(|own| ((locale.clone(), own.resource_id.clone()), own)));
            }
        }
        Ok(translations)
    }
}
