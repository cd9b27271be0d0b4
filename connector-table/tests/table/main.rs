//! Files as people have them, through the public API.
#![expect(clippy::unwrap_used, reason = "a helper that cannot do its job fails the test")]

mod as_saved;
mod cells;
mod damage;
mod doubtful_rows;
mod layouts;
mod workbook;
mod workbooks;

use connector_table::{Catalogue, Options, Record};

/// Two products, with most of what a CSV file makes awkward.
const CLEAN: &str = "\
Handle,Title,Body (HTML),Type,Published,Option1 Name,Option1 Value,Variant SKU,Variant Barcode,Variant Price,Variant Grams,Image Src
mug,Crème mug,\"<p>Holds \"\"tea\"\", hot</p>\n<p>Blåbær; grøn</p>\",Tea ware,true,Size,S,MUG-S,5701234567899,12.5,300,https://images.example/mug.jpg
mug,,,,,,L,MUG-L,,1299.95,420,
pot,Pot,,Tea ware,false,Title,Default Title,POT-1,,8,900,
";

fn open(file: impl AsRef<[u8]>) -> Catalogue {
    open_with(file, |_| ())
}

fn open_with(file: impl AsRef<[u8]>, adjust: impl FnOnce(&mut Options)) -> Catalogue {
    let mut options = Options::default();
    adjust(&mut options);
    Catalogue::from_bytes(file.as_ref(), &options).unwrap()
}

fn refusal(file: impl AsRef<[u8]>) -> String {
    refusal_with(file, |_| ())
}

fn refusal_with(file: impl AsRef<[u8]>, adjust: impl FnOnce(&mut Options)) -> String {
    let mut options = Options::default();
    adjust(&mut options);
    Catalogue::from_bytes(file.as_ref(), &options).unwrap_err().to_string()
}

fn products(catalogue: &Catalogue) -> Vec<Record> {
    (0..catalogue.product_count()).map(|at| catalogue.product(at).unwrap()).collect()
}

/// The products without their row numbers, so that two files can be compared.
fn content(catalogue: &Catalogue) -> Vec<Record> {
    let mut products = products(catalogue);
    for product in &mut products {
        product.row = 0;
        product.variants.iter_mut().for_each(|variant| variant.row = 0);
    }
    products
}

fn unused(catalogue: &Catalogue) -> Vec<&str> {
    catalogue.unused_columns().map(|column| column.heading.as_str()).collect()
}

fn texts<'a>(record: &'a Record, name: &str) -> &'a [String] {
    record.values.iter().find(|value| value.name == name).map_or(&[], |value| &value.texts)
}

#[track_caller]
fn assert_says(text: &str, words: &[&str]) {
    assert!(words.iter().all(|word| text.contains(word)), "{words:?} are not all in: {text}");
}
