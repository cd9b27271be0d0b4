//! Rows and columns that could be taken for something else.

use super::*;

fn mapped(file: &str, key: &str, table: &[(&str, &str)]) -> Catalogue {
    open_with(file, |options| {
        options.key = Some(key.into());
        options.columns = table.iter().map(|&(from, to)| (from.into(), to.into())).collect();
    })
}

#[test]
fn a_total_goes_by_the_key() {
    let keys = |own: Catalogue| Vec::from_iter(products(&own).into_iter().map(|own| own.key));
    let table = [("Name", "Title"), ("Price", "Price"), ("SKU", "Sku")];
    for total in ["Total,2 items,,30", "Sum total,,,30", "m1 Total,,,30", ",Total,,30"] {
        let file = format!("Model,Name,SKU,Price\nm1,Mug,M1,10\n{total}\n");
        assert_eq!(keys(mapped(&file, "Model", &table)), ["m1"], "{total}");
    }
    let file = "Name,No,Price\nMug,1001,10\nSumma,1002,20\n";
    assert_eq!(keys(mapped(file, "No", &table[..2])), ["1001", "1002"]);
}

#[test]
fn a_mapped_sheet_translates_only_by_a_full_tag() {
    let file = "Model,Size,Size (UK),Size (DE),Size (cm),Size (da-DK)\nm1,9,8,42,27,ni\n";
    let catalogue = mapped(file, "Model", &[("Size", "Option.Size")]);
    assert_eq!(catalogue.cultures(), ["da-DK"]);
    assert_eq!(unused(&catalogue), ["Size (UK)", "Size (DE)", "Size (cm)"]);
}

#[test]
fn a_last_cell_without_a_line_break_is_compared_with_its_column() {
    let start = "Handle,Title,Variant Price\na,A,129.95\nb,B,";
    for (end, fails) in [("", true), ("1", true), ("129.", true), ("129.9", true), ("9.95", false)]
    {
        let catalogue = open(format!("{start}{end}"));
        assert_says(&catalogue.warnings().concat(), &["row 3", "Variant Price", "line break"]);
        let failed = products(&catalogue).into_iter().map(|own| !own.errors.is_empty());
        assert_eq!(Vec::from_iter(failed), [false, fails], "{end}");
    }
    let whole = open(format!("{start}1\n"));
    assert!(whole.warnings().is_empty() && products(&whole)[1].errors.is_empty());
}
