//! The manual: its links resolve, and the adapters that its guides build are real ones.

mod folder_fixture;
mod folder_shop;
mod json_source;
mod links;

#[test]
fn the_guides_quote_the_compiled_examples() {
    let shop = [include_str!("folder_shop.rs"), include_str!("folder_fixture.rs")];
    assert_quotes(include_str!("../../../docs/development/adapters.md"), &shop, 5);
    assert_quotes(
        include_str!("../../../docs/development/sources.md"),
        &[include_str!("json_source.rs")],
        3,
    );
}

fn assert_quotes(page: &str, code: &[&str], at_least: usize) {
    let unindented = |text: &str| text.lines().map(str::trim).collect::<Vec<_>>().join("\n");
    let code = Vec::from_iter(code.iter().copied().map(unindented));
    let page = unindented(page);
    let blocks = page.split("```rust\n").skip(1).map(|rest| rest.split_once("```").unwrap().0);
    let excerpts: Vec<_> = blocks.collect();
    assert!(excerpts.len() >= at_least, "the guide has lost its excerpts");
    for excerpt in excerpts {
        assert!(code.iter().any(|file| file.contains(excerpt.trim())), "no code has\n{excerpt}");
    }
}
