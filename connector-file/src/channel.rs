//! One version of the file, and the channel that follows from its columns.

use std::collections::HashMap;
use std::sync::Arc;

use connector_core::{Channel, Entity, Language, Mapping, OutputKind};
use connector_table::{self as table, Catalogue, Column, FieldKind, Layout};

use crate::dialect::Delivered;
use crate::{Dialect, FileOptions};

/// The setting from which a shop learns that there are translations.
pub(crate) const LANGUAGES: &str = "Languages";
/// Sana shows a category only if this is set, and Shopify's columns have no such switch.
pub(crate) const VISIBLE: &str = "Visible";

/// What one run reads.
pub(crate) struct Snapshot {
    pub(crate) catalogue: Arc<Catalogue>,
    pub(crate) dialect: Dialect,
    delivered: Vec<Delivered>,
    /// The shop's names for each field, by its name in lower case.
    names: HashMap<(table::Entity, String), Vec<String>>,
}

impl Snapshot {
    pub(crate) fn new(catalogue: Arc<Catalogue>, dialect: Dialect) -> Self {
        let (delivered, mut names) = (dialect.deliver(&catalogue), HashMap::<_, Vec<_>>::new());
        for Delivered { field, to } in &delivered {
            let name = field.name.to_ascii_lowercase();
            names.entry((field.entity, name)).or_default().push(to.clone());
        }
        Self { catalogue, dialect, delivered, names }
    }

    /// The names under which the shop gets a field; none if it has no use for it.
    pub(crate) fn names(&self, entity: table::Entity, field: &str) -> &[String] {
        self.names.get(&(entity, field.to_ascii_lowercase())).map_or(&[], Vec::as_slice)
    }

    pub(crate) fn shows_categories(&self) -> bool {
        self.dialect == Dialect::Sana
            && self.catalogue.layout() != Layout::Export
            && self.has(table::Entity::Category)
    }

    fn has(&self, entity: table::Entity) -> bool {
        self.catalogue.fields().iter().any(|field| field.entity == entity)
    }

    /// Whether the file cannot tell which variants a product has. Outside Shopify a variant needs
    /// no options, so there variant keys will do, and so will the SKUs of a mapped sheet.
    fn lacks_options(&self) -> bool {
        let (catalogue, fields) = (&self.catalogue, self.catalogue.fields());
        let is_sku = |field: &table::Field| {
            field.entity == table::Entity::Variant
                && ["Sku", "VariantSku"].iter().any(|name| name.eq_ignore_ascii_case(&field.name))
        };
        let names_variants = catalogue.has_variant_keys()
            || catalogue.layout() == Layout::Custom && fields.iter().any(is_sku);
        fields.iter().all(|field| field.kind != FieldKind::OptionNames)
            && (self.dialect == Dialect::Shopify || !names_variants)
    }

    pub(crate) fn into_channel(self, options: &FileOptions) -> Channel {
        let mut channel = Channel::new(options.channel.trim());
        for own in [table::Entity::Product, table::Entity::Variant, table::Entity::Category] {
            if own == table::Entity::Product || self.has(own) {
                channel.mappings.push(Mapping::new(entity(own), "Key", "Key", OutputKind::Key));
            }
        }
        channel.mappings.extend(self.delivered.iter().map(mapping));
        if self.shows_categories() {
            channel.mappings.push(Mapping::new(Entity::Category, "1", VISIBLE, OutputKind::Field));
        }
        let own = options.language.trim();
        let mut cultures = self.catalogue.cultures();
        cultures.retain(|culture| !culture.eq_ignore_ascii_case(own));
        cultures.insert(0, own);
        channel.languages = cultures.iter().map(|&own| Language::new(own, own)).collect();
        if cultures.len() > 1 {
            channel.settings.set(LANGUAGES, &cultures.join(","));
        }
        (channel.is_table, channel.lacks_options) = (true, self.lacks_options());
        channel.warnings = self.warnings();
        channel.set_snapshot(self);
        channel
    }

    fn warnings(&self) -> Vec<String> {
        let mut warnings = self.catalogue.warnings().to_vec();
        let unused = self.unused_columns();
        if !unused.is_empty() {
            warnings.push(format!(
                "These columns of the file are not used: {}. Correct their headings, or name them \
                 in file.ignore_columns.",
                unused.join(", ")
            ));
        }
        let is_price = |own: &Delivered| {
            // In Shopify, a price in a list does not stand in for the variant's own.
            let name = match self.dialect {
                Dialect::Shopify => &own.to,
                _ => own.to.split('|').next().unwrap_or_default(),
            };
            ["Price", "DefaultVariantPrice"].iter().any(|price| price.eq_ignore_ascii_case(name))
        };
        match self.dialect {
            Dialect::Sana
                if self.has(table::Entity::Variant) && !self.catalogue.has_variant_keys() =>
            {
                warnings.push(
                    "The variants are numbered KEY/1, KEY/2 and so on. If the ERP has other ids \
                     for them, set file.variant_key to the column with those."
                        .to_owned(),
                );
            }
            Dialect::Sana => {}
            _ if self.delivered.iter().any(is_price) => {}
            _ => warnings.push(
                "The file has no price column, so a new product or variant goes on sale at 0 \
                 unless a field rule gives it a price. Add a column Price."
                    .to_owned(),
            ),
        }
        warnings
    }

    /// The names of the columns whose values the shop does not get, unless they are ignored.
    pub(crate) fn unused_columns(&self) -> Vec<String> {
        let columns = self.catalogue.columns().iter();
        let unused = columns.filter(|own| own.is_filled && !own.is_ignored && !self.uses(own));
        unused.map(Column::name).collect()
    }

    /// Whether the shop gets anything of a column.
    fn uses(&self, column: &Column) -> bool {
        let heading = column.belongs_to.as_ref().unwrap_or(&column.heading);
        let is_from_it = |field: &table::Field| field.heading == *heading;
        // Options reach the shop as variants' fields, whether or not it takes their list.
        let is_withheld =
            |field: &table::Field| is_from_it(field) && field.kind != FieldKind::OptionNames;
        // An export's own columns describe its rows, and only `_other` holds values.
        let is_remark = ["_id", "_findings", "Key"].contains(&column.heading.as_str());
        match column.reading {
            None => self.catalogue.layout() == Layout::Export && is_remark,
            Some(_) => {
                self.delivered.iter().any(|own| is_from_it(&own.field))
                    || !self.catalogue.fields().iter().any(is_withheld)
            }
        }
    }
}

fn entity(entity: table::Entity) -> Entity {
    match entity {
        table::Entity::Product => Entity::Product,
        table::Entity::Variant => Entity::Variant,
        table::Entity::Category => Entity::Category,
    }
}

fn mapping(Delivered { field, to }: &Delivered) -> Mapping {
    let kind = match field.kind {
        FieldKind::Attribute => OutputKind::Attribute,
        FieldKind::OptionNames => OutputKind::VariantDimension,
        FieldKind::Categories => OutputKind::RelatedCategory,
        _ => OutputKind::Field,
    };
    // A star in front would make the mapping a wild card, but in a heading it means "required".
    let from = field.heading.trim_start_matches('*');
    let mut mapping = Mapping::new(entity(field.entity), from, to, kind);
    mapping.takes_shop_type = true;
    mapping.is_optional = field.is_optional;
    mapping
}
