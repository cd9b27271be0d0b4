//! The stand-in's schema: true to the real one, and implemented in full.

use apollo_compiler::Schema;
use apollo_compiler::ast::{DirectiveList, InputValueDefinition};
use apollo_compiler::schema::ExtendedType;
use std::collections::BTreeMap;

use super::*;

const OURS: &str = include_str!("../../src/shopify/schema.graphql");

fn parse(source: &str) -> Schema {
    Schema::parse(source, "schema.graphql").unwrap_or_else(|invalid| invalid.partial)
}

/// Every statement that a schema makes about what is not deprecated. A required argument or input
/// field carries the statement of its parent.
fn statements(schema: &Schema) -> BTreeMap<String, Option<String>> {
    let current = |directives: &DirectiveList| !directives.has("deprecated");
    let input = |parent: &str, value: &InputValueDefinition| {
        let default = value
            .default_value
            .as_ref()
            .map(|default| format!(" = {}", default.serialize().no_indent()))
            .unwrap_or_default();
        current(&value.directives).then(|| {
            (
                format!("{parent} takes {}: {}{default}", value.name, value.ty),
                value.is_required().then(|| parent.to_owned()),
            )
        })
    };
    let mut all = BTreeMap::new();
    for (name, definition) in
        schema.types.iter().filter(|(_, definition)| !definition.is_built_in())
    {
        let (kind, members) = match definition {
            ExtendedType::Object(found) => {
                ("type", Some((&found.fields, &found.implements_interfaces)))
            }
            ExtendedType::Interface(found) => {
                ("interface", Some((&found.fields, &found.implements_interfaces)))
            }
            ExtendedType::Scalar(_) => ("scalar", None),
            ExtendedType::Union(found) => {
                all.extend(
                    found
                        .members
                        .iter()
                        .map(|member| (format!("{name} includes {}", member.name), None)),
                );
                ("union", None)
            }
            ExtendedType::Enum(found) => {
                all.extend(
                    found
                        .values
                        .values()
                        .filter(|value| current(&value.directives))
                        .map(|value| (format!("{name}.{}", value.value), None)),
                );
                ("enum", None)
            }
            ExtendedType::InputObject(found) => {
                let kind = if found.directives.has("oneOf") { "one-of input" } else { "input" };
                all.extend(
                    found
                        .fields
                        .values()
                        .filter_map(|field| input(&format!("{kind} {name}"), field)),
                );
                (kind, None)
            }
        };
        all.insert(format!("{kind} {name}"), None);
        let Some((fields, interfaces)) = members else { continue };
        all.extend(
            interfaces
                .iter()
                .map(|interface| (format!("{name} implements {}", interface.name), None)),
        );
        for field in fields.values().filter(|field| current(&field.directives)) {
            let statement = format!("{name}.{}: {}", field.name, field.ty);
            all.extend(field.arguments.iter().filter_map(|argument| input(&statement, argument)));
            all.insert(statement, None);
        }
    }
    all
}

fn differences(ours: &str, real: &str) -> Vec<String> {
    let (ours, real) = (statements(&parse(ours)), statements(&parse(real)));
    let invented = ours.keys().filter(|statement| !real.contains_key(*statement));
    let missing = real.iter().filter(|(statement, parent)| {
        parent.as_ref().is_some_and(|parent| ours.contains_key(parent))
            && !ours.contains_key(*statement)
    });
    invented.chain(missing.map(|(statement, _)| statement)).cloned().collect()
}

#[test]
#[ignore = "needs Shopify's schemas in the folder SHOPIFY_SCHEMA_DIR"]
fn schema_is_a_subset_of_the_real_one() {
    let folder = std::env::var("SHOPIFY_SCHEMA_DIR").expect("SHOPIFY_SCHEMA_DIR");
    let paths =
        std::fs::read_dir(folder).expect("the folder").map(|entry| entry.expect("an entry").path());
    let files = Vec::from_iter(
        paths.filter(|path| path.extension().is_some_and(|extension| extension == "graphql")),
    );
    assert!(!files.is_empty());
    assert!(!OURS.contains("@deprecated"));
    for file in files {
        let real = std::fs::read_to_string(&file).expect("a schema");
        assert_eq!(differences(OURS, &real), [""; 0], "{}", file.display());
    }
}

#[test]
fn the_subset_check_finds_each_kind_of_difference() {
    let real = "type Query { a(x: Int!, y: Int = 1): Int old: Int @deprecated } type B { id: ID } interface N { id: ID } union U = Query enum E { A } input I { x: Int! y: Int }";
    assert_eq!(differences("type Query { a(x: Int!): Int } input I { x: Int! }", real), [""; 0]);
    for ours in [
        "scalar C",
        "type Query { b: Int }",
        "type Query { old: Int }",
        "type Query { a: Int }",
        "type Query { a(x: Int!): Int! }",
        "type Query { a(x: Int!, y: Int = 2): Int }",
        "type B implements N { id: ID }",
        "union U = B",
        "enum E { Z }",
        "input I { y: Int }",
    ] {
        assert!(!differences(ours, real).is_empty(), "{ours}");
    }
}

/// Selects every field of a type, and of the types under it down to `depth`.
fn everything(schema: &Schema, name: &str, depth: usize, samples: &Value) -> String {
    let Some(object) = schema.get_object(name) else {
        let branches = schema.types.keys().filter(|branch| {
            schema.get_object(branch).is_some() && schema.is_subtype(name, branch)
        });
        return branches
            .map(|branch| {
                format!("... on {branch} {{ {} }} ", everything(schema, branch, depth, samples))
            })
            .collect();
    };
    let mut selection = String::from("__typename ");
    for field in object.fields.values() {
        let sent = field
            .arguments
            .iter()
            .filter(|argument| argument.is_required() || argument.name == "first");
        let arguments: String = sent
            .map(|argument| {
                format!(
                    "{}: {} ",
                    argument.name,
                    samples[argument.name.as_str()].as_str().expect("a sample")
                )
            })
            .collect();
        let head = format!(
            "{name}_{0}: {0}{1}",
            field.name,
            if arguments.is_empty() { arguments } else { format!("({arguments})") }
        );
        let inner = field.ty.inner_named_type();
        if schema.types[inner].is_leaf() {
            selection += &format!("{head} ");
        } else if let Some(depth) =
            depth.checked_sub(usize::from(field.name != "nodes" || name == "QueryRoot"))
        {
            selection += &format!("{head} {{ {} }} ", everything(schema, inner, depth, samples));
        }
    }
    selection
}

#[test]
fn every_field_can_be_read() {
    let (shop, schema) = (shop(), parse(OURS));
    let collection = ask(&shop, r#"mutation { collectionCreate(collection: {title: "C", image: {src: "https://img.example/c.jpg"}, sources: {source: {title: "S"}}}) { collection { id sources { id } } } }"#)["collection"].clone();
    let definition = ask(
        &shop,
        r#"mutation { metafieldDefinitionCreate(definition: {name: "A", namespace: "own", key: "aa", type: "list.collection_reference", ownerType: PRODUCT}) { createdDefinition { id } } }"#,
    );
    let product = create(
        &shop,
        json!({
            "title": "a", "collections": [collection["id"]], "category": "gid://shopify/TaxonomyCategory/aa-1",
            "files": [{"originalSource": "https://img.example/a.jpg"}, {"originalSource": "https://broken.example/a.jpg"}, {"originalSource": "https://vimeo.com/1"}],
            "metafields": [{"namespace": "own", "key": "aa", "value": json!([collection["id"]]).to_string()}],
        }),
    );
    let (id, variant) = (&product["id"], &product["variants"]["nodes"][0]);
    set(&shop, json!({ "id": id }), json!({"handle": "b", "redirectNewHandle": true}));
    let publication =
        ask(&shop, "{ publications(first: 1) { nodes { id } } }")["nodes"][0]["id"].clone();
    ask(
        &shop,
        &format!(
            r#"mutation {{ publicationUpdate(id: {publication}, input: {{publishablesToAdd: [{id}]}}) {{ __typename }} fileCreate(files: {{originalSource: "https://img.example/a.pdf"}}) {{ __typename }} }}"#
        ),
    );
    let list = ask(&shop, "{ priceLists(first: 1) { nodes { id } } }")["nodes"][0]["id"].clone();
    let entry =
        ask(&shop, r#"{ metaobjects(type: "shopify--color-pattern", first: 1) { nodes { id } } }"#)
            ["nodes"][0]["id"]
            .clone();
    let ids = json!([
        list,
        entry,
        id,
        variant["id"],
        variant["inventoryItem"]["id"],
        product["options"][0]["id"],
        product["metafields"]["nodes"][0]["id"],
        collection["sources"][0]["id"],
        definition["createdDefinition"]["id"]
    ]);
    let samples = json!({
        "first": "3", "id": id.to_string(), "ids": ids.to_string(), "resourceId": id.to_string(), "resourceIds": ids.to_string(),
        "identifier": r#"{handle: "b"}"#, "ownerType": "PRODUCT", "resourceType": "PRODUCT", "key": r#""aa""#, "locale": r#""da""#, "names": r#"["available"]"#,
        "type": r#""shopify--color-pattern""#, "handle": r#"{type: "shopify--color-pattern", handle: "red"}"#, "context": "{country: JP}",
        "publicationId": publication.to_string(), "locationId": ask(&shop, "{ location { id } }")["id"].to_string(),
    });
    let reply = shop
        .graphql(&format!("{{ {} }}", everything(&schema, "QueryRoot", 3, &samples)), Value::Null);
    assert_eq!(reply["errors"], Value::Null);
    assert_eq!(reply["data"]["QueryRoot_product"]["Product_handle"], "b");
    assert_eq!(ask(&shop, "{ __schema { queryType { name } } }")["queryType"]["name"], "QueryRoot");
}
