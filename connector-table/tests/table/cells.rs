//! Numbers, codes and switches in text files.

use connector_table::DecimalMark;

use super::*;

/// Each cell of one variant column as it is read, or else its error.
fn column(heading: &str, cells: &[&str], mark: Option<DecimalMark>) -> Vec<String> {
    let rows = cells.iter().enumerate().map(|(at, cell)| format!("p{at}\t{cell}\n"));
    let file = format!("Handle\t{heading}\n{}", String::from_iter(rows));
    let read = |mut product: Record| {
        product.errors.pop().unwrap_or_else(|| product.variants[0].values[0].texts.concat())
    };
    products(&open_with(file, |options| options.decimal_mark = mark))
        .into_iter()
        .map(read)
        .collect()
}

#[test]
fn a_column_decides_its_decimal_mark() {
    let prices = |cells: &[&str]| column("Price", cells, None);
    assert_eq!(
        prices(&["12,50", "1.299", "1,299", "1 299,5"]),
        ["12.50", "1299", "1.299", "1299.5"]
    );
    assert_eq!(prices(&["1,299.50", "1,299", "1.299"]), ["1299.50", "1299", "1.299"]);
    assert_eq!(prices(&["24.9", "2,4", "0,125", "1'299.50"]), ["24.9", "2.4", "0.125", "1299.50"]);
}

#[test]
fn an_ambiguous_number_fails_unless_the_mark_is_given() {
    for cells in [&["1,234", "5"][..], &["1.234", "5"], &["1.234", "2,4", "2.4"], &["1,234", "2.4"]]
    {
        let read = column("Price", cells, None);
        assert_says(&read[0], &["Row 2, column B (Price)", cells[0], "ambiguous", "decimal_mark"]);
    }
    assert_eq!(column("Price", &["1,234"], Some(DecimalMark::Point)), ["1234"]);
    let read = column("Price", &["1.234", "2.40"], Some(DecimalMark::Comma));
    assert_eq!(read[0], "1234");
    assert_says(&read[1], &["Row 3", "another decimal mark"]);
}

#[test]
fn a_bad_cell_is_named_with_its_cause() {
    for (heading, cell, cause) in [
        ("Price", "12 kr", "not a number"),
        ("Price", "1,2,3", "not a number"),
        ("Price", "#REF!", "formula"),
        ("Barcode", "5.7E+12", "rounded"),
        ("SKU", "5,70123E+12", "rounded"),
        ("Charge tax", "perhaps", "neither true nor false"),
    ] {
        assert_says(&column(heading, &[cell], None)[0], &["Row 2", heading, cell, cause]);
    }
    assert_eq!(column("SKU", &["12E3", "007", "1.0"], None), ["12E3", "007", "1.0"]);
}

#[test]
fn a_barcode_that_has_lost_its_zeros_gives_a_warning() {
    let products = products(&open("Handle,Barcode\na,12345678905\nb,012345678905\n"));
    assert_says(&products[0].warnings.concat(), &["Row 2", "Barcode", "zeros"]);
    assert!(products[1].warnings.is_empty());
}
