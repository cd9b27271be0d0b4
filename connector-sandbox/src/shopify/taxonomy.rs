//! A small part of Shopify's product taxonomy, with its real ids and names.

use serde_json::{Value, json};

use super::input::{FieldResult, Input};
use super::paging;

pub(super) const PREFIX: &str = "gid://shopify/TaxonomyCategory/";

/// Every root, and a few branches. An id is its parent's with a number added.
const CATEGORIES: &[(&str, &str)] = &[
    ("aa", "Apparel & Accessories"),
    ("aa-1", "Clothing"),
    ("aa-1-1", "Activewear"),
    ("aa-1-1-2", "Activewear Tops"),
    ("aa-1-1-2-2", "T-Shirts"),
    ("aa-1-4", "Dresses"),
    ("aa-1-10", "Outerwear"),
    ("aa-1-12", "Pants"),
    ("aa-1-13", "Clothing Tops"),
    ("aa-1-13-7", "Shirts"),
    ("aa-1-13-8", "T-Shirts"),
    ("aa-1-13-9", "Tank Tops"),
    ("aa-1-13-12", "Sweaters"),
    ("aa-1-13-13", "Hoodies"),
    ("aa-2", "Clothing Accessories"),
    ("aa-6", "Jewelry"),
    ("aa-6-3", "Bracelets"),
    ("aa-6-6", "Earrings"),
    ("aa-6-8", "Necklaces"),
    ("aa-6-9", "Rings"),
    ("ae", "Arts & Entertainment"),
    ("ap", "Animals & Pet Supplies"),
    ("ap-2", "Pet Supplies"),
    ("bi", "Business & Industrial"),
    ("bt", "Baby & Toddler"),
    ("bu", "Bundles"),
    ("co", "Cameras & Optics"),
    ("el", "Electronics"),
    ("el-6", "Computers"),
    ("el-6-6", "Laptops"),
    ("fb", "Food, Beverages & Tobacco"),
    ("fr", "Furniture"),
    ("gc", "Gift Cards"),
    ("ha", "Hardware"),
    ("hb", "Health & Beauty"),
    ("hg", "Home & Garden"),
    ("hg-11", "Kitchen & Dining"),
    ("hg-11-7", "Kitchen Appliances"),
    ("hg-11-10", "Tableware"),
    ("hg-11-10-5", "Drinkware"),
    ("hg-11-10-5-5", "Mugs"),
    ("lb", "Luggage & Bags"),
    ("ma", "Mature"),
    ("me", "Media"),
    ("na", "Uncategorized"),
    ("os", "Office Supplies"),
    ("pa", "Product Add-Ons"),
    ("rc", "Religious & Ceremonial"),
    ("se", "Services"),
    ("sg", "Sporting Goods"),
    ("so", "Software"),
    ("tg", "Toys & Games"),
    ("vp", "Vehicles & Parts"),
];

fn ids() -> impl Iterator<Item = &'static str> {
    CATEGORIES.iter().map(|(id, _)| *id)
}

fn name(id: &str) -> Option<&'static str> {
    CATEGORIES.iter().find(|(known, _)| *known == id).map(|(_, name)| *name)
}

fn parent(id: &str) -> Option<&str> {
    Some(id.rsplit_once('-')?.0)
}

/// The category and its ancestors, nearest first.
fn lineage(id: &str) -> impl Iterator<Item = &str> {
    std::iter::successors(Some(id), |id| parent(id))
}

/// The categories in these branches, the branches' own included.
pub(super) fn within(branches: &[&str]) -> Vec<String> {
    ids().filter(|id| lineage(id).any(|own| branches.contains(&own))).map(str::to_owned).collect()
}

/// The record of a `TaxonomyCategory`. Since most of the taxonomy is missing here, any well-formed
/// id under a real root is a category, and is named by that id.
pub(super) fn category(gid: &str) -> Option<Value> {
    let id = gid.strip_prefix(PREFIX)?;
    let mut parts = id.split('-');
    name(parts.next()?)?;
    parts.all(|part| part.parse::<std::num::NonZeroU8>().is_ok()).then(|| record(id))
}

/// Whether this is a category's id, its gid, or the path of one that is listed here.
pub(crate) fn has_category(text: &str) -> bool {
    let path = || text.split('>').map(|part| part.trim().to_lowercase());
    let is_at_path = |id| lineage(id).filter_map(name).map(str::to_lowercase).eq(path().rev());
    category(&format!("{PREFIX}{}", text.trim_start_matches(PREFIX))).is_some()
        || ids().any(is_at_path)
}

fn record(id: &str) -> Value {
    let gid = |id: &str| format!("{PREFIX}{id}");
    let mut names = Vec::from_iter(lineage(id).map(|id| name(id).unwrap_or(id)));
    names.reverse();
    let children = Vec::from_iter(ids().filter(|child| parent(child) == Some(id)).map(gid));
    json!({
        "__typename": "TaxonomyCategory",
        "id": gid(id),
        "name": names.last(),
        "fullName": names.join(" > "),
        "level": names.len(),
        "parentId": parent(id).map(gid),
        "ancestorIds": Vec::from_iter(lineage(id).skip(1).map(gid)),
        "isRoot": parent(id).is_none(),
        "isLeaf": children.is_empty(),
        "isArchived": false,
        "childrenIds": children,
    })
}

/// The field `Taxonomy.categories`. A search looks at each category's own name, not at its path.
pub(super) fn categories(arguments: &Input<'_>) -> FieldResult {
    let given = |name| arguments.at(name).str().map(|gid| gid.trim_start_matches(PREFIX));
    let search = arguments.at("search").str().map(|text| text.trim().to_lowercase());
    let found = CATEGORIES.iter().filter(|(id, name)| {
        if let Some(search) = &search {
            name.to_lowercase().contains(search)
        } else if let Some(ancestor) = given("descendantsOf") {
            lineage(id).skip(1).any(|own| own == ancestor)
        } else if let Some(sibling) = given("siblingsOf") {
            *id != sibling && parent(id) == parent(sibling)
        } else {
            parent(id) == given("childrenOf")
        }
    });
    paging::list(arguments, found.map(|(id, _)| record(id)))
}
