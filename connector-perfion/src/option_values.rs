//! Reads the variants' values of the features that a VariantDimension mapping names, where no
//! mapping delivers them. The Query API does that.

use std::collections::{BTreeMap, HashMap, HashSet};
use std::sync::{Mutex, MutexGuard, PoisonError};

use connector_core::{Channel, Entity, Field, Item, OutputKind, Result, SourceId};

use crate::client::Client;
use crate::request::{NonEmpty, Request};
use crate::{inferred, reply, sync_fields};

/// SQL Server takes some 2,000 parameters in one statement.
const IDS_PER_REQUEST: usize = 1000;
/// Each name costs a request, and no shop has more options than this in a few products.
const MOST_FEATURES: usize = 20;

/// The names that Perfion has refused. A field rule may compute such an option; if none does, the
/// shop fails the product for its empty option.
#[derive(Debug, Default)]
pub(crate) struct OptionValues(Mutex<HashSet<String>>);

impl OptionValues {
    /// Gives each variant a field for each such feature. It asks nothing if all are mapped.
    pub(crate) async fn add(
        &self,
        client: &Client,
        channel: &Channel,
        products: &mut [Item],
    ) -> Result<()> {
        let mut wanted: BTreeMap<String, Vec<SourceId>> = BTreeMap::new();
        for product in products.iter() {
            for name in unmapped_options(channel, product) {
                let lacking = product.variants.iter().filter(|own| own.text(name).is_none());
                wanted
                    .entry(name.to_owned())
                    .or_default()
                    .extend(lacking.map(|own| own.id.clone()));
            }
        }
        wanted.retain(|name, _| !self.refused().contains(name));
        for (feature, ids) in wanted.into_iter().take(MOST_FEATURES) {
            let mut found = self.read(client, channel, &feature, &ids).await?;
            for variant in products.iter_mut().flat_map(|product| &mut product.variants) {
                variant.fields.extend(found.remove(&variant.id).unwrap_or_default());
            }
        }
        Ok(())
    }

    /// Tries the refused names again, since the configuration may have changed.
    pub(crate) fn forget_refusals(&self) {
        self.refused().clear();
    }

    async fn read(
        &self,
        client: &Client,
        channel: &Channel,
        feature: &str,
        ids: &[SourceId],
    ) -> Result<HashMap<SourceId, Vec<Field>>> {
        let mut found = HashMap::new();
        for ids in ids.chunks(IDS_PER_REQUEST) {
            let Some(request) =
                NonEmpty::new(ids).map(|ids| Request::variant_values(channel, feature, &ids))
            else {
                continue;
            };
            match client
                .execute(&request, |root| reply::feature_values(root, channel, feature))
                .await
            {
                Ok(values) => found.extend(values),
                Err(error)
                    if error.is_transient()
                        && !inferred::blames_a_feature(
                            &error.to_string(),
                            &[feature.to_owned()],
                        ) =>
                {
                    return Err(error);
                }
                Err(_) => {
                    self.refused().insert(feature.to_owned());
                    break;
                }
            }
        }
        Ok(found)
    }

    fn refused(&self) -> MutexGuard<'_, HashSet<String>> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

/// The names among the product's options that could be features, and that no mapping stands for.
fn unmapped_options<'a>(channel: &Channel, product: &'a Item) -> Vec<&'a str> {
    let mapping = channel.mapping_of_kind(Entity::Product, OutputKind::VariantDimension);
    let Some(mapping) = mapping.filter(|_| !product.variants.is_empty()) else { return Vec::new() };
    // A localised list has each option once for each culture.
    let mut options: BTreeMap<usize, Vec<&str>> = BTreeMap::new();
    for field in product.fields_named(&mapping.to) {
        let names = field.filled().flat_map(|list| list.split(',')).map(str::trim);
        for (number, name) in (1..).zip(names.filter(|name| !name.is_empty())) {
            options.entry(number).or_default().push(name);
        }
    }
    options.retain(|number, names| {
        let is_named = |own: &str| names.iter().any(|name| name.eq_ignore_ascii_case(own));
        let numbered = channel.mapping(Entity::Variant, &format!("Option{number}")).is_some()
            && product.variants.iter().any(|own| own.text(&format!("Option{number}")).is_some());
        !numbered
            && !channel
                .mappings_of(Entity::Variant)
                .any(|own| is_named(&own.to) || is_named(&own.from))
    });
    options.into_values().flatten().filter(|name| sync_fields::is_feature_name(name)).collect()
}
