//! Settings, languages and mappings.

use connector_core::{Channel, Entity, Language, OutputKind, Source};

use crate::server::{Server, in_channel, result};

fn mappings(entity: &str, rows: &[(&str, &str, &str)]) -> String {
    let row = |(from, to, kind): &(&str, &str, &str)| {
        format!(
            "<Mapping><From>{from}</From><To>{to}</To><OutputKind>{kind}</OutputKind>\
             <Type>String</Type></Mapping>"
        )
    };
    format!(
        "<{entity}><Mappings>{}</Mappings></{entity}>",
        rows.iter().map(row).collect::<String>()
    )
}

async fn configured(inner: &str) -> Channel {
    let server = Server::start().await;
    let channel = server.answer(inner).source().channel().await.unwrap();
    let query = r#"<Execute method="GetConfiguration" refreshconfiguration="true"><Parameter id="Channel" value="Web"/></Execute>"#;
    assert_eq!(server.queries(), [query]);
    channel
}

#[tokio::test]
async fn output_kinds_are_read_with_their_arguments() {
    let kinds = [
        ("Context", OutputKind::Context),
        ("KeyField", OutputKind::Key),
        ("Field(@FormatMultiValues({Value}|;))", OutputKind::Field),
        ("VariantDimension", OutputKind::VariantDimension),
        ("Image(URL)", OutputKind::Image),
        ("attachment (Embedded)", OutputKind::Attachment),
        ("Url", OutputKind::Link),
        ("RelatedProduct", OutputKind::RelatedProduct),
        ("RelatedCategory", OutputKind::RelatedCategory),
        ("Attribute", OutputKind::Attribute),
        ("Hologram", OutputKind::Other),
    ];
    let rows = kinds.map(|(kind, _)| ("Feature", "Name", kind));
    let parts = mappings("Product", &rows) + &mappings("Site", &rows);
    let channel = configured(&in_channel(&parts)).await;
    let read: Vec<_> = channel.mappings.iter().map(|mapping| mapping.kind).collect();
    assert_eq!(read, kinds.map(|(_, kind)| kind));
    assert_eq!(channel.mappings[0].data_type.as_deref(), Some("String"));
}

#[tokio::test]
async fn a_channel_s_own_configuration_wins_over_the_shared_one() {
    let own = mappings("Product", &[("OwnName", "Title", "Field")]);
    let shared = mappings("Product", &[("Name", "Title", "Field"), ("Value", "Key", "KeyField")]);
    let channel = configured(&result(&format!(
        r#"<Channel name="Web">{own}
             <Settings>
               <Setting><Name>A</Name><Value>own</Value></Setting>
               <Setting name="B" value="own"/>
               <Setting channel="*" name="B" value="shared"/>
               <Setting channel="Other" name="B" value="other"/>
             </Settings>
             <Languages><Language code="EN" culture="en-US"/></Languages>
           </Channel>
           <Channel name="*">{shared}
             <Setting><Key>a</Key><Value>shared</Value></Setting>
             <Setting name="C">shared</Setting>
           </Channel>
           <Channel name="Other"><Setting name="D" value="other"/></Channel>"#
    )))
    .await;
    let settings: Vec<_> = channel.settings.iter().collect();
    assert_eq!(settings, [("A", "own"), ("B", "own"), ("C", "shared")]);
    assert_eq!(channel.languages, [Language::new("EN", "en-US")]);
    let from: Vec<_> = channel.mappings_of(Entity::Product).map(|m| m.from.as_str()).collect();
    assert_eq!(from, ["OwnName", "Value"]);
}

#[tokio::test]
async fn what_write_back_changes_is_volatile() {
    let product = [
        (".modifiedDate", "Changed", "Field"),
        ("@ModifiedDate", "ChangedToo", "Field"),
        ("$GetAll()", "All", "Field"),
        ("shopid", "Copy", "Field"),
        ("Name", "Formula", "Field({Value} {ShopId})"),
        ("Name", "Title", "Field"),
        (".createdDate", "Created", "Field"),
        ("'v.modifiedDate.'", "Literal", "Field"),
    ];
    let parts =
        mappings("Product", &product) + &mappings("Variant", &[("ShopId", "SyncID", "Field")]);
    let channel = configured(&in_channel(&parts)).await;
    let volatile = channel.mappings_of(Entity::Product).filter(|mapping| mapping.volatile);
    let names: Vec<_> = volatile.map(|mapping| mapping.to.as_str()).collect();
    assert_eq!(names, ["Changed", "ChangedToo", "All", "Copy", "Formula"]);
}

#[tokio::test]
async fn an_unknown_document_is_not_an_empty_configuration() {
    let server = Server::start().await;
    let no_kind = in_channel("<Product><Mapping><From>A</From></Mapping></Product>");
    for inner in [result(""), in_channel(""), no_kind] {
        let error = server.answer(&inner).source().channel().await.unwrap_err();
        assert!(error.to_string().contains("not understood"), "{error}");
    }
}
