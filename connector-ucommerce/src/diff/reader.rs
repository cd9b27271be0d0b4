//! Reads an item's values. `None` is a value that is not ours to write.

use std::cell::RefCell;

use connector_core::values::{self, Adjustments, Invalid};
use connector_core::{Entity, Field, Item, Key, Result};
use rust_decimal::Decimal;

use crate::field_map::EntityFields;
use crate::session::SessionState;
use crate::sql::{Id, Value};

/// Both `money` and `decimal(18, 4)` hold every amount below this.
const AMOUNT_LIMIT: i64 = 100_000_000_000_000;
const AMOUNT_DECIMALS: u32 = 4;

pub(crate) struct Reader<'a> {
    session: &'a SessionState,
    pub(super) entity: Entity,
    pub(super) item: &'a Item,
    pub(super) mapped: &'a EntityFields,
    is_new: bool,
    /// About the amounts that were rounded as they were read.
    warnings: RefCell<Vec<String>>,
}

impl<'a> Reader<'a> {
    pub(crate) fn new(
        session: &'a SessionState,
        entity: Entity,
        item: &'a Item,
        is_new: bool,
    ) -> Self {
        let (mapped, warnings) = (session.field_map.of(entity), RefCell::default());
        Self { session, entity, item, mapped, is_new, warnings }
    }

    /// Whether that mapping is written to this item.
    pub(super) fn owns(&self, mapping: &str) -> bool {
        self.is_new || !self.session.context.is_creation_only(mapping)
    }

    /// The mapping that fills a column of this item.
    pub(super) fn source_of(&self, column: &str) -> Option<&'a str> {
        self.mapped.source_of(column).filter(|mapping| self.owns(mapping))
    }

    /// What messages call a column.
    pub(super) fn label(&self, column: &'a str) -> &'a str {
        // `Title` fills two columns, which a plan must tell apart.
        let mapping = self
            .mapped
            .source_of(column)
            .filter(|name| column != "DisplayName" || !name.eq_ignore_ascii_case("Title"));
        mapping.unwrap_or(column)
    }

    fn is_default(&self, culture: &str) -> bool {
        culture.eq_ignore_ascii_case(&self.session.default_culture)
    }

    /// The values of a mapping in one culture. Those that have none count as the default one's.
    pub(super) fn values_in(&self, mapping: &str, culture: &str) -> Vec<&'a str> {
        let is_it = |field: &&Field| match &field.culture {
            Some(own) => own.eq_ignore_ascii_case(culture),
            None => self.is_default(culture),
        };
        self.item.fields_named(mapping).filter(is_it).flat_map(Field::filled).collect()
    }

    /// The values for a place that has no cultures: those of the default culture.
    pub(super) fn values(&self, mapping: &str) -> Vec<&'a str> {
        self.values_in(mapping, &self.session.default_culture)
    }

    /// The cultures in which a mapping is ours: for one that is not localised only the default one,
    /// and otherwise all that the channel delivers.
    pub(super) fn cultures(&self, mapping: &str) -> Vec<&'a str> {
        let default = self.session.default_culture.as_str();
        let mut own = self.item.fields_named(mapping).peekable();
        if own.peek().is_some() && own.all(|field| field.culture.is_none()) {
            return vec![default];
        }
        let languages =
            self.session.context.channel.languages.iter().map(|own| own.culture.as_str());
        let seen = self.item.fields.iter().filter_map(|field| field.culture.as_deref());
        let mut cultures = vec![default];
        for culture in languages.chain(seen) {
            if !cultures.iter().any(|own| own.eq_ignore_ascii_case(culture)) {
                cultures.push(culture);
            }
        }
        cultures
    }

    /// A column's text; `Some(None)` if it is mapped and empty.
    pub(super) fn text(&self, column: &str) -> Option<Option<String>> {
        let mapping = self.source_of(column)?;
        let key = self
            .session
            .context
            .channel
            .mapping_of_kind(self.entity, connector_core::OutputKind::Key);
        if key.is_some_and(|key| key.to == mapping) {
            return Some(self.item.key.as_ref().map(Key::to_string));
        }
        Some(Some(self.values(mapping).join(", ")).filter(|text| !text.is_empty()))
    }

    pub(super) fn optional_text(&self, column: &str) -> Option<Value> {
        self.text(column).map(|text| text.as_deref().into())
    }

    /// For a column that cannot be empty: `filled` if it is mapped, or else only for a new row.
    pub(super) fn required(&self, column: &str, filled: impl FnOnce() -> String) -> Option<Value> {
        (self.is_new || self.source_of(column).is_some()).then(|| Value::Text(filled()))
    }

    /// `Name`, or else `DisplayName`; in the default culture, or else in any.
    pub(crate) fn own_name(&self) -> Option<String> {
        ["Name", "DisplayName"].into_iter().find_map(|column| {
            let any = || Some(self.item.text(self.source_of(column)?)?.to_owned());
            self.text(column).flatten().or_else(any)
        })
    }

    /// The product's `Sku` or the variant's `VariantSku`, or else the key.
    pub(crate) fn sku(&self) -> String {
        let column = if self.entity == Entity::Variant { "VariantSku" } else { "Sku" };
        self.text(column)
            .flatten()
            .or(self.item.key.as_ref().map(Key::to_string))
            .unwrap_or_default()
    }

    /// The catalog that the category names, or else the channel's.
    pub(crate) fn catalog(&self) -> Result<Id> {
        let [store, catalog] = ["Store", "Catalog"].map(|column| self.text(column).flatten());
        Ok(self.session.setup.catalog(store.as_deref(), catalog.as_deref())?.id)
    }

    /// A mapping's one value, unless it is empty.
    pub(super) fn parse<T>(
        &self,
        mapping: &str,
        parse: impl FnOnce(&str) -> Result<T, Invalid>,
    ) -> Result<Option<T>> {
        match self.values(mapping)[..] {
            [] => Ok(None),
            [text] => parse(text).map(Some).map_err(|why| why.in_field(mapping, text)),
            ref texts => {
                Err(Invalid::new("has several values; keep one")
                    .in_field(mapping, &texts.join(", ")))
            }
        }
    }

    /// A column whose empty value is its type's: false or zero.
    fn scalar<T: Default>(
        &self,
        column: &str,
        parse: fn(&str) -> Result<T, Invalid>,
    ) -> Result<Option<T>> {
        self.source_of(column)
            .map(|mapping| Ok(self.parse(mapping, parse)?.unwrap_or_default()))
            .transpose()
    }

    pub(crate) fn switch(&self, column: &str) -> Result<Option<Value>> {
        Ok(self.scalar(column, values::boolean)?.map(Value::Bit))
    }

    pub(super) fn amount(&self, column: &str) -> Result<Option<Value>> {
        let read = |mapping| Ok(self.number(mapping, fit_amount)?.unwrap_or_default());
        self.source_of(column).map(|mapping| read(mapping).map(Value::Decimal)).transpose()
    }

    /// A price mapping's amount, unless it is empty.
    pub(super) fn price(&self, mapping: &str) -> Result<Option<Value>> {
        let fit = |number| fit_amount(number).and_then(|_| values::price(number, AMOUNT_DECIMALS));
        Ok(self.number(mapping, fit)?.map(Value::Decimal))
    }

    /// A mapping's number as `fit` makes it, with a warning if that is another.
    fn number(
        &self,
        mapping: &str,
        fit: impl Fn(Decimal) -> Result<Decimal, Invalid>,
    ) -> Result<Option<Decimal>> {
        let variant = self.item.key.as_ref().filter(|_| self.entity == Entity::Variant);
        let prefix = variant.map(|key| format!("Variant {key}: ")).unwrap_or_default();
        self.parse(mapping, |text| {
            let mut adjustments = Adjustments::default();
            let number = adjustments.number(text, fit)?;
            let warnings = adjustments.explain(mapping, text).map(|own| format!("{prefix}{own}"));
            self.warnings.borrow_mut().extend(warnings);
            Ok(number)
        })
    }

    /// The warnings about all that has been read since the last call.
    pub(super) fn take_warnings(&self) -> Vec<String> {
        self.warnings.take()
    }

    pub(super) fn order(&self, column: &str) -> Result<Option<Value>> {
        Ok(self.scalar(column, |text| order(values::integer(text)?))?.map(Value::Int))
    }
}

/// A price or a weight, rounded as the database would.
pub(super) fn amount(text: &str) -> Result<Decimal, Invalid> {
    fit_amount(values::decimal(text)?)
}

fn fit_amount(number: Decimal) -> Result<Decimal, Invalid> {
    let rounded = values::round(number, AMOUNT_DECIMALS);
    match (Decimal::ZERO..AMOUNT_LIMIT.into()).contains(&rounded) {
        true => Ok(rounded),
        false => Err(Invalid::new(
            "is negative or too large; write 0 or more, with at most 14 digits before the point",
        )),
    }
}

pub(super) fn order(number: i64) -> Result<i32, Invalid> {
    number.try_into().map_err(|_| Invalid::new("is too large; use at most 9 digits"))
}
