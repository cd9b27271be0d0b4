//! What a new shop has.

use super::gid::Kind;
use super::records::{Metaobject, PriceList, Publication};
use super::store::Store;
use super::templates::COLOR;

const EURO_AREA: &str = "AT BE BG CY DE EE ES FI FR GR HR IE IT LT LU LV MT NL PT SI SK";
/// Name, currency and countries.
const PRICE_LISTS: [(&str, &str, &str); 2] = [("Europe", "EUR", EURO_AREA), ("Japan", "JPY", "JP")];

/// Whether a new shop has a price list of this name, in any case.
pub(crate) fn has_price_list(name: &str) -> bool {
    PRICE_LISTS.iter().any(|(own, ..)| own.eq_ignore_ascii_case(name))
}

pub(super) fn fill(store: &mut Store) {
    for (name, handle) in [("Online Store", "online_store"), ("Point of Sale", "pos")] {
        let id = store.new_id(Kind::Publication);
        store.db.publications.insert(id, Publication { name, handle, auto_publish: false });
    }
    store.add_location("Main warehouse");
    store.add_location("City store");
    for (name, currency, countries) in PRICE_LISTS {
        let id = store.new_id(Kind::PriceList);
        let (name, currency) = (name.into(), currency.into());
        store
            .db
            .price_lists
            .insert(id, PriceList { name, currency, countries, ..Default::default() });
    }
    add_colors(store);
    store.db.settle(true);
}

/// The entries exist, but the metafield that refers to them has yet to be enabled.
fn add_colors(store: &mut Store) {
    let Some(definition) = COLOR.metaobject_definition() else { return };
    let definition = store.ensure_metaobject_definition(definition);
    for (label, color, value) in
        [("Black", "#000000", 1), ("White", "#FFFFFF", 3), ("Red", "#FF0000", 13)]
    {
        let mut entry = Metaobject::labelled(definition, label.to_lowercase(), label);
        let values = [
            ("color", color.to_owned()),
            ("color_taxonomy_reference", format!(r#"["gid://shopify/TaxonomyValue/{value}"]"#)),
            ("pattern_taxonomy_reference", "gid://shopify/TaxonomyValue/2874".to_owned()),
        ];
        entry.values.extend(values.map(|(key, value)| (key.to_owned(), value)));
        let id = store.new_id(Kind::Metaobject);
        store.put_metaobject(id, entry);
    }
}
