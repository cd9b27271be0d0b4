//! What each column of a sheet means.

mod custom;
mod export;
mod header;
mod ignored;
mod names;
mod shopify;

use std::collections::{HashMap, HashSet};
use std::fmt;

pub(crate) use header::{HeaderFinder, fold, is_total, is_total_word, only_has_figures, tidy};
pub(crate) use names::{ALT_TEXT, IMAGES, Syntax, is_variant_name, link_field};

use crate::sheet::Grid;
use crate::{Error, Options};

/// Whose names the columns have.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Layout {
    /// Shopify's export or template, or Matrixify.
    Shopify,
    /// `shelfsync export`.
    Export,
    /// Those of [`Options::columns`].
    Custom,
}

/// What a field belongs to.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Entity {
    /// A product.
    Product,
    /// One variant of a product.
    Variant,
    /// A category.
    Category,
}

/// What a field's values are.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum FieldKind {
    /// Plain values.
    Value,
    /// One value for each of another field's, under a name such as `Images@AltText`.
    Attribute,
    /// The names of a product's options.
    OptionNames,
    /// A variant's value of one option.
    OptionValue,
    /// The product's [categories](crate::Record::categories).
    Categories,
}

/// A field that the file's records can have.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Field {
    /// What it belongs to.
    pub entity: Entity,
    /// Its mapping name, such as `BodyHtml`, or `Metafield|custom|fit` where the file has no type.
    pub name: String,
    /// What its values are.
    pub kind: FieldKind,
    /// The heading of the column that it follows from.
    pub heading: String,
    /// Its value, if that is the same for every record because the heading says it.
    pub constant: Option<String>,
    /// Whether an export has its column unasked, or the heading may mean something else. A bad cell
    /// is then only its value's [problem](crate::Value::problem).
    pub is_optional: bool,
}

/// One column, and how it is read.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Column {
    /// Its letters in a spreadsheet, such as `AB`.
    pub letters: String,
    /// Its heading, which may be blank.
    pub heading: String,
    /// What it is read as, in words, such as `the variant's Price`. `None` if it is not used.
    pub reading: Option<String>,
    /// For a translation or an image's position, the heading of the column that it adds to.
    pub belongs_to: Option<String>,
    /// Whether any row has a value in it.
    pub is_filled: bool,
    /// Whether [`Options::ignore_columns`] keeps it from being read.
    pub is_ignored: bool,
}

impl Column {
    /// Its heading, or for want of one its letters, as in `column F`.
    pub fn name(&self) -> String {
        if self.heading.is_empty() { self.to_string() } else { self.heading.clone() }
    }
}

impl fmt::Display for Column {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self.heading.as_str() {
            "" => write!(f, "column {}", self.letters),
            heading => write!(f, "column {} ({heading})", self.letters),
        }
    }
}

/// One use of a column. A column may have several.
#[derive(Clone, PartialEq, Eq, Hash)]
pub(crate) enum Role {
    Key,
    VariantKey,
    Field(Entity, String),
    /// The name of option 0, 1 or 2.
    OptionName(usize),
    OptionValue(usize),
    /// The value of the option that the table of columns names.
    NamedOption(String),
    Image,
    ImagePosition,
    ImageAltText,
    /// A category's title, or in an export the keys of several.
    Category,
    /// What Matrixify is to do with the row, its variant or its tags.
    Command(&'static str),
    /// An export's `_kind`, `_parent` and `_status`.
    Kind,
    Parent,
    Status,
}

#[derive(Clone)]
pub(crate) struct Binding {
    pub(crate) column: usize,
    pub(crate) role: Role,
    pub(crate) culture: Option<String>,
    pub(crate) syntax: Syntax,
    /// As [`Field::is_optional`].
    pub(crate) is_optional: bool,
}

impl Binding {
    fn new(column: usize, role: Role, culture: Option<String>) -> Self {
        let syntax = match &role {
            Role::Key | Role::VariantKey | Role::Parent => Syntax::Code,
            Role::Field(_, name) => names::syntax_of(name),
            Role::OptionValue(_) | Role::NamedOption(_) => Syntax::Label,
            Role::ImagePosition => Syntax::Number,
            _ => Syntax::Text,
        };
        Self { column, role, culture, syntax, is_optional: false }
    }

    fn optional(self, is_optional: bool) -> Self {
        Self { is_optional, ..self }
    }

    fn describe(&self) -> String {
        let what = match &self.role {
            Role::Key => "the key".to_owned(),
            Role::VariantKey => "the variant's key".to_owned(),
            Role::Field(Entity::Product, name) => format!("the product's {name}"),
            Role::Field(Entity::Variant, name) => format!("the variant's {name}"),
            Role::Field(Entity::Category, name) => format!("the category's {name}"),
            Role::OptionName(index) => format!("the name of option {}", index + 1),
            Role::OptionValue(index) => format!("the value of option {}", index + 1),
            Role::NamedOption(name) => format!("the option {name}"),
            Role::Image => "the product's Images".to_owned(),
            Role::ImagePosition => "the image's position".to_owned(),
            Role::ImageAltText => "the image's alt text".to_owned(),
            Role::Category => "the product's categories".to_owned(),
            Role::Command(_) => "a command, which must be one that adds or updates".to_owned(),
            Role::Kind => "the kind of row".to_owned(),
            Role::Parent => "the parent's key".to_owned(),
            Role::Status => "the status in the export".to_owned(),
        };
        self.culture.iter().fold(what, |what, culture| format!("{what} in {culture}"))
    }
}

/// The columns of one sheet, with their uses.
pub(crate) struct Columns {
    pub(crate) layout: Layout,
    pub(crate) list: Vec<Column>,
    pub(crate) bindings: Vec<Binding>,
}

impl Columns {
    pub(crate) fn read(grid: &Grid, options: &Options) -> Result<Self, Error> {
        let header = grid.row(0);
        let headings = Vec::from_iter(header.cells.iter().map(|cell| header::tidy(cell.trimmed())));
        let layout = HeaderFinder::new(options).layout(&headings);
        let mut columns = Self { layout, list: Vec::new(), bindings: Vec::new() };
        headings.iter().for_each(|heading| columns.push(heading.clone()));
        // An ignored column must not take the place of another with a like heading.
        let mut read = headings.clone();
        for pattern in &options.ignore_columns {
            ignored::find(&columns.list, pattern).into_iter().for_each(|at| read[at].clear());
        }
        let mut bindings = match layout {
            Layout::Export => export::bind(&read, grid),
            Layout::Custom => custom::bind((&headings, &read), &options.columns)?,
            Layout::Shopify => shopify::bind(&read),
        };
        for (heading, role) in [(&options.key, Role::Key), (&options.variant_key, Role::VariantKey)]
        {
            if let Some(heading) = heading.as_ref().filter(|_| layout != Layout::Export) {
                bindings.retain(|binding| binding.role != role);
                let columns = custom::find(&headings, heading)?;
                bindings.extend(columns.into_iter().map(|at| Binding::new(at, role.clone(), None)));
            }
        }
        // Names without any values are no options, and must not replace the shop's.
        if !bindings.iter().any(|own| matches!(own.role, Role::OptionValue(_))) {
            bindings.retain(|own| !matches!(own.role, Role::OptionName(_)));
        }
        // Of two columns for one field, an optional one gives way.
        bindings.sort_by_key(|own| own.is_optional);
        let mut taken = HashSet::new();
        bindings.retain(|own| {
            taken.insert((own.role.clone(), own.culture.clone())) || !own.is_optional
        });
        columns.bindings = bindings;
        let mut seen = HashMap::new();
        for binding in &columns.bindings {
            let may_repeat =
                layout == Layout::Custom && matches!(binding.role, Role::Image | Role::Category);
            if let Some(other) = seen.insert((&binding.role, &binding.culture), binding.column)
                && !may_repeat
            {
                let [first, second] = [other, binding.column].map(|at| &columns.list[at]);
                let what = binding.describe();
                return Err(
                    header.error(format!("{first} and {second} both give {what}. Remove one"))
                );
            }
        }
        for binding in &columns.bindings {
            let base = match &binding.role {
                Role::ImagePosition => columns.position(&Role::Image),
                role => binding.culture.as_ref().and_then(|_| columns.position(role)),
            };
            columns.list[binding.column].belongs_to =
                base.map(|at| columns.list[at].heading.clone());
            let (reading, new) = (&mut columns.list[binding.column].reading, binding.describe());
            *reading = Some(reading.take().map_or(new.clone(), |old| format!("{old} and {new}")));
        }
        Ok(columns)
    }

    /// Marks the ignored columns once all are known, and warns of each pattern that means none.
    pub(crate) fn mark_ignored(&mut self, patterns: &[String], warnings: &mut Vec<String>) {
        for pattern in patterns {
            let found = ignored::find(&self.list, pattern);
            if found.is_empty() {
                warnings.push(format!(
                    "ignore_columns has \"{pattern}\", which matches no column of the file. Correct \
                     it, or take it out."
                ));
            }
            for at in found {
                self.list[at].is_ignored = self.list[at].reading.is_none();
            }
        }
    }

    /// Adds a column that is not used.
    pub(crate) fn push(&mut self, heading: String) {
        let (mut letters, mut rest) = (String::new(), self.list.len() + 1);
        while rest > 0 {
            letters.insert(0, char::from(b'A' + ((rest - 1) % 26) as u8));
            rest = (rest - 1) / 26;
        }
        self.list.push(Column {
            letters,
            heading,
            reading: None,
            belongs_to: None,
            is_filled: false,
            is_ignored: false,
        });
    }

    /// The first use in that role that is no translation.
    pub(crate) fn find(&self, role: &Role) -> Option<&Binding> {
        self.bindings.iter().find(|own| own.role == *role && own.culture.is_none())
    }

    pub(crate) fn position(&self, role: &Role) -> Option<usize> {
        self.find(role).map(|binding| binding.column)
    }
}
