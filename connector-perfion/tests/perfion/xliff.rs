//! XLIFF: what is asked for, which replies are believed, and how they are merged.

use std::sync::Arc;

use connector_core::{
    Channel, Entity, Language, LanguagePair, Mapping, MissingTranslations, OutputKind, Result,
    Source, SourceId, SyncOptions, Untranslated,
};

use crate::server::{Server, channel, in_channel};

const HEAD: &str =
    "xmlns='urn:oasis:names:tc:xliff:document:2.0' version='2.0' srcLang='en' trgLang='da'";

fn bilingual() -> Channel {
    let mut channel = channel();
    channel.languages = vec![Language::new("EN", "en-US"), Language::new("DAN", "da-DK")];
    channel
}

fn into(target: &str) -> LanguagePair {
    LanguagePair::new(None, target.to_owned())
}

fn document(content: &str) -> String {
    format!("<xliff {HEAD}><file id='f'>{content}</file></xliff>")
}

fn unit(id: &str, source: &str, target: &str) -> String {
    format!("<unit id=\"{id}\"><segment><source>{source}</source>{target}</segment></unit>")
}

async fn read(reply: &str) -> Result<Untranslated> {
    let server = Server::start().await;
    server.answer(reply);
    let ids = [SourceId::from(7)];
    server.source().untranslated(&bilingual(), Entity::Product, &ids, &into("DAN")).await
}

#[tokio::test]
async fn it_asks_for_the_mapped_features_and_a_wild_card_s_view() {
    let (server, mut channel) = (Server::start().await, bilingual());
    for (from, to) in [("*", "*"), ("'Acme'", "Vendor"), ("Name:caption", "Label"), ("Name", "Seo")]
    {
        channel.mappings.push(Mapping::new(Entity::Product, from, to, OutputKind::Field));
    }
    server.answer(&document(""));
    let (source, ids) = (server.source(), [SourceId::from(7)]);
    source.untranslated(&channel, Entity::Product, &ids, &into("da-dk")).await.unwrap();
    // Nothing but a key and a sync value is mapped for categories.
    source.untranslated(&channel, Entity::Category, &ids, &into("DAN")).await.unwrap();
    let sent = concat!(
        r#"<Query><Select languages="EN" targetlanguage="DAN" exportformat="xliff" "#,
        r#"options="IncludeExistingTranslations" view="Virtual,CatalogRoot,Normal,Branded" "#,
        r#"index="0" maxCount="1"><Feature id="Name"/><Feature id="*" view="WebDetail"/></Select>"#,
        r#"<From id="Article"/><Where><Clause id="ID" operator="=" value="7"/></Where></Query>"#,
    );
    assert_eq!(server.queries(), [sent]);
}

#[tokio::test]
async fn a_language_must_be_plainly_one_of_the_channel_s_or_of_its_setting() {
    let (server, mut channel) = (Server::start().await, bilingual());
    channel.languages.push(Language::new("ENG", "en-GB"));
    channel.settings.set("Languages", "EN, FR");
    let source = server.source();
    for (name, is_known) in
        [("dan", true), ("da", true), ("en-GB", true), ("FR", true), ("DE", false), ("", false)]
    {
        let result = source.untranslated(&channel, Entity::Product, &[], &into(name)).await;
        assert_eq!(result.is_ok(), is_known, "{name}");
    }
    channel.languages.push(Language::new("FAR", "da-FO"));
    assert!(source.untranslated(&channel, Entity::Product, &[], &into("da")).await.is_err());
}

#[tokio::test]
async fn a_unit_is_kept_whole_unless_each_of_its_texts_has_a_translation() {
    let noted = "<unit id=\"5\" name=\"a &amp; b\"><notes><note>Formulas</note></notes><segment>\
                 <source>One <ph id='1'/></source><target>En</target></segment>\
                 <segment><source><![CDATA[<b>]]></source></segment></unit>";
    let lacking =
        [unit("1", "a", ""), unit("2", "b", "<target/>"), unit("3", "c", "<target> </target>")];
    let others = [unit("4", "d", "<target>e</target>"), unit("6", "", "<target/>")];
    let found =
        read(&document(&[&lacking.concat(), &others.concat(), noted].concat())).await.unwrap();
    let markup = Vec::from_iter(found.units.iter().map(|(_, markup)| markup.as_str()));
    assert_eq!(markup, [&lacking[0], &lacking[1], &lacking[2], noted]);
    assert_eq!(found.translated, 1);
}

#[tokio::test]
async fn a_unit_takes_along_what_it_has_from_its_group() {
    let group = "<group id='g' xml:space='preserve' xmlns:m='urn:m' xmlns:unused='urn:u'>";
    let found = read(&document(&format!("{group}{}</group>", unit("1", "<m:x/>", "")))).await;
    let start = "<unit id=\"1\" xml:space=\"preserve\" xmlns:m=\"urn:m\"><segment>";
    assert!(found.unwrap().units[0].1.starts_with(start));
}

#[tokio::test]
async fn a_reply_that_is_not_understood_is_never_taken_for_nothing_missing() {
    let sound = document(&unit("1", "a", ""));
    for reply in [
        String::new(),
        "<Data><Features/></Data>".to_owned(),
        format!("<xliff {HEAD}/>"),
        sound.replace("version='2.0'", "version='1.2'"),
        sound.replace("document:2.0", "document:1.2"),
        sound.replace(" trgLang='da'", ""),
        sound.replace("</file>", "</file><file id='g'/>"),
        sound.replace("unit", "trans-unit"),
        sound.replace(" id=\"1\"", ""),
        sound.replace("source", "text"),
        sound.replace("segment", "part"),
        sound.replace("</xliff>", ""),
        document("An error occurred."),
    ] {
        let error = read(&reply).await.unwrap_err().to_string();
        assert!(error.starts_with("Perfion's reply is"), "{reply}: {error}");
    }
}

/// The document for a product and its variant, whose texts come in two replies.
async fn merged(second: &str) -> Result<String> {
    let server = Server::start().await;
    let mappings = "<Mapping From='Value' To='Key' OutputKind='KeyField'/>\
                    <Mapping From='Name' To='Title' OutputKind='Field'/>";
    let key = |key| format!("<Fields><Field name='Key'>{key}</Field></Fields>");
    let variant = format!("<Variants><Variant id='2'>{}</Variant></Variants>", key("a-1"));
    server
        .answer(&in_channel(&format!("<Product>{mappings}</Product><Variant>{mappings}</Variant>")))
        .answer(&in_channel(&format!(
            "<TotalCount>1</TotalCount><Products><Product id='1'>{}{variant}</Product></Products>",
            key("a")
        )))
        .answer(&document(&unit("1_9_0", "Red", "")))
        .answer(second);
    let mut options = SyncOptions::default();
    options.settings.set("Languages", "EN,DAN");
    let source = Arc::new(server.source());
    let mut texts = MissingTranslations::open(source, options, &[], into("DAN")).await?;
    let mut text = String::new();
    while let Some(part) = texts.next_part().await? {
        text += &part;
    }
    Ok(text)
}

#[tokio::test]
async fn a_shared_text_is_taken_once_and_replies_that_do_not_fit_together_are_an_error() {
    let text = merged(&document(&(unit("1_9_0", "Red", "") + &unit("2_9_0", "Big", "")))).await;
    let text = text.unwrap();
    assert_eq!((text.matches("Red").count(), text.matches("Big").count()), (1, 1));
    for (second, words) in [
        (document(&unit("1_9_0", "Big", "")), "two different texts the id 1_9_0"),
        (document(&unit("2_9_0", "Big", "")).replace("'da'", "'de'"), "different languages"),
    ] {
        let error = merged(&second).await.unwrap_err().to_string();
        assert!(error.contains(words), "{error}");
    }
}
