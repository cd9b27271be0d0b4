//! Reads translations from exports, into the shape that a direct read gives.
//!
//! Shopify exports one kind of resource at a time, and each is exported when a product first needs
//! it. The products' own export will not do: it has no digests, and only published translations.

use std::collections::{BTreeSet, HashMap};

use connector_core::Result;
use futures::future::join_all;
use serde::Deserialize;
use tokio::sync::OnceCell;

use super::export::translations_in;
use super::index::Index;
use crate::client::json::Allowance;
use crate::gid::Gid;
use crate::live::{Content, Translatable, Translation};
use crate::session::SessionState;
use crate::translations::{LiveTranslations, WantedTranslations};

/// Each translated resource of a product: as its ids name it, as a `TranslatableResourceType`, and
/// as the log does.
const KINDS: [(&str, &str, &str); 5] = [
    ("Product", "PRODUCT", "products"),
    ("ProductOption", "PRODUCT_OPTION", "options"),
    ("ProductOptionValue", "PRODUCT_OPTION_VALUE", "option values"),
    ("Metafield", "METAFIELD", "metafields"),
    ("MediaImage", "MEDIA_IMAGE", "images"),
];

/// The export of each of the [`KINDS`], or `None` if it has failed.
#[derive(Default)]
pub(super) struct TranslationExports([OnceCell<Option<Index>>; KINDS.len()]);

/// One resource's line.
#[derive(Deserialize)]
#[serde(rename_all = "camelCase")]
struct Exported {
    resource_id: Gid,
    translatable_content: Vec<Content>,
    #[serde(flatten)]
    by_locale: HashMap<String, Vec<Translation>>,
}

fn kind_of(id: &Gid) -> Option<usize> {
    let (resource, _) = Gid::split(id.as_str())?;
    KINDS.iter().position(|(own, ..)| *own == resource)
}

impl SessionState {
    /// Takes out of `wanted` what the exports have, if the product is as it was exported.
    pub(crate) async fn exported_translations(
        &self,
        product: &Gid,
        wanted: &mut WantedTranslations,
    ) -> LiveTranslations {
        let mut found = LiveTranslations::new();
        let Some(snapshot) = self.prefetched.holding(product) else { return found };
        let ids = BTreeSet::from_iter(wanted.values().flatten().cloned());
        let export = |kind: usize| {
            snapshot.translations.0[kind].get_or_init(move || self.export_translations(kind))
        };
        let indexes = ids.iter().map(|id| async { export(kind_of(id)?).await.as_ref() });
        let allowance = &mut Allowance::new();
        for (id, index) in ids.iter().zip(join_all(indexes).await) {
            let Some(index) = index else { continue };
            let Ok(Some(mut line)) = line_of(index, id, allowance) else {
                self.prefetched.note_unusable(product, "lacks translations");
                continue;
            };
            for (at, locale) in self.mapper.shop_info.other_locales.iter().enumerate() {
                if let Some(translations) = line.by_locale.remove(&translations_in(at))
                    && wanted.get_mut(locale).is_some_and(|ids| ids.remove(id))
                {
                    let resource = Translatable {
                        resource_id: line.resource_id.clone(),
                        translatable_content: line.translatable_content.clone(),
                        translations,
                    };
                    found.insert((locale.clone(), id.clone()), resource);
                }
            }
        }
        found
    }

    async fn export_translations(&self, kind: usize) -> Option<Index> {
        let (_, resource_type, noun) = KINDS[kind];
        tracing::info!("Exporting the translations of the shop's {noun}.");
        let exported = self.indexed(self.translation_export(resource_type)).await;
        if let Err(error) = &exported
            && !self.mapper.context.stopping.is_cancelled()
        {
            tracing::warn!("{error} The translations of {noun} are read directly.");
        }
        exported.ok()
    }
}

/// `None` unless the resource has exactly one line.
fn line_of(index: &Index, id: &Gid, allowance: &mut Allowance) -> Result<Option<Exported>> {
    match Vec::from_iter(index.get(id, allowance)?.iter())[..] {
        [line] => line.parse().map(Some),
        _ => Ok(None),
    }
}
