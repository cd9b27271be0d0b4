//! A bulk query, run a few root objects at a time and flattened into lines.

use std::cell::RefCell;

use apollo_compiler::validation::Valid;
use apollo_compiler::{ExecutableDocument, Name};
use serde_json::{Value, json};

use super::worker::Line;
use crate::shopify::engine::{Caller, Engine};
use crate::shopify::input::FieldResult;
use crate::shopify::paging;

const ROOTS_AT_A_TIME: usize = 25;

/// Where in a reply the objects are that get lines of their own.
pub(super) struct Connection {
    /// Keys from the parent object.
    pub path: Vec<Name>,
    /// The keys of `edges` and `node`; none for a top-level field that is a single object.
    pub edges: Option<(Name, Name)>,
    pub children: Vec<Connection>,
}

/// The place that an export has reached in its top-level connection.
#[derive(Default)]
pub(in crate::shopify) struct Window {
    after: RefCell<Option<Value>>,
}

impl Window {
    /// Reads a connection whatever page it asks for: the next roots, or all of a nested one.
    pub(in crate::shopify) fn read(
        &self,
        is_root: bool,
        mut arguments: Value,
        read: impl FnOnce(&Value) -> FieldResult,
    ) -> FieldResult {
        arguments["after"] = json!(if is_root { self.after.take() } else { None });
        arguments["before"] = Value::Null;
        arguments[paging::EXPORT_SIZE] =
            json!(if is_root { ROOTS_AT_A_TIME } else { i32::MAX as usize });
        let page = read(&arguments)?;
        if is_root && page["pageInfo"]["hasNextPage"] == true {
            self.after.replace(Some(page["pageInfo"]["endCursor"].clone()));
        }
        Ok(page)
    }
}

pub(super) struct Export {
    document: Valid<ExecutableDocument>,
    connections: Vec<Connection>,
    window: Window,
    /// Lines to hand out, last first.
    pending: Vec<Line>,
    exhausted: bool,
}

impl Export {
    pub(super) fn new(document: Valid<ExecutableDocument>, connections: Vec<Connection>) -> Self {
        let window = Window::default();
        Self { document, connections, window, pending: Vec::new(), exhausted: false }
    }

    /// The next line, if there is one. An error is a `BulkOperationErrorCode`.
    pub(super) fn next(&mut self, engine: &mut Engine) -> Result<Option<Line>, &'static str> {
        while self.pending.is_empty() && !self.exhausted {
            let mut reply = engine
                .run(Caller::Bulk, &self.document, None, Value::Null, Some(&self.window))
                .unwrap_or_else(|failure| json!({"errors": failure.into_errors()}));
            if let Some(error) = reply["errors"].get(0) {
                let denied = error["extensions"]["code"] == "ACCESS_DENIED";
                return Err(if denied { "ACCESS_DENIED" } else { "INTERNAL_SERVER_ERROR" });
            }
            self.exhausted = self.window.after.borrow().is_none();
            let mut lines = Vec::new();
            flatten(&mut reply["data"], &self.connections, 0, &mut lines);
            // Parents come first, then every first child, and so on, which separates siblings.
            lines.sort_by_key(|(place, _)| *place);
            self.pending.extend(lines.into_iter().rev().map(|(_, line)| line));
        }
        Ok(self.pending.pop())
    }
}

/// Takes the connections out of `parent`, and gives each line its depth and place among siblings.
fn flatten(
    parent: &mut Value,
    connections: &[Connection],
    depth: usize,
    lines: &mut Vec<((usize, usize), Line)>,
) {
    for connection in connections {
        for (place, mut node) in take_nodes(parent, connection).into_iter().enumerate() {
            flatten(&mut node, &connection.children, depth + 1, lines);
            if depth > 0 {
                node["__parentId"] = parent["id"].clone();
            }
            lines.push(((depth, place), Line { content: node, is_root: depth == 0 }));
        }
    }
}

fn take_nodes(parent: &mut Value, connection: &Connection) -> Vec<Value> {
    let taken = connection.path.split_last().and_then(|(last, way)| {
        let owner = way.iter().try_fold(parent, |object, key| object.get_mut(key.as_str()))?;
        owner.as_object_mut()?.shift_remove(last.as_str())
    });
    let Some(mut taken) = taken.filter(Value::is_object) else { return Vec::new() };
    let Some((edges, node)) = &connection.edges else { return vec![taken] };
    let edges = taken[edges.as_str()].as_array_mut().into_iter().flatten();
    edges.map(|edge| edge[node.as_str()].take()).filter(Value::is_object).collect()
}
