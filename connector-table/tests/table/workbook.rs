//! Writes workbooks for tests.

use std::fmt::Write as _;
use std::io::{Cursor, Write};

use zip::write::SimpleFileOptions;

const MAIN: &str = "http://schemas.openxmlformats.org/spreadsheetml/2006/main";
const RELATIONS: &str = "http://schemas.openxmlformats.org/officeDocument/2006/relationships";
const PACKAGE: &str = "http://schemas.openxmlformats.org/package/2006/relationships";

/// A sheet's rows, typed as Excel types them when it opens the CSV text. A cell that starts with
/// `<c` is taken as XML, in which style 1 is a date and style 2 has 13 digits.
fn rows(csv: &str) -> String {
    let mut reader =
        csv::ReaderBuilder::new().has_headers(false).flexible(true).from_reader(csv.as_bytes());
    let mut xml = String::new();
    for record in reader.records() {
        xml.push_str("<row>");
        for cell in &record.unwrap() {
            let is_number = cell.bytes().all(|byte| byte.is_ascii_digit() || b".-".contains(&byte))
                && cell.parse::<f64>().is_ok();
            let escaped = cell.replace('&', "&amp;").replace('<', "&lt;").replace('>', "&gt;");
            match cell.to_ascii_lowercase().as_str() {
                "" => write!(xml, "<c/>"),
                "true" => write!(xml, r#"<c t="b"><v>1</v></c>"#),
                "false" => write!(xml, r#"<c t="b"><v>0</v></c>"#),
                _ if is_number => write!(xml, "<c><v>{cell}</v></c>"),
                _ if cell.starts_with("<c") => write!(xml, "{cell}"),
                _ => write!(
                    xml,
                    r#"<c t="inlineStr"><is><t xml:space="preserve">{escaped}</t></is></c>"#
                ),
            }
            .unwrap();
        }
        xml.push_str("</row>");
    }
    xml
}

/// A workbook of sheets, each a name and its CSV text.
pub(crate) fn workbook(sheets: &[(&str, &str)]) -> Vec<u8> {
    let link = |id: &str, kind: &str, target: &str| {
        format!(r#"<Relationship Id="{id}" Type="{RELATIONS}/{kind}" Target="{target}"/>"#)
    };
    let links =
        |links: &str| format!(r#"<Relationships xmlns="{PACKAGE}">{links}</Relationships>"#);
    let (mut parts, mut list, mut targets) =
        (Vec::new(), String::new(), link("s", "styles", "styles.xml"));
    for (n, (name, csv)) in (1..).zip(sheets) {
        write!(list, r#"<sheet name="{name}" sheetId="{n}" r:id="r{n}"/>"#).unwrap();
        targets += &link(&format!("r{n}"), "worksheet", &format!("worksheets/sheet{n}.xml"));
        let xml = format!(
            r#"<worksheet xmlns="{MAIN}"><sheetData>{}</sheetData></worksheet>"#,
            rows(csv)
        );
        parts.push((format!("xl/worksheets/sheet{n}.xml"), xml));
    }
    let book = format!(
        r#"<workbook xmlns="{MAIN}" xmlns:r="{RELATIONS}"><sheets>{list}</sheets></workbook>"#
    );
    let formats = r#"<numFmts><numFmt numFmtId="164" formatCode="0000000000000"/></numFmts>"#;
    let styles = r#"<cellXfs><xf numFmtId="0"/><xf numFmtId="14"/><xf numFmtId="164"/></cellXfs>"#;
    parts.extend([
        ("_rels/.rels".into(), links(&link("w", "officeDocument", "xl/workbook.xml"))),
        ("xl/workbook.xml".into(), book),
        ("xl/_rels/workbook.xml.rels".into(), links(&targets)),
        (
            "xl/styles.xml".into(),
            format!(r#"<styleSheet xmlns="{MAIN}">{formats}{styles}</styleSheet>"#),
        ),
    ]);
    let mut archive = zip::ZipWriter::new(Cursor::new(Vec::new()));
    for (name, xml) in parts {
        archive.start_file(name, SimpleFileOptions::default()).unwrap();
        archive.write_all(xml.as_bytes()).unwrap();
    }
    archive.finish().unwrap().into_inner()
}
