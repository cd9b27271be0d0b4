//! A damaged file is an error, never a smaller catalogue.

use std::io::Write;
use std::time::Duration;

use connector_table::Error;

use super::workbook::workbook;
use super::*;

fn try_open(file: &[u8]) -> Option<Vec<Record>> {
    Catalogue::from_bytes(file, &Options::default()).ok().map(|own| products(&own))
}

fn variant_count(products: &[Record]) -> usize {
    products.iter().map(|product| product.variants.len()).sum()
}

/// A few rows with line breaks, quotation marks and letters outside ASCII. Gives where each row's
/// last cell starts and where the row ends, since a cut between those two cannot be seen.
fn random_csv(random: &mut fastrand::Rng) -> (String, Vec<(usize, usize)>) {
    let end = random.choice(["\n", "\r\n"]).unwrap();
    let mut file =
        format!("Handle,Title,Option1 Name,Option1 Value,Variant Price,Variant SKU{end}");
    let mut last_cells = Vec::new();
    for row in 0..random.usize(2..6) {
        let title =
            random.choice(["Mug", "\"Mug, \"\"big\"\"\"", "\"Two\nlines\"", "緑茶", ""]).unwrap();
        file += &format!("p{},{title},Size,v{row},{}.50,", row / 2, random.u8(..));
        let start = file.len();
        file += &format!("S{row}{end}");
        last_cells.push((start, file.len()));
    }
    (file, last_cells)
}

#[test]
fn a_csv_that_is_cut_inside_a_row_is_refused() {
    for seed in 0..8 {
        let (file, last_cells) = random_csv(&mut fastrand::Rng::with_seed(seed));
        assert_eq!(variant_count(&try_open(file.as_bytes()).unwrap()), last_cells.len());
        for cut in 0..file.len() {
            let is_hidden = last_cells.iter().any(|(start, end)| (*start..=*end).contains(&cut));
            let is_read = try_open(&file.as_bytes()[..cut]).is_some();
            assert_eq!(is_read, is_hidden, "seed {seed}, cut at {cut}");
        }
    }
}

#[test]
fn a_csv_with_one_byte_changed_loses_no_variant_in_silence() {
    for seed in 0..600 {
        let mut random = fastrand::Rng::with_seed(seed);
        let (file, rows) = random_csv(&mut random);
        let body = file.find('\n').unwrap() + 1;
        let (mut file, byte) = (file.into_bytes(), *random.choice(b"\",\n\0\xff x").unwrap());
        let at = random.usize(body..file.len());
        match random.u8(..3) {
            0 => file[at] = byte,
            1 => file.insert(at, byte),
            _ => drop(file.remove(at)),
        }
        let Some(read) = try_open(&file) else { continue };
        let fails = read.iter().any(|product| !product.errors.is_empty());
        assert!(fails || variant_count(&read) >= rows.len(), "seed {seed}: {read:#?}");
    }
}

#[test]
fn a_damaged_workbook_is_refused_or_read_whole() {
    let file = workbook(&[("Sheet1", CLEAN)]);
    let whole = try_open(&file).unwrap();
    for seed in 0..300 {
        let (mut random, mut file) = (fastrand::Rng::with_seed(seed), file.clone());
        let at = random.usize(..file.len());
        match random.u8(..3) {
            0 => file.truncate(at),
            1 => file[at] ^= 1 << random.u8(..8),
            _ => file[at..].iter_mut().take(64).for_each(|byte| *byte = 0),
        }
        assert!(try_open(&file).is_none_or(|read| read == whole), "seed {seed}");
    }
}

#[test]
fn a_row_whose_owner_is_in_doubt_refuses_the_file() {
    for (file, words) in [
        ("Handle,Title\na,A\n,B\n", ["row 3", "is empty"]),
        ("Handle,Title\na,A\n1.2E+15,B\n", ["row 3", "rounded"]),
        ("Handle,Title,Vendor\na,A\nB,C\nd,D,E\n", ["row 2", "line break"]),
        ("Handle,Title\na,A,B\n", ["row 2", "more cells"]),
        ("Handle,Title,Vendor\na,A,\nb,B\nc,C,\n", ["row 3", "has 2 cells"]),
        ("Handle,Title\na,\"A\nb,\"B\"\n", ["row 2", "quotation mark"]),
        ("Handle,Title\na,A\n\0\0\0\0", ["row 3", "damaged"]),
    ] {
        assert_says(&refusal(file), &words);
    }
}

#[test]
fn an_empty_missing_or_oversized_file_is_refused() {
    for file in ["", "\u{feff}\n", "Handle,Title\n,\n", "Handle,Price\nTotal,0\n"] {
        assert_says(&refusal(file), &["no products"]);
    }
    assert_says(
        &refusal_with(CLEAN, |options| options.limits.max_rows = 2),
        &["2 rows", "max_rows"],
    );
    let dir = tempfile::tempdir().unwrap();
    let path = dir.path().join("products.csv");
    let open = |path| Catalogue::open(path, &Options::default());
    assert!(matches!(open(&path), Err(Error::Unreadable(_))));
    assert!(matches!(open(dir.path()), Err(Error::Unreadable(_))));
    std::fs::File::create(&path).unwrap().set_len(200_000_001).unwrap();
    assert!(matches!(open(&path), Err(Error::TooLarge { option: "max_file_mb", .. })));
}

#[test]
fn a_file_that_grows_by_whole_rows_is_refused() {
    let mut file = tempfile::NamedTempFile::new().unwrap();
    let (path, mut options) = (file.path().to_owned(), Options::default());
    options.rest = Duration::from_millis(500);
    file.write_all(CLEAN.as_bytes()).unwrap();
    let reader = std::thread::spawn(move || Catalogue::open(&path, &options));
    while !reader.is_finished() {
        file.write_all(b"cup,Cup,,,,,,,,5,,\n").unwrap();
        std::thread::sleep(Duration::from_millis(10));
    }
    assert!(matches!(reader.join().unwrap(), Err(Error::BeingWritten)));
}
