//! Writes an Excel workbook of one sheet.
//!
//! Unlike a CSV file, it opens alike in every locale, and its text is never taken for a number, a
//! date or a formula.

use std::io::{self, BufWriter, Cursor, Write};

use connector_core::{values, xml};
use zip::ZipWriter;
use zip::write::SimpleFileOptions;

/// What Excel takes in one cell, in UTF-16 units.
const LONGEST_TEXT: usize = 32_767;
const SCHEMAS: &str = "http://schemas.openxmlformats.org";
const TYPES: &str = "application/vnd.openxmlformats";

pub(crate) enum Cell<'a> {
    Number(u32),
    Text(&'a str),
}

/// The workbook's bytes. Each column has a heading, which stays in view, and a width in characters.
pub(crate) fn write<'a, const N: usize>(
    columns: [(&'a str, u8); N],
    rows: impl Iterator<Item = [Cell<'a>; N]>,
) -> io::Result<Vec<u8>> {
    let mut zip = ZipWriter::new(Cursor::new(Vec::new()));
    for (name, text) in fixed_parts() {
        zip.start_file(name, SimpleFileOptions::default())?;
        zip.write_all(text.as_bytes())?;
    }
    zip.start_file("xl/worksheets/sheet1.xml", SimpleFileOptions::default())?;
    write_sheet(&mut BufWriter::new(&mut zip), columns, rows)?;
    Ok(zip.finish()?.into_inner())
}

fn write_sheet<'a, const N: usize>(
    out: &mut impl Write,
    columns: [(&'a str, u8); N],
    rows: impl Iterator<Item = [Cell<'a>; N]>,
) -> io::Result<()> {
    write!(
        out,
        "<worksheet xmlns='{SCHEMAS}/spreadsheetml/2006/main'><sheetViews>\
         <sheetView workbookViewId='0'><pane ySplit='1' topLeftCell='A2' state='frozen'/>\
         </sheetView></sheetViews><cols>"
    )?;
    for (at, (_, width)) in (1..).zip(columns) {
        write!(out, "<col min='{at}' max='{at}' width='{width}' customWidth='1'/>")?;
    }
    write!(out, "</cols><sheetData>")?;
    let headings = columns.map(|(heading, _)| Cell::Text(heading));
    for (row, cells) in (1..).zip([headings].into_iter().chain(rows)) {
        write!(out, "<row r='{row}'>")?;
        for (column, cell) in ('A'..='Z').zip(cells) {
            match cell {
                Cell::Number(number) => write!(out, "<c r='{column}{row}'><v>{number}</v></c>")?,
                Cell::Text("") => {}
                Cell::Text(text) => write!(
                    out,
                    "<c r='{column}{row}' t='inlineStr'><is><t xml:space='preserve'>{}</t></is></c>",
                    escape(text)
                )?,
            }
        }
        write!(out, "</row>")?;
    }
    write!(out, "</sheetData></worksheet>")?;
    out.flush()
}

/// Excel reads `_x0041_` as `A`, so such an underscore is itself escaped.
fn escape(text: &str) -> String {
    let text = values::shorten(text, LONGEST_TEXT).replace(|c| !xml::can_carry(c), "\u{fffd}");
    quick_xml::escape::escape(text.replace("_x", "_x005F_x")).into_owned()
}

fn fixed_parts() -> [(&'static str, String); 4] {
    let relations = format!("{SCHEMAS}/officeDocument/2006/relationships");
    let link = |kind: &str, target: &str| {
        format!(
            "<Relationships xmlns='{SCHEMAS}/package/2006/relationships'>\
             <Relationship Id='rId1' Type='{relations}/{kind}' Target='{target}'/></Relationships>"
        )
    };
    let part = |name: &str, kind: &str| {
        format!(
            "<Override PartName='/xl/{name}.xml' \
             ContentType='{TYPES}-officedocument.spreadsheetml.{kind}+xml'/>"
        )
    };
    let types = format!(
        "<Types xmlns='{SCHEMAS}/package/2006/content-types'>\
         <Default Extension='rels' ContentType='{TYPES}-package.relationships+xml'/>{}{}</Types>",
        part("workbook", "sheet.main"),
        part("worksheets/sheet1", "worksheet")
    );
    let workbook = format!(
        "<workbook xmlns='{SCHEMAS}/spreadsheetml/2006/main' xmlns:r='{relations}'>\
         <bookViews><workbookView/></bookViews>\
         <sheets><sheet name='Sheet1' sheetId='1' r:id='rId1'/></sheets></workbook>"
    );
    [
        ("[Content_Types].xml", types),
        ("_rels/.rels", link("officeDocument", "xl/workbook.xml")),
        ("xl/workbook.xml", workbook),
        ("xl/_rels/workbook.xml.rels", link("worksheet", "worksheets/sheet1.xml")),
    ]
}
