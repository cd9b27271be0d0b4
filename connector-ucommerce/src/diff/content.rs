//! Descriptions by culture, and the values of definition fields.

use connector_core::{Entity, Result};
use uuid::Uuid;

use super::{Diff, Draft, Reader};
use crate::property::Property;
use crate::sql::tables::*;
use crate::sql::{Id, Row, Value};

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

fn in_culture(row: &Row, culture: Option<&str>) -> bool {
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
            let culture = ("CultureCode", value.culture.into());
            let (table, keys) = match self.session.schema.category_values {
                _ if !is_category => (PRODUCT_PROPERTY, vec![("ProductId", owner.id.clone())]),
                ENTITY_PROPERTY => {
                    (ENTITY_PROPERTY, vec![("EntityId", Value::Guid(owner.guid)), culture])
                }
                table => (table, vec![("CategoryId", owner.id.clone()), culture]),
            };
            let rows =
                self.live.values.of(owner.row).iter().filter(|row| in_culture(row, value.culture));
            self.value(table, rows, keys, value)?;
        }
        Ok(())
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
        let (table, owner_column, columns): (_, _, &[_]) = match reader.entity {
            Entity::Category => {
                (CATEGORY_DESCRIPTION, "CategoryId", &["DisplayName", "Description"])
            }
            _ => (
                PRODUCT_DESCRIPTION,
                "ProductId",
                &["DisplayName", "ShortDescription", "LongDescription"],
            ),
        };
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
            let mut draft = Draft::new(table, row);
            for (column, text) in texts {
                let value = match (text.is_empty(), column) {
                    (false, _) => Value::Text(text),
                    (true, "DisplayName") => owner.name.clone(),
                    (true, _) => Value::Null,
                };
                self.set(
                    &mut draft,
                    column,
                    &labelled(reader.label(column), Some(culture)),
                    Some(value),
                )?;
            }
            draft.default(owner_column, owner.id.clone());
            draft.default("CultureCode", culture.into());
            draft.default("DisplayName", owner.name.clone());
            if reader.entity == Entity::Category {
                draft.default("RenderAsContent", Value::Bit(false));
            }
            let guid = Uuid::new_v4();
            let id = draft.reference(guid);
            self.save(draft, guid, false);
            for value in values {
                let keys = vec![("ProductDescriptionId", id.clone())];
                self.value(
                    DESCRIPTION_PROPERTY,
                    live.description_values.of(row).iter(),
                    keys,
                    value,
                )?;
            }
        }
        Ok(())
    }

    /// Brings one field's row among `rows` in line. `keys` says whom a new row belongs to.
    fn value<'r>(
        &mut self,
        table: Table,
        rows: impl Iterator<Item = &'r Row>,
        mut keys: Vec<(&'static str, Value)>,
        Desired { mapping, property, culture, text }: &Desired<'_>,
    ) -> Result<()> {
        let field = if table.columns.contains(&"DefinitionFieldId") {
            "DefinitionFieldId"
        } else {
            "ProductDefinitionFieldId"
        };
        let rows: Vec<_> = rows.filter(|row| row.link(field) == Some(property.id)).collect();
        let is_right = |row: &&Row| match text {
            Some(text) => property.data_type.is_same(row.text("Value"), text),
            None => row.text("Value").is_empty(),
        };
        // `EntityProperty` has no unique key, so there may be several.
        let wrong: Vec<_> = rows.iter().copied().filter(|row| !is_right(row)).collect();
        let label = labelled(mapping, *culture);
        match text {
            Some(text) if rows.is_empty() || !wrong.is_empty() => {
                self.session
                    .schema
                    .check(table, "Value", text)
                    .map_err(|why| why.in_field(&label, text))?;
                let cell = || ("Value", text.as_str().into());
                wrong.iter().for_each(|row| self.script.update(table, row.id, vec![cell()]));
                if rows.is_empty() {
                    keys.extend([(field, property.id.into()), cell()]);
                    self.script.insert(table, keys);
                }
            }
            None if !wrong.is_empty() => {
                wrong.iter().for_each(|row| self.script.delete(table, row.id))
            }
            _ => return Ok(()),
        }
        let shown = |text: &str| property.data_type.shown(text);
        self.change(
            &label,
            wrong.first().map(|row| shown(row.text("Value"))),
            text.as_deref().map(shown),
        );
        Ok(())
    }
}
