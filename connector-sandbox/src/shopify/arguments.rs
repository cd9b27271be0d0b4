//! A field's arguments as JSON, with the checks that Shopify makes before it runs anything.

use apollo_compiler::ast::{self, InputValueDefinition, Type};
use apollo_compiler::executable::Field;
use apollo_compiler::{Node, Schema};
use serde_json::{Map, Value, json};

use super::input::{Failure, FieldResult};
use super::text;

const MAX_ARRAY: usize = 250;

/// A value in a document; `None` for a variable that was not sent.
pub(super) fn literal(value: &ast::Value, variables: &Value) -> Option<Value> {
    Some(match value {
        ast::Value::Variable(name) => variables.get(name.as_str())?.clone(),
        ast::Value::Null => Value::Null,
        ast::Value::Enum(name) => name.as_str().into(),
        ast::Value::String(text) => text.as_str().into(),
        ast::Value::Boolean(flag) => (*flag).into(),
        ast::Value::Int(number) => number.as_str().parse().ok()?,
        ast::Value::Float(number) => number.as_str().parse().ok()?,
        ast::Value::List(items) => {
            items.iter().map(|item| literal(item, variables).unwrap_or_default()).collect()
        }
        ast::Value::Object(members) => members
            .iter()
            .filter_map(|(name, member)| Some((name.as_str(), literal(member, variables)?)))
            .collect(),
    })
}

/// The argument of one of a field's or a fragment's directives.
pub(super) fn directive(
    directives: &ast::DirectiveList,
    name: &str,
    argument: &str,
    variables: &Value,
) -> Option<Value> {
    literal(directives.get(name)?.specified_argument_by_name(argument)?, variables)
}

/// The arguments with their defaults. What was omitted stays apart from what is null.
pub(super) fn of(schema: &Schema, field: &Field, variables: &Value) -> FieldResult {
    if field.definition.arguments.is_empty() {
        return Ok(Value::Null);
    }
    let sent = field.arguments.iter().filter_map(|argument| {
        Some((argument.name.to_string(), literal(&argument.value, variables)?))
    });
    let mut arguments = sent.collect();
    complete_members(
        schema,
        field.definition.arguments.iter(),
        &mut arguments,
        &mut vec![field.name.as_str()],
    )?;
    Ok(Value::Object(arguments))
}

fn complete_members<'a>(
    schema: &'a Schema,
    definitions: impl Iterator<Item = &'a Node<InputValueDefinition>>,
    members: &mut Map<String, Value>,
    path: &mut Vec<&'a str>,
) -> FieldResult<()> {
    for definition in definitions {
        let name = definition.name.as_str();
        if let Some(member) = members.get_mut(name) {
            path.push(name);
            complete(schema, &definition.ty, member, path)?;
            path.pop();
        } else if let Some(default) =
            definition.default_value.as_ref().and_then(|value| literal(value, &Value::Null))
        {
            members.insert(name.to_owned(), default);
        }
    }
    Ok(())
}

fn complete<'a>(
    schema: &'a Schema,
    ty: &Type,
    value: &mut Value,
    path: &mut Vec<&'a str>,
) -> FieldResult<()> {
    if value.is_null() {
        return Ok(());
    }
    if ty.is_list() {
        if !value.is_array() {
            *value = Value::Array(vec![value.take()]);
        }
        let size = value.as_array().map_or(0, Vec::len);
        if size > MAX_ARRAY
            && !matches!(path[..], [.., "variants"] | [.., "productOptions", "values"])
        {
            return Err(Failure::Request(json!({
                "message": format!("The input array size of {size} is greater than the maximum allowed of {MAX_ARRAY}."),
                "path": path,
                "extensions": {"code": "MAX_INPUT_SIZE_EXCEEDED"},
            })));
        }
        return value
            .as_array_mut()
            .into_iter()
            .flatten()
            .try_for_each(|item| complete(schema, ty.item_type(), item, path));
    }
    let name = ty.inner_named_type().as_str();
    let valid = match (name, &mut *value) {
        ("Money" | "Decimal", value) => text::parse_decimal(value).is_some(),
        ("DateTime", value) => value.as_str().and_then(text::parse_time).is_some(),
        ("UnsignedInt64", value) => {
            value.as_str().is_some_and(|digits| digits.parse::<u64>().is_ok())
        }
        ("ID", value) => value
            .as_str()
            .and_then(|id| id.strip_prefix("gid://shopify/")?.split_once('/'))
            .is_some_and(|(_, id)| !id.is_empty()),
        (_, Value::Object(members)) => match schema.get_input_object(name) {
            Some(input) => {
                complete_members(
                    schema,
                    input.fields.values().map(|field| &field.node),
                    members,
                    path,
                )?;
                !input.directives.has("oneOf")
                    || (members.len() == 1 && !members.values().any(Value::is_null))
            }
            None => true,
        },
        _ => true,
    };
    if valid {
        Ok(())
    } else {
        Err(Failure::request(
            "INVALID_VARIABLE",
            format!("{} was provided an invalid {name}: {value}", path.join(".")),
        ))
    }
}
