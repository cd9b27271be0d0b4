//! What reads ask for, and what they make of the replies.

use connector_core::{
    CategoryRef, Channel, Detail, Entity, Item, Kind, Mapping, MediaKind, OutputKind, Relation,
    Selection, Source,
};

use crate::server::{FIRST_PAGE, Server, channel, in_channel, key, product_with, read};

const NONE: &str = "<TotalCount>0</TotalCount>";
const AS_URL: &str = r#"<Parameter id="ForceBinaryOutputKind" value="Url"/>"#;

fn list(id: &str, names: &[&str]) -> String {
    format!(r#"<Parameter id="{id}"><Value>{}</Value></Parameter>"#, names.join("</Value><Value>"))
}

fn execute(method: &str, parameters: &str) -> String {
    format!(
        r#"<Execute method="{method}"><Parameter id="Channel" value="Web"/>{parameters}</Execute>"#
    )
}

/// Reads product A, and checks that exactly `parameters` went with its key.
async fn read_a(channel: &Channel, detail: Detail<'_>, parameters: &str) -> Item {
    let server = Server::start().await;
    server.answer(&product_with(
        r#"<Image name="Images"><Guid>g</Guid><Bytes>AAAA</Bytes></Image>
           <Variant id="2" ecommercevariant="V"><Field name="Sku">A-1</Field></Variant>"#,
    ));
    let (source, keys) = (server.source(), [key("A")]);
    let page = source.read(channel, Kind::Product, Selection::Keys(&keys), detail).await;
    assert_eq!(server.queries(), [execute("GetProducts", &(list("Keys", &["A"]) + parameters))]);
    page.unwrap().items.remove(0)
}

fn category(id: u32, parent: u32, content: &str) -> String {
    format!(
        r#"<Category id="{id}" parentID="{parent}"><Fields><Field name="Key">c{id}</Field></Fields>{content}</Category>"#
    )
}

fn lineage(items: &[Item]) -> Vec<String> {
    let parent = |item: &Item| item.parent.as_ref().map_or("root".into(), ToString::to_string);
    items.iter().map(|item| format!("{} in {}", item.key.as_ref().unwrap(), parent(item))).collect()
}

#[tokio::test]
async fn a_product_is_read_whole() {
    let page = read(Kind::Product, &format!("<?xml version=\"1.0\" encoding=\"utf-16\"?>\r\n{}", in_channel(
        r#"<TotalCount>40</TotalCount><Products><Product id="5101" ecommerceproduct="other">
          <Fields>
            <Field name="sku"> LAMP </Field>
            <Field name="Title" culture="en-US">  40° &amp; "up" ]]&gt;&#13;&#10;<![CDATA[<b>]]> </Field>
            <Field name="Title" culture="da-DK">Lampe</Field>
            <Field name="Sizes" unit="cm"> <Value>1</Value> <Value unit="m">2</Value> </Field>
            <Field name="All"><Data a="1">x</Data></Field>
            <Field name="Empty"/>
            <Field name="SyncId">88</Field>
            <Field name="SyncDate">2025-03-01T08:15:30.25</Field>
            <Field name="SyncMsg">Oops</Field>
          </Fields>
          <Novelty><Part/></Novelty>
          <Images><Image name="Images" AltText="Lit"><Guid>g1</Guid>
            <OriginalFileName>a.png</OriginalFileName><Url>https://pim.example/i</Url></Image></Images>
          <Attachments><Attachment name="Guide" culture="en-US">
            <Bytes>JVBE
              Rg==</Bytes><MimeType>application/pdf</MimeType></Attachment></Attachments>
          <Urls><Url name="Maker">https://maker.example</Url></Urls>
          <RelatedProducts><RelatedProduct name="Parts">
            <Field name="Sku">B</Field><Field name="Sku">C</Field></RelatedProduct></RelatedProducts>
          <RelatedCategories><RelatedCategory name="Collections">
            <Field name="Key" relatedorder="3">c2</Field></RelatedCategory></RelatedCategories>
          <Variants><Variant id="5102"><Fields><Field name="Sku">RED</Field></Fields></Variant></Variants>
        </Product></Products>"#,
    )))
    .await
    .unwrap();
    let [item] = page.items.as_slice() else { panic!("{page:?}") };
    assert_eq!((page.total, item.id.as_str(), &item.key), (Some(40), "5101", &Some(key("LAMP"))));
    let fields: Vec<_> =
        item.fields.iter().map(|f| (&*f.name, f.culture.as_deref(), f.values.join("|"))).collect();
    let expected = [
        ("sku", None, " LAMP "),
        ("Title", Some("en-US"), "  40° & \"up\" ]]>\r\n<b> "),
        ("Title", Some("da-DK"), "Lampe"),
        ("Sizes", None, "1|2"),
        ("All", None, r#"<Data a="1">x</Data>"#),
    ];
    assert_eq!(fields, expected.map(|(name, culture, text)| (name, culture, text.to_owned())));
    assert_eq!([0, 1].map(|at| item.fields[3].attribute(at, "unit")), [Some("cm"), Some("m")]);
    assert_eq!((item.sync.id.as_deref(), item.sync.message.as_deref()), (Some("88"), Some("Oops")));
    assert_eq!(item.sync.date.unwrap().to_string(), "2025-03-01T08:15:30.25Z");

    let [image, guide, link] = item.media.as_slice() else { panic!("{:?}", item.media) };
    let described = [&image.id, &image.file_name, &image.url].map(|text| text.as_deref().unwrap());
    assert_eq!(described, ["g1", "a.png", "https://pim.example/i"]);
    assert_eq!(image.attributes.iter().collect::<Vec<_>>(), [("AltText", "Lit")]);
    assert_eq!((guide.kind, guide.bytes.as_deref()), (MediaKind::Attachment, Some(&b"%PDF"[..])));
    assert_eq!((link.kind, link.url.as_deref()), (MediaKind::Link, Some("https://maker.example")));
    assert_eq!(item.relations, [Relation::new("Parts", vec![key("B"), key("C")])]);
    assert_eq!(item.categories, [CategoryRef::new(key("c2"), Some(3))]);
    assert_eq!(item.variants[0].key, Some(key("RED")));
}

#[tokio::test]
async fn attributes_give_keys_only_where_no_key_is_mapped() {
    let inner = in_channel(
        r#"<Product id="1" ecommerceproduct="P"><Variant id="2" ecommercevariant="V"/><Variant id="3"/></Product>"#,
    );
    let keys = |item: &Item| [item, &item.variants[0], &item.variants[1]].map(|i| i.key.clone());
    assert_eq!(keys(&read(Kind::Product, &inner).await.unwrap().items[0]), [None, None, None]);

    let (server, mut keyless) = (Server::start().await, channel());
    keyless.mappings.retain(|mapping| mapping.kind != OutputKind::Key);
    let source = server.answer(&inner).source();
    let page = source.read(&keyless, Kind::Product, FIRST_PAGE, Detail::Full).await.unwrap();
    assert_eq!(keys(&page.items[0]), ["P", "V", "3"].map(|text| Some(key(text))));
}

#[tokio::test]
async fn pages_are_ordered_by_key_and_may_end_empty() {
    let server = Server::start().await;
    let source = server.source();
    server.answer(&product_with("")).answer(&in_channel("<TotalCount>1</TotalCount>"));
    for (start, length) in [(0, 1), (1, 0)] {
        let range = Selection::Range { start, count: 1 };
        let page = source.read(&channel(), Kind::Product, range, Detail::Full).await.unwrap();
        assert_eq!(page.items.len(), length);
        let paging = format!(
            r#"<Parameter id="Index" value="{start}"/><Parameter id="MaxCount" value="1"/><Parameter id="OrderBy" value="Sku"/>"#
        );
        assert_eq!(server.queries(), [execute("GetProducts", &paging)]);
    }
}

#[tokio::test]
async fn no_keys_and_later_category_pages_need_no_request() {
    let server = Server::start().await;
    for (kind, selection) in [
        (Kind::Product, Selection::Keys(&[])),
        (Kind::Category, Selection::Keys(&[])),
        (Kind::Category, Selection::Range { start: 25, count: 25 }),
    ] {
        let page = server.source().read(&channel(), kind, selection, Detail::Full).await.unwrap();
        assert!(page.items.is_empty());
    }
    assert!(server.seen().is_empty());
}

#[tokio::test]
async fn each_detail_asks_for_no_more_than_it_needs() {
    let full = read_a(&channel(), Detail::Full, "").await;
    assert_eq!((full.media[0].bytes.as_deref(), full.variants.len()), (Some(&[0; 3][..]), 1));
    assert_eq!(read_a(&channel(), Detail::WithoutBytes, AS_URL).await.media[0].bytes, None);
    let names = ["Sku", "SyncId", "SyncDate", "SyncMsg", "Collections", "Barcode"];
    let reduced = list("IncludeMappings", &names) + AS_URL;
    read_a(&channel(), Detail::Reduced(&["BARCODE", "Unmapped"]), &reduced).await;
}

#[tokio::test]
async fn what_is_switched_off_is_neither_asked_for_nor_kept() {
    let mut no_variants = channel();
    no_variants.settings.set("VariantSupportEnabled", "false");
    let without_barcode = r#"<Parameter id="ExcludeMappings" value="Barcode"/>"#;
    assert!(read_a(&no_variants, Detail::Full, without_barcode).await.variants.is_empty());
    let reduced = list("IncludeMappings", &["Sku", "SyncId", "SyncDate", "SyncMsg", "Collections"]);
    read_a(&no_variants, Detail::Reduced(&["Barcode"]), &(reduced + AS_URL)).await;

    let mut no_media = channel();
    no_media.settings.set("SyncMedia", "false");
    let excluded = list("ExcludeMappings", &["Images", "Guide"]) + AS_URL;
    assert!(read_a(&no_media, Detail::Full, &excluded).await.media.is_empty());
    no_media.mappings.push(Mapping::new(Entity::Product, "Link", "Images", OutputKind::Field));
    let excluded = format!(r#"<Parameter id="ExcludeMappings" value="Guide"/>{AS_URL}"#);
    read_a(&no_media, Detail::Full, &excluded).await;
}

#[tokio::test]
async fn categories_find_their_parents_flat_or_nested() {
    let flat = [category(1, 9, ""), category(2, 1, ""), category(3, 2, "")].concat();
    let inner = format!("<Categories>{}</Categories>", category(2, 0, &category(3, 0, "")));
    for tree in [flat, category(1, 9, &inner)] {
        let server = Server::start().await;
        let source =
            server.answer(&in_channel(&format!("<Categories>{tree}</Categories>"))).source();
        let one = Selection::Range { start: 0, count: 1 };
        let page = source.read(&channel(), Kind::Category, one, Detail::Full).await.unwrap();
        assert_eq!(lineage(&page.items), ["c1 in root", "c2 in c1", "c3 in c2"]);
        let flatten = r#"<Parameter id="FlattenHierarchy" value="true"/>"#;
        assert_eq!(server.queries(), [execute("GetCategories", flatten)]);
    }
}

#[tokio::test]
async fn a_category_read_by_key_has_its_parent_too() {
    let server = Server::start().await;
    server.answer(&in_channel(&category(2, 1, "")));
    server.answer(&in_channel(&(category(1, 0, "") + &category(2, 1, ""))));
    let (source, keys) = (server.source(), [key("c2")]);
    let page = source.read(&channel(), Kind::Category, Selection::Keys(&keys), Detail::Full).await;
    assert_eq!(lineage(&page.unwrap().items), ["c2 in c1"]);
    assert!(server.queries()[1].contains(&list("IncludeMappings", &["Key", "SyncID"])));
}

#[tokio::test]
async fn an_empty_list_needs_evidence() {
    for content in [NONE, "<Products/>", "<TotalCount>0</TotalCount><Products>\n</Products>"] {
        assert!(read(Kind::Product, &in_channel(content)).await.unwrap().items.is_empty());
    }
    assert!(read(Kind::Category, &in_channel("<Categories/>")).await.unwrap().items.is_empty());
    let doubtful = [
        "",
        "<Categories/>",
        "<TotalCount>3</TotalCount>",
        "<TotalCount>3</TotalCount><Products/>",
        "<TotalCount>none</TotalCount><Products/>",
        "<Products><Item/></Products>",
        "<Products>text</Products>",
        "<Products><Product/></Products>",
        r#"<Products><Product id="1"/><Item id="2"/></Products>"#,
        r#"<TotalCount>0</TotalCount><Items><Product id="1"/></Items>"#,
        r#"<Product id="1"><Children><Variant id="2"/></Children></Product>"#,
        r#"<Product id="1"><Variants><Product id="2"/></Variants></Product>"#,
    ];
    let others = [String::new(), "<Data/>".into(), in_channel(NONE).replace("Web", "Other")];
    for inner in doubtful.map(in_channel).iter().chain(&others) {
        let error = read(Kind::Product, inner).await.expect_err(inner);
        assert!(error.to_string().contains("not understood"), "{error}");
    }
}
