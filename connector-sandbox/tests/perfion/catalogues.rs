use connector_sandbox::{CatalogueError, Entity};

use super::*;

#[tokio::test]
async fn a_csv_comes_out_under_the_vendors_names() {
    let csv = "Handle,Title,Type,Option1 Name,Option1 Value,Variant SKU,Variant Price,Image Src,Image Position,Image Alt Text\n\
               a,A & B,Tea,Size,M,'007,\"2,4\",second,2,Side\na,,,,,,,first,1,\nb,B,,Weight,1 kg,,,,,\nc,C,,Title,Default Title,,,,,\n";
    let sandbox = start(Catalogue::from_csv_text(csv).unwrap()).await;
    let reply = execute(&sandbox, "GetProducts", &[]).await;
    for part in [
        r#""Title" culture="en-US">A &amp; B<"#,
        r#""Images"><Value>first</Value><Value AltText="Side">second<"#,
        r#""Options">Size<"#,
        r#""Size">M<"#,
        r#""Sku">007<"#,
        r#""Price">2,4<"#,
        r#"perfionname="Collections"><Field name="Key">Tea<"#,
        r#""Options"><Value>Weight<"#,
        r#""Option1">1 kg<"#,
        r#""Title">Default Title<"#,
    ] {
        assert_has(&reply, part);
    }
    assert!(!execute(&sandbox, "GetConfiguration", &[]).await.contains("Vendor"));
}

#[tokio::test]
async fn spreadsheet_encodings_and_separators_are_read() {
    let utf16 =
        "\u{feff}Handle\tTitle\r\na\tø€\r\n".encode_utf16().flat_map(u16::to_le_bytes).collect();
    for bytes in [
        utf16,
        b" handle ;TITLE\r\n;\r\na;\xF8\x80\r\n".to_vec(),
        "\u{feff}Handle,Title\n\na,ø€".into(),
    ] {
        let file = tempfile::NamedTempFile::new().unwrap();
        std::fs::write(&file, bytes).unwrap();
        let sandbox = start(Catalogue::from_csv(&file).unwrap()).await;
        assert_eq!(sandbox.perfion().get(Entity::Product, "a", "Title").unwrap(), "ø€");
    }
}

#[tokio::test]
async fn a_table_gives_the_same_product_however_it_is_laid_out() {
    let plain = "Handle,Body (HTML),Image Src,Image Position\na,Text,second,2\na,,first,1\n";
    for csv in [
        format!("sep=;\n{}", plain.replace(',', ";")),
        format!("Report; spring; all; draft; 2,,,\n,,,\n# Exported today\n{plain}"),
        format!("```csv\n{plain}```\n"),
        plain.replace(',', ", "),
        plain.replace("(HTML)", "（HTML）"),
        plain.replace(",2", ",2.0").replace(",1", ",\"1,0\""),
        plain.replace("a,Text", " a ,Text"),
    ] {
        let sandbox = start(Catalogue::from_csv_text(&csv).unwrap()).await;
        assert_eq!(sandbox.perfion().keys(Entity::Product), ["a"], "{csv}");
        assert_eq!(sandbox.perfion().get(Entity::Product, "a", "BodyHtml").unwrap(), "Text");
        let reply = execute(&sandbox, "GetProducts", &[]).await;
        assert_has(&reply, "<Value>first</Value><Value>second<");
    }
}

#[test]
fn errors_name_the_line() {
    for (csv, expected) in [
        ("Title\nx", 1),
        ("Handle,Title\na,\"x\ny\"\n\n,z", 5),
        ("Handle,Title\na,x,y", 2),
        ("Report\n\nHandle, Title\na, x\n, y", 5),
        ("Handle,Title\na,x\0y", 2),
        ("Handle,Title\na,\"x\nb,y\n", 2),
    ] {
        let error = Catalogue::from_csv_text(csv).err();
        assert!(
            matches!(error, Some(CatalogueError::Invalid { line, .. }) if line == expected),
            "{csv}: {error:?}"
        );
    }
}

#[tokio::test]
async fn the_demo_has_a_dozen_products() {
    let sandbox = start(Catalogue::demo()).await;
    assert_eq!(
        [Entity::Product, Entity::Category].map(|entity| sandbox.perfion().keys(entity).len()),
        [12, 4]
    );
}

#[tokio::test]
#[ignore = "needs the folder CATALOGUES_DIR"]
async fn real_exports_are_read_whole() {
    let dir = std::path::PathBuf::from(std::env::var("CATALOGUES_DIR").unwrap());
    for (file, counts) in
        [("luma.csv", [147, 1847]), ("furniture.csv", [20, 21]), ("awkward.csv", [6, 9])]
    {
        let sandbox = start(Catalogue::from_csv(dir.join(file)).unwrap()).await;
        let reply = execute(&sandbox, "GetProducts", &[]).await;
        assert_eq!(
            ["<Product ", "<Variant "].map(|tag| reply.matches(tag).count()),
            counts,
            "{file}"
        );
    }
}

#[tokio::test]
#[ignore = "large"]
async fn a_hundred_thousand_products_can_be_paged() {
    let sandbox = start(Catalogue::generate(100_000)).await;
    let reply =
        execute(&sandbox, "GetProducts", &[("Index", &["99999"]), ("MaxCount", &["25"])]).await;
    assert_eq!(between(&reply, "ecommerceproduct=\"", "\""), ["p100000"]);
}

#[tokio::test]
async fn a_generated_catalogue_has_one_to_three_languages() {
    let all = ["en-US\">Product 1", "da-DK\">Vare 1", "de-DE\">Produkt 1"];
    for languages in 1..=3 {
        let sandbox = start(Catalogue::generate_in_languages(1, languages).unwrap()).await;
        let reply = execute(&sandbox, "GetProducts", &[]).await;
        assert_eq!(between(&reply, r#""Title" culture=""#, "<"), all[..languages]);
        assert_eq!(between(&reply, r#""BodyHtml" culture=""#, "<").len(), languages);
        let reply = execute(&sandbox, "GetCategories", &[("Keys", &["Hats"])]).await;
        assert_eq!(between(&reply, r#""Title" culture=""#, "<").len(), languages);
    }
    for languages in [0, 4] {
        let refused = Catalogue::generate_in_languages(1, languages);
        assert!(matches!(refused, Err(CatalogueError::Languages(_))));
    }
}
