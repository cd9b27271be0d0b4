//! Parts of a reply that are not as we assume.

use connector_core::{Detail, ErrorClass, Kind, Language, Review, Source};

use crate::server::{FIRST_PAGE, Server, channel, in_channel, product_with, read, result};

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

#[tokio::test]
async fn a_setting_is_read_or_named_wherever_it_stands() {
    let server = Server::start().await;
    let source = server.source();
    let list = "<Settings><Setting><Name>SyncType</Name><Value>None</Value></Setting></Settings>";
    let bare = in_channel("<Product/>");
    for reply in [
        bare.replace("</Result>", &format!("</Result>{list}")),
        in_channel(&format!("<Product/><Site name='Shop'>{list}</Site>")),
        bare.replace("<Channel ", "<Channel SyncType='None' ")
            .replace("<Response", "<Response xmlns='urn:a' xmlns:b='urn:b'"),
    ] {
        server.answer(&reply);
        let channel = source.channel().await.unwrap();
        assert_eq!(channel.settings.get("SyncType"), Some("None"), "{reply}");
        assert_eq!(channel.unread, [""; 0]);
    }
    let odd = list.replace("Value>", "SettingValue>");
    let odd = odd.replace("</Settings>", "<Setting name='Blank'/></Settings>");
    for (reply, name) in [
        (in_channel(&format!("<Product/>{odd}")), "<Settings/Setting>"),
        (
            in_channel(&format!("<Product/>{}", list.replace("None", "<A>None</A>"))),
            "<Settings/Setting>",
        ),
        (in_channel("<Product/><Site><Odd>1</Odd></Site>"), "<Odd>"),
        (in_channel("<Product SyncType='None'/>"), "<Product/SyncType>"),
        (bare.replace("</Result>", "</Result><Odd>1</Odd>"), "<Odd>"),
        (bare.replace("<Channel ", "<Channel Mode='None' "), "<Channel/Mode>"),
    ] {
        server.answer(&reply);
        let mut review = Review::default();
        source.review(&source.channel().await.unwrap(), &mut review);
        assert!(review.errors.concat().contains(name), "{reply}: {review:?}");
    }
}

#[tokio::test]
async fn a_language_is_read_from_its_attribute_and_an_unknown_one_stops_the_run() {
    let (server, mut channel) = (Server::start().await, channel());
    channel.languages = vec![Language::new("EN", "en-US"), Language::new("DE", "de-DE")];
    let fields = "<Field name='Title' language='DE'>Hut</Field><Field name='Title' language='EN'>Hat</Field>";
    let values = "<Field name='Title'><Value language='DE'>Hut</Value><Value language='EN'>Hat</Value></Field>";
    let odd = fields.replace("language", "locale");
    for (content, stated) in [(fields, None), (values, None), (&odd, Some("locale"))] {
        server.answer(&product_with(content));
        let source = server.source_with(|own| own.language_attribute = stated.map(Into::into));
        let page = source.read(&channel, Kind::Product, FIRST_PAGE, Detail::Full).await.unwrap();
        let titles = page.items[0].fields[1..].iter();
        let titles = Vec::from_iter(titles.map(|own| (own.culture.as_deref(), &*own.values[0])));
        assert_eq!(titles, [(Some("de-DE"), "Hut"), (Some("en-US"), "Hat")]);
        assert_eq!(source.take_warnings(), [""; 0]);
    }
    let unlisted = read(Kind::Product, &product_with(fields)).await.unwrap();
    assert_eq!(unlisted.items[0].fields[2].culture.as_deref(), Some("en-US"));
    let error = read(Kind::Product, &product_with(&odd)).await.unwrap_err();
    assert!(error.to_string().contains("language_attribute = \"locale\""), "{error}");
    read(Kind::Product, &product_with(&fields.replace("language", "id"))).await.unwrap();
}

#[tokio::test]
async fn variants_at_any_depth_stop_the_run_until_their_block_is_named() {
    let server = Server::start().await;
    let item = "<Item id='2' parentId='1'><Field name='Sku'>B</Field></Item>";
    let beside = product_with("").replace("</Products>", &format!("{item}</Products>"));
    for (reply, block) in [
        (product_with(&format!("<Children><Items>{item}</Items></Children>")), "Children"),
        (product_with(&format!("<Variants><Items>{item}</Items></Variants>")), "Variants"),
        (beside, "Item"),
    ] {
        let error = read(Kind::Product, &reply).await.unwrap_err();
        assert!(error.to_string().contains(&format!("variant_block = \"{block}\"")), "{error}");
        let source =
            server.answer(&reply).source_with(|own| own.variant_block = Some(block.into()));
        let page = source.read(&channel(), Kind::Product, FIRST_PAGE, Detail::Full).await.unwrap();
        assert_eq!((page.items[0].variants.len(), source.take_warnings()), (1, vec![]));
    }
}

#[tokio::test]
async fn variants_beside_their_products_are_read_if_they_name_them() {
    let products = "<Product id='1' ecommerceproduct='A'/><Product id='2' ecommerceproduct='B'/>";
    let variants = "<Variant id='3' parentId='2'/><Variant id='4' ecommerceproduct='B'/>";
    for list in [
        format!("<Products>{products}{variants}</Products>"),
        format!("<Products>{products}</Products><Variants>{variants}</Variants>"),
    ] {
        let page = read(Kind::Product, &in_channel(&list)).await.unwrap();
        assert_eq!(Vec::from_iter(page.items.iter().map(|own| own.variants.len())), [0, 2]);
    }
    let orphan = in_channel(&format!("{products}<Variant id='3' parentId='9'/>"));
    let error = read(Kind::Product, &orphan).await.unwrap_err();
    assert!(error.to_string().contains("VariantSupportEnabled"), "{error}");

    let (server, ordered) =
        (Server::start().await, in_channel("<Product id='1'/><Variant id='3'/><Product id='2'/>"));
    let error = read(Kind::Product, &ordered).await.unwrap_err();
    assert!(error.to_string().contains("variants_follow_product = true"), "{error}");
    let source = server.answer(&ordered).source_with(|own| own.variants_follow_product = true);
    let page = source.read(&channel(), Kind::Product, FIRST_PAGE, Detail::Full).await.unwrap();
    assert_eq!(Vec::from_iter(page.items.iter().map(|own| own.variants.len())), [1, 0]);
}

#[tokio::test]
async fn a_mapping_that_an_unknown_block_may_hold_is_never_taken_as_empty() {
    for content in [
        "<Categories><Category><Field name='Key'>c</Field></Category></Categories>",
        "<RelatedCategory name='Collections'><Key>c</Key></RelatedCategory>",
        "<RelatedCategory name='Collections'>c</RelatedCategory>",
    ] {
        let error = read(Kind::Product, &product_with(content)).await.unwrap_err();
        assert_eq!(error.class(), ErrorClass::Configuration);
        assert!(error.to_string().contains("Collections"), "{error}");
    }
    let (server, mut channel) = (Server::start().await, channel());
    channel.mappings.retain(|own| own.to == "Sku");
    let source = server.answer(&product_with("<Odd>1</Odd>")).source();
    source.read(&channel, Kind::Product, FIRST_PAGE, Detail::Full).await.unwrap();
    assert!(source.take_warnings().concat().contains("<Odd>"));
}

#[tokio::test]
async fn markup_in_a_field_is_values_or_html_or_is_named() {
    let titled = |content| product_with(&format!("<Field name='Title'>{content}</Field>"));
    for (content, value) in [
        ("<Values><Value>x</Value><Value>y</Value></Values>", "x|y"),
        ("<p>x</p><ul><li>y</li></ul>", "<p>x</p><ul><li>y</li></ul>"),
        ("x <Odd>y</Odd>", "x <Odd>y</Odd>"),
    ] {
        let page = read(Kind::Product, &titled(content)).await.unwrap();
        assert_eq!(page.items[0].fields[1].values.join("|"), value);
    }
    for content in ["<Item>x</Item>", "<Value><Item>x</Item></Value>"] {
        let error = read(Kind::Product, &titled(content)).await.unwrap_err();
        assert!(error.to_string().contains("<Field/Item>"), "{error}");
    }
}
