//! `export --format xliff`.

use connector_core::xml;
use connector_sandbox::PerfionShape;

use super::*;

const DANISH: [&str; 5] = ["export", "--format", "xliff", "--language", "DAN"];

/// The id and source text of each unit, from a document that a strict reader accepts.
#[track_caller]
fn units(document: &[u8]) -> Vec<(String, String)> {
    let document = str::from_utf8(document).unwrap();
    let mut strict = quick_xml::Reader::from_str(document);
    while strict.read_event().unwrap() != quick_xml::events::Event::Eof {}
    let root = xml::parse(document, usize::MAX).unwrap();
    let head = ["xmlns", "version", "srcLang", "trgLang"].map(|name| root.attribute(name).unwrap());
    assert_eq!(head, ["urn:oasis:names:tc:xliff:document:2.0", "2.0", "en-US", "da-DK"]);
    let [file] = &root.children[..] else { panic!("{document}") };
    let unit = |unit: &xml::Element<'_>| {
        let segment = unit.child("segment").unwrap();
        assert_eq!(segment.child_text("target"), None);
        (
            unit.attribute("id").unwrap().to_owned(),
            segment.child("source").unwrap().text.to_string(),
        )
    };
    file.children.iter().map(unit).collect()
}

async fn texts(rig: &Rig, more: &[&str]) -> Vec<String> {
    let output = rig.binary(&[&DANISH, more].concat()).await;
    assert!(output.status.success(), "{output:?}");
    units(&output.stdout).into_iter().map(|(_, text)| text).collect()
}

/// Asserts that nothing is printed as the result, and gives what is said.
async fn said(rig: &Rig, arguments: &[&str], exit: i32) -> String {
    let output = rig.binary(arguments).await;
    assert_eq!((output.status.code(), &output.stdout[..]), (Some(exit), &[][..]), "{output:?}");
    String::from_utf8(output.stderr).unwrap()
}

#[tokio::test]
async fn it_has_only_the_mapped_texts_of_the_channel_s_items_that_lack_the_language() {
    let rig = lamps().await;
    let perfion = rig.perfion();
    assert_eq!(texts(&rig, &[]).await, ["Lamps", "Bulb", "Sample"]);

    let variant = &perfion.variants_of("b")[0];
    perfion.map(Entity::Variant, "Colour", "Field");
    perfion.set_localised(Entity::Variant, variant, "Colour", "en-US", "Red").unwrap();
    perfion.map(Entity::Product, "Secret", "Field");
    perfion.set_localised(Entity::Product, "b", "Secret", "en-US", "Unmapped").unwrap();
    perfion.unmap(Entity::Product, "Secret");
    perfion.hide(["c"]);
    assert_eq!(texts(&rig, &[]).await, ["Lamps", "Bulb", "Red"]);
    assert_eq!(texts(&rig, &["--key", "b"]).await, ["Bulb", "Red"]);
    assert_eq!(texts(&rig, &["--key", "Lamps"]).await, ["Lamps"]);

    perfion.show_all();
    let filter =
        "[perfion]\nwhere = \"<Where><Clause id='Vendor' operator='=' value='Acme'/></Where>\"";
    configure(&rig, &rig.sandbox.channel_file().replace("[perfion]", filter));
    assert_eq!(texts(&rig, &[]).await, ["Lamps", "Sample"]);
    assert!(perfion.requests().iter().all(|request| !request.contains("Update")));
}

#[tokio::test]
async fn a_text_stays_text_and_keeps_the_id_that_perfion_gave_it() {
    let rig = lamps().await;
    let text = " <p>Blå &amp; \"grøn\"</p>\r\n</source></unit>]]> &#1; ";
    rig.perfion().set(Entity::Product, "b", "Title", &format!("{text}\u{b}")).unwrap();
    rig.binary(&["export", "--language", "da", "--key", "b", "-o", "da.xlf"]).await;
    let found = units(&fs::read(rig.dir.path().join("da.xlf")).unwrap());
    let [(id, source)] = &found[..] else { panic!("{found:?}") };
    assert_eq!(*source, format!("{text}\u{fffd}"));
    let item = rig.perfion().item_id(Entity::Product, "b").unwrap();
    assert!(id.starts_with(&format!("{item}_")) && id.ends_with("_0"), "{id}");
}

#[tokio::test]
async fn many_replies_become_one_document_in_either_dialect() {
    for shapes in [&[][..], PerfionShape::SECOND_DIALECT] {
        let options = Options::new().catalogue(Catalogue::generate(210)).perfion_shapes(shapes);
        let rig = Rig::with(options).await;
        let perfion = rig.perfion();
        perfion.add_language("DAN", "da-DK");
        let mut expected = Vec::new();
        for entity in [Entity::Category, Entity::Product] {
            let fields = |key| ["Title", "BodyHtml"].map(|to| perfion.get(entity, key, to));
            expected
                .extend(perfion.keys(entity).iter().map(String::as_str).flat_map(fields).flatten());
        }
        let mut found = texts(&rig, &[]).await;
        found.sort();
        expected.sort();
        assert_eq!(found, expected);
        assert!(perfion.requests().iter().filter(|own| own.contains("xliff")).count() > 2);
    }
}

#[tokio::test]
async fn no_file_is_written_if_nothing_is_missing_or_a_later_reply_fails() {
    let rig = lamps().await;
    let (before, to_file) = (files(&rig), [&DANISH[..], &["-o", "da.xlf"]].concat());
    let complete = said(&rig, &[&to_file[..], &["--key", "a", "--key", "x"]].concat(), 0).await;
    assert!(complete.contains("No text lacks DAN (of 1), so nothing is written."), "{complete}");
    assert!(complete.contains("x is not exported") && !complete.contains("a is not"), "{complete}");

    rig.perfion().fail_next("</Select><From id=\"Product\"", "Exception", "No licence");
    assert!(said(&rig, &to_file, 3).await.contains("No licence"));
    assert_eq!(files(&rig), before);

    let from_danish = ["export", "--language", "EN", "--key", "b", "-o", "old.xlf"];
    fs::write(rig.dir.path().join("old.xlf"), "old").unwrap();
    let none = said(&rig, &from_danish, 0).await;
    assert!(none.contains("No text was found") && none.contains("old.xlf is not from"), "{none}");
}

#[tokio::test]
async fn a_wrong_language_format_or_source_is_refused_with_its_remedy() {
    let rig = lamps().await;
    for (arguments, words) in [
        (&["--language", "DK"][..], "The channel has EN (en-US), DAN (da-DK)."),
        (&["--language", "DAN", "--source-language", "da-DK"], "into itself"),
        (&["--format", "xliff"], "Add --language"),
        (&["-o", "da.xlf"], "Add --language"),
        (&["--format", "csv", "--language", "DAN"], "only for --format xliff"),
    ] {
        let said = said(&rig, &[&["export"], arguments].concat(), 2).await;
        assert!(said.contains(words), "{said}");
    }
    assert!(rig.perfion().requests().iter().all(|own| own.contains("GetConfiguration")));

    fs::write(rig.dir.path().join("lamps.csv"), LAMPS).unwrap();
    configure(&rig, "[file]\npath = 'lamps.csv'\nrest_seconds = 0\n[shopify]");
    assert!(said(&rig, &DANISH, 2).await.contains("export CSV instead"));
}

#[tokio::test]
async fn the_built_in_catalogue_lacks_some_of_its_danish() {
    let rig = Rig::start(connector_sandbox::Catalogue::demo_in_languages(2).unwrap()).await;
    let text =
        String::from_utf8(rig.binary(&["export", "--language", "DAN"]).await.stdout).unwrap();
    assert!(text.contains("trgLang=\"da-DK\"") && text.contains(">Pocket Stove<"), "{text}");
    assert!(!text.contains(">Enamel Mug<"), "{text}");
}
