//! A clause's `id`, such as `Category{Title(EN)`: the way from an item to the values to test.

use jiff::tz::TimeZone;

use super::operator::{Operator, TypedValue, ValueType};
use crate::perfion::item::{DEFAULT_LANGUAGE, FeatureId, ItemId, LanguageId};
use crate::perfion::schema::{DataType, FIRST_FEATURE_ID, KEY, Schema};
use crate::perfion::store::Store;
use crate::perfion::values::{self, RequestError, invalid};

const MAX_STEPS: usize = 8;
const SEPARATORS: [char; 3] = ['.', '{', '}'];
/// Names that a catalogue's reader expects, each with the features that may stand behind it.
const ALIASES: [(&str, &[&str]); 2] =
    [("Category", &["Collections"]), ("Type", &["ProductType", "Collections"])];
const VALUE_PROPERTIES: [&str; 5] = ["String", "Text", "StringText", "Number", "Date"];
const PROPERTIES: [(&str, Leaf, ValueType); 4] = [
    ("ID", Leaf::Id, ValueType::Number),
    ("ParentID", Leaf::ParentId, ValueType::Number),
    ("Brand", Leaf::Brand, ValueType::Text),
    ("ModifiedDate", Leaf::Modified, ValueType::Date),
];

enum Step {
    /// To the items that a selectable feature points to.
    Follow(FeatureId),
    /// `{`: a match takes the items below it along, so look at the item and those above.
    Ancestors,
    /// `}`: a match takes the items above it along, so look at the item and those below.
    Descendants,
}

#[derive(Clone, Copy, PartialEq)]
enum Leaf {
    Feature(FeatureId),
    Id,
    ParentId,
    Brand,
    Modified,
    /// When the values of this feature were written.
    ValueModified(FeatureId),
    /// When any value was written. Unlike the item's date, it does not show a deletion.
    AnyValueModified,
}

pub(super) struct Path {
    steps: Vec<Step>,
    leaf: Leaf,
    languages: Vec<LanguageId>,
    pub(super) value_type: ValueType,
}

impl Path {
    pub(super) fn parse(store: &Store, id: &str) -> Result<Self, RequestError> {
        let schema = &store.schema;
        let (names, languages) = split_languages(schema, id)?;
        let mut path = Self {
            steps: Vec::new(),
            leaf: Leaf::Feature(KEY),
            languages,
            value_type: ValueType::Text,
        };
        let unsupported = || invalid(format!("The clause id '{id}' is not supported."));
        if names.is_empty() {
            return Err(unsupported());
        }
        let mut has_ended = false;
        let mut parts = names.split_inclusive(SEPARATORS).peekable();
        while let Some(part) = parts.next() {
            let name = part.trim_end_matches(SEPARATORS);
            let is = |known: &str| known.eq_ignore_ascii_case(name);
            let precedes_date = part.ends_with('.')
                && parts.peek().is_some_and(|next| next.eq_ignore_ascii_case("ModifiedDate"));
            if precedes_date
                && !has_ended
                && let Some(leaf) = value_dates(store, name)
            {
                (path.leaf, path.value_type) = (leaf, ValueType::Date);
                break;
            }
            if name.is_empty() || VALUE_PROPERTIES.into_iter().any(is) {
                // The value of the feature before it, or else the item's base value.
            } else if has_ended {
                return Err(unsupported());
            } else if let Some((_, leaf, value_type)) = PROPERTIES.into_iter().find(|own| is(own.0))
            {
                (path.leaf, path.value_type, has_ended) = (leaf, value_type, true);
            } else {
                let feature = feature(store, name)?;
                let definition = &schema.features[feature];
                path.value_type = match definition.data_type {
                    DataType::Number => ValueType::Number,
                    DataType::Date => ValueType::Date,
                    _ if definition.may_hold_numbers => ValueType::NumberOrText,
                    _ => ValueType::Text,
                };
                match definition.data_type {
                    DataType::Selectable(_) => path.steps.push(Step::Follow(feature)),
                    _ => (path.leaf, has_ended) = (Leaf::Feature(feature), true),
                }
            }
            match part.chars().last() {
                Some('{' | '}') if has_ended => return Err(unsupported()),
                Some('{') => path.steps.push(Step::Ancestors),
                Some('}') => path.steps.push(Step::Descendants),
                _ => {}
            }
        }
        // Paths are limited in length, since each step is a level of recursion.
        if path.steps.len() > MAX_STEPS { Err(unsupported()) } else { Ok(path) }
    }

    pub(super) fn is_own_id(&self) -> bool {
        self.steps.is_empty() && self.leaf == Leaf::Id
    }

    pub(super) fn is_modification_date(&self) -> bool {
        matches!(self.leaf, Leaf::Modified | Leaf::ValueModified(_) | Leaf::AnyValueModified)
    }

    /// The items for which the clause can hold, in any order, where an index knows them.
    pub(super) fn candidates(&self, store: &Store, operator: &Operator) -> Option<Vec<ItemId>> {
        let mut ids: Vec<_> = match (self.leaf, operator) {
            (Leaf::Id, Operator::In { values, negated: false }) => {
                values.iter().filter_map(TypedValue::id).collect()
            }
            (Leaf::Feature(KEY), Operator::In { values, negated: false }) => {
                let keys = values.iter().filter_map(TypedValue::text);
                keys.flat_map(|key| store.with_folded_key(key)).copied().collect()
            }
            _ if self.is_modification_date() => {
                store.dated_from(operator.lower_bound()?.date()?).collect()
            }
            _ => return None,
        };
        for step in self.steps.iter().rev() {
            // The list grows while it is read, so that every level is reached.
            let mut next = 0;
            while let Some(&id) = ids.get(next) {
                match step {
                    Step::Follow(_) => return None,
                    Step::Ancestors => ids.extend(store.children(id)),
                    Step::Descendants => ids.extend(store.item(id).map(|item| item.parent)),
                }
                next += 1;
            }
        }
        Some(ids)
    }

    /// Whether any value that the path leads to passes the test.
    pub(super) fn any(&self, store: &Store, id: ItemId, test: &dyn Fn(&str) -> bool) -> bool {
        self.walk(&self.steps, store, id, test)
    }

    fn walk(&self, steps: &[Step], store: &Store, id: ItemId, test: &dyn Fn(&str) -> bool) -> bool {
        let Some(item) = store.item(id) else { return false };
        let go = |steps, id| self.walk(steps, store, id, test);
        let test_date = |date| test(&values::format_date(date, &TimeZone::UTC));
        let languages = |feature: FeatureId| match store.schema.features[feature].localisable {
            true => self.languages.iter(),
            false => [DEFAULT_LANGUAGE].iter(),
        };
        match (steps, self.leaf) {
            ([Step::Follow(feature), rest @ ..], _) => (0..store.schema.languages.len())
                .flat_map(|language| item.values(*feature, language))
                .any(|target| target.parse().is_ok_and(|target| go(rest, target))),
            ([Step::Ancestors, rest @ ..], _) => go(rest, id) || go(steps, item.parent),
            ([Step::Descendants, rest @ ..], _) => {
                go(rest, id) || store.children(id).iter().any(|child| go(steps, *child))
            }
            ([], Leaf::Feature(feature)) => languages(feature)
                .flat_map(|language| item.values(feature, *language))
                .any(|text| !text.is_empty() && test(text)),
            ([], Leaf::Id) => test(&id.to_string()),
            ([], Leaf::ParentId) => test(&item.parent.to_string()),
            ([], Leaf::Brand) => test(store.brand(id)),
            ([], Leaf::Modified) => test_date(item.modified),
            ([], Leaf::ValueModified(feature)) => languages(feature)
                .filter_map(|language| item.value_date(feature, *language))
                .any(test_date),
            ([], Leaf::AnyValueModified) => item.value_dates().any(test_date),
        }
    }
}

/// The values whose dates `name.ModifiedDate` means, if it does not mean an item's.
/// A selectable feature needs a colon for that: without one, it leads to the item selected.
fn value_dates(store: &Store, name: &str) -> Option<Leaf> {
    if name == "*" {
        return Some(Leaf::AnyValueModified);
    }
    let feature = feature(store, name.trim_end_matches(':')).ok()?;
    let is_selectable = matches!(store.schema.features[feature].data_type, DataType::Selectable(_));
    (is_selectable == name.ends_with(':')).then_some(Leaf::ValueModified(feature))
}

/// Takes `(EN,DE)` off the end. Without it, every language is searched.
fn split_languages<'a>(
    schema: &Schema,
    id: &'a str,
) -> Result<(&'a str, Vec<LanguageId>), RequestError> {
    let Some((names, codes)) = id.strip_suffix(')').and_then(|rest| rest.rsplit_once('(')) else {
        return Ok((id, (0..schema.languages.len()).collect()));
    };
    let language = |code| {
        schema
            .language_coded(code)
            .ok_or_else(|| invalid(format!("There is no language '{code}'.")))
    };
    Ok((names, codes.split(',').map(language).collect::<Result<_, _>>()?))
}

/// A feature by its name in any case, by its id, or by an alias.
fn feature(store: &Store, name: &str) -> Result<FeatureId, RequestError> {
    let features = &store.schema.features;
    values::feature(store, name).or_else(|unknown| {
        let named =
            |name: &str| features.iter().position(|own| own.name.eq_ignore_ascii_case(name));
        let numbered = || {
            name.parse::<usize>()
                .ok()?
                .checked_sub(FIRST_FEATURE_ID)
                .filter(|id| *id < features.len())
        };
        let aliased = || {
            let (_, names) = ALIASES.iter().find(|(alias, _)| alias.eq_ignore_ascii_case(name))?;
            names.iter().find_map(|name| named(name))
        };
        named(name).or_else(numbered).or_else(aliased).ok_or(unknown)
    })
}
