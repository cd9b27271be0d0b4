//! What `init` tells the operator to do next.

use std::path::Path;

use super::Placeholder;
use crate::adapters::setup::{ShopSetup, Step};
use crate::output::table;
use crate::output::terminal::{BOLD, argument, paint};

/// Adds the shop's and this machine's steps to the source's.
pub(super) fn render(
    mut steps: Vec<Step>,
    source_secret: Option<&str>,
    (shop_name, shop): (&str, &ShopSetup),
    file: &Path,
    placeholders: &[Placeholder<'_>],
) -> String {
    let file = argument(file);
    let in_the_shop = shop.in_the_shop.iter().map(|line| format!("  {line}\n")).collect();
    let secrets = Vec::from_iter(source_secret.into_iter().chain(shop.secret));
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
