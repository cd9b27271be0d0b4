//! A catalogue as plain data, and how it is saved to Perfion.

use std::collections::{BTreeMap, BTreeSet};

use connector_sandbox::{Entity, PerfionStandIn};

use super::features::{self, OF_PRODUCTS, OF_SELLABLES, choices};
use crate::support::Rig;

/// A mapping, and the values that an edit chooses from. A name that ends in `[da]` is the Danish.
pub(super) type Choices = (&'static str, &'static [&'static str]);

const DANISH: &str = "[da]";
const SWITCH: &[&str] = &["", "true", "false"];
const PICTURES: &[&str] = &[
    "",
    "https://images.example/a.jpg",
    "https://images.example/b.jpg",
    "https://images.example/c.png",
    "https://images.example/d.jpg?v=2",
    "https://images.example/e.jpg",
    "https://images.example/f.jpg",
];

/// Of products and categories.
pub(super) const CONTENT: &[Choices] = &[
    ("Title", &["Lamp", "Desk <lamp> & \"shade\"", "緑茶"]),
    ("Title[da]", &["", "Lampe", "Grøn te"]),
    ("BodyHtml", &["", "<p>Warm</p>", "<p>One</p>\n<p>Two &amp; three</p>"]),
    ("BodyHtml[da]", &["", "<p>Varm</p>", "<p>Kold</p>"]),
    ("SeoTitle", &["", "Lamp", "Buy it here"]),
    ("SeoDescription", &["", "The best", "The brightest"]),
    ("TemplateSuffix", &["", "wide"]),
    ("Publish", SWITCH),
    ("Metafield|custom|care|single_line_text_field", &["", "Wipe", "Hand wash"]),
    ("Metafield|custom|care|single_line_text_field[da]", &["", "Aftørres", "Håndvask"]),
];
pub(super) const CATEGORY: &[Choices] =
    &[("SortOrder", &["", "Manual", "PriceAsc"]), ("Image", PICTURES)];
pub(super) const PRODUCT: &[Choices] = &[
    ("Vendor", &["", "Acme", "Nørd & Søn"]),
    ("ProductType", &["", "Lamps", "Tea"]),
    ("Tags", &["", "led", "office, led, office", "Sale,new"]),
    ("Metafield|custom|notes|String", &["", "One line", "Two\nlines"]),
    ("Metafield|custom|watts|number_decimal", &["", "0", "4,50", "60"]),
    ("Metafield|custom|height|dimension", &["", "40 cm", "0.5 m"]),
];
/// Of variants, and of products for when they have none.
pub(super) const SELLABLE: &[Choices] = &[
    ("Price", &["0", "9.9", "24,50", "100"]),
    ("CompareAtPrice", &["", "0", "120.00"]),
    ("Cost", &["", "3.25"]),
    ("Sku", &["", "A-1", "B-2", "C-3", "D-4"]),
    ("Barcode", &["", "0012345678905"]),
    ("Grams", &["", "0", "454"]),
    ("Taxable", SWITCH),
    ("InventoryPolicy", &["", "Continue"]),
    ("CountryCodeOfOrigin", &["", "dk", "PT"]),
    ("Tracked", &["true", "true", "true", "false"]),
    ("Quantity_RefLoc_Main", &["", "0", "5", "-2"]),
    ("Quantity_RefLoc_City", &["", "3", "70"]),
];
pub(super) const VARIANT: &[Choices] = &[
    ("Image", PICTURES),
    ("Image@AltText", &["", "Close up"]),
    ("Metafield|custom|finish|single_line_text_field", &["", "Matt", "Gloss"]),
    ("Metafield|custom|finish|single_line_text_field[da]", &["", "Mat", "Blank"]),
];
pub(super) const GALLERY: &[&str] = PICTURES.split_at(1).1;
pub(super) const OPTIONS: [&str; 5] = ["Size", "Colour", "Fit", "Length", "Edition"];

pub(super) type Fields = BTreeMap<&'static str, String>;

#[derive(Clone, Default)]
pub(super) struct Model {
    pub(super) categories: BTreeMap<String, Fields>,
    pub(super) products: BTreeMap<String, Product>,
}

#[derive(Clone, Default, PartialEq)]
pub(super) struct Product {
    pub(super) fields: Fields,
    pub(super) categories: BTreeSet<String>,
    /// Address and alt text.
    pub(super) images: Vec<(&'static str, &'static str)>,
    pub(super) options: Vec<&'static str>,
    /// Whether the options and their values have Danish names.
    pub(super) translates_options: bool,
    pub(super) variants: Vec<Variant>,
}

#[derive(Clone, PartialEq)]
pub(super) struct Variant {
    pub(super) key: String,
    /// One for each of the product's options.
    pub(super) values: Vec<&'static str>,
    pub(super) fields: Fields,
}

/// Adds to the mappings of the empty catalogue.
pub(super) fn map_fields(perfion: &PerfionStandIn) {
    perfion.add_language("DAN", "da-DK");
    perfion.map(Entity::Product, "Images@AltText", "Attribute");
    OPTIONS.iter().for_each(|option| perfion.map(Entity::Variant, option, "Field"));
    perfion.map(Entity::Category, "Handle", "Field");
    for (entity, fields) in [
        (Entity::Category, [CONTENT, CATEGORY].concat()),
        (
            Entity::Product,
            [CONTENT, PRODUCT, SELLABLE, &choices(OF_PRODUCTS), &choices(OF_SELLABLES)].concat(),
        ),
        (Entity::Variant, [SELLABLE, VARIANT, &choices(OF_SELLABLES)].concat()),
    ] {
        for (name, _) in fields.iter().filter(|(name, _)| !name.ends_with(DANISH)) {
            perfion.map(entity, name, if name.contains('@') { "Attribute" } else { "Field" });
        }
    }
}

impl Model {
    /// Turns a Perfion that holds `before` into one that holds this. Only changed items become due.
    pub(super) fn save(&self, before: &Self, rig: &Rig) {
        let perfion = rig.perfion();
        for (key, fields) in &self.categories {
            match before.categories.get(key) {
                Some(old) if old == fields => continue,
                Some(_) => rig.touch(Entity::Category, key),
                None => perfion.add_category(key, None, &[]).unwrap(),
            }
            fields.iter().for_each(|(to, value)| set(perfion, Entity::Category, key, to, value));
        }
        for (key, product) in &self.products {
            match before.products.get(key) {
                Some(old) if old == product => continue,
                Some(_) => rig.touch(Entity::Product, key),
                None => perfion.add_product(key, &[]).unwrap(),
            }
            product.save(key, rig);
        }
        for key in before.products.keys().filter(|key| !self.products.contains_key(*key)) {
            perfion.remove(Entity::Product, key).unwrap();
        }
        for key in before.categories.keys().filter(|key| !self.categories.contains_key(*key)) {
            perfion.remove(Entity::Category, key).unwrap();
        }
    }
}

impl Product {
    fn save(&self, key: &str, rig: &Rig) {
        let perfion = rig.perfion();
        let own = |to: &str, value: &str| set(perfion, Entity::Product, key, to, value);
        let danish = |name: &str| match self.translates_options && !name.is_empty() {
            true => format!("Dansk {name}"),
            false => String::new(),
        };
        for (to, value) in features::consistent(&self.fields) {
            match to {
                "Videos" | "Models" => features::save_media(rig, key, to, &value),
                _ => own(to, &value),
            }
        }
        own("Options", &self.options.join(","));
        own("Options[da]", &Vec::from_iter(self.options.iter().map(|name| danish(name))).join(","));
        let (addresses, alt_texts): (Vec<_>, Vec<_>) = self.images.iter().copied().unzip();
        perfion.set_values(Entity::Product, key, "Images", &addresses).unwrap();
        perfion.set_values(Entity::Product, key, "Images@AltText", &alt_texts).unwrap();
        let categories = Vec::from_iter(self.categories.iter().map(String::as_str));
        perfion.set_categories(key, &categories).unwrap();

        let stored = perfion.variants_of(key);
        for gone in stored.iter().filter(|key| self.variants.iter().all(|own| own.key != **key)) {
            perfion.remove(Entity::Variant, gone).unwrap();
        }
        for (position, variant) in self.variants.iter().enumerate() {
            if !stored.contains(&variant.key) {
                perfion.add_variant(key, &variant.key, &[]).unwrap();
            }
            let own =
                |to: &str, value: &str| set(perfion, Entity::Variant, &variant.key, to, value);
            own("Position", &position.to_string());
            features::consistent(&variant.fields).iter().for_each(|(to, value)| own(to, value));
            for option in OPTIONS {
                let at = self.options.iter().position(|name| *name == option);
                let value = at.map_or("", |at| variant.values[at]);
                own(option, value);
                own(&format!("{option}{DANISH}"), &danish(value));
            }
        }
    }
}

fn set(perfion: &PerfionStandIn, entity: Entity, key: &str, to: &str, value: &str) {
    match to.strip_suffix(DANISH) {
        Some(to) => perfion.set_localised(entity, key, to, "da-DK", value).unwrap(),
        None => perfion.set(entity, key, to, value).unwrap(),
    }
}
