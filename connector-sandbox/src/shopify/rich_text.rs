//! The trees that a `rich_text_field` takes.

use serde_json::Value;

const BLOCKS: &[&str] = &["paragraph", "heading", "list"];
const INLINE: &[&str] = &["text", "link"];

pub(super) fn is_valid(tree: &Value) -> bool {
    is_node(tree, &["root"])
}

pub(super) fn drop_bold(node: &mut Value) {
    let Some(members) = node.as_object_mut() else { return };
    members.shift_remove("bold");
    members
        .get_mut("children")
        .and_then(Value::as_array_mut)
        .into_iter()
        .flatten()
        .for_each(drop_bold);
}

/// Whether this is a node of an allowed type, with only the members and children of that type.
fn is_node(node: &Value, allowed: &[&str]) -> bool {
    let Some(kind) = node["type"].as_str().filter(|kind| allowed.contains(kind)) else {
        return false;
    };
    let (members, children, is_complete): (&[&str], &[&str], _) = match kind {
        "root" => (&["children"], BLOCKS, true),
        "heading" => {
            (&["children", "level"], INLINE, matches!(node["level"].as_u64(), Some(1..=6)))
        }
        "list" => (
            &["children", "listType"],
            &["list-item"],
            matches!(node["listType"].as_str(), Some("ordered" | "unordered")),
        ),
        "link" => (
            &["children", "url", "title", "target"],
            &["text"],
            node["url"].as_str().is_some_and(|url| !url.is_empty()),
        ),
        "text" => {
            let is_flag = |name| node.get(name).is_none_or(Value::is_boolean);
            let is_complete = node["value"].is_string() && is_flag("bold") && is_flag("italic");
            (&["value", "bold", "italic"], &[], is_complete)
        }
        _ => (&["children"], INLINE, true),
    };
    let mut names = node.as_object().into_iter().flatten().map(|(name, _)| name.as_str());
    let are_valid = |nodes: &Vec<Value>| nodes.iter().all(|child| is_node(child, children));
    is_complete
        && names.all(|name| name == "type" || members.contains(&name))
        && (children.is_empty() || node["children"].as_array().is_some_and(are_valid))
}
