//! The bridge between the GraphQL executor and the store.
//!
//! Readers and writers answer in JSON, which the schema gives meaning. Where a field's type is an
//! object, a string is the gid of a stored thing, and a JSON object is a record. A record's members
//! are its fields; the rest are read from the thing that its member `of` names. Its `__typename`
//! says which member of an interface it is.

use std::cell::RefCell;

use apollo_compiler::ast::Type;
use apollo_compiler::resolvers::{FieldError, ObjectValue, ResolveInfo, ResolvedValue};
use apollo_compiler::schema::ExtendedType;
use serde_json::Value;

use super::bulk::Window;
use super::gid::Gid;
use super::input::{Failure, FieldResult, Input};
use super::store::Store;
use super::{arguments, read, write};

/// The executor carries only a message, so a failure travels as this mark and its index.
const FAILURE_MARK: &str = "failure #";

pub(super) struct Context<'a> {
    store: RefCell<&'a mut Store>,
    variables: &'a Value,
    window: Option<&'a Window>,
    failures: RefCell<Vec<Value>>,
    mutations: RefCell<Vec<String>>,
}

impl<'a> Context<'a> {
    pub(super) fn new(
        store: &'a mut Store,
        variables: &'a Value,
        window: Option<&'a Window>,
    ) -> Self {
        Self {
            store: RefCell::new(store),
            variables,
            window,
            failures: RefCell::default(),
            mutations: RefCell::default(),
        }
    }

    pub(super) fn root<'c>(&'c self, type_name: &'c str) -> Object<'c, 'a> {
        Object { context: self, type_name, id: None, record: Value::Null }
    }

    /// Puts the failures into the reply's errors, and returns the names of the mutations that ran.
    pub(super) fn finish(self, reply: &mut Value) -> Vec<String> {
        let failures = self.failures.into_inner();
        for error in reply.get_mut("errors").and_then(Value::as_array_mut).into_iter().flatten() {
            let index = error["message"]
                .as_str()
                .and_then(|message| message.split_once(FAILURE_MARK)?.1.parse::<usize>().ok());
            if let Some(failure) = index.and_then(|index| failures.get(index)) {
                error["message"] = failure["message"].clone();
                error["extensions"] = failure["extensions"].clone();
            }
        }
        self.mutations.into_inner()
    }
}

pub(super) struct Object<'c, 'a> {
    context: &'c Context<'a>,
    type_name: &'c str,
    id: Option<Gid>,
    record: Value,
}

impl Object<'_, '_> {
    fn answer(&self, info: &ResolveInfo<'_>) -> FieldResult {
        let (context, name) = (self.context, info.field_name());
        let field = info.field_selections()[0];
        let arguments = || arguments::of(info.schema(), field, context.variables);
        if self.type_name == "Mutation" {
            context.mutations.borrow_mut().push(name.to_owned());
        }
        self.check_access(name, arguments)?;
        if let Some(known) = self.record.get(name) {
            return Ok(if name == "code" { error_code(info, known) } else { known.clone() });
        }
        let arguments = arguments()?;
        if self.type_name == "Mutation" {
            let key =
                arguments::directive(&field.directives, "idempotent", "key", context.variables);
            return write::mutate(
                &mut context.store.borrow_mut(),
                name,
                &Input::new(&arguments),
                key.as_ref().and_then(Value::as_str),
            );
        }
        if self.type_name.ends_with("Payload") {
            return Ok(Value::Null);
        }
        let store = context.store.borrow();
        let read = |arguments: &Value| {
            let read = read::Read { store: &store, field: name, arguments: Input::new(arguments) };
            read.answer(self.type_name, self.id, &self.record)
        };
        match context.window.filter(|_| field.ty().inner_named_type().ends_with("Connection")) {
            Some(window) => window.read(self.type_name == "QueryRoot", arguments, read),
            None => read(&arguments),
        }
    }

    fn check_access(&self, name: &str, arguments: impl Fn() -> FieldResult) -> FieldResult<()> {
        let store = self.context.store.borrow();
        let Some(controls) = store.controls() else { return Ok(()) };
        match store.scopes.missing(self.type_name, name) {
            Some(scope) => Err(Failure::denied(name, &format!("`{scope}` access scope"))),
            None => controls.check_access(self.type_name, name, arguments),
        }
    }

    fn shape<'r>(
        &'r self,
        info: &'r ResolveInfo<'r>,
        ty: &'r Type,
        value: Value,
    ) -> ResolvedValue<'r> {
        let declared = ty.inner_named_type();
        match value {
            Value::Null => ResolvedValue::null(),
            Value::Array(items) if ty.is_list() => ResolvedValue::list(
                items.into_iter().map(move |item| self.shape(info, ty.item_type(), item)),
            ),
            leaf if info.schema().types.get(declared).is_some_and(ExtendedType::is_leaf) => {
                ResolvedValue::leaf(leaf)
            }
            record => {
                let id = record.as_str().or(record["of"].as_str()).and_then(Gid::parse);
                let named =
                    record["__typename"].as_str().and_then(|name| info.schema().get_object(name));
                let type_name = match (named.map_or(declared, |object| &object.name).as_str(), id) {
                    (concrete, _) if info.schema().get_object(concrete).is_some() => concrete,
                    ("Catalog", _) => "AppCatalog",
                    (_, Some(id)) => id.kind.name(),
                    // This is the only other node whose id is not a plain number.
                    (_, None) => "InventoryLevel",
                };
                ResolvedValue::object(Object { context: self.context, type_name, id, record })
            }
        }
    }
}

impl ObjectValue for Object<'_, '_> {
    fn type_name(&self) -> &str {
        self.type_name
    }

    fn resolve_field<'r>(
        &'r self,
        info: &'r ResolveInfo<'r>,
    ) -> Result<ResolvedValue<'r>, FieldError> {
        match self.answer(info) {
            Ok(value) => Ok(self.shape(info, &info.field_definition().ty, value)),
            Err(failure) => {
                let mut failures = self.context.failures.borrow_mut();
                let message = format!("{FAILURE_MARK}{}", failures.len());
                failures.extend(failure.into_errors());
                Err(FieldError { message })
            }
        }
    }
}

/// The first of an error's candidate codes that this field's enum has.
fn error_code(info: &ResolveInfo<'_>, candidates: &Value) -> Value {
    let known = info.schema().get_enum(info.field_definition().ty.inner_named_type());
    let mut candidates =
        candidates.as_str().unwrap_or_default().split(' ').chain(["INVALID_INPUT", "INVALID"]);
    candidates.find(|code| known.is_some_and(|known| known.values.contains_key(*code))).into()
}
