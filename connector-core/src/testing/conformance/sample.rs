//! A small catalogue in no shop's terms.

/// A category with no parent.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Category {
    /// Its key, which is also fit for a handle.
    pub key: String,
    /// Its title, which no other category has.
    pub title: String,
}

/// A product, whose variants differ in one option, `Size`.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Product {
    /// Its key, which is also fit for a handle or an SKU.
    pub key: String,
    /// Its title.
    pub title: String,
    /// Its own price, as typed.
    pub price: String,
    /// Its variants; perhaps none.
    pub variants: Vec<Variant>,
    /// The keys of its categories.
    pub categories: Vec<String>,
}

/// One size of a product.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Variant {
    /// Its stock-keeping unit, which is also its key.
    pub sku: String,
    /// Its value of the option `Size`.
    pub size: String,
    /// Its price, as typed.
    pub price: String,
}

pub(super) fn category(key: &str, title: &str) -> Category {
    Category { key: key.to_owned(), title: title.to_owned() }
}

pub(super) fn variant(product: &str, size: &str, price: &str) -> Variant {
    Variant { sku: format!("{product}-{size}"), size: size.to_owned(), price: price.to_owned() }
}

pub(super) fn product(key: &str, title: &str, sizes: &[&str], categories: &[&str]) -> Product {
    let priced = sizes.iter().zip(20..);
    Product {
        key: key.to_owned(),
        title: title.to_owned(),
        price: "19.90".to_owned(),
        variants: priced.map(|(size, price)| variant(key, size, &format!("{price}.50"))).collect(),
        categories: categories.iter().map(|key| (*key).to_owned()).collect(),
    }
}

pub(super) fn categories() -> Vec<Category> {
    vec![category("clothes", "Clothes"), category("kitchen", "Kitchen"), category("sale", "Sale")]
}

pub(super) fn products() -> Vec<Product> {
    vec![
        product("shirt", "Linen shirt", &["S", "M", "L"], &["clothes", "sale"]),
        product("apron", "Canvas apron", &["S", "L"], &["clothes", "kitchen"]),
        product("mug", "Stoneware mug", &[], &["kitchen"]),
    ]
}
