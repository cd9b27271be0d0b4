//! The values that a caller gives to a template. They hide the engine's own types.

use std::fmt::Debug;
use std::sync::Arc;

use minijinja::value::{self as engine, Enumerator, ObjectRepr};

/// What a template can read: a text, a list or an [`Object`].
///
/// A text is made with `From`, and a list by collecting values. Numbers and dates are given as
/// text, which the language parses where it needs them.
#[derive(Clone, Debug)]
pub struct Value(pub(crate) minijinja::Value);

/// A value with named members, which are looked up only when a template asks for them.
pub trait Object: Debug + Send + Sync + 'static {
    /// The member of that name. A template sees `None` as an empty value.
    fn get(&self, name: &str) -> Option<Value>;

    /// The names that a loop over the object visits.
    fn names(&self) -> Vec<&str>;
}

impl Value {
    /// An object. It is true in a condition even if it has no members.
    pub fn object(object: impl Object) -> Self {
        Self(minijinja::Value::from_object(Members(object)))
    }

    /// A value that is false and counts as empty, but prints as `mark`. The output then shows
    /// whether the template printed the value or guarded against its absence.
    pub fn placeholder(mark: char) -> Self {
        Self(minijinja::Value::from_object(Placeholder(mark)))
    }
}

impl From<&str> for Value {
    fn from(text: &str) -> Self {
        Self(text.into())
    }
}

impl From<String> for Value {
    fn from(text: String) -> Self {
        Self(text.into())
    }
}

impl<T: Into<Value>> FromIterator<T> for Value {
    fn from_iter<I: IntoIterator<Item = T>>(members: I) -> Self {
        Self(members.into_iter().map(|member| member.into().0).collect())
    }
}

#[derive(Debug)]
struct Members<T>(T);

impl<T: Object> engine::Object for Members<T> {
    fn get_value(self: &Arc<Self>, key: &minijinja::Value) -> Option<minijinja::Value> {
        self.get_value_by_str(key.as_str()?)
    }

    fn get_value_by_str(self: &Arc<Self>, name: &str) -> Option<minijinja::Value> {
        self.0.get(name).map(|value| value.0)
    }

    fn enumerate(self: &Arc<Self>) -> Enumerator {
        Enumerator::Values(self.0.names().into_iter().map(Into::into).collect())
    }

    fn is_true(self: &Arc<Self>) -> bool {
        true
    }
}

#[derive(Debug)]
struct Placeholder(char);

impl engine::Object for Placeholder {
    fn repr(self: &Arc<Self>) -> ObjectRepr {
        ObjectRepr::Iterable
    }

    fn enumerate(self: &Arc<Self>) -> Enumerator {
        Enumerator::Values(vec![self.0.into()])
    }

    fn is_true(self: &Arc<Self>) -> bool {
        false
    }
}
