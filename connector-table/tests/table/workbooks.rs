//! Excel's own cells and sheets.

use super::workbook::workbook;
use super::*;

fn one_sheet(csv: &str) -> Vec<u8> {
    workbook(&[("Sheet1", csv)])
}

#[test]
fn a_workbook_gives_what_its_csv_gives() {
    assert_eq!(products(&open(one_sheet(CLEAN))), products(&open(CLEAN)));
    let framed = open(one_sheet(&format!("Spring range\n,\n{CLEAN},\nTotal,,,,,,,,,1320.45\n")));
    assert_eq!(content(&framed), content(&open(CLEAN)));
    assert_eq!(framed.product_row(1), Some(6));
}

#[test]
fn numbers_and_dates_are_read_as_excel_shows_them() {
    let file = one_sheet(
        "Handle,Variant Price,Variant Grams,Variant Barcode,From (product.metafields.custom.from)\n\
         1001,0.30000000000000004,1.234,<c s='2'><v>12345678905</v></c>,<c s='1'><v>46023</v></c>\n",
    );
    let product =
        open_with(file, |options| options.decimal_mark = Some(connector_table::DecimalMark::Comma))
            .product(0)
            .unwrap();
    assert_eq!((product.key.as_str(), &product.errors[..]), ("1001", &[][..]));
    assert_eq!(product.text("Metafield|custom|from"), Some("2026-01-01"));
    let read = ["Price", "Weight", "Barcode"].map(|name| product.variants[0].text(name).unwrap());
    assert_eq!(read, ["0.3", "1.234", "0012345678905"]);
}

#[test]
fn a_cell_that_excel_has_spoilt_fails_its_product_alone() {
    for (cell, cause) in [
        ("12345678901234567890", "rounded"),
        ("<c s='1'><v>46023</v></c>", "date"),
        ("<c t='e'><v>#N/A</v></c>", "formula"),
        ("<c><f>A1</f></c>", "formula"),
    ] {
        let products = products(&open(one_sheet(&format!("Handle,Variant SKU\na,{cell}\nb,B\n"))));
        assert_says(&products[0].errors.concat(), &["Row 2, column B (Variant SKU)", cause]);
        assert_eq!((products[0].variants.len(), products[1].errors.len()), (1, 0));
    }
}

#[test]
fn the_sheet_is_found_or_asked_for() {
    let other = "Handle,Title\nsale,Sale\n";
    let count = |sheets: &[(&str, &str)]| open(workbook(sheets)).product_count();
    assert_eq!(count(&[("Notes", "Read me\n"), ("Varer", CLEAN)]), 2);
    assert_eq!(count(&[("Collections", other), ("Products", CLEAN)]), 2);
    let both = workbook(&[("Old", other), ("New", CLEAN)]);
    assert_says(&refusal(&both), &["several sheets", "Old, New"]);
    assert_eq!(open_with(&both, |options| options.sheet = Some("new".into())).product_count(), 2);
    assert_says(&refusal_with(&both, |options| options.sheet = Some("X".into())), &["Old, New"]);
}

#[test]
fn a_small_file_that_unpacks_to_much_is_refused() {
    let file = one_sheet(&format!("Handle,Title\na,{}\n", "x".repeat(1_100_000)));
    assert!(file.len() < 20_000);
    let refusal = refusal_with(file, |options| options.limits.max_unpacked_mb = 1);
    assert_says(&refusal, &["1 MB unpacked", "max_unpacked_mb"]);
}

#[test]
fn an_old_workbook_is_refused_with_the_remedy() {
    assert_says(&refusal(b"\xD0\xCF\x11\xE0\xA1\xB1\x1A\xE1"), &["Save it as .xlsx"]);
}
