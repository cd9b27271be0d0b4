//! Descriptions by culture, and the values of definition fields.

use connector_core::{Change, Entity, Result, UndoData};
use uuid::Uuid;

use super::{Diff, Draft, Reader};
use crate::property::{DataType, Property};
use crate::sql::tables::*;
use crate::sql::{Id, Row, Value};
use crate::undo_data::Subject;

/// The product, variant or category that content belongs to.
pub(super) struct Owner<'a> {
    pub(super) reader: &'a Reader<'a>,
    pub(super) row: Option<&'a Row>,
    /// What other rows refer to it by.
    pub(super) id: Value,
    pub(super) guid: Uuid,
    pub(super) definition: Option<Id>,
    /// It stands in for a missing display name.
    pub(super) name: Value,
}

/// The value that one field should have in one culture, or in none.
struct Desired<'a> {
    mapping: &'a str,
    property: &'a Property,
    culture: Option<&'a str>,
    text: Option<String>,
}

/// The rows that hold one field's value. `EntityProperty` has no unique key, so there may be several.
pub(super) struct ValueRows<'a> {
    pub(super) table: Table,
    pub(super) rows: Vec<&'a Row>,
    /// What says whose value a new row is, and of which field.
    keys: Vec<(&'static str, Value)>,
}

impl<'a> ValueRows<'a> {
    fn new(
        table: Table,
        rows: impl Iterator<Item = &'a Row>,
        mut keys: Vec<(&'static str, Value)>,
        property: &Property,
    ) -> Self {
        let field = if table.columns.contains(&"DefinitionFieldId") {
            "DefinitionFieldId"
        } else {
            "ProductDefinitionFieldId"
        };
        keys.push((field, property.id.into()));
        Self {
            table,
            rows: rows.filter(|row| row.link(field) == Some(property.id)).collect(),
            keys,
        }
    }
}

/// The table of an entity's descriptions, and their texts.
pub(super) fn description_table(entity: Entity) -> (Table, &'static [&'static str]) {
    match entity {
        Entity::Category => (CATEGORY_DESCRIPTION, &["DisplayName", "Description"]),
        _ => (PRODUCT_DESCRIPTION, &["DisplayName", "ShortDescription", "LongDescription"]),
    }
}

impl Draft<'_> {
    /// Gives a new description row all that it needs besides its mapped texts.
    pub(super) fn describe(&mut self, owner: &Value, culture: &str, name: &Value) {
        let is_category = self.table == CATEGORY_DESCRIPTION;
        self.default(if is_category { "CategoryId" } else { "ProductId" }, owner.clone());
        self.default("CultureCode", culture.into());
        self.default("DisplayName", name.clone());
        if is_category {
            self.default("RenderAsContent", Value::Bit(false));
        }
    }
}

pub(super) fn in_culture(row: &Row, culture: Option<&str>) -> bool {
    row.text("CultureCode").trim().eq_ignore_ascii_case(culture.unwrap_or_default())
}

fn labelled(name: &str, culture: Option<&str>) -> String {
    culture.map_or_else(|| name.to_owned(), |culture| format!("{name} ({culture})"))
}

impl<'a> Diff<'a> {
    pub(super) fn content(&mut self, owner: &Owner<'_>) -> Result<()> {
        let desired = self.desired_values(owner)?;
        let is_category = owner.reader.entity == Entity::Category;
        // A product's multilingual values belong to its description rows; a category's do not.
        let (nested, direct): (Vec<_>, Vec<_>) =
            desired.iter().partition(|own| !is_category && own.culture.is_some());
        self.descriptions(owner, &nested)?;
        for value in direct {
            let (id, guid) = (&owner.id, is_category.then_some(owner.guid));
            self.value(self.own_values(owner.row, id, guid, value.property, value.culture), value)?;
        }
        Ok(())
    }

    /// Where an item itself keeps a field. `category` is its `Guid`, if it is a category.
    pub(super) fn own_values(
        &self,
        row: Option<&Row>,
        id: &Value,
        category: Option<Uuid>,
        property: &Property,
        culture: Option<&str>,
    ) -> ValueRows<'a> {
        let code = ("CultureCode", culture.into());
        let (table, keys) = match (category, self.session.schema.category_values) {
            (None, _) => (PRODUCT_PROPERTY, vec![("ProductId", id.clone())]),
            (Some(guid), ENTITY_PROPERTY) => {
                (ENTITY_PROPERTY, vec![("EntityId", Value::Guid(guid)), code])
            }
            (Some(_), table) => (table, vec![("CategoryId", id.clone()), code]),
        };
        let rows = self.live.values.of(row).iter().filter(|row| in_culture(row, culture));
        ValueRows::new(table, rows, keys, property)
    }

    /// Where a product's description keeps a multilingual field.
    pub(super) fn description_values(
        &self,
        description: Option<&Row>,
        id: &Value,
        property: &Property,
    ) -> ValueRows<'a> {
        let rows = self.live.description_values.of(description).iter();
        let keys = vec![("ProductDescriptionId", id.clone())];
        ValueRows::new(DESCRIPTION_PROPERTY, rows, keys, property)
    }

    fn desired_values<'o>(&mut self, owner: &Owner<'o>) -> Result<Vec<Desired<'o>>>
    where
        'a: 'o,
    {
        let (reader, mut desired) = (owner.reader, Vec::new());
        let definitions = self.session.setup.definitions(reader.entity);
        for mapping in reader.mapped.fields.iter().filter(|mapping| reader.owns(mapping)) {
            let Some(property) = definitions.field(owner.definition, mapping)? else {
                if definitions.knows(mapping) && reader.item.text(mapping).is_some() {
                    let definition =
                        definitions.named.name_of(owner.definition).unwrap_or_default();
                    self.warn(format!(
                        "{mapping} is left out: the definition {definition} has no such field."
                    ));
                }
                continue;
            };
            let cultures = match property.is_multilingual {
                true => reader.cultures(mapping).into_iter().map(Some).collect(),
                false => vec![None],
            };
            for culture in cultures {
                let texts =
                    reader.values_in(mapping, culture.unwrap_or(&self.session.default_culture));
                let text = (!texts.is_empty())
                    .then(|| property.data_type.encode(&texts, self.session.enum_storage));
                let text = text
                    .transpose()
                    .map_err(|why| why.in_field(&labelled(mapping, culture), &texts.join(", ")))?;
                desired.push(Desired { mapping, property, culture, text });
            }
        }
        Ok(desired)
    }

    fn descriptions(&mut self, owner: &Owner<'_>, values: &[&Desired<'_>]) -> Result<()> {
        let (reader, live) = (owner.reader, self.live);
        let (table, columns) = description_table(reader.entity);
        // No mapping has this name, so these are all of the item's cultures.
        for culture in reader.cultures("") {
            let row =
                live.descriptions.of(owner.row).iter().find(|row| in_culture(row, Some(culture)));
            let text = |column: &&'static str| {
                let mapping = reader
                    .source_of(column)
                    .filter(|own| reader.cultures(own).contains(&culture))?;
                Some((*column, reader.values_in(mapping, culture).join(", ")))
            };
            let texts: Vec<_> = columns.iter().filter_map(text).collect();
            let values: Vec<_> =
                values.iter().filter(|value| value.culture == Some(culture)).collect();
            let is_first = owner.row.is_none()
                && reader.entity != Entity::Variant
                && culture == self.session.default_culture;
            let has_content = texts.iter().any(|(_, text)| !text.is_empty())
                || values.iter().any(|value| value.text.is_some());
            if row.is_none() && !has_content && !is_first {
                continue;
            }
            self.location.subject = row.is_none().then_some(Subject::NewCulture);
            let mut draft = Draft::new(table, row);
            for (column, text) in texts {
                // A display name that was the item's name before has only followed that.
                let falls_back = text.is_empty()
                    && column == "DisplayName"
                    && owner.row.is_some_and(|own| own.get("Name") != draft.old(column));
                let value = match (text.is_empty(), column) {
                    (false, _) => Value::Text(text),
                    (true, "DisplayName") => owner.name.clone(),
                    (true, _) => Value::Null,
                };
                let label = labelled(reader.label(column), Some(culture));
                self.set(&mut draft, column, &label, Some(value))?;
                if falls_back {
                    self.mark_fallback(&label);
                }
            }
            draft.describe(&owner.id, culture, &owner.name);
            let guid = Uuid::new_v4();
            let id = draft.reference(guid);
            self.save(draft, guid, false);
            for value in values {
                self.value(self.description_values(row, &id, value.property), value)?;
            }
        }
        self.location.subject = None;
        Ok(())
    }

    /// Brings one field's rows in line.
    fn value(
        &mut self,
        mut stored: ValueRows<'_>,
        Desired { mapping, property, culture, text }: &Desired<'_>,
    ) -> Result<()> {
        let is_missing = stored.rows.is_empty() && text.is_some();
        stored.rows.retain(|row| !property.data_type.holds(row.text("Value"), text.as_deref()));
        if stored.rows.is_empty() && !is_missing {
            return Ok(());
        }
        let label = labelled(mapping, *culture);
        if let Some(text) = text {
            let fits = self.session.schema.check(stored.table, "Value", text);
            fits.map_err(|why| why.in_field(&label, text))?;
        }
        let old = stored.rows.first().map(|row| row.text("Value").to_owned());
        let shown = |text: &Option<String>| Some(property.data_type.shown(text.as_ref()?));
        // Where only the stored form changes, that is what a plan must show.
        let mut change = match (shown(&old), shown(text)) {
            (from, to) if from == to => Change::new(label, old.clone(), text.clone()),
            (from, to) => Change::new(label, from, to),
        };
        if matches!(property.data_type, DataType::Choice { .. }) {
            change = change.with_undo(UndoData { at: String::new(), old, new: text.clone() });
        }
        if self.admit(change) {
            self.write_value(stored, text.as_deref());
        }
        Ok(())
    }

    /// Puts the text in those rows, or in a new one if there are none. No text deletes them.
    pub(super) fn write_value(&mut self, stored: ValueRows<'_>, text: Option<&str>) {
        let ValueRows { table, rows, mut keys } = stored;
        let cell = || ("Value", text.into());
        match text {
            None => rows.iter().for_each(|row| self.script.delete(table, row.id)),
            Some(_) if rows.is_empty() => {
                keys.push(cell());
                self.script.insert(table, keys);
            }
            Some(_) => rows.iter().for_each(|row| self.script.update(table, row.id, vec![cell()])),
        }
    }
}
