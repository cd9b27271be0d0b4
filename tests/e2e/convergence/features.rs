//! Metaobjects, swatches, market prices, video and the like: the values that edits choose from, and
//! what the shop must then show. Two shops that both lacked a feature would still be equal.

use std::collections::{BTreeMap, BTreeSet};
use std::sync::LazyLock;

use connector_sandbox::Entity;
use serde_json::{Value, json};

use super::edits::VALUES;
use super::model::{Choices, Fields, Model, Product};
use super::{DEFAULT_SEEDS, History};
use crate::support::{Rig, Snapshot};

const CATEGORY: &str = "Category";
const COLOURS: &str = "Metafield|shopify|color-pattern|list.metaobject_reference";
const COLOUR_LINK: &str = "LinkedTo|Colour";
const EUROS: &str = "Price|Europe";
const FORMER_EUROS: &str = "CompareAtPrice|Europe";
const T_SHIRTS: &str = "Apparel & Accessories > Clothing > Clothing Tops > T-Shirts";
const RINGS: &str = "Apparel & Accessories > Jewelry > Rings";
const UNSUITED_TO_COLOURS: [&str; 3] = ["", "el-1-1", "hg-3"];
/// Name, type and content. The shop tells files apart by their sizes.
const MODELS: [(&str, &str, &str); 2] =
    [("lamp.glb", "model/gltf-binary", "glTF"), ("shade.usdz", "model/vnd.usdz+zip", "a shade")];

/// The address of a video on Perfion's host. Its server outlives each test's runtime.
static FILM: LazyLock<String> = LazyLock::new(|| {
    let (sender, address) = std::sync::mpsc::channel();
    let serve = async move {
        let listener = tokio::net::TcpListener::bind("127.0.0.1:0").await.unwrap();
        sender.send(listener.local_addr().unwrap()).unwrap();
        axum::serve(listener, axum::Router::new().fallback(async || "a film")).await
    };
    let runtime = tokio::runtime::Builder::new_current_thread().enable_all().build().unwrap();
    std::thread::spawn(move || runtime.block_on(serve));
    format!("http://{}/film.mp4", address.recv().unwrap())
});

pub(super) struct Feature {
    mapping: &'static str,
    values: &'static [&'static str],
    /// What `read` gives for each of the values.
    shown: &'static [&'static str],
    /// Reads a product or a variant of a snapshot.
    read: fn(&Value) -> String,
}

pub(super) const OF_PRODUCTS: &[Feature] = &[
    Feature {
        mapping: CATEGORY,
        values: &["", "el-1-1", "hg-3", "aa-1-13-8", "aa-1-13-8", T_SHIRTS, T_SHIRTS, RINGS, RINGS],
        shown: &[
            "",
            "el-1-1",
            "hg-3",
            "aa-1-13-8",
            "aa-1-13-8",
            "aa-1-13-8",
            "aa-1-13-8",
            "aa-6-9",
            "aa-6-9",
        ],
        read: |own| text(&own["category"]).replace("gid://shopify/TaxonomyCategory/", ""),
    },
    Feature {
        mapping: COLOURS,
        values: &["", "black", "White; red", "Red;black"],
        shown: &["", r#"["black"]"#, r#"["white","red"]"#, r#"["red","black"]"#],
        read: |own| metafield(own, "shopify.color-pattern"),
    },
    // The merchant has made oak and ash, and the connector must make walnut.
    Feature {
        mapping: "Metafield|custom|wood|metaobject_reference",
        values: &["", "Oak", "ash", "Walnut"],
        shown: &["", "oak", "ash", "walnut"],
        read: |own| metafield(own, "custom.wood"),
    },
    Feature {
        mapping: COLOUR_LINK,
        values: &["", "shopify.color-pattern", "product.metafields.shopify.color-pattern"],
        shown: &["", "shopify.color-pattern", "shopify.color-pattern"],
        read: |own| link(own, "Colour"),
    },
    Feature {
        mapping: "LinkedTo|Size",
        values: &["", "custom.size", "custom.scale"],
        shown: &["", "custom.size", "custom.scale"],
        read: |own| link(own, "Size"),
    },
    Feature {
        mapping: "Videos",
        values: &[
            "",
            "https://www.youtube.com/watch?v=aaaaaaaaaaa",
            "film.mp4",
            "https://vimeo.com/76979871\nfilm.mp4\nhttps://youtu.be/aaaaaaaaaaa",
            "film.mp4\nhttps://player.vimeo.com/video/76979871",
        ],
        shown: &[
            "",
            "https://youtu.be/aaaaaaaaaaa",
            "6 bytes",
            "https://vimeo.com/76979871, 6 bytes, https://youtu.be/aaaaaaaaaaa",
            "6 bytes, https://vimeo.com/76979871",
        ],
        read: |own| media(own, &["VIDEO", "EXTERNAL_VIDEO"]),
    },
    Feature {
        mapping: "Models",
        values: &["", "lamp.glb", "shade.usdz\nlamp.glb", "shade.usdz"],
        shown: &["", "4 bytes", "7 bytes, 4 bytes", "7 bytes"],
        read: |own| media(own, &["MODEL_3D"]),
    },
    Feature {
        mapping: "Metafield|custom|power|power",
        values: &["", "500 watts", "1,5 kW"],
        shown: &["", r#"{"value":500.0,"unit":"WATTS"}"#, r#"{"value":1.5,"unit":"KILOWATTS"}"#],
        read: |own| metafield(own, "custom.power"),
    },
    Feature {
        mapping: "Metafield|custom|story|rich_text_field",
        values: &["", "<p>Hand <b>made</b></p>", "<h2>Care</h2><ul><li>Wipe &amp; dry</li></ul>"],
        shown: &[
            "",
            "root(paragraph(Hand |*made))",
            "root(heading(Care)|list(list-item(Wipe & dry)))",
        ],
        read: |own| outline(&metafield(own, "custom.story").parse().unwrap_or_default()),
    },
];

/// Of variants, and of products for when they have none.
pub(super) const OF_SELLABLES: &[Feature] = &[
    Feature {
        mapping: EUROS,
        values: &["", "19.99", "21,5", "8"],
        shown: &["", "19.99", "21.5", "8.0"],
        read: |own| text(&own["prices"]["Europe"]["price"]),
    },
    Feature {
        mapping: FORMER_EUROS,
        values: &["", "30", "35.25", "40,10"],
        shown: &["", "30.0", "35.25", "40.1"],
        read: |own| text(&own["prices"]["Europe"]["compareAtPrice"]),
    },
    Feature {
        mapping: "Price|Japan",
        values: &["", "1500", "1999.6"],
        shown: &["", "1500.0", "2000.0"],
        read: |own| text(&own["prices"]["Japan"]["price"]),
    },
    Feature {
        mapping: "UnitPriceMeasurement",
        values: &["", "750 ml / 1 l", "2,5 kg per 100 g"],
        shown: &["", "750.0 ML / 1 L", "2.5 KG / 100 G"],
        read: |own| text(&own["unitPrice"]),
    },
];

pub(super) fn choices(features: &[Feature]) -> Vec<Choices> {
    features.iter().map(|feature| (feature.mapping, feature.values)).collect()
}

/// Gives the shop the merchant's definitions and entries, with one for each option value.
pub(super) fn prepare(rig: &Rig) {
    rig.perfion().set_setting("CreateMetaobjects", Some("true"));
    rig.perfion().map(Entity::Product, "Models", "Attachment");
    for name in VALUES.into_iter().chain(["Oak", "Ash"]) {
        rig.shop().swatch(name);
    }
    for (key, list) in [("wood", ""), ("size", "list."), ("scale", "list.")] {
        let document = r#"mutation($key: String!, $type: String!) {
            metafieldDefinitionCreate(definition: {
                ownerType: PRODUCT, namespace: "custom", key: $key, name: $key, type: $type,
                validations: {name: "metaobject_definition_type", value: "swatch"}
            }) { userErrors { message } } }"#;
        rig.merchant(document, json!({"key": key, "type": format!("{list}metaobject_reference")}));
    }
    for label in VALUES {
        let document = r#"mutation($values: JSON) {
            metaobjectCreate(metaobject: {type: "shopify--color-pattern", values: $values}) {
                userErrors { message } } }"#;
        let base = "gid://shopify/TaxonomyValue/1";
        let values = json!({"label": label, "color_taxonomy_reference": [base], "pattern_taxonomy_reference": base});
        rig.merchant(document, json!({ "values": values }));
    }
}

/// Empties the values that others rule out. They go and return in the same sync as those others.
pub(super) fn consistent(fields: &Fields) -> Fields {
    let mut fields = fields.clone();
    if fields.get(CATEGORY).is_some_and(|own| UNSUITED_TO_COLOURS.contains(&own.as_str())) {
        fields.extend([(COLOURS, String::new()), (COLOUR_LINK, String::new())]);
    }
    if fields[EUROS].is_empty() {
        fields.insert(FORMER_EUROS, String::new());
    }
    fields
}

/// Sets `Videos` or `Models`, with an address or one of Perfion's files in place of a file's name.
pub(super) fn save_media(rig: &Rig, key: &str, to: &str, lines: &str) {
    let value = |line: &str| match MODELS.into_iter().find(|(name, ..)| *name == line) {
        Some((name, mime, content)) => rig.attachment(name, mime, content.as_bytes()),
        None => line.replace("film.mp4", &FILM),
    };
    let values = Vec::from_iter(lines.lines().map(value));
    let values = Vec::from_iter(values.iter().map(String::as_str));
    rig.perfion().set_values(Entity::Product, key, to, &values).unwrap();
}

/// What each feature shows, by its item's key and its mapping.
type Shown = BTreeMap<(String, &'static str), String>;

/// Asserts that a snapshot without ids shows every feature as the model has it.
#[track_caller]
pub(super) fn assert_shown(shop: &Snapshot, model: &Model, context: &str) {
    let mut observed = Shown::new();
    for (key, product) in &model.products {
        let own = &shop.products[key];
        let variants = own["variants"].as_array().unwrap();
        let sellables = sellables(key, product).into_iter().zip(variants);
        let items = sellables.map(|((key, _), variant)| (key, variant, OF_SELLABLES));
        for (key, item, features) in items.chain([(key.as_str(), own, OF_PRODUCTS)]) {
            observed
                .extend(features.iter().map(|own| ((key.into(), own.mapping), (own.read)(item))));
        }
        let kinds = own["images"].as_array().unwrap().iter().map(|own| own["kind"].as_str());
        let ranks = kinds.map(|kind| kind.map(|kind| kind == "MODEL_3D"));
        assert!(ranks.is_sorted(), "{context}: the gallery of {key} is {}", own["images"]);
    }
    let wrong =
        expected(model).into_iter().filter(|(place, shown)| observed.get(place) != Some(shown));
    let wrong = Vec::from_iter(wrong.map(|(place, shown)| {
        format!("{place:?} shows {:?}, not {shown:?}", observed.get(&place))
    }));
    assert!(wrong.is_empty(), "{context}:\n{}", wrong.join("\n"));
}

fn sellables<'a>(key: &'a str, product: &'a Product) -> Vec<(&'a str, &'a Fields)> {
    match &product.variants[..] {
        [] => vec![(key, &product.fields)],
        variants => variants.iter().map(|own| (own.key.as_str(), &own.fields)).collect(),
    }
}

fn expected(model: &Model) -> Shown {
    let mut shown = Shown::new();
    for (key, product) in &model.products {
        let items = sellables(key, product).into_iter().map(|(key, own)| (key, own, OF_SELLABLES));
        for (key, fields, features) in items.chain([(key.as_str(), &product.fields, OF_PRODUCTS)]) {
            let fields = consistent(fields);
            for Feature { mapping, values, shown: texts, .. } in features {
                let place = values.iter().position(|value| *value == fields[mapping]).unwrap();
                shown.insert((key.into(), mapping), texts[place].into());
            }
        }
        let place_of = |option| {
            product
                .options
                .iter()
                .position(|own| *own == option)
                .filter(|_| !product.variants.is_empty())
        };
        for (option, mapping) in [("Size", "LinkedTo|Size"), ("Colour", COLOUR_LINK)] {
            if place_of(option).is_none() {
                shown.insert((key.clone(), mapping), String::new());
            }
        }
        // A linked option's values replace those of its metafield's own mapping.
        if let Some(at) =
            place_of("Colour").filter(|_| !shown[&(key.clone(), COLOUR_LINK)].is_empty())
        {
            let mut seen = BTreeSet::new();
            let handles = product.variants.iter().map(|own| own.values[at].to_lowercase());
            let handles = Value::from_iter(handles.filter(|handle| seen.insert(handle.clone())));
            shown.insert((key.clone(), COLOURS), handles.to_string());
        }
    }
    shown
}

#[test]
fn the_default_seeds_create_add_change_and_clear_every_feature() {
    let mut seen = BTreeSet::new();
    for seed in DEFAULT_SEEDS {
        let mut before = Shown::new();
        for model in History::of(seed).synced {
            let now = expected(&model);
            for (place, new) in &now {
                let step = match (before.get(place).map(String::as_str), new.as_str()) {
                    (None, "") => continue,
                    (None, _) => "create",
                    (Some(old), new) if old == new => continue,
                    (Some(""), _) => "add",
                    (Some(_), "") => "clear",
                    (Some(_), _) => "change",
                };
                seen.insert((place.1, step));
            }
            before = now;
        }
    }
    let mappings = OF_PRODUCTS.iter().chain(OF_SELLABLES).map(|feature| feature.mapping);
    let all = mappings.flat_map(|own| ["create", "add", "change", "clear"].map(|step| (own, step)));
    // Only one metafield can be the standard colour.
    let missing = all.filter(|own| !seen.contains(own) && *own != (COLOUR_LINK, "change"));
    assert_eq!(Vec::from_iter(missing), []);
}

fn text(value: &Value) -> String {
    value.as_str().unwrap_or_default().to_owned()
}

fn metafield(product: &Value, name: &str) -> String {
    let value = text(&product["metafields"][name]["value"]);
    value.replace("shopify--color-pattern/", "").replace("swatch/", "")
}

fn link(product: &Value, option: &str) -> String {
    let mut options = product["options"].as_array().unwrap().iter();
    options.find(|own| own["name"] == option).map(|own| text(&own["link"])).unwrap_or_default()
}

fn media(product: &Value, kinds: &[&str]) -> String {
    let all = product["images"].as_array().unwrap().iter();
    let own = all.filter(|media| kinds.contains(&media["kind"].as_str().unwrap_or_default()));
    Vec::from_iter(own.map(|media| text(&media["content"]))).join(", ")
}

/// A rich text's nodes on one line, with `*` before bold text.
fn outline(node: &Value) -> String {
    match node["children"].as_array() {
        Some(children) => {
            format!(
                "{}({})",
                text(&node["type"]),
                Vec::from_iter(children.iter().map(outline)).join("|")
            )
        }
        None => format!("{}{}", if node["bold"] == true { "*" } else { "" }, text(&node["value"])),
    }
}
