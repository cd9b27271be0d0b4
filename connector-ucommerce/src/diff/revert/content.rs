//! Takes back changes to descriptions, and to the values of definition fields.

use std::collections::BTreeMap;

use connector_core::{Change, Entity};
use uuid::Uuid;

use super::columns::definition_column;
use crate::diff::content::{ValueRows, description_table, in_culture};
use crate::diff::{Diff, Draft};
use crate::field_map::columns_named;
use crate::property::{DataType, Property};
use crate::sql::tables::DESCRIPTION_PROPERTY;
use crate::sql::{Id, Row, Value};
use crate::undo_data::{Location, Subject};

/// The changes that belong to one description row.
#[derive(Default)]
struct Localised<'a> {
    /// Each with its column.
    texts: Vec<(&'static str, &'a Change)>,
    values: Vec<(&'a Property, &'a Change)>,
}

/// The name and the culture in a label such as `Care (da-DK)`.
fn split_label(label: &str) -> Option<(&str, &str)> {
    label.strip_suffix(')')?.rsplit_once(" (")
}

impl Diff<'_> {
    /// `item` is the row as it will be.
    pub(super) fn restore_content(
        &mut self,
        entity: Entity,
        row: &Row,
        item: &Draft<'_>,
        changes: &[&Change],
    ) {
        let (definitions, column) =
            (self.session.setup.definitions(entity), definition_column(entity));
        // If the definition is restored too, the field may belong to either one.
        let restored = item.get(column).shown().and_then(|id| Id::parse(&id));
        let field = |name: &str, is_multilingual: bool| {
            let mut found =
                [row.link(column), restored].into_iter().map(|own| definitions.field(own, name));
            found.find_map(|own| own.ok()?.filter(|own| own.is_multilingual == is_multilingual))
        };
        let (id, category) = (row.id.into(), (entity == Entity::Category).then(|| row.guid()));
        let mut cultures: BTreeMap<&str, Localised<'_>> = BTreeMap::new();
        for &change in changes {
            let (property, culture) =
                match (field(&change.field, false), split_label(&change.field)) {
                    (Some(property), _) => (property, None),
                    (None, None) => continue,
                    (None, Some((name, culture))) => {
                        let mut columns = columns_named(entity, name).into_iter();
                        let text = columns.find(|own| description_table(entity).1.contains(own));
                        match (text, field(name, true)) {
                            (None, None) => continue,
                            (None, Some(property)) if category.is_some() => {
                                (property, Some(culture))
                            }
                            (None, Some(property)) => {
                                cultures
                                    .entry(culture)
                                    .or_default()
                                    .values
                                    .push((property, change));
                                continue;
                            }
                            (Some(column), _) => {
                                cultures.entry(culture).or_default().texts.push((column, change));
                                continue;
                            }
                        }
                    }
                };
            let stored = self.own_values(Some(row), &id, category, property, culture);
            let made = self.restore_value(stored, property, change);
            self.list(made, change);
        }
        for (culture, changes) in cultures {
            self.restore_description(entity, row, item.get("Name"), culture, &changes);
        }
    }

    fn restore_description(
        &mut self,
        entity: Entity,
        owner: &Row,
        name: &Value,
        culture: &str,
        Localised { texts, values }: &Localised<'_>,
    ) {
        let (live, (table, columns)) = (self.live, description_table(entity));
        let row =
            live.descriptions.of(Some(owner)).iter().find(|row| in_culture(row, Some(culture)));
        let (mut draft, guid) = (Draft::new(table, row), Uuid::new_v4());
        let (id, first) = (draft.reference(guid), self.comparison.changes.len());
        for (column, change) in texts {
            let made = self.restore_cell(&mut draft, column, change);
            self.list(made, change);
        }
        let mut kept = Vec::from_iter(live.description_values.of(row));
        let mut has_values = false;
        for (property, change) in values {
            let stored = self.description_values(row, &id, property);
            let own = Vec::from_iter(stored.rows.iter().map(|row| row.id));
            let made = self.restore_value(stored, property, change);
            kept.retain(|row| made.is_none() || !own.contains(&row.id));
            has_values |= made.is_some() && change.new.is_some();
            self.list(made, change);
        }
        let made = &self.comparison.changes[first..];
        if made.is_empty() {
            return;
        }
        // A row that the run added got the item's name, if no display name was mapped.
        let was_added =
            made.iter().any(|own| Location::of(own).subject == Some(Subject::NewCulture));
        let is_blank = |column: &&str| {
            let text = draft.get(column);
            let is_filler = *column == "DisplayName" && [name, owner.get("Name")].contains(&text);
            text.shown().is_none() || row.is_some() && was_added && is_filler
        };
        let is_empty = columns.iter().all(is_blank)
            && !has_values
            && kept.iter().all(|row| row.text("Value").is_empty());
        match row {
            Some(row) if is_empty && !row.is("RenderAsContent") => {
                kept.iter().for_each(|own| self.script.delete(DESCRIPTION_PROPERTY, own.id));
                self.script.delete(table, row.id);
            }
            _ => {
                draft.describe(&owner.id.into(), culture, name);
                self.save(draft, guid, false);
            }
        }
    }

    fn restore_value(
        &mut self,
        stored: ValueRows<'_>,
        property: &Property,
        change: &Change,
    ) -> Option<()> {
        let data_type = &property.data_type;
        let holds = |text: &str| {
            let forms = [text, &data_type.shown(text)];
            forms.iter().any(|own| data_type.holds(own, change.old.as_deref()))
        };
        let mut texts = stored.rows.iter().map(|row| row.text("Value"));
        if !(holds(texts.next().unwrap_or_default()) && texts.all(holds)) {
            return None;
        }
        let raw = change.undo.as_ref().and_then(|undo| undo.new.clone());
        let text = match (raw, &change.new, data_type) {
            (None, Some(shown), DataType::Choice { .. }) => {
                let choices = Vec::from_iter(shown.split('|'));
                Some(data_type.encode(&choices, self.session.enum_storage).ok()?)
            }
            (raw, shown, _) => raw.or(shown.clone()),
        };
        self.session
            .schema
            .check(stored.table, "Value", text.as_deref().unwrap_or_default())
            .ok()?;
        self.write_value(stored, text.as_deref());
        Some(())
    }
}
