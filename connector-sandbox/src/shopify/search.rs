//! The `query:` argument, answered from an index that lags behind writes.

use tokio::time::Instant;

use super::gid::Gid;
use super::input::{Failure, FieldResult, Input};
use super::store::Store;

const FILE_FIELDS: &[&str] = &["id", "filename", "media_type"];
const LISTING_FIELDS: &[&str] = &[
    "id",
    "handle",
    "title",
    "status",
    "vendor",
    "product_type",
    "tag",
    "sku",
    "barcode",
    "product_id",
];

/// A searchable value with its field and, if it is a variant's, that variant.
type Term = (&'static str, String, Option<Gid>);
type Terms = Vec<Term>;

/// What searches see of a product or collection until its last write is indexed.
#[derive(Clone)]
pub(super) struct Indexed {
    written: Instant,
    stale: Terms,
}

impl Indexed {
    /// Records what searches see of a resource that is about to be written or created.
    pub(super) fn before_write(store: &Store, id: Gid) -> Self {
        Self { written: Instant::now(), stale: visible_terms(store, id) }
    }
}

fn visible_terms(store: &Store, id: Gid) -> Terms {
    if let Some(file) =
        store.db.files.get(&id).filter(|file| file.received.elapsed() >= store.search_lag)
    {
        return vec![
            ("id", id.number.to_string(), None),
            ("filename", file.name.to_lowercase(), None),
            ("media_type", id.kind.content_type().unwrap_or_default().to_lowercase(), None),
        ];
    }
    let Some(listing) = store.db.listings.get(&id) else { return Terms::new() };
    if let Some(indexed) =
        listing.indexed.as_ref().filter(|indexed| indexed.written.elapsed() < store.search_lag)
    {
        return indexed.stale.clone();
    }
    let mut terms = Terms::new();
    let mut add = |field, value: &str, variant| terms.push((field, value.to_lowercase(), variant));
    add("id", &id.number.to_string(), None);
    add("handle", &listing.handle, None);
    add("title", &listing.title, None);
    if let Some(product) = store.db.products.get(&id) {
        add("status", &product.status, None);
        add("vendor", &product.vendor, None);
        add("product_type", &product.product_type, None);
        product.tags.iter().for_each(|tag| add("tag", tag, None));
        for (id, variant) in product.variants.iter().zip(store.variants_of(product)) {
            add("sku", variant.item.sku.as_deref().unwrap_or_default(), Some(*id));
            add("barcode", variant.barcode.as_deref().unwrap_or_default(), Some(*id));
        }
    }
    terms
}

struct Condition {
    negated: bool,
    field: Option<String>,
    value: String,
}

/// Conditions that must all hold, each with the alternatives that `OR` gave it.
pub(super) struct Search(Vec<Vec<Condition>>);

impl Search {
    /// The `query:` of the field `connection`.
    pub(super) fn parse(arguments: &Input<'_>, connection: &str) -> FieldResult<Self> {
        let fields = match connection {
            "files" => FILE_FIELDS,
            "bulkOperations" => &["status", "operation_type"],
            "metaobjects" => &["id", "handle", "display_name"],
            "prices" => &["product_id", "variant_id"],
            _ => LISTING_FIELDS,
        };
        let mut groups: Vec<Vec<Condition>> = Vec::new();
        let (mut alternative, mut negated) = (false, false);
        for word in words(arguments.at("query").text()) {
            match word.as_str() {
                "AND" => {}
                "OR" => alternative = true,
                "NOT" => negated = true,
                _ => {
                    let word = word.to_lowercase();
                    let term = word.trim_start_matches('-');
                    let (field, value) = term
                        .split_once(':')
                        .map_or((None, term), |(field, value)| (Some(field), value));
                    if let Some(field) = field.filter(|field| !fields.contains(field)) {
                        return Err(Failure::request(
                            "BAD_REQUEST",
                            format!(
                                "The sandbox cannot search by {field}. It knows: {}",
                                fields.join(", ")
                            ),
                        ));
                    }
                    let condition = Condition {
                        negated: negated || word.starts_with('-'),
                        field: field.map(str::to_owned),
                        value: value.to_owned(),
                    };
                    match groups.last_mut() {
                        Some(group) if alternative => group.push(condition),
                        _ => groups.push(vec![condition]),
                    }
                    (alternative, negated) = (false, false);
                }
            }
        }
        Ok(Self(groups))
    }

    pub(super) fn is_empty(&self) -> bool {
        self.0.is_empty()
    }

    /// The fields and numbers of the first alternatives, if each of them asks for one number.
    pub(super) fn numbers(&self) -> Option<Vec<(&str, u64)>> {
        let alternatives = self.0.first()?.iter();
        alternatives
            .map(|own| own.field.as_deref().filter(|_| !own.negated).zip(own.value.parse().ok()))
            .collect()
    }

    /// Whether a product, variant, collection or file is found.
    pub(super) fn finds(&self, store: &Store, id: Gid) -> bool {
        if self.is_empty() {
            return true;
        }
        let product = store.db.variants.get(&id).map(|variant| variant.product);
        let mut terms = visible_terms(store, product.unwrap_or(id));
        if let Some(product) = product {
            if !terms.iter().any(|term| term.2 == Some(id)) {
                return false;
            }
            terms.retain(|(field, _, variant)| {
                *field != "id" && variant.is_none_or(|variant| variant == id)
            });
            terms.extend([
                ("id", id.number.to_string(), None),
                ("product_id", product.number.to_string(), None),
            ]);
        }
        self.accepts(&terms)
    }

    /// Whether a thing with these lower-case terms is found.
    pub(super) fn accepts(&self, terms: &[Term]) -> bool {
        let holds = |condition: &Condition| {
            condition.negated
                != terms.iter().any(|(field, value, _)| condition.matches(field, value))
        };
        !terms.is_empty() && self.0.iter().all(|group| group.iter().any(holds))
    }
}

impl Condition {
    /// Text matches by word as well as whole, so a search may find more than was meant.
    fn matches(&self, field: &str, value: &str) -> bool {
        if self.field.as_ref().is_some_and(|wanted| wanted != field) {
            return false;
        }
        let wanted = self.value.as_str();
        if field == "id" && wanted.starts_with(['<', '>']) {
            let (Ok(id), Ok(bound)) =
                (value.parse::<u64>(), wanted.trim_start_matches(['<', '>', '=']).parse::<u64>())
            else {
                return false;
            };
            return if id == bound {
                wanted.contains('=')
            } else {
                (id > bound) == wanted.starts_with('>')
            };
        }
        match wanted.strip_suffix('*') {
            Some(part) if part.starts_with('*') => value.contains(&part[1..]),
            Some(prefix) => value.starts_with(prefix),
            None if wanted.starts_with('*') => value.ends_with(&wanted[1..]),
            None if field == "status" => wanted.split(',').any(|status| status == value),
            None if field.ends_with("_id") => value == wanted,
            None => format!(" {value} ").contains(&format!(" {wanted} ")),
        }
    }
}

fn words(query: &str) -> Vec<String> {
    let (mut words, mut word, mut quote) = (Vec::new(), String::new(), None);
    let mut characters = query.chars();
    while let Some(character) = characters.next() {
        match character {
            '\\' => word.extend(characters.next()),
            _ if quote == Some(character) => quote = None,
            '"' | '\'' if quote.is_none() => quote = Some(character),
            ' ' | '(' | ')' if quote.is_none() => words.push(std::mem::take(&mut word)),
            _ => word.push(character),
        }
    }
    words.push(word);
    words.retain(|word| !word.is_empty());
    words
}
