//! The rules for the document of a bulk operation. An error is the message for the caller.

use std::collections::HashSet;

use apollo_compiler::executable::{Field, Operation, Selection, SelectionSet};
use apollo_compiler::validation::Valid;
use apollo_compiler::{ExecutableDocument, Name};
use indexmap::IndexMap;

use super::export::{Connection, Export};
use crate::shopify::engine::API;

const MAX_BYTES: usize = 65_535;
const MAX_CONNECTIONS: usize = 5;
const MAX_NESTING: usize = 2;

pub(super) fn query(text: &str) -> Result<Export, String> {
    let document = parse(text)?;
    let operation = only_operation(&document)?;
    require(operation.is_query(), "Invalid bulk query: the operation must be a query.")?;
    require(operation.variables.is_empty(), "Bulk queries cannot have variables.")?;
    let roots = fields(&document, [&operation.selection_set]);
    let (Some((_, root)), 1) = (roots.first(), roots.len()) else {
        return Err("Bulk queries must have exactly one top-level field.".into());
    };
    let mut walk = Validator { document: &document, connections: 0 };
    let connections = if is_connection(root[0]) {
        walk.inside(&[&operation.selection_set], &[], 0, false)?
    } else {
        let children = walk.node(&selections(root), 0, root[0].ty().is_list())?;
        vec![Connection { path: vec![root[0].response_key().clone()], edges: None, children }]
    };
    require(walk.connections > 0, "Bulk queries must contain at least one connection.")?;
    Ok(Export::new(document, connections))
}

pub(super) fn mutation(text: &str) -> Result<Valid<ExecutableDocument>, String> {
    let document = parse(text)?;
    let operation = only_operation(&document)?;
    require(operation.is_mutation(), "Invalid operation type. Only `mutation` is supported.")?;
    let roots = fields(&document, [&operation.selection_set]);
    require(roots.len() == 1, "You must specify a single top level mutation.")?;
    require(
        roots.values().all(|root| !root[0].name.starts_with("bulkOperationRun")),
        "You must use an allowed mutation name.",
    )?;
    require(
        count_connections(&document, &[&operation.selection_set]) <= 1,
        "Bulk mutations cannot contain more than 1 connection.",
    )?;
    Ok(document)
}

fn parse(text: &str) -> Result<Valid<ExecutableDocument>, String> {
    require(text.len() <= MAX_BYTES, "The document is too large (maximum is 65,535 bytes).")?;
    ExecutableDocument::parse_and_validate(&API.schema, text, "bulk").map_err(|invalid| {
        let reasons = Vec::from_iter(invalid.errors.iter().map(|error| error.to_json().message));
        format!("Invalid bulk document: {}", reasons.join("; "))
    })
}

fn only_operation(document: &ExecutableDocument) -> Result<&Operation, String> {
    let found = document.operations.get(None);
    found.map(|operation| &**operation).map_err(|_| "The document must hold one operation.".into())
}

fn require(holds: bool, message: &str) -> Result<(), String> {
    if holds { Ok(()) } else { Err(message.to_owned()) }
}

fn is_connection(field: &Field) -> bool {
    field.ty().inner_named_type().ends_with("Connection")
}

fn selections<'a>(fields: &[&'a Field]) -> Vec<&'a SelectionSet> {
    fields.iter().map(|field| &field.selection_set).collect()
}

/// The fields of some selections and of their fragments, by their key in the reply.
fn fields<'a>(
    document: &'a ExecutableDocument,
    sets: impl IntoIterator<Item = &'a SelectionSet>,
) -> IndexMap<&'a Name, Vec<&'a Field>> {
    let (mut pending, mut seen) = (Vec::from_iter(sets), HashSet::new());
    let mut found = IndexMap::<_, Vec<&Field>>::new();
    while let Some(set) = pending.pop() {
        for selection in &set.selections {
            match selection {
                Selection::Field(field) => {
                    found.entry(field.response_key()).or_default().push(field)
                }
                Selection::InlineFragment(fragment) => pending.push(&fragment.selection_set),
                Selection::FragmentSpread(spread) => {
                    let fragment = document.fragments.get(&spread.fragment_name);
                    let unseen = fragment.filter(|_| seen.insert(&spread.fragment_name));
                    pending.extend(unseen.map(|fragment| &fragment.selection_set));
                }
            }
        }
    }
    found
}

fn count_connections(document: &ExecutableDocument, sets: &[&SelectionSet]) -> usize {
    let count = |same: &Vec<&Field>| {
        usize::from(is_connection(same[0])) + count_connections(document, &selections(same))
    };
    fields(document, sets.iter().copied()).values().map(count).sum()
}

struct Validator<'a> {
    document: &'a ExecutableDocument,
    connections: usize,
}

impl<'a> Validator<'a> {
    /// The connections of an object that gets a line of its own.
    fn node(
        &mut self,
        sets: &[&'a SelectionSet],
        depth: usize,
        in_list: bool,
    ) -> Result<Vec<Connection>, String> {
        let children = self.inside(sets, &[], depth, in_list)?;
        let selected = fields(self.document, sets.iter().copied());
        require(
            children.is_empty()
                || selected.iter().any(|(key, same)| *key == "id" && same[0].name == "id"),
            "The parent 'node' field for a nested connection must select the 'id' field without an alias.",
        )?;
        Ok(children)
    }

    fn inside(
        &mut self,
        sets: &[&'a SelectionSet],
        path: &[Name],
        depth: usize,
        in_list: bool,
    ) -> Result<Vec<Connection>, String> {
        let mut found = Vec::new();
        for (key, same) in fields(self.document, sets.iter().copied()) {
            let path = [path, std::slice::from_ref(key)].concat();
            if is_connection(same[0]) {
                require(
                    !in_list,
                    "Queries that contain a connection field within a list field are not currently supported.",
                )?;
                found.push(self.connection(&same, path, depth + 1)?);
            } else {
                let in_list = in_list || same[0].ty().is_list();
                found.extend(self.inside(&selections(&same), &path, depth, in_list)?);
            }
        }
        Ok(found)
    }

    fn connection(
        &mut self,
        same: &[&'a Field],
        path: Vec<Name>,
        depth: usize,
    ) -> Result<Connection, String> {
        const USE_EDGES: &str = "All connection fields in a bulk query must select their contents using 'edges' > 'node', e.g: 'products { edges { node {'. Selecting via 'nodes' is not supported.";
        self.connections += 1;
        require(
            self.connections <= MAX_CONNECTIONS,
            "Bulk queries cannot contain more than 5 connections.",
        )?;
        require(
            depth <= MAX_NESTING,
            "Bulk queries cannot contain connections with a nesting depth greater than 2.",
        )?;
        let member = |of: &[&'a Field], name: &str| {
            fields(self.document, selections(of)).into_iter().find(|(_, same)| same[0].name == name)
        };
        require(member(same, "nodes").is_none(), USE_EDGES)?;
        let (edges_key, edges) = member(same, "edges").ok_or(USE_EDGES)?;
        let (node_key, node) = member(&edges, "node").ok_or(USE_EDGES)?;
        let children = self.node(&selections(&node), depth, false)?;
        Ok(Connection { path, edges: Some((edges_key.clone(), node_key.clone())), children })
    }
}
