//! Filters on lists. All but `length` take a single text as a list of one, not of its letters.

use std::collections::BTreeSet;

use minijinja::value::{Kwargs, ValueKind, from_args};
use minijinja::{State, Value, filters};
use rust_decimal::Decimal;

use super::operators::too_large;
use super::{Function, builtin, split};
use crate::limits;
use crate::problem::{RenderResult, bad_value, refuse};
use crate::value::{self, is_empty, members, text};

/// One of minijinja's own filters, given a list.
macro_rules! on_list {
    ($filter:ident) => {
        Function::variadic(stringify!($filter), |state, a| {
            let list = members(split(a)?.0)?;
            state.consume_fuel(list.len() as u64)?;
            builtin(state, &Value::from_function(filters::$filter), list.into(), a)
        })
    };
}

pub(super) const FILTERS: &[Function] = &[
    Function::new("default", &["default_value", "boolean"], default),
    Function::new("d", &["default_value", "boolean"], default),
    Function::new("list", &[], |_, a| members(&a[0]).map(Value::from)),
    Function::new("first", &[], |_, a| Ok(members(&a[0])?.into_iter().next().unwrap_or_default())),
    Function::new("last", &[], |_, a| Ok(members(&a[0])?.pop().unwrap_or_default())),
    Function::new("reverse", &[], |_, a| Ok(members(&a[0])?.into_iter().rev().collect())),
    Function::new("count", &[], |_, a| Ok(members(&a[0])?.len().into())),
    Function::new("length", &[], |_, a| match a[0].len() {
        Some(length) => Ok(length.into()),
        None if value::is_list(&a[0]) => Ok(members(&a[0])?.len().into()),
        None => Ok(text(&a[0])?.chars().count().into()),
    }),
    Function::new("join", &["separator", "attribute"], join),
    Function::new("sum", &["attribute", "start"], sum),
    Function::new("sort", &["reverse", "case_sensitive", "attribute"], sort),
    Function::new("min", &["case_sensitive", "attribute"], |state, a| extreme(state, a, false)),
    Function::new("max", &["case_sensitive", "attribute"], |state, a| extreme(state, a, true)),
    Function::new("unique", &["case_sensitive", "attribute"], unique),
    Function::new("attr", &["attribute"], |_, a| Ok(a[0].get_item(&a[1]).unwrap_or_default()))
        .requiring(1),
    Function::new("items", &[], |_, a| members(&filters::items(&a[0])?).map(Value::from)),
    Function::variadic("map", map),
    Function::variadic("select", |state, a| select(state, a, false, true)),
    Function::variadic("reject", |state, a| select(state, a, false, false)),
    Function::variadic("selectattr", |state, a| select(state, a, true, true)),
    Function::variadic("rejectattr", |state, a| select(state, a, true, false)),
    on_list!(groupby),
    on_list!(batch),
    on_list!(slice),
];

fn default(_: &mut State, arguments: &[Value]) -> RenderResult {
    let replace = is_empty(&arguments[0]) || arguments[2].is_true() && !arguments[0].is_true();
    Ok(arguments[usize::from(replace)].clone())
}

/// What a dotted `path` leads to from each member, or the members themselves if it is empty.
fn pick(state: &State, list: &[Value], path: &str) -> RenderResult<Vec<Value>> {
    state.consume_fuel((list.len() * (1 + path.len() / 8)) as u64)?;
    let follow = |value: Value, step: &str| {
        step.parse()
            .map_or_else(|_| value.get_attr(step), |index| value.get_item_by_index(index))
            .unwrap_or_default()
    };
    let steps = || path.trim().split('.').filter(|step| !step.is_empty());
    let picked = list.iter().map(|member| steps().fold(member.clone(), follow));
    picked.map(|value| limits::check_value(state, &value).map(|()| value)).collect()
}

/// `value`, and then the arguments that follow the name of a filter or a test.
fn before(value: Value, arguments: &[Value]) -> Vec<Value> {
    [value].into_iter().chain(arguments.iter().cloned()).collect()
}

/// Replaces minijinja's `map`, which drops named arguments and fails on paths through empty values.
fn map(state: &mut State, arguments: &[Value]) -> RenderResult {
    let (list, rest) = split(arguments)?;
    let list = members(list)?;
    if let Some(filter) = rest.first().and_then(Value::as_str) {
        state.consume_fuel((list.len() * rest.len()) as u64)?;
        let apply = |member| state.apply_filter(filter, &before(member, &rest[1..]));
        return list.into_iter().map(apply).collect();
    }
    let (named,): (Kwargs,) = from_args(rest)?;
    let path = named.get::<Option<Value>>("attribute")?;
    let path = path.ok_or_else(|| refuse("map needs the name of a filter, or attribute=."))?;
    let default = named.get::<Option<Value>>("default")?.unwrap_or_default();
    named.assert_all_used()?;
    let or_default = |value| if is_empty(&value) { default.clone() } else { value };
    Ok(pick(state, &list, &text(&path)?)?.into_iter().map(or_default).collect())
}

/// The members for which the test gives `wanted`. Without a test, a member's truth value is used.
fn select(
    state: &mut State,
    arguments: &[Value],
    by_attribute: bool,
    wanted: bool,
) -> RenderResult {
    let (list, rest) = split(arguments)?;
    let (path, rest) = if by_attribute { split(rest)? } else { (&Value::UNDEFINED, rest) };
    let list = members(list)?;
    let mut kept = Vec::new();
    for (value, member) in pick(state, &list, &text(path)?)?.into_iter().zip(list) {
        state.consume_fuel(rest.len() as u64)?;
        let passes = match rest.split_first() {
            Some((test, rest)) => state.perform_test(&text(test)?, &before(value, rest))?,
            None => value.is_true(),
        };
        if passes == wanted {
            kept.push(member);
        }
    }
    Ok(kept.into())
}

fn join(state: &mut State, arguments: &[Value]) -> RenderResult {
    let list = pick(state, &members(&arguments[0])?, &text(&arguments[2])?)?;
    let parts = [list.into(), arguments[1].clone()];
    value::combine(state, &parts, |print| value::join(&parts[0], &print(&parts[1])?, print))
}

fn sum(state: &mut State, arguments: &[Value]) -> RenderResult {
    let start = &arguments[2];
    let mut total = if is_empty(start) { Decimal::ZERO } else { value::unsettled(start, 2)? };
    for term in pick(state, &members(&arguments[0])?, &text(&arguments[1])?)? {
        if is_empty(&term) {
            let complaint = "has an empty value, which cannot be added. Fill it in, or add \
                             | map(attribute=…, default=0)";
            return Err(bad_value(0, complaint));
        }
        total = total.checked_add(value::unsettled(&term, 0)?).ok_or_else(too_large)?;
    }
    Ok(value::from_number(total))
}

/// Numbers come before texts, and empty values last.
#[derive(PartialEq, Eq, PartialOrd, Ord)]
enum SortKey {
    Number(Decimal),
    Text(String),
    Several(Vec<SortKey>),
    Empty,
}

impl SortKey {
    fn new(value: &Value, case_sensitive: bool) -> RenderResult<Self> {
        Ok(match value::as_number(value) {
            Some(number) => Self::Number(number),
            None if is_empty(value) => Self::Empty,
            None if value.kind() == ValueKind::Seq => {
                let parts = members(value)?.into_iter().map(|m| Self::new(&m, case_sensitive));
                Self::Several(parts.collect::<RenderResult<_>>()?)
            }
            None => Self::Text(folded(value, case_sensitive)?),
        })
    }
}

fn folded(value: &Value, case_sensitive: bool) -> RenderResult<String> {
    let text = text(value)?;
    Ok(if case_sensitive { text.into_owned() } else { text.to_lowercase() })
}

/// Each member with its keys: one for each of the attributes, which commas separate.
fn keyed(
    state: &State,
    list: &Value,
    case_sensitive: &Value,
    attributes: &Value,
) -> RenderResult<Vec<(Vec<SortKey>, Value)>> {
    let list = members(list)?;
    let mut keys: Vec<Vec<SortKey>> = list.iter().map(|_| Vec::new()).collect();
    for path in text(attributes)?.split(',') {
        state.consume_fuel(4 * list.len() as u64)?;
        for (keys, value) in keys.iter_mut().zip(pick(state, &list, path)?) {
            keys.push(SortKey::new(&value, case_sensitive.is_true())?);
        }
    }
    Ok(keys.into_iter().zip(list).collect())
}

fn sort(state: &mut State, arguments: &[Value]) -> RenderResult {
    let mut list = keyed(state, &arguments[0], &arguments[2], &arguments[3])?;
    let reverse = arguments[1].is_true();
    list.sort_by(|a, b| if reverse { b.0.cmp(&a.0) } else { a.0.cmp(&b.0) });
    Ok(list.into_iter().map(|(_, member)| member).collect())
}

fn extreme(state: &State, arguments: &[Value], greatest: bool) -> RenderResult {
    let list = keyed(state, &arguments[0], &arguments[1], &arguments[2])?;
    let filled = list.into_iter().filter(|(keys, _)| keys[..] != [SortKey::Empty]);
    let found = filled.min_by(|a, b| if greatest { b.0.cmp(&a.0) } else { a.0.cmp(&b.0) });
    Ok(found.map(|(_, member)| member).unwrap_or_default())
}

fn unique(state: &mut State, arguments: &[Value]) -> RenderResult {
    let list = members(&arguments[0])?;
    let keys = pick(state, &list, &text(&arguments[2])?)?;
    let (mut seen, mut kept) = (BTreeSet::new(), Vec::new());
    for (key, member) in keys.iter().zip(list) {
        if seen.insert(folded(key, arguments[1].is_true())?) {
            kept.push(member);
        }
    }
    Ok(kept.into())
}
