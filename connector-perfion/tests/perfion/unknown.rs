//! Parts of a reply that are not as we assume.

use connector_core::{Detail, ErrorClass, Kind, Language, Review, Source};

use crate::server::{FIRST_PAGE, Server, channel, in_channel, product_with, result};

#[tokio::test]
async fn settings_are_found_as_plain_elements_and_unknown_parts_are_named() {
    let server = Server::start().await;
    let source = server.source();
    let plain = "<Product/><SyncType>Add</SyncType><Odd>1</Odd><Languages>DE</Languages>";
    let beside = r#"<InformationGroups><Group id="1"/></InformationGroups><Empty/>
        <Languages><Language code="EN" culture="en-US"/><Language code="DE" culture="de-DE"/></Languages>"#;
    server.answer(&result(&format!(r#"<Channel name="Web">{plain}</Channel>{beside}"#)));
    let channel = source.channel().await.unwrap();
    let settings = Vec::from_iter(channel.settings.iter());
    assert_eq!(settings, [("Languages", "DE"), ("Odd", "1"), ("SyncType", "Add")]);
    assert_eq!((channel.languages, channel.unread), (vec![Language::new("DE", "de-DE")], vec![]));

    for (part, name) in [
        ("<Odd>1</Odd>", "<Odd>"),
        ("<Settings SyncType='Add'/>", "<Settings>"),
        ("<Settings><Web><SyncType>Add</SyncType></Web></Settings>", "<Settings/Web>"),
        ("<Languages><Language code='EN'/></Languages>", "<Languages/Language>"),
    ] {
        server.answer(&in_channel(&format!("<Product/>{part}")));
        let mut review = Review::default();
        source.review(&source.channel().await.unwrap(), &mut review);
        assert!(review.errors.concat().contains(name), "{part}: {review:?}");
    }
}

#[tokio::test]
async fn a_block_that_hides_items_or_mapped_values_is_an_error_until_it_is_ignored() {
    let (server, channel) = (Server::start().await, channel());
    let item = r#"<Sub id="2"><Fields><Field name="Key">B</Field></Fields></Sub>"#;
    let category =
        format!(r#"<Categories><Category id="1"><Odd>{item}</Odd></Category></Categories>"#);
    for (kind, reply) in [
        (Kind::Product, product_with(&format!("<Odd>{item}</Odd>"))),
        (Kind::Product, product_with(r#"<Odd><Picture name="Images"/></Odd>"#)),
        (Kind::Product, product_with(r#"<Fields><Odd name="Title">Hat</Odd></Fields>"#)),
        (Kind::Category, in_channel(&category)),
    ] {
        let source = server.answer(&reply).source();
        let error = source.read(&channel, kind, FIRST_PAGE, Detail::Full).await.unwrap_err();
        assert_eq!(error.class(), ErrorClass::Configuration);
        assert!(error.to_string().contains("Odd>"), "{error}");

        let source =
            server.answer(&reply).source_with(|own| own.ignored_blocks.push("<odd>".into()));
        source.read(&channel, kind, FIRST_PAGE, Detail::Full).await.unwrap();
        assert_eq!(source.take_warnings(), [""; 0]);
    }
}

#[tokio::test]
async fn variants_are_read_from_the_stated_block_wrapped_or_not_and_a_wrong_name_hides_none() {
    let server = Server::start().await;
    for content in [
        r#"<Child id="2"/>"#,
        r#"<Child name="all"><Item id="2"/></Child>"#,
        r#"<Variants><Variant id="2"/></Variants>"#,
    ] {
        server.answer(&product_with(content));
        let source = server.source_with(|own| own.variant_block = Some("Child".into()));
        let page = source.read(&channel(), Kind::Product, FIRST_PAGE, Detail::Full).await.unwrap();
        assert_eq!(page.items[0].variants.len(), 1, "{content}");
    }
}
