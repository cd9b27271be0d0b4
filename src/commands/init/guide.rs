//! What `init` tells the operator to do next.

use std::path::Path;

use super::Placeholder;
use crate::adapters::setup::{ShopSetup, SourceSetup, Step};
use crate::output::table;
use crate::output::terminal::{BOLD, argument, paint};

pub(super) fn render(
    source: &SourceSetup,
    shop_name: &str,
    shop: &ShopSetup,
    files: [&Path; 2],
    placeholders: &[Placeholder<'_>],
) -> String {
    let [file, import_table] = files.map(argument);
    let in_the_shop = shop.in_the_shop.iter().map(|line| format!("  {line}\n")).collect();
    let secrets = Vec::from_iter(source.secret.into_iter().chain(shop.secret));
    let mut steps = (source.steps)(shop, &import_table);
    steps.push(Step::new(format!("For {shop_name}:"), in_the_shop));
    steps.push(Step::new("On this machine:", on_this_machine(&file, placeholders, &secrets)));
    let steps = (1..).zip(steps).map(|(number, Step { title, body })| {
        format!("\n{}\n{body}", paint(BOLD, &format!("{number}. {title}")))
    });
    format!("Wrote {file}, for {shop_name}.\n{}", steps.collect::<String>())
}

fn on_this_machine(file: &str, placeholders: &[Placeholder<'_>], secrets: &[&str]) -> String {
    let unfilled = placeholders.iter().filter(|placeholder| placeholder.value.is_none());
    let unfilled: Vec<_> =
        unfilled.map(|placeholder| format!("{}.{}", placeholder.table, placeholder.key)).collect();
    let mut text = String::new();
    if !unfilled.is_empty() {
        text += &format!("  Fill in {} in {file}.\n", unfilled.join(", "));
    }
    if !secrets.is_empty() {
        text += &format!("  Set {} in the environment.\n", secrets.join(" and "));
    }
    text += &table::render(
        [
            ("check", "", "what is still missing; writes nothing"),
            ("plan", "", "what would change; writes nothing"),
            ("sync", " --key KEY", "one product"),
            ("run", "", "all of them, on the channel's schedule"),
        ]
        .map(|(verb, more, what)| {
            [format!("shelfsync {verb} -c {file}{more}"), format!("# {what}")]
        }),
    );
    text
}
