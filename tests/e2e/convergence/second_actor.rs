//! An editor changes the source while a merchant changes the shop. After each sync, all that is the
//! merchant's is intact, nothing is on sale twice, and every product has kept its id.

use std::collections::{BTreeMap, BTreeSet};

use connector_sandbox::Catalogue;
use connector_sandbox::Entity::{self, Product, Variant};
use connector_shopify::Bulk;
use fastrand::Rng;
use futures::StreamExt;
use serde_json::{Value, json};

use super::{SEEDS_AT_ONCE, seeds};
use crate::support::{Rig, merchant};

const ROUNDS: usize = 5;
const EUROS: &str = "Price|Europe";
const FORMER_EUROS: &str = "120.0";
const SIZES: &str = "custom.size";
const QUANTITY: &str = "Quantity_RefLoc_Main";

#[tokio::test(flavor = "multi_thread")]
async fn the_shop_is_shared_with_its_merchant() {
    holds_on(Bulk::Never).await;
}

#[tokio::test(flavor = "multi_thread")]
async fn the_shop_is_shared_with_its_merchant_in_bulk() {
    holds_on(Bulk::Always).await;
}

async fn holds_on(bulk: Bulk) {
    let start = |seed| async move { (seed, tokio::spawn(play(seed, bulk)).await) };
    let results = futures::stream::iter(seeds(0..4)).map(start).buffer_unordered(SEEDS_AT_ONCE);
    let results: Vec<_> = results.collect().await;
    let failed = Vec::from_iter(results.iter().filter(|(_, result)| result.is_err()));
    assert!(failed.is_empty(), "{} of {} seeds fail: {failed:#?}", failed.len(), results.len());
}

async fn play(seed: u64, bulk: Bulk) {
    let mut rig = Rig::start(Catalogue::empty()).await;
    rig.shopify_options.bulk = bulk;
    rig.perfion().set_setting("SyncType", Some("Add, Update, DeleteOnlyPerfion"));
    for to in ["Tags", "Publish", "Videos", "LinkedTo|Size"] {
        rig.perfion().map(Product, to, "Field");
    }
    rig.perfion().map(Variant, EUROS, "Field");
    let (rng, log) = (Rng::with_seed(seed), vec![format!("seed {seed}")]);
    let mut world = World { rig, rng, names: 0, products: Vec::new(), log };
    (0..3).for_each(|_| drop(world.add_product()));
    for _ in 0..ROUNDS {
        world.sync().await;
        for _ in 0..world.rng.usize(4..14) {
            let done = if world.rng.bool() { world.edit() } else { world.trade() };
            world.log.extend(done);
        }
    }
    world.sync().await;
    world.rig.assert_settled().await;
}

/// One product, as the source has it and as the shop must then have it.
#[derive(Clone, Default)]
struct Article {
    key: String,
    handle: String,
    title: String,
    tags: BTreeSet<String>,
    /// The address of its video, or nothing.
    video: String,
    sizes: Vec<Size>,
    /// The shop's product at the last sync, if it had one.
    in_shop: Value,
    merchants: Merchants,
    /// Whether anything that identifies it has changed since the last sync. With two such changes,
    /// nothing need be left to tell which product it is.
    is_unsettled: bool,
}

/// One variant. Its name is its option value and its SKU.
#[derive(Clone)]
struct Size {
    key: String,
    name: String,
    figure: i64,
    /// The figure at the last sync, and what is left of it in the shop.
    synced: Option<(i64, i64)>,
    /// Its price in the list Europe, or nothing.
    euros: String,
}

#[derive(Clone, Default)]
struct Merchants {
    tags: BTreeSet<String>,
    /// Ids by option value.
    variants: BTreeMap<String, Value>,
    images: BTreeSet<String>,
    videos: BTreeSet<String>,
    /// Prices in the list Europe, by option value, which stand while the source has none.
    euros: BTreeMap<String, String>,
    /// The option values that have a compare-at price in that list.
    on_offer: BTreeSet<String>,
    has_linked: bool,
    metafields: BTreeSet<String>,
    has_archived: bool,
}

struct World {
    rig: Rig,
    rng: Rng,
    names: usize,
    products: Vec<Article>,
    log: Vec<String>,
}

impl World {
    fn name(&mut self, prefix: &str) -> String {
        self.names += 1;
        format!("{prefix}{}x", self.names)
    }

    fn new_size(&mut self) -> Size {
        Size {
            key: self.name("v"),
            name: self.name("size"),
            figure: self.rng.i64(0..30),
            synced: None,
            euros: self.any_euros(),
        }
    }

    fn any_euros(&mut self) -> String {
        if self.rng.bool() { format!("{}.5", self.rng.u8(10..20)) } else { String::new() }
    }

    fn add_product(&mut self) -> String {
        let article = Article {
            key: self.name("p"),
            handle: self.name("handle"),
            title: self.name("Title"),
            sizes: (0..2).map(|_| self.new_size()).collect(),
            is_unsettled: true,
            ..Article::default()
        };
        self.enter(&article);
        self.products.push_mut(article).key.clone()
    }

    fn enter(&self, article: &Article) {
        let tags = Vec::from_iter(article.tags.iter().cloned()).join(",");
        let fields = [
            ("Handle", &*article.handle),
            ("Title", &article.title),
            ("Tags", &tags),
            ("Videos", &article.video),
            ("Options", "Size"),
            ("Publish", "true"),
        ];
        self.rig.perfion().add_product(&article.key, &fields).unwrap();
        article.sizes.iter().for_each(|size| self.enter_size(&article.key, size));
    }

    fn enter_size(&self, product: &str, Size { key, name, figure, euros, .. }: &Size) {
        // The merchant may link the option, and each value then needs an entry.
        self.rig.shop().swatch(name);
        let figure = figure.to_string();
        let fields = [
            ("Size", &**name),
            ("Sku", name),
            ("Price", "5"),
            (EUROS, euros),
            ("Tracked", "true"),
            (QUANTITY, &figure),
        ];
        self.rig.perfion().add_variant(product, key, &fields).unwrap();
    }

    /// An item's sync values, which a copy or a move takes along.
    fn sync_values(&self, entity: Entity, key: &str) -> Vec<(&'static str, String)> {
        let value = |to| Some((to, self.rig.perfion().get(entity, key, to)?));
        ["SyncID", "SyncDate"].into_iter().filter_map(value).collect()
    }

    fn set_all(&self, entity: Entity, key: &str, values: Vec<(&str, String)>) {
        values
            .iter()
            .for_each(|(to, value)| self.rig.perfion().set(entity, key, to, value).unwrap());
    }

    /// The editor does something.
    fn edit(&mut self) -> Option<String> {
        let [at, other] = [(); 2].map(|()| self.rng.usize(..self.products.len()));
        let (mut own, name) = (self.products[at].clone(), self.name("n"));
        let (key, size) = (own.key.clone(), self.rng.usize(..own.sizes.len()));
        let kind = self.rng.u8(..18);
        if (6..14).contains(&kind) && std::mem::replace(&mut own.is_unsettled, true) {
            return None;
        }
        let what = match kind {
            0 | 1 => {
                own.title = name;
                self.rig.edit(Product, &key, "Title", &own.title);
                "title"
            }
            2 | 3 => {
                let size = &mut own.sizes[size];
                size.figure = self.rng.i64(0..30);
                self.rig.edit(Variant, &size.key, QUANTITY, &size.figure.to_string());
                "stock"
            }
            4 => {
                let tag = format!("tag{}", self.rng.u8(..3));
                own.tags = &own.tags ^ &BTreeSet::from([tag]);
                let tags = Vec::from_iter(own.tags.iter().cloned()).join(",");
                self.rig.edit(Product, &key, "Tags", &tags);
                "tags"
            }
            5 => {
                let size = self.new_size();
                self.enter_size(&key, own.sizes.push_mut(size));
                "add a variant"
            }
            6 => {
                self.rig.edit(Product, &key, "Key", &name);
                own.key = name;
                "rename the key"
            }
            7 if at != other && !self.products[other].is_unsettled => {
                let theirs = &mut self.products[other];
                std::mem::swap(&mut own.handle, &mut theirs.handle);
                theirs.is_unsettled = true;
                self.rig.edit(Product, &theirs.key, "Handle", &theirs.handle);
                self.rig.edit(Product, &key, "Handle", &own.handle);
                "swap handles"
            }
            8 => {
                let mut copy = Article { key: name, handle: self.name("handle"), ..own.clone() };
                (copy.in_shop, copy.merchants) = Default::default();
                copy.sizes = own.sizes.iter().map(|_| self.new_size()).collect();
                self.enter(&copy);
                self.set_all(Product, &copy.key, self.sync_values(Product, &key));
                for (old, new) in own.sizes.iter().zip(&copy.sizes) {
                    self.set_all(Variant, &new.key, self.sync_values(Variant, &old.key));
                }
                self.products.push(copy);
                "copy"
            }
            9 => {
                self.rig.perfion().remove(Product, &key).unwrap();
                own.key = name;
                own.sizes.iter_mut().for_each(|size| size.key = self.name("v"));
                self.enter(&own);
                "enter again"
            }
            10 if own.sizes.len() > 1 => {
                self.rig.perfion().remove(Variant, &own.sizes.remove(size).key).unwrap();
                "delete a variant"
            }
            11 if own.sizes.len() > 1 && at != other && !self.products[other].is_unsettled => {
                let moved = own.sizes.remove(size);
                let values = self.sync_values(Variant, &moved.key);
                self.rig.perfion().remove(Variant, &moved.key).unwrap();
                self.enter_size(&self.products[other].key, &moved);
                self.set_all(Variant, &moved.key, values);
                self.products[other].sizes.push(moved);
                self.products[other].is_unsettled = true;
                "move a variant"
            }
            12 if self.products.len() > 2 => {
                self.rig.perfion().remove(Product, &self.products.remove(at).key).unwrap();
                return Some(format!("{key}: delete"));
            }
            13 => return Some(format!("{}: add", self.add_product())),
            14..17 => {
                let size = &mut own.sizes[size];
                size.euros = self.any_euros();
                self.rig.edit(Variant, &size.key, EUROS, &size.euros);
                "price in euros"
            }
            17 => {
                own.video = match self.rng.u8(..3) {
                    0 => String::new(),
                    number => format!("https://vimeo.com/{number}"),
                };
                self.rig.edit(Product, &key, "Videos", &own.video);
                "video"
            }
            _ => return None,
        };
        self.products[at] = own;
        Some(format!("{key}: {what}"))
    }

    /// The merchant, a customer or an app does something.
    fn trade(&mut self) -> Option<String> {
        let (at, name) = (self.rng.usize(..self.products.len()), self.name("m"));
        // A variant that the editor has just moved is still sold under its former product.
        let on_sale = self.products.iter().filter_map(|own| own.in_shop["variants"].as_array());
        let on_sale = Vec::from_iter(on_sale.flatten().cloned());
        let (own, shop) = (&mut self.products[at], self.rig.shop());
        let id = own.in_shop.get("id")?;
        let what = match self.rng.u8(..14) {
            0..3 => {
                let size = self.rng.choice(&mut own.sizes)?;
                let (_, left) = size.synced.as_mut()?;
                *left = self.rng.i64(0..=*left);
                let variant = on_sale.iter().find(|own| own["sku"] == *size.name);
                merchant::set_stock(shop, variant.expect("a synced variant is in the shop"), *left);
                "sell"
            }
            3 => {
                merchant::add_tag(shop, id, &name);
                own.merchants.tags.insert(name);
                "tag"
            }
            4 if own.merchants.has_linked => return None,
            4 => {
                own.merchants.variants.insert(name.clone(), merchant::add_variant(shop, id, &name));
                "add a variant"
            }
            5 => {
                let address = format!("https://images.example/{name}.jpg");
                merchant::update(shop, json!({ "id": id }), &[address]);
                own.merchants.images.insert(format!("{name}.jpg"));
                "add an image"
            }
            6 => {
                let row =
                    json!({"namespace": "own", "key": name, "type": "boolean", "value": "true"});
                merchant::update(shop, json!({"id": id, "metafields": [row]}), &[]);
                own.merchants.metafields.insert(format!("own.{name}"));
                "add a metafield"
            }
            7 | 8 => {
                let size = self.rng.choice(&own.sizes).filter(|size| size.euros.is_empty())?;
                let mut variants = own.in_shop["variants"].as_array()?.iter();
                let variant = variants.find(|own| own["sku"] == *size.name)?;
                merchant::set_euros(shop, &variant["id"], "99.0", None);
                own.merchants.euros.insert(size.name.clone(), "99.0".into());
                own.merchants.on_offer.remove(&size.name);
                "price in euros"
            }
            10 | 11 => {
                let size = self.rng.choice(&own.sizes)?;
                let mut variants = own.in_shop["variants"].as_array()?.iter();
                let variant = variants.find(|own| own["sku"] == *size.name)?;
                let price = variant["prices"]["Europe"]["price"].as_str()?;
                merchant::set_euros(shop, &variant["id"], price, Some(FORMER_EUROS));
                own.merchants.euros.insert(size.name.clone(), price.into());
                own.merchants.on_offer.insert(size.name.clone());
                "compare-at price in euros"
            }
            12 => {
                assert!(shop.link_option(id.as_str()?, "Size", SIZES));
                own.merchants.has_linked = true;
                "link the option"
            }
            9 => {
                let address = format!("https://vimeo.com/{}", 100 + self.names);
                merchant::add_video(shop, id, &address);
                own.merchants.videos.insert(address);
                "add a video"
            }
            _ => {
                merchant::update(shop, json!({"id": id, "status": "ARCHIVED"}), &[]);
                own.merchants.has_archived = true;
                "archive"
            }
        };
        Some(format!("{}: in the shop, {what}", own.key))
    }

    async fn sync(&mut self) {
        let force = self.rng.u8(..3) == 0;
        self.log.push(format!("sync, force = {force}"));
        let run =
            self.rig.run(|request| (request.force, request.allow_removals) = (force, 99)).await;
        let errors = Vec::from_iter(run.items.iter().filter_map(|item| item.error.as_ref()));
        assert!(
            errors.is_empty() && run.summary.stopped.is_none(),
            "{errors:?} after {:#?}",
            self.log
        );
        let mut shop = self.rig.snapshot_with_ids().products;
        for article in &mut self.products {
            let product = shop.remove(&article.key).unwrap_or_default();
            assert_eq!(observed(&product), article.expected(&product), "after {:#?}", self.log);
            (article.in_shop, article.is_unsettled) = (product, false);
        }
        assert!(shop.is_empty(), "{:?} are left after {:#?}", shop.keys(), self.log);
    }
}

impl Article {
    /// What the shop must have now, in the form of [`observed`]. A new item may have any id.
    fn expected(&mut self, product: &Value) -> Value {
        let id = |of: &Value, name: &str| {
            let mut variants = of["variants"].as_array()?.iter();
            Some(variants.find(|own| own["title"] == name)?["id"].clone())
        };
        let mut variants = BTreeMap::new();
        for size in &mut self.sizes {
            let kept = size.synced.and_then(|_| id(&self.in_shop, &size.name));
            let unchanged = size.synced.filter(|(figure, _)| *figure == size.figure);
            let (_, left) = *size.synced.insert(unchanged.unwrap_or((size.figure, size.figure)));
            // The source's price replaces the merchant's, and a variant that is made anew has neither.
            // The merchant's compare-at price keeps the last price beside it.
            let Merchants { euros, on_offer, .. } = &mut self.merchants;
            if kept.is_none() {
                on_offer.remove(&size.name);
            }
            let former = if on_offer.contains(&size.name) { FORMER_EUROS } else { "" };
            if !size.euros.is_empty() && !former.is_empty() {
                euros.insert(size.name.clone(), size.euros.clone());
            } else if !size.euros.is_empty() || kept.is_none() {
                euros.remove(&size.name);
            }
            let euros = [euros.get(&size.name).unwrap_or(&size.euros), former];
            variants.insert(&size.name, json!([kept.or(id(product, &size.name)), left, euros]));
        }
        let Merchants { tags, images, metafields, has_archived, .. } = &self.merchants;
        variants.extend(
            self.merchants.variants.iter().map(|(name, id)| (name, json!([id, 0, ["", ""]]))),
        );
        let mut videos = self.merchants.videos.clone();
        videos.extend(Some(self.video.clone()).filter(|address| !address.is_empty()));
        json!({
            "id": self.in_shop.get("id").unwrap_or(&product["id"]),
            "handle": self.handle, "title": self.title, "tags": &self.tags | tags,
            "status": if *has_archived { "ARCHIVED" } else { "ACTIVE" },
            "link": self.merchants.has_linked.then_some(SIZES),
            "variants": variants, "images": images, "videos": videos, "metafields": metafields,
        })
    }
}

fn observed(product: &Value) -> Value {
    let list = |name: &str| product[name].as_array().into_iter().flatten();
    let text = |value: &Value| value.as_str().unwrap_or_default().to_owned();
    let variant = |own: &Value| {
        let euros = ["price", "compareAtPrice"].map(|name| text(&own["prices"]["Europe"][name]));
        (text(&own["title"]), json!([own["id"], own["stock"]["Main warehouse"], euros]))
    };
    let (videos, images): (Vec<_>, Vec<_>) =
        list("images").partition(|own| own["kind"].is_string());
    let metafields = product["metafields"].as_object().into_iter().flat_map(|own| own.keys());
    json!({
        "id": product["id"], "handle": product["handle"], "title": product["title"],
        "tags": BTreeSet::from_iter(list("tags").map(text)), "status": product["status"],
        "link": product["options"][0]["link"],
        "variants": BTreeMap::from_iter(list("variants").map(variant)),
        "images": BTreeSet::from_iter(images.iter().map(|own| text(&own["file"]))),
        "videos": BTreeSet::from_iter(videos.iter().map(|own| text(&own["content"]))),
        "metafields": BTreeSet::from_iter(metafields.filter(|name| name.starts_with("own."))),
    })
}
