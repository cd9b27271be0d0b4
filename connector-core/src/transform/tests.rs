use connector_template::{Place, Result, Value};

use super::templates_beside;

/// Renders a template file with these bytes.
fn render(bytes: &[u8]) -> Result<String> {
    let folder = tempfile::tempdir().unwrap();
    std::fs::create_dir(folder.path().join("t")).unwrap();
    std::fs::write(folder.path().join("t/a"), bytes).unwrap();
    let mut templates = templates_beside(&folder.path().join("shop.toml"));
    let id = templates.add_file("t\\a".as_ref(), Place::new("shop.toml", 1), false)?;
    templates.render(id, Value::from(""), None)
}

#[test]
fn encodings_and_line_endings_give_the_same_text() {
    let text = "\u{feff}æ\r\n{{ 'Tea' }}\r\n";
    let little: Vec<_> = text.encode_utf16().flat_map(u16::to_le_bytes).collect();
    let big: Vec<_> = text.encode_utf16().flat_map(u16::to_be_bytes).collect();
    for bytes in [text.as_bytes(), &little, &big, b"\xe6\n{{ 'Tea' }}"] {
        assert_eq!(render(bytes).unwrap(), "æ\nTea");
    }
    let error = render(b"\xef\xbb\xbf\xe6ble").unwrap_err();
    assert!(error.to_string().ends_with("Save it as UTF-8."), "{error}");
}
