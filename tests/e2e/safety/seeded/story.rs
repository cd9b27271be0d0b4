//! A small catalogue with something of everything, and a round of edits to it.
//!
//! A variant's SKU is its key, so that the variant can be found in any shop.

use connector_sandbox::Catalogue;
use connector_sandbox::Entity::{Category, Product, Variant};

use crate::support::Rig;

/// The product that the edits switch off. It stays in Perfion.
pub(super) const SWITCHED_OFF: &str = "lamp";

fn image(name: &str) -> String {
    format!("https://images.example/{name}.jpg")
}

pub(in crate::safety) fn catalogue() -> Catalogue {
    Catalogue::from_csv_text(include_str!("catalogue.csv")).unwrap()
}

/// Handles are left to the shop: one that is taken could stop a duplicate in our place.
pub(in crate::safety) fn prepare(rig: &Rig) {
    rig.perfion().unmap(Product, "Handle");
    rig.perfion().unmap(Category, "Handle");
    rig.perfion().set_setting("SyncType", Some("Add, Update, DeleteOnlyPerfion"));
    rig.perfion().map(Product, "SyncProduct", "Field");
    rig.edit(Category, "Clothing", "Image", &image("clothing"));
}

pub(in crate::safety) fn edit(rig: &Rig) {
    let perfion = rig.perfion();
    rig.edit(Category, "Clothing", "Image", &image("clothing-new"));
    perfion.add_category("Sale", None, &[("Title", "Sale")]).unwrap();
    // The hat is not marked: only its category's arrival makes it due.
    perfion.set_categories("hat", &["Clothing", "Sale"]).unwrap();

    rig.edit(Product, "jacket", "Title", "Rain jacket");
    rig.edit(Product, "jacket", "Metafield|custom|fabric|single_line_text_field", "");
    rig.edit_values(
        Product,
        "jacket",
        "Images",
        &[&image("hood"), &image("side"), &image("front")],
    );
    perfion.set_categories("jacket", &["Sale"]).unwrap();
    rig.edit(Variant, "jacket/1", "Price", "99.00");
    rig.edit(Variant, "jacket/1", "Image", &image("hood"));
    rig.edit(Variant, "jacket/3", "Quantity_RefLoc_Main", "11");
    rig.edit(Variant, "jacket/3", "Metafield|custom|fit|single_line_text_field", "Wide");
    perfion.remove(Variant, "jacket/2").unwrap();
    let add_variant = |product, key, size| {
        let own = [("Sku", key), ("Size", size), ("Position", "4"), ("Price", "169.00")];
        let stock = [("Tracked", "true"), ("Quantity_RefLoc_Main", "6")];
        perfion.add_variant(product, key, &[&own[..], &stock].concat()).unwrap();
    };
    add_variant("jacket", "jacket/4", "XL");

    let tent = [("Title", "Tent"), ("Options", "Size"), ("Images", &image("tent"))];
    perfion.add_product("tent", &tent).unwrap();
    perfion.set_categories("tent", &["Sale"]).unwrap();
    add_variant("tent", "tent/1", "Duo");

    perfion.remove(Product, "stove").unwrap();
    perfion.set_categories(SWITCHED_OFF, &[]).unwrap();
    rig.edit(Product, SWITCHED_OFF, "SyncProduct", "false");
    perfion.remove(Category, "Gear").unwrap();
}
