//! Write-back, by key and by item id.

use connector_core::{
    Channel, Entity, ErrorClass, Key, OutputKind, Result, ShopId, Source, Target, Targets, Update,
    WriteBack,
};

use crate::server::{Server, between, channel, error_document, result, soap};

fn success() -> String {
    result("<Success/>")
}

fn id_only() -> WriteBack {
    let mut values = WriteBack::default();
    values.id = Update::Set(ShopId::from(88));
    values
}

/// Each target is an item id and a key, which may be blank.
async fn write(
    server: &Server,
    channel: &Channel,
    entity: Entity,
    targets: &[(u64, &str)],
    values: &WriteBack,
) -> Result<()> {
    let targets = targets.iter().map(|(id, key)| Target::new((*id).into(), Key::new(key)));
    let targets = Targets::new(targets.collect()).unwrap();
    server.source().write_back(channel, entity, &targets, values).await
}

fn update(item: &str, base: &str, clause: &str) -> String {
    format!(
        r#"<Query><Update><Item>{item}</Item></Update><From id="{base}"/><Where><Clause id="ID" {clause}</Where></Query>"#
    )
}

#[tokio::test]
async fn products_are_written_by_key_and_those_without_a_usable_one_by_id() {
    let server = Server::start().await;
    let mut values = id_only();
    values.date = Update::Set("2025-03-01T09:15:30.25+01:00".parse().unwrap());
    values.message = Update::Clear;
    server.answer(&success()).answer("<Data/>");
    let targets = [(1, "A&B"), (2, ""), (3, "C"), (4, "D\u{1}")];
    write(&server, &channel(), Entity::Product, &targets, &values).await.unwrap();
    let by_key = concat!(
        r#"<Execute method="UpdateProducts"><Parameter id="Channel" value="Web"/>"#,
        r#"<Parameter id="Keys"><Value>A&amp;B</Value><Value>C</Value></Parameter>"#,
        r#"<Parameter id="Update"><Value fieldname="SyncId">88</Value>"#,
        r#"<Value fieldname="SyncDate">2025-03-01T08:15:30.250</Value>"#,
        r#"<Value fieldname="SyncMsg"></Value></Parameter></Execute>"#
    );
    let by_id = update(
        "<ShopId>88</ShopId><ShopDate>2025-03-01T08:15:30.250</ShopDate><ShopMessage></ShopMessage>",
        "Article",
        r#"operator="IN"><Value>2</Value><Value>4</Value></Clause>"#,
    );
    assert_eq!(server.queries(), [by_key.to_owned(), by_id]);
}

#[tokio::test]
async fn variants_and_categories_are_written_by_id_to_their_base_feature() {
    let server = Server::start().await;
    let mut no_context = channel();
    no_context.mappings.retain(|mapping| mapping.kind != OutputKind::Context);
    for (channel, entity, feature, base) in [
        (channel(), Entity::Variant, "VariantShopId", "Article"),
        (channel(), Entity::Category, "CategoryShopId", "Tree"),
        (no_context.clone(), Entity::Variant, "VariantShopId", "Product"),
        (no_context, Entity::Category, "CategoryShopId", "Category"),
    ] {
        server.reply(200, soap("<ExecuteQueryResponse/>"));
        write(&server, &channel, entity, &[(7, "K")], &id_only()).await.unwrap();
        let item = format!("<{feature}>88</{feature}>");
        assert_eq!(server.queries(), [update(&item, base, r#"operator="=" value="7"/>"#)]);
    }
}

#[tokio::test]
async fn a_message_stays_text() {
    let server = Server::start().await;
    let mut values = WriteBack::default();
    values.message = Update::Set("40° & \"it's\" ]]> </Value>\r\n🍵 \u{0}\u{ffff}".into());
    write(server.answer(&success()), &channel(), Entity::Product, &[(1, "A")], &values)
        .await
        .unwrap();
    let query = server.queries().remove(0);
    let written = between(&query, r#"fieldname="SyncMsg">"#, "</Value>");
    assert!(!written.contains(['\r', '>']), "{written}");
    let read = quick_xml::escape::unescape(written).unwrap();
    assert_eq!(read, "40° & \"it's\" ]]> </Value>\r\n🍵 \u{fffd}\u{fffd}");
}

#[tokio::test]
async fn nothing_is_sent_without_a_value_or_a_writable_feature() {
    let server = Server::start().await;
    write(&server, &channel(), Entity::Product, &[(1, "A")], &WriteBack::default()).await.unwrap();
    for from in ["", "'x'", ".id", "@Id", "Name:unit", "*", "$GetAll()", "a><b", "value", "Code"] {
        let mut channel = channel();
        channel.mappings.iter_mut().find(|m| m.to == "SyncID").unwrap().from = from.into();
        let error = write(&server, &channel, Entity::Category, &[(1, "A")], &id_only()).await;
        let error = error.expect_err(from);
        assert_eq!(error.class(), ErrorClass::Configuration);
        let start = format!("The category mapping SyncID comes from \"{from}\"");
        assert!(error.to_string().starts_with(&start), "{error}");
    }
    assert!(server.seen().is_empty());
}

#[tokio::test]
async fn a_write_that_is_not_confirmed_fails() {
    let server = Server::start().await;
    for (entity, inner, class) in [
        (Entity::Product, result(""), ErrorClass::UnknownOutcome),
        (Entity::Product, error_document("Exception", "Too long"), ErrorClass::Item),
        (Entity::Variant, "<Data><Error>Too long</Error></Data>".into(), ErrorClass::Item),
        (Entity::Variant, "<Error message=\"Too long\"/>".into(), ErrorClass::Item),
        (Entity::Variant, "<Data><Prod".into(), ErrorClass::UnknownOutcome),
    ] {
        let error = write(server.answer(&inner), &channel(), entity, &[(1, "A")], &id_only()).await;
        assert_eq!(error.unwrap_err().class(), class, "{inner}");
    }
    for (status, class) in [(502, ErrorClass::UnknownOutcome), (429, ErrorClass::Temporary)] {
        server.reply(status, "");
        let error = write(&server, &channel(), Entity::Product, &[(1, "A")], &id_only()).await;
        assert_eq!(error.unwrap_err().class(), class);
    }
}
