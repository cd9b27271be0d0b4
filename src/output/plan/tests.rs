use connector_core::{Change, Harm};

use super::item::{details, reason_in_words, render};
use super::*;

/// A product's report. Each change is a field with its old and new value.
pub(super) fn item(name: &str, outcome: &str, changes: &[(&str, &str, &str)]) -> ItemReport {
    let changes = Vec::from_iter(changes.iter().map(|&(field, old, new)| {
        let change = Change::new(field, Some(old.into()), Some(new.into()));
        if field == "Price" { change.of_price().of_variant("S") } else { change }
    }));
    let report = json!({
        "kind": "product", "name": name, "outcome": outcome, "reason": "a rule",
        "changes": changes, "warnings": [],
    });
    serde_json::from_value(report).unwrap()
}

fn plain(text: &str) -> String {
    anstream::adapter::strip_str(text).to_string()
}

fn overview(items: impl IntoIterator<Item = ItemReport>) -> String {
    let mut overview = Overview::default();
    items.into_iter().for_each(|item| overview.add(&item));
    plain(&overview.render())
}

#[test]
fn a_change_shows_its_old_and_new_value() {
    let line = |old, new| plain(&details(&item("hat", "updated", &[("Price", old, new)])));
    assert_eq!(line("", "5"), "    + variant S: Price = \"5\"\n");
    assert_eq!(line("5", "6"), "    ~ variant S: Price = \"5\" -> \"6\"\n");
    assert_eq!(line("5", ""), "    - variant S: Price = \"5\" -> (empty)\n");
}

#[test]
fn an_item_shows_its_mark_and_its_rule() {
    let line = |outcome| plain(&render(&item("hat", outcome, &[])));
    assert_eq!(line("created"), "+ product hat will be created: a rule\n");
    assert_eq!(line("deleted"), "- product hat will be deleted: a rule\n");
    assert_eq!(line("held"), "! product hat is held by the removal guard: a rule\n");
    assert_eq!(line("skipped"), "= product hat is skipped: a rule\n");
}

#[test]
fn a_held_item_shows_its_title_and_which_changes_wait() {
    let mut hat = item("hat", "held", &[("Price", "5", "0"), ("Vendor", "a", "b")]);
    (hat.title, hat.changes[0].harm, hat.changes[0].held) =
        (Some("Sun Hat".into()), Some(Harm::Price), true);
    let expected = [
        "! product hat \"Sun Hat\" is held by the change guard",
        "    ~ variant S: Price = \"5\" -> \"0\" [held]",
        "    ~ Vendor = \"a\" -> \"b\"",
    ];
    assert_eq!(Vec::from_iter(plain(&render(&hat)).lines()), expected);
}

#[test]
fn a_reason_ends_with_the_numbers_of_its_rules() {
    for (reason, expected) in [
        ("update rule 5: its SyncDate is empty", "its SyncDate is empty (update rule 5)"),
        ("update rule 3: a: b; deletion rule 2: c", "a: b; c (update rule 3, deletion rule 2)"),
        ("the check at a.toml: house rule 1: no", "the check at a.toml: house rule 1: no"),
    ] {
        assert_eq!(reason_in_words(reason), expected);
    }
}

#[test]
fn no_text_can_forge_a_line_or_command_the_terminal() {
    let evil = "x\n- product y\x1b[2J";
    let mut report = item(evil, "failed", &[(evil, evil, &format!("{evil}z"))]);
    (report.title, report.reason) = (Some(format!("{evil}!")), evil.into());
    (report.error, report.warnings) = (Some(evil.into()), vec![evil.into()]);
    (report.changes[0].variant, report.changes[0].harm) = (Some(evil.into()), Some(Harm::Blanked));
    let text = render(&report) + &notices(&[evil.into()], Some(&Stop::Outage(evil.into())));
    assert_eq!(text.lines().count(), 6);
    assert!(!text.contains("\x1b[2J"));
    let mut overview = Overview::default();
    overview.add(&report);
    assert!(!overview.render().contains("\x1b[2J") && !overview.render().contains("\n- product"));
}

#[test]
fn a_stopped_plan_never_claims_that_nothing_changes() {
    let (none, mut products) = (Counts::default(), Counts::default());
    products.skipped = 3;
    let line = |products, stop| plain(&totals(none, products, stop));
    assert_eq!(line(products, None), "Plan: no changes. Categories: none. Products: 3 skipped.\n");
    let outage = Stop::Outage("down".into());
    assert!(line(products, Some(&outage)).starts_with("Plan (incomplete):"));
    products.deleted = 1;
    assert_eq!(line(products, None), "Plan: Categories: none. Products: 3 skipped, 1 to delete.\n");
}

#[test]
fn the_summary_sorts_prices_into_bands() {
    let prices = [("10", "0"), ("10", "5"), ("10", "9.5"), ("8", "10"), ("4", "5"), ("0", "3")];
    let priced = |(n, (old, new))| item(&format!("p{n}"), "updated", &[("Price", old, new)]);
    let text = overview(prices.into_iter().enumerate().map(priced));
    let expected = r#"Variant prices that change, by -100% to +25%
  to zero                  1  p0: "10" -> "0"
  down 50% or more         1  p1: "10" -> "5"
  down less than 10%       1  p2: "10" -> "9.5"
  up 10% to 50%            2  p3: "8" -> "10"; p4: "4" -> "5"
  from zero                1  p5: "0" -> "3"
"#;
    assert!(text.contains(expected), "{text}");
}

#[test]
fn the_summary_fits_a_screen_whatever_the_plan_holds() {
    use Harm::*;
    let (long, huge) = ("long ".repeat(100), "79228162514264337593543950335");
    let text = overview((0..500).map(|n| {
        let (field, price) = (format!("{n} {long}"), (n * n / 100).to_string());
        let changes = [(&*field, &*long, ""), ("Price", "100", &price), ("Price", "0.001", huge)];
        let outcome = ["created", "updated", "deleted", "deactivated", "held", "failed"][n % 6];
        let mut item = item(&format!("{n} {long}"), outcome, &changes);
        item.changes[0].harm = Some([Price, Blanked, ImagesRemoved, OffSale, OutOfStock][n % 5]);
        item
    }));
    assert!(text.lines().count() <= SCREEN_LINES, "{text}");
    assert!(text.lines().all(|line| line.chars().count() <= 120), "{text}");
    assert!(text.contains("and 491 more") && text.contains("taken off sale: 100 items"), "{text}");
}
