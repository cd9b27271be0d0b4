//! Images, attachments, related products and categories.

use connector_core::{CategoryRef, Relation, Stop};

use super::*;

const FILES: (Entity, &str, OutputKind) = (Entity::Product, "Attachment", OutputKind::Attachment);
const LINKS: (Entity, &str, OutputKind) = (Entity::Product, "Attachment", OutputKind::Link);

fn link(address: &str) -> Media {
    let mut link = Media::new(MediaKind::Link, "Attachment");
    link.url = Some(address.to_owned());
    link
}

fn with_media(id: &str, media: impl Into<Vec<Media>>) -> Item {
    let mut item = item(id, []);
    item.media = media.into();
    item
}

fn attachments(all: &[(&str, &str, &str)]) -> String {
    let one = |(kind, value, text): &(&str, &str, &str)| {
        let parts = format!("<Type>{kind}</Type><Value>{value}</Value>");
        format!("<Attachment>{parts}<Description>{text}</Description></Attachment>")
    };
    format!("<Attachments>{}</Attachments>", all.iter().map(one).collect::<String>())
}

fn images(total: usize, all: &[(&str, &str, &str)]) -> String {
    let one = |(product, variant, name): &(&str, &str, &str)| {
        let owner = format!("<ProductId>{product}</ProductId><VariantId>{variant}</VariantId>");
        format!("<ProductImage>{owner}<ImageName>{name}</ImageName></ProductImage>")
    };
    format!("<TotalCount>{total}</TotalCount>{}", all.iter().map(one).collect::<String>())
}

#[tokio::test]
async fn images_of_all_languages_are_listed_in_order_and_not_in_get_products() {
    let rig = Rig::new(&[]);
    let image = |guid, culture| file(MediaKind::Image, guid, "a.jpg", culture);
    let elsewhere = Media::new(MediaKind::Image, "Logo");
    let mut product = with_media("p", [image("z", None), image("y", Some("de-DE")), elsewhere]);
    product.variants.push(with_media("v", [image("x", Some("en-US"))]));
    rig.sync([product, with_media("q", [image("w", None)])]).await;
    let all = [
        ("p", "", "z_127_a.jpg"),
        ("p", "", "y_1031_a.jpg"),
        ("p", "v", "x_1033_a.jpg"),
        ("q", "", "w_127_a.jpg"),
    ];
    for (params, expected) in [
        ("", images(4, &all)),
        ("<PageIndex>1</PageIndex><PageSize>3</PageSize>", images(4, &all[3..])),
        ("<Ids><ProductId>P</ProductId><ProductId>no</ProductId></Ids>", images(3, &all[..3])),
    ] {
        assert_eq!(rig.result("GetProductImages", params, "").await, expected);
    }
    let negative = rig.ask("GetProductImages", "<PageSize>-1</PageSize>", "").await;
    assert!(matches!(negative, Err(EnrichError::BadRequest(_))));
    assert_eq!(rig.enriched("").await, "");
}

#[tokio::test]
async fn files_and_addresses_merge_in_mapping_order_with_derived_descriptions() {
    let media = [
        file(MediaKind::Attachment, "g", "1923.16.pdf", Some("de-DE")),
        file(MediaKind::Attachment, "h", "1923.16.pdf", Some("en-US")),
        link("www.example.com/?a&b"),
        link("HTTPS://example.com"),
    ];
    let mut expected = [
        ("File", "g_1031_1923.16.pdf", "1923.16"),
        ("File", "h_1033_1923.16.pdf", "1923.16"),
        ("URL", "http://www.example.com/?a&amp;b", "www.example.com/?a&amp;b"),
        ("URL", "HTTPS://example.com", "example.com"),
    ];
    for mappings in [[FILES, LINKS], [LINKS, FILES]] {
        let rig = Rig::new(&mappings);
        rig.sync([with_media("p", media.clone())]).await;
        assert_eq!(rig.enriched("").await, attachments(&expected));
        expected.rotate_left(2);
    }
}

#[tokio::test]
async fn the_description_attribute_wins_on_a_variant_too() {
    let rig = Rig::new(&[(Entity::Variant, "Attachment", OutputKind::Attachment)]);
    let mut media = [file(MediaKind::Attachment, "g", "a.pdf", None), link("example.com")];
    media[0].attributes = attributes(&[("description", "Manual")]);
    media[1].attributes = attributes(&[("description", "Maker")]);
    let mut product = item("p", []);
    product.variants = vec![with_media("v", media), item("not in the ERP", [field("A", "b")])];
    rig.sync([product]).await;
    let ours =
        attachments(&[("File", "g_127_a.pdf", "Manual"), ("URL", "http://example.com", "Maker")]);
    let variants = |more: &str| {
        let [known, unknown] = ["v", "w"].map(|id| written(&[("Id", id)]));
        format!("<Variants><Variant>{known}{more}</Variant><Variant>{unknown}</Variant></Variants>")
    };
    assert_eq!(rig.enriched(&variants("")).await, variants(&ours));
}

#[tokio::test]
async fn related_products_merge_and_have_type_1_by_default() {
    let rig = Rig::new(&[(Entity::Product, "Related", OutputKind::RelatedProduct)]);
    let mut product = item("p", []);
    product.relations = vec![
        Relation::new("Related", vec![key("b"), key("a"), key("b")]),
        Relation::new("Related( 2 )", vec![key("a")]),
    ];
    rig.sync([product]).await;
    let one = |(kind, id)| {
        format!(r#"<RelatedProduct type="{kind}">{}</RelatedProduct>"#, written(&[("Id", id)]))
    };
    let all = [(1, "b"), (1, "a"), (2, "a")].map(one).concat();
    assert_eq!(rig.enriched("").await, format!("<RelatedProducts>{all}</RelatedProducts>"));
}

#[tokio::test]
async fn a_product_is_in_several_categories_and_parents_are_listed_first() {
    let rig = Rig::new(&[]);
    let (mut child, mut product) = (item("a", []), item("p", []));
    child.parent = Key::new("z");
    rig.source.edit(Kind::Category, |all| *all = vec![child, item("z", [])]);
    product.categories = ["z", "a"].map(|id| CategoryRef::new(key(id), None)).into();
    rig.sync([product]).await;
    let one = |fields: &[_]| format!("<ProductCategory>{}</ProductCategory>", written(fields));
    let links = one(&[("Id", "z")]) + &one(&[("Id", "a")]);
    assert_eq!(rig.enriched("").await, format!("<ProductCategories>{links}</ProductCategories>"));
    let list = one(&[("Id", "z"), ("ParentId", "")]) + &one(&[("Id", "a"), ("ParentId", "z")]);
    let listed = rig.result("GetProductCategories", "", "").await;
    assert_eq!(listed, format!("<TotalCount>2</TotalCount>{list}"));
}

#[tokio::test]
async fn each_setting_chooses_between_perfion_and_the_erp() {
    let parts = ["Attachments", "RelatedProducts", "ProductCategories"];
    let [attached, related, placed] = parts.map(|name| format!("<{name}><Theirs/></{name}>"));
    let erp = format!("{attached}{related}{placed}");
    let rig = Rig::new(&[]);
    rig.sync([item("p", [])]).await;
    assert_eq!(
        rig.enriched(&erp).await,
        format!("{attached}{related}"),
        "only categories are mapped"
    );
    for (setting, value, kept) in [
        ("SanaCategoriesSource", "erp", erp.clone()),
        ("SanaAttachmentsSource", "Perfion", format!("{related}{placed}")),
        ("SanaRelatedProductsSource", "Perfion", placed.clone()),
    ] {
        rig.set(setting, value);
        rig.sync([]).await;
        assert_eq!(rig.enriched(&erp).await, kept, "{setting}");
    }
    assert_eq!(rig.ask("GetProductCategories", "", "").await.unwrap(), None);
    rig.set("SanaAttachmentsSource", "Both");
    assert!(matches!(rig.run(|_| {}).await.stopped, Some(Stop::Configuration(_))));
}

#[tokio::test]
async fn with_the_erp_as_source_our_attachments_are_neither_listed_nor_served() {
    let rig = Rig::new(&[FILES]);
    let mut manual = file(MediaKind::Attachment, "g", "a.pdf", None);
    manual.bytes = Some("pdf".into());
    rig.sync([with_media("p", [manual])]).await;
    let name = "<FileName>g_127_a.pdf</FileName>";
    assert_eq!(rig.result("GetAttachmentFile", name, "").await, "<File>cGRm</File>");
    let as_image = rig.ask("GetProductImageFile", "<ImageName>g_127_a.pdf</ImageName>", "").await;
    assert!(matches!(as_image, Err(EnrichError::NoSuchFile)));
    rig.set("SanaAttachmentsSource", "ERP");
    rig.sync([]).await;
    assert_eq!(rig.ask("GetAttachmentFile", name, "").await.unwrap(), None);
    assert_eq!(rig.enriched("").await, "");
}

#[tokio::test]
async fn what_sana_does_not_support_is_reported() {
    for (entity, to, kind, words) in [
        (Entity::Category, "Image", OutputKind::Image, "for categories"),
        (Entity::Category, "Attachment", OutputKind::Attachment, "for categories"),
        (Entity::Category, "Attachment", OutputKind::Link, "for categories"),
        (Entity::Category, "Related", OutputKind::RelatedProduct, "only for products"),
        (Entity::Variant, "Related", OutputKind::RelatedProduct, "only for products"),
        (Entity::Category, "In", OutputKind::RelatedCategory, "only for products"),
        (Entity::Variant, "In", OutputKind::RelatedCategory, "only for products"),
        (Entity::Product, "Images", OutputKind::Image, "the name Image"),
        (Entity::Product, "Site", OutputKind::Link, "the name Attachment"),
    ] {
        assert!(Rig::new(&[(entity, to, kind)]).warnings().await.contains(words), "{entity} {to}");
    }
    let rig = Rig::new(&[FILES, LINKS]);
    assert_eq!(rig.warnings().await, "");
    rig.set("SyncType", "");
    assert!(rig.warnings().await.contains("no SyncType"));
}

#[tokio::test]
async fn names_can_be_overridden() {
    let rig = Rig::with(&[LINKS], |options| {
        options.names.attachments = "Files".into();
        options.names.known_fields.push("Brand".into());
    });
    let mut product = with_media("p", [link("example.com")]);
    product.fields.push(field("Brand", "B"));
    rig.sync([product]).await;
    let start = written(&[("Brand", "B")]) + "<Files><Attachment>";
    assert!(rig.enriched("<Files/>").await.starts_with(&start));
}
