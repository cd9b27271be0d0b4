//! Makes a catalogue of any size.

use crate::perfion::item::{Entity, FeatureId, Item};
use crate::perfion::schema::{KEY, Language};
use crate::perfion::store::Store;

const CATEGORIES: [&str; 8] =
    ["Jackets", "Shirts", "Trousers", "Gloves", "Hats", "Socks", "Boots", "Vests"];
const VENDORS: [&str; 4] = ["Fjellvik", "Harrow Mill", "Tern & Gull", "Oakhollow"];
const SIZES: [&str; 3] = ["S", "M", "L"];
const METAFIELDS: [(&str, [&str; 3]); 5] = [
    ("material", ["Wool", "Cotton", "Linen"]),
    ("origin", ["Denmark", "Portugal", "Peru"]),
    ("care", ["Hand wash", "Machine wash", "Dry clean"]),
    ("season", ["Spring", "Autumn", "Winter"]),
    ("fit", ["Slim", "Regular", "Loose"]),
];

/// The generated texts in a language other than English.
pub(super) struct Translation {
    pub(super) code: &'static str,
    pub(super) culture: &'static str,
    title: &'static str,
    description: &'static str,
    categories: [&'static str; 8],
}

pub(super) const TRANSLATIONS: [Translation; 2] = [
    Translation {
        code: "DAN",
        culture: "da-DK",
        title: "Vare",
        description: "Beskrivelsen af vare",
        categories: [
            "Jakker", "Skjorter", "Bukser", "Handsker", "Hatte", "Sokker", "Støvler", "Veste",
        ],
    },
    Translation {
        code: "DE",
        culture: "de-DE",
        title: "Produkt",
        description: "Die Beschreibung von Produkt",
        categories: [
            "Jacken",
            "Hemden",
            "Hosen",
            "Handschuhe",
            "Hüte",
            "Socken",
            "Stiefel",
            "Westen",
        ],
    },
];

struct Features {
    product: [FeatureId; 5],
    variant: [FeatureId; 7],
    metafields: [FeatureId; 5],
    options: FeatureId,
    collections: FeatureId,
}

fn channel() -> (Store, Features) {
    let mut store = Store::new();
    let schema = &mut store.schema;
    schema.settings.insert("RefLoc_City".into(), "City store".into());
    let features = Features {
        product: ["Handle", "Title", "BodyHtml", "Vendor", "Images"]
            .map(|to| schema.map(Entity::Product, to, "Field")),
        variant: [
            "Position",
            "Size",
            "Sku",
            "Price",
            "Tracked",
            "Quantity_RefLoc_Main",
            "Quantity_RefLoc_City",
        ]
        .map(|to| schema.map(Entity::Variant, to, "Field")),
        metafields: METAFIELDS.map(|(key, _)| {
            schema.map(
                Entity::Product,
                &format!("Metafield|custom|{key}|single_line_text_field"),
                "Field",
            )
        }),
        options: schema.map(Entity::Product, "Options", "VariantDimension"),
        collections: schema.map(Entity::Product, "Collections", "RelatedCategory"),
    };
    (store, features)
}

pub(super) fn empty() -> Store {
    channel().0
}

pub(super) fn generate(count: usize, translations: &[Translation]) -> Store {
    let (mut store, features) = channel();
    let translations = Vec::from_iter(translations.iter().map(|texts| {
        let language = Language { code: texts.code.into(), culture: texts.culture.into() };
        (store.schema.add_language(language), texts)
    }));
    let [handle, title, body, vendor, images] = features.product;
    let [position, size, sku, price, tracked, main_stock, city_stock] = features.variant;
    let categories = Vec::from_iter(CATEGORIES.into_iter().enumerate().map(|(place, name)| {
        let mut category = Item::new(Entity::Category, 0);
        category.put(KEY, name);
        category.put(title, name);
        category.put(handle, &name.to_lowercase());
        for (language, texts) in &translations {
            category.push(title, *language, texts.categories[place]);
        }
        store.insert(category).to_string()
    }));
    for n in 1..=count {
        let key = format!("p{n}");
        let mut product = Item::new(Entity::Product, 0);
        product.put(KEY, &key);
        product.put(handle, &key);
        product.put(title, &format!("Product {n}"));
        product.put(body, &format!("<p>The description of product {n}.</p>"));
        for (language, texts) in &translations {
            product.push(title, *language, &format!("{} {n}", texts.title));
            product.push(body, *language, &format!("<p>{} {n}.</p>", texts.description));
        }
        product.put(vendor, VENDORS[n % VENDORS.len()]);
        product.put(features.options, "Size");
        for image in 1..=3 {
            product.put(images, &format!("https://images.example/generated/{key}-{image}.jpg"));
        }
        for (feature, (_, values)) in features.metafields.into_iter().zip(METAFIELDS) {
            product.put(feature, values[n % values.len()]);
        }
        for offset in [0, 3] {
            product.put(features.collections, &categories[(n + offset) % categories.len()]);
        }
        let parent = store.insert(product);
        for (place, name) in (1_usize..).zip(SIZES) {
            let mut variant = Item::new(Entity::Variant, parent);
            variant.put(KEY, &format!("{key}/{place}"));
            variant.put(position, &place.to_string());
            variant.put(size, name);
            variant.put(sku, &format!("P{n}-{name}"));
            variant.put(price, &format!("{}.95", 10 + n % 90 + place));
            variant.put(tracked, "true");
            variant.put(main_stock, &(1 + (n * 7 + place) % 50).to_string());
            variant.put(city_stock, &(1 + (n + place) % 9).to_string());
            store.insert(variant);
        }
    }
    store
}
