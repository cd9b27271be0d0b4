//! The whole shop as comparable data, read as the merchant would. It shares nothing with the adapter.

use std::collections::BTreeMap;

use connector_sandbox::ShopifyStandIn;
use serde_json::{Map, Value, json};

const DOCUMENTS: &str = include_str!("snapshot.graphql");
const UUID_SUFFIX: usize = 37;

/// Items go by their stamp's key, or else by `handle:<handle>`. A repeated name gains ` again`.
///
/// Fields have Shopify's names, except these:
/// - `images`: `[{file, alt, status}]` in order; a collection's `image`: `{file, altText}`.
///   A video or model among them also has a `kind`, and as `content` its address or `<size> bytes`.
/// - `options`: a linked one has its `link`, as `namespace.key`
/// - a variant that has them: `prices`, as `{list: {price, compareAtPrice}}`, and `unitPrice`
/// - `variants`: in order, each with its `image` (a file name), `inventoryItem`, and `stock` by
///   location name
/// - `metafields`: `{"namespace.key": {type, value}}`
/// - `collections`: sorted names
/// - `publications`: by channel name, `"published"` or the date that it waits for
/// - `translations`: `{"locale.key": text}`, wherever there are any
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Snapshot {
    pub(crate) products: BTreeMap<String, Value>,
    pub(crate) collections: BTreeMap<String, Value>,
    /// The name of every file, used or not, sorted. One that is not ready goes by its status.
    pub(crate) files: Vec<String>,
    /// Targets by path.
    pub(crate) redirects: BTreeMap<String, String>,
    names: BTreeMap<String, String>,
}

impl Snapshot {
    pub(super) fn read(shop: &ShopifyStandIn) -> Self {
        let (mut names, mut files) = (BTreeMap::new(), Vec::new());
        for file in all(shop, "Files", &Value::Null) {
            let url = file["url"].as_str().or(file["image"]["url"].as_str());
            let url = url.or(file["filename"].as_str().filter(|_| file["fileStatus"] == "READY"));
            let name = url.map_or_else(|| text(&file["fileStatus"]), file_name);
            names.insert(text(&file["id"]), format!("file:{name}"));
            files.push(name);
        }
        files.sort();
        for definition in all(shop, "MetaobjectDefinitions", &Value::Null) {
            for entry in all(shop, "Metaobjects", &definition["id"]) {
                let name = format!("{}/{}", text(&entry["type"]), text(&entry["handle"]));
                names.insert(text(&entry["id"]), name);
            }
        }
        let prices = fixed_prices(shop);
        let mut collections = BTreeMap::new();
        for mut collection in all(shop, "Collections", &Value::Null) {
            let name = listing(shop, &mut collection, &collections);
            if let Some(image) = collection["image"].as_object_mut() {
                let url = image.remove("url").unwrap();
                image.insert("file".into(), file_name(&text(&url)).into());
            }
            names.insert(text(&collection["id"]), name.clone());
            collections.insert(name, collection);
        }
        let mut products = BTreeMap::new();
        for mut product in all(shop, "Products", &Value::Null) {
            let (name, id) = (listing(shop, &mut product, &products), product["id"].clone());
            let memberships = all(shop, "Memberships", &id);
            let mut memberships =
                Vec::from_iter(memberships.iter().map(|c| &names[&text(&c["id"])]));
            memberships.sort();
            product["collections"] = json!(memberships);
            product["category"] = product["category"]["id"].clone();
            product["images"] = images(&mut product).into();
            for option in product["options"].as_array_mut().unwrap() {
                let link = take(option, "linkedMetafield");
                if !link.is_null() {
                    option["link"] =
                        format!("{}.{}", text(&link["namespace"]), text(&link["key"])).into();
                }
            }
            let variants =
                all(shop, "Variants", &id).into_iter().map(|v| variant(shop, v, &prices));
            product["variants"] = variants.collect();
            for variant in product["variants"].as_array().unwrap() {
                names.insert(text(&variant["id"]), format!("{name}/{}", text(&variant["title"])));
            }
            names.insert(text(&id), name.clone());
            products.insert(name, product);
        }
        products.values_mut().chain(collections.values_mut()).for_each(gather_translations);
        let redirects = all(shop, "Redirects", &Value::Null);
        let redirects = redirects.iter().map(|r| (text(&r["path"]), text(&r["target"]))).collect();
        Self { products, collections, files, redirects, names }
    }

    /// Drops ids and the stamp's record, and puts names in place of the ids in references.
    pub(crate) fn without_ids(mut self) -> Self {
        let names = std::mem::take(&mut self.names);
        let items = self.products.values_mut().chain(self.collections.values_mut());
        items.for_each(|item| strip_ids(item, &names));
        self
    }

    /// Asserts equal products and collections, naming the first places that differ.
    #[track_caller]
    pub(crate) fn assert_same_items(&self, other: &Self) {
        let mut found = Vec::new();
        differences("products", &json!(self.products), &json!(other.products), &mut found);
        differences("collections", &json!(self.collections), &json!(other.collections), &mut found);
        assert!(found.is_empty(), "the shops differ:\n{}", found[..found.len().min(20)].join("\n"));
    }
}

#[track_caller]
pub(super) fn ask(shop: &ShopifyStandIn, document: &str, variables: Value) -> Value {
    let mut reply = shop.graphql(document, variables);
    let mut payloads = reply["data"].as_object().into_iter().flat_map(Map::values);
    let refused = payloads.any(|payload| payload["userErrors"].get(0).is_some());
    assert!(reply["errors"].is_null() && !refused, "{reply:#}");
    reply["data"].take()
}

/// Every node of the connection that the named query calls `page`.
fn all(shop: &ShopifyStandIn, query: &str, id: &Value) -> Vec<Value> {
    let definitions = || DOCUMENTS.split("\n\n");
    let heading = format!("query {query}(");
    let mut document = definitions().find(|d| d.starts_with(&heading)).unwrap().to_owned();
    for fragment in definitions().filter(|d| d.starts_with("fragment")) {
        if document.contains(&format!("...{}", fragment.split(' ').nth(1).unwrap())) {
            document.push_str(fragment);
        }
    }
    let (mut nodes, mut after) = (Vec::new(), Value::Null);
    loop {
        let mut data = ask(shop, &document, json!({ "id": id, "after": after }));
        let top = data.as_object_mut().unwrap().values_mut().next().unwrap();
        let page = if id.is_null() { top } else { &mut top["page"] };
        nodes.append(page["nodes"].as_array_mut().unwrap());
        if page["pageInfo"]["hasNextPage"] == false {
            return nodes;
        }
        after = page["pageInfo"]["endCursor"].take();
    }
}

/// Completes what products and collections share, and returns a name that is not `taken`.
fn listing(shop: &ShopifyStandIn, item: &mut Value, taken: &BTreeMap<String, Value>) -> String {
    item["metafields"] = metafields(shop, &item["id"]);
    let publications = take_nodes(item, "resourcePublicationsV2").into_iter().map(|entry| {
        let waits = entry["isPublished"] == false;
        let state = if waits { entry["publishDate"].clone() } else { "published".into() };
        (text(&entry["publication"]["channels"]["nodes"][0]["name"]), state)
    });
    item["publications"] = publications.collect();
    let stamp = &item["metafields"];
    let key = stamp["shelfsync.key"]["value"].as_str();
    let mut name = key.map_or_else(|| format!("handle:{}", text(&item["handle"])), String::from);
    while taken.contains_key(&name) {
        name.push_str(" again");
    }
    name
}

fn metafields(shop: &ShopifyStandIn, owner: &Value) -> Value {
    let entries = all(shop, "Metafields", owner).into_iter().map(|mut metafield| {
        let [namespace, key] = ["namespace", "key"].map(|name| text(&take(&mut metafield, name)));
        (format!("{namespace}.{key}"), metafield)
    });
    entries.collect()
}

fn images(owner: &mut Value) -> Vec<Value> {
    let mut images = take_nodes(owner, "media");
    for image in &mut images {
        if image.get("kind").is_none() {
            image["file"] = take(image, "image")["url"].as_str().map(file_name).into();
            continue;
        }
        let size = image["originalSource"]["fileSize"]
            .as_u64()
            .or(image["sources"][0]["filesize"].as_u64());
        let address = image["originUrl"].as_str().map(String::from);
        *image = json!({
            "id": image["id"], "alt": image["alt"], "status": image["status"], "kind": image["kind"],
            "file": image["filename"].as_str().map(file_name),
            "content": address.or(size.map(|size| format!("{size} bytes"))),
        });
    }
    images
}

/// Each variant's fixed prices, by its id and the list's name.
fn fixed_prices(shop: &ShopifyStandIn) -> Value {
    let mut prices = Value::Null;
    for list in all(shop, "PriceLists", &Value::Null) {
        for row in all(shop, "Prices", &list["id"]) {
            prices[text(&row["variant"]["id"])][text(&list["name"])] = json!({"price": row["price"]["amount"], "compareAtPrice": row["compareAtPrice"]["amount"]});
        }
    }
    prices
}

fn variant(shop: &ShopifyStandIn, mut variant: Value, prices: &Value) -> Value {
    if let Some(own) = prices.get(text(&variant["id"])) {
        variant["prices"] = own.clone();
    }
    let [is_shown, unit] =
        ["showUnitPrice", "unitPriceMeasurement"].map(|name| take(&mut variant, name));
    if is_shown == true || unit["quantityUnit"].is_string() {
        let amount =
            |name| format!("{} {}", unit[format!("{name}Value")], unit[format!("{name}Unit")]);
        let mark = if is_shown == true { "" } else { " (hidden)" };
        let shown = format!("{} / {}{mark}", amount("quantity"), amount("reference"));
        variant["unitPrice"] = shown.replace('"', "").into();
    }
    variant["metafields"] = metafields(shop, &variant["id"]);
    variant["image"] = images(&mut variant).first().map(|image| image["file"].clone()).into();
    let levels = take_nodes(&mut variant["inventoryItem"], "inventoryLevels").into_iter();
    variant["stock"] = levels
        .map(|level| (text(&level["location"]["name"]), level["quantities"][0]["quantity"].clone()))
        .collect();
    variant
}

fn gather_translations(value: &mut Value) {
    if value.get("da").is_some() {
        let mut gathered = Map::new();
        for locale in ["da", "de"] {
            for entry in take(value, locale).as_array().unwrap() {
                let mark = if entry["outdated"] == true { " (outdated)" } else { "" };
                let name = format!("{locale}.{}{mark}", text(&entry["key"]));
                gathered.insert(name, entry["value"].clone());
            }
        }
        if !gathered.is_empty() {
            value["translations"] = gathered.into();
        }
    }
    match value {
        Value::Array(items) => items.iter_mut().for_each(gather_translations),
        Value::Object(fields) => fields.values_mut().for_each(gather_translations),
        _ => {}
    }
}

fn strip_ids(value: &mut Value, names: &BTreeMap<String, String>) {
    match value {
        Value::Array(items) => items.iter_mut().for_each(|item| strip_ids(item, names)),
        Value::Object(fields) => {
            fields.retain(|name, _| name != "id" && !name.starts_with("shelfsync.record"));
            fields.values_mut().for_each(|field| strip_ids(field, names));
        }
        Value::String(text) if text.contains("gid://") => {
            let parts = text.split('"').map(|part| names.get(part).map_or(part, String::as_str));
            *text = Vec::from_iter(parts).join("\"");
        }
        _ => {}
    }
}

fn differences(path: &str, left: &Value, right: &Value, found: &mut Vec<String>) {
    match (left, right) {
        _ if left == right => {}
        (Value::Object(ours), Value::Object(theirs)) => {
            for name in ours.keys().chain(theirs.keys().filter(|name| !ours.contains_key(*name))) {
                differences(&format!("{path}/{name}"), &left[name], &right[name], found);
            }
        }
        (Value::Array(ours), Value::Array(theirs)) if ours.len() == theirs.len() => {
            for (index, (left, right)) in ours.iter().zip(theirs).enumerate() {
                differences(&format!("{path}/{index}"), left, right, found);
            }
        }
        _ => found.push(format!("{path}: {left} against {right}")),
    }
}

/// The last part of an address, without the UUID that Shopify adds to a name that is taken.
fn file_name(url: &str) -> String {
    let name = url.split('?').next().unwrap().rsplit('/').next().unwrap();
    let (stem, extension) = name.split_at(name.rfind('.').unwrap_or(name.len()));
    let (kept, suffix) = stem.split_at(stem.len().saturating_sub(UUID_SUFFIX));
    let is_uuid = suffix.len() == UUID_SUFFIX
        && suffix.starts_with('_')
        && suffix.split('-').map(str::len).eq([9, 4, 4, 4, 12]);
    if is_uuid { format!("{kept}{extension}") } else { name.to_owned() }
}

fn take(value: &mut Value, field: &str) -> Value {
    value.as_object_mut().unwrap().shift_remove(field).unwrap()
}

fn take_nodes(value: &mut Value, field: &str) -> Vec<Value> {
    std::mem::take(take(value, field)["nodes"].as_array_mut().unwrap())
}

fn text(value: &Value) -> String {
    value.as_str().unwrap().to_owned()
}
