//! Checks the documents against the stand-in's schema, and Shopify's own in `SHOPIFY_SCHEMA_DIR`.

use apollo_compiler::executable::{Selection, SelectionSet};
use apollo_compiler::validation::Valid;
use apollo_compiler::{ExecutableDocument, Schema};

use super::ALL;

fn real_schemas() -> Vec<Valid<Schema>> {
    let folder = std::env::var("SHOPIFY_SCHEMA_DIR").expect("SHOPIFY_SCHEMA_DIR is not set");
    let paths = std::fs::read_dir(folder).unwrap().map(|entry| entry.unwrap().path());
    let files = paths.filter(|path| path.extension().is_some_and(|ending| ending == "graphql"));
    let parse = |path| Schema::parse(std::fs::read_to_string(&path).unwrap(), &path).unwrap();
    files.map(|path| Valid::assume_valid(parse(path))).collect()
}

fn collect_deprecated(selections: &SelectionSet, found: &mut Vec<String>) {
    for selection in &selections.selections {
        match selection {
            Selection::Field(field) => {
                if field.definition.directives.has("deprecated") {
                    found.push(format!("{} is deprecated", field.name));
                }
                for argument in &field.arguments {
                    let definition = field.definition.argument_by_name(&argument.name).unwrap();
                    if definition.directives.has("deprecated") {
                        found.push(format!("{}({}:) is deprecated", field.name, argument.name));
                    }
                }
                collect_deprecated(&field.selection_set, found);
            }
            Selection::InlineFragment(inline) => collect_deprecated(&inline.selection_set, found),
            Selection::FragmentSpread(_) => {}
        }
    }
}

fn faults(schema: &Valid<Schema>, text: &str) -> Vec<String> {
    let document = match ExecutableDocument::parse_and_validate(schema, text, "document") {
        Ok(document) => document,
        Err(invalid) => return vec![invalid.errors.to_string()],
    };
    let mut found = Vec::new();
    let operations = document.operations.iter().map(|operation| &operation.selection_set);
    for selections in operations.chain(document.fragments.values().map(|f| &f.selection_set)) {
        collect_deprecated(selections, &mut found);
    }
    found
}

#[test]
fn every_document_is_valid_in_the_stand_ins_schema() {
    // Only a published package has this file.
    if std::path::Path::new("Cargo.toml.orig").exists() {
        return eprintln!("Skipped: the sandbox's schema is not in the package.");
    }
    let text = std::fs::read_to_string("../connector-sandbox/src/shopify/schema.graphql").unwrap();
    let schema = Schema::parse_and_validate(text, "schema.graphql").unwrap();
    for document in ALL {
        assert_eq!(faults(&schema, document.text), [""; 0], "{}", document.name);
    }
}

#[test]
#[ignore = "needs Shopify's schemas"]
fn every_document_is_valid_in_the_real_schemas_and_uses_nothing_deprecated() {
    let schemas = real_schemas();
    assert!(schemas.len() >= 2);
    for schema in &schemas {
        for document in ALL {
            assert_eq!(faults(schema, document.text), [""; 0], "{}", document.name);
        }
        assert_eq!(faults(schema, "{ product(id: 1) { bodyHtml } }"), ["bodyHtml is deprecated"]);
        assert_eq!(faults(schema, "{ product(id: 1) { colour } }").len(), 1);
    }
}
