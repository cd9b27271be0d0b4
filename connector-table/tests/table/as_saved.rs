//! One table, saved in the ways that people and their programs save it.

use encoding_rs::{EUC_KR, GBK, SHIFT_JIS, WINDOWS_1251, WINDOWS_1252};

use super::*;

/// [`CLEAN`] with another separator, and each cell changed.
fn rewritten(separator: u8, change: impl Fn(&str) -> String) -> String {
    let mut writer = csv::WriterBuilder::new().delimiter(separator).from_writer(Vec::new());
    for record in
        csv::ReaderBuilder::new().has_headers(false).from_reader(CLEAN.as_bytes()).records()
    {
        writer.write_record(record.unwrap().iter().map(&change)).unwrap();
    }
    String::from_utf8(writer.into_inner().unwrap()).unwrap()
}

fn utf16(text: &str, unit: fn(u16) -> [u8; 2]) -> Vec<u8> {
    text.encode_utf16().flat_map(unit).collect()
}

#[test]
fn every_way_of_saving_gives_the_same_products() {
    let (header, body) = CLEAN.split_once('\n').unwrap();
    let danish = |cell: &str| match cell {
        "12.5" => "12,5".into(),
        "1299.95" => "1.299,95".into(),
        "true" => "SAND".into(),
        "false" => "FALSK".into(),
        _ => cell.to_owned(),
    };
    let texts = [
        format!("\u{feff}{CLEAN}"),
        CLEAN.replace('\n', "\r\n"),
        CLEAN.replace('\n', "\r"),
        CLEAN.trim_end().to_owned(),
        format!("{CLEAN}\u{1a}"),
        CLEAN.replace(",\n", "\n"),
        rewritten(b'\t', str::to_owned),
        rewritten(b'|', str::to_owned),
        format!("sep=;\n{}", rewritten(b';', danish)),
        rewritten(b',', |cell| format!("{cell}\u{a0} ")),
        rewritten(b'~', str::to_owned).replace('~', ", "),
        format!("{}\n{body}", header.to_uppercase().replace(' ', "_")),
        format!("{}\n{body}", header.replace("(HTML)", "（HTML）")),
        format!("\"Spring, 5\" range\n,,,\n\nHandle\n{CLEAN}\n,,,\n"),
        format!("{CLEAN}Total,,,,,,,,,\"1,320.45\",1620,\n"),
        format!("{CLEAN},Total:,3"),
        format!("```csv\n{CLEAN}```\n"),
        CLEAN.replace("\npot", &format!("\n{header}\npot")),
        CLEAN.replace("\nmug,,", "\n MUG ,,"),
        CLEAN.replace("5701234567899", "'5701234567899"),
        CLEAN.replace("5701234567899", "5701234567899.0"),
        CLEAN.replace("5701234567899", "\"=\"\"5701234567899\"\"\""),
    ];
    let encoded = [
        utf16(&format!("\u{feff}{CLEAN}"), u16::to_le_bytes),
        utf16(CLEAN, u16::to_le_bytes),
        utf16(CLEAN, u16::to_be_bytes),
        WINDOWS_1252.encode(CLEAN).0.into_owned(),
    ];
    let clean = content(&open(CLEAN));
    assert_eq!((clean.len(), clean[0].variants[1].text("Price")), (2, Some("1299.95")));
    for file in texts.map(String::into_bytes).into_iter().chain(encoded) {
        assert_eq!(content(&open(&file)), clean, "{}", String::from_utf8_lossy(&file));
    }
}

#[test]
fn a_code_page_is_detected_and_named() {
    for (encoding, title) in [
        (WINDOWS_1251, "Настольная лампа с зелёным абажуром"),
        (GBK, "带绿色灯罩的台灯，适合办公室使用"),
        (SHIFT_JIS, "緑のシェードが付いた卓上ランプです"),
        (EUC_KR, "초록색 갓이 달린 탁상용 램프입니다"),
    ] {
        let catalogue = open(encoding.encode(&format!("Handle,Title\nlamp,{title}\n")).0);
        assert_eq!(catalogue.product(0).unwrap().text("Title"), Some(title));
        assert_says(&catalogue.warnings().concat(), &[encoding.name(), "line 2", "set encoding"]);
    }
}

#[test]
fn an_option_overrides_what_is_detected() {
    let catalogue = open_with(WINDOWS_1251.encode("Handle~Title\na~Я\n").0, |options| {
        (options.encoding, options.separator) = (Some("cp1251".into()), Some('~'));
    });
    assert_eq!(catalogue.product(0).unwrap().text("Title"), Some("Я"));
    assert!(catalogue.warnings().is_empty());
    assert_says(&refusal_with(CLEAN, |own| own.encoding = Some("ebcdic".into())), &["not known"]);
}

#[test]
fn damaged_text_is_refused_and_garbled_text_is_named() {
    let mixed = ["Handle,Title\na,Café\nb,Cr".as_bytes(), b"\xe8me\n"].concat();
    assert_says(&refusal(mixed), &["row 3", "UTF-8"]);
    assert_says(&open("Handle,Title\na,CafÃ©\n").warnings().concat(), &["Line 2", "CafÃ©"]);
}

#[test]
fn rows_are_numbered_as_a_spreadsheet_numbers_them() {
    for end in ["\n", "\r\n", "\r"] {
        let file = format!("Title row\n\n{}", CLEAN.replace("\npot", "\n\npot")).replace('\n', end);
        let products = products(&open(&file));
        assert_eq!([products[0].row, products[0].variants[1].row, products[1].row], [4, 5, 7]);
        assert_says(&refusal(file.replace("pot,", ",")), &["row 7 (line 8)", "column A (Handle)"]);
    }
}

#[test]
fn a_product_may_be_called_total() {
    let file = "Handle,Title,Option1 Name,Option1 Value\ntotal,Total,Size,41\ntotal,,,42\n";
    assert_eq!(open(file).product(0).unwrap().variants.len(), 2);
}

#[test]
fn a_note_below_the_table_is_no_sound_product() {
    let products = products(&open("Handle,Title\na,A\nPrices exclude VAT\n"));
    assert_says(&products[1].errors.concat(), &["Row 3", "is all that the row has"]);
}

#[test]
fn a_handle_is_the_same_in_any_form_of_its_letters() {
    let file = "Handle,Option1 Name,Option1 Value\ncafé,Size,S\ncafe\u{301},,M\nｃａｆé,,L\n";
    let products = products(&open(file));
    assert_eq!((products.len(), products[0].variants.len()), (1, 3));
}

#[test]
fn a_mistyped_handle_fails_the_product_that_would_lose_the_variant() {
    let products = products(&open(CLEAN.replace("\nmug,,", "\nmug.,,")));
    assert_says(&products[0].errors.concat(), &["Row 3", "\"mug.\"", "mistyped"]);
    assert_eq!([products[1].errors.len(), products[2].errors.len()], [1, 0]);
}
