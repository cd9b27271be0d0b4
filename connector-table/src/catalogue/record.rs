//! One product, variant or category.

/// A product, variant or category, as the file has it.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct Record {
    /// Its key, which is never blank.
    pub key: String,
    /// Its first row, as a spreadsheet numbers it.
    pub row: u32,
    /// For a category, its parent's key.
    pub parent: Option<String>,
    /// The fields that are not empty. A bad cell stands here as it is written.
    pub values: Vec<Value>,
    /// For a variant, its value of each of its product's options.
    pub options: Vec<String>,
    /// For a product, its categories' keys.
    pub categories: Vec<String>,
    /// For a product, its variants in the order of their rows.
    pub variants: Vec<Record>,
    /// Why it must not be written, each with its row, column and remedy. A product has those of
    /// its variants too.
    pub errors: Vec<String>,
    /// What is doubtful about it, in the same form.
    pub warnings: Vec<String>,
}

impl Record {
    /// The first value of a field, in the file's own language. Names ignore case.
    pub fn text(&self, name: &str) -> Option<&str> {
        let is_it = |own: &&Value| own.culture.is_none() && own.name.eq_ignore_ascii_case(name);
        self.values.iter().find(is_it)?.texts.first().map(String::as_str)
    }

    pub(super) fn put(&mut self, name: &str, culture: Option<&String>, texts: Vec<String>) {
        if texts.iter().any(|text| !text.is_empty()) {
            let (name, culture) = (name.to_owned(), culture.cloned());
            self.values.push(Value { name, culture, texts, problem: None });
        }
    }
}

/// The values of one [field](crate::Field) in one language.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Value {
    /// The field's name.
    pub name: String,
    /// Set for a translation.
    pub culture: Option<String>,
    /// One value or several. Numbers have a decimal point, and switches are `true` or `false`.
    pub texts: Vec<String>,
    /// Why the cell of an [optional](crate::Field::is_optional) field cannot be used, in the form of
    /// a record's errors.
    pub problem: Option<String>,
}
