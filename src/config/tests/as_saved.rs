//! The channel file as people save and mistype it.

use std::path::Path;

use connector_core::field_rules::Formula;

use super::{ChannelFile, Document, error, read};

const FILE: &str = "[shop]\ntoken = 'Blå€'\n[fields.product]\nA = '''\næ\nb'''\nB = \"x\"\n";

#[test]
fn encodings_and_line_ends_give_the_same_values_and_lines() {
    let windows = FILE.replace('\n', "\r\n");
    let marked = format!("\u{feff}{windows}");
    let code_page = windows.chars().map(|c| u8::try_from(c).unwrap_or(0x80)).collect();
    let mut files: Vec<Vec<u8>> = vec![FILE.into(), marked.clone().into(), code_page];
    for unit in [u16::to_le_bytes, u16::to_be_bytes] {
        files.extend([&windows, &marked].map(|text| text.encode_utf16().flat_map(unit).collect()));
    }
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("web.toml");
    for bytes in files {
        std::fs::write(&path, bytes).unwrap();
        let file =
            ChannelFile::read(Document::load(&path).unwrap(), &[("pim", ())], &[("shop", ())])
                .unwrap();
        assert_eq!(file.shop.1.texts().unwrap(), [("token".into(), "Blå€".into())]);
        let [a, b] = &file.rules.fields[..] else { panic!("not two rules") };
        assert!(matches!(&a.formula, Formula::Text(text) if text == "æ\nb"));
        assert_eq!((a.line, b.line), (5, 7));
    }
    std::fs::write(&path, b"\xef\xbb\xbf[shop]\ntoken = 'Bl\xe5'").unwrap();
    let error = Document::load(&path).err().unwrap().to_string();
    assert!(error.contains("line 2: ") && error.ends_with("Save it as UTF-8."), "{error}");
}

#[test]
fn each_mistake_gets_its_line_and_its_fix_and_shows_no_value() {
    for (lines, fix) in [
        ("[log]\nfolder = \"C:\\Users\\s3cr3t\"", "Use single quotes"),
        ("[log]\nfolder = \"C:\\logs\\s3cr3t\"", "Use single quotes"),
        ("[log]\nfolder = \"C:\\temp\\new3cr3t\"", "log.folder has a backslash"),
        ("[log]\nfolder = \"s3cr3t\\\"", "Use single quotes"),
        ("[network]\nca_file = \"certs\\root3cr3t.pem\"", "network.ca_file has a backslash"),
        ("\ntoken_file = \"D:\\b3cr3t\"", "shop.token_file has a backslash"),
        ("\nuser = \"CORP\\t3cr3t\"", "shop.user has a backslash"),
        ("[fields.product]\nA = { file = \"t\\t3cr3t\" }", "file has a backslash"),
        ("\ntoken = “s3cr3t”", "curly quotes"),
        ("\ntoken = ‘s3cr3t’", "curly quotes"),
        ("\ntoken = \"s3cr3t”", "curly quotes"),
        ("[sync]\nmatch_by = [“s3cr3t”]", "curly quotes"),
        ("\ntoken = s3cr3t", "has no quotes"),
        ("\ntoken = 53cr3t", "has no quotes"),
        ("\ntoken = t3cr3t", "has no quotes"),
        ("\nurl = https://s3cr3t.example", "has no quotes"),
        ("[sync]\nmatch_by = [s3cr3t]", "Write a list like"),
        ("\nfast = True", "in lower case"),
        ("\ntoken =", "has no value"),
        ("\ntoken = 's3cr3t", "no closing quote"),
        ("\ntoken: s3cr3t", "like key = "),
        ("\ntoken\u{a0}= 's3cr3t'", "non-breaking"),
        ("\n; s3cr3t", "Begin a comment with #"),
        ("\n```toml", "backticks"),
        ("\n[log", "Write a heading like"),
        ("token = 's3cr3t'\ntoken = 's3cr3t'", "The key token is set twice. Keep one."),
        ("\n[shop]", "The table [shop] is there twice."),
        ("\n[netwrok]", "The nearest known one is [network]."),
        ("\n[feilds.product]", "The nearest known one is [fields]."),
        ("\n[[check]]", "Only [[checks]] has double"),
        ("\ntokn_file = 's3cr3t'", "The nearest known key is token_file."),
        (
            "[[shop.calls]]\nulr = 's3cr3t'",
            "[shop.calls] has no key ulr. The nearest known key is url.",
        ),
        ("[network]\nproxy = 'socks5://me:s3cr3t@proxy'", "network.proxy is not the address"),
        ("[network]\nno_proxy = ['s3cr3t:80']", "network.no_proxy has an entry"),
        ("[network]\nca_file = 's3cr3t'", "network.ca_file names a file that cannot be read"),
        ("[log]\nretention_days = 0", "from 1 to 65535"),
    ] {
        let error = error(&format!("[shop]\n{lines}\n"), &[]);
        let is_right = error.contains(", line 3: ") && error.contains(fix);
        assert!(is_right && !error.contains("3cr3t"), "{lines}: {error}");
    }
}

#[test]
fn an_escape_that_is_meant_stays() {
    let text = "[shop]\ntoken = \"a:\\tb\"\nuser = \"CORP\\\\tom\"\n[log]\nfolder = 'x\\temp\\new'\n\
        [settings]\nOutputFolder = \"C:\\temp\"\n[fields.product]\nA = \"C:\\n{{ B }}\"";
    let (file, shop) = read(text, &[]).unwrap();
    assert_eq!([shop.token.unwrap(), shop.user.unwrap()], ["a:\tb", "CORP\\tom"]);
    assert_eq!(file.log.folder, Path::new("etc").join("x\\temp\\new"));
}
