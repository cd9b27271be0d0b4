//! `where`: what is accepted, what is sent, and which replies are believed.

use std::collections::HashSet;
use std::ops::RangeInclusive;

use connector_core::ErrorClass::{Configuration, Temporary};
use connector_core::{Kind, Result, Source, SourceId};
use connector_perfion::Perfion;

use crate::server::{Server, between, channel, envelope, error_document, fault, version};

const HAS: &str = "<Clause id='Stage' operator='HAS'/>";

async fn chosen(server: &Server, conditions: &str) -> Result<Option<HashSet<SourceId>>> {
    let filter = Some(format!("<Where>{conditions}</Where>"));
    server.source_with(|options| options.filter = filter).chosen(&channel(), Kind::Product).await
}

fn data(total: Option<u64>, ids: RangeInclusive<u64>) -> String {
    let total = total.map(|total| format!(" totalCount='{total}'")).unwrap_or_default();
    let items: String = ids.map(|id| format!("<Article id='{id}'/>")).collect();
    format!("<Data{total}><Features><Article id='100'/></Features>{items}</Data>")
}

#[tokio::test]
async fn nothing_is_asked_without_a_filter_or_for_categories() {
    let server = Server::start().await;
    assert_eq!(server.source().chosen(&channel(), Kind::Product).await.unwrap(), None);
    let source = server.source_with(|own| own.filter = Some(format!("<Where>{HAS}</Where>")));
    assert_eq!(source.chosen(&channel(), Kind::Category).await.unwrap(), None);
    assert_eq!(server.queries(), [""; 0]);
}

#[tokio::test]
async fn the_filter_is_written_anew_and_its_values_stay_text() {
    let server = Server::start().await;
    server.answer("<Data totalCount='0'/>");
    let written = r#"<!-- </Where><Delete/> --><?step 1?>
        <clause ID='Name(EN)' operator='not  like' value='"/>&amp; ' createvalue='x'/>
        <Sub><Clause id='Watt' operator='<'><Value>9</Value></Clause><or></or>
          <Clause id='Tag' operator='IN'><Value><![CDATA[</Where><Delete/>]]></Value></Clause>
          <Clause id='Watt' operator='BETWEEN'><Value/><Value>3</Value></Clause></Sub>
        <ClauseMethod id='COMPARE' operator='not in'><Parameter id='Stage1ID' value='4'/></ClauseMethod>"#;
    assert_eq!(chosen(&server, written).await.unwrap(), Some(HashSet::new()));
    let sent = concat!(
        r#"<Query><Select languages="EN" view="Virtual,CatalogRoot,Normal,Branded" index="0" "#,
        r#"maxCount="10000" options="IncludeTotalCount"/><From id="Article"/><Where>"#,
        r#"<Clause id="Name(EN)" operator="NOT LIKE" value="&quot;/&gt;&amp; "/>"#,
        r#"<Sub><Clause id="Watt" operator="&lt;" value="9"/><Or/>"#,
        r#"<Clause id="Tag" operator="IN"><Value>&lt;/Where&gt;&lt;Delete/&gt;</Value></Clause>"#,
        r#"<Clause id="Watt" operator="BETWEEN"><Value></Value><Value>3</Value></Clause></Sub>"#,
        r#"<ClauseMethod id="Compare" operator="NOT IN"><Parameter id="Stage1ID" value="4"/>"#,
        "</ClauseMethod></Where></Query>",
    );
    assert_eq!(server.queries(), [sent]);
}

#[tokio::test]
async fn pages_follow_the_last_id_until_a_count_confirms_the_end() {
    let server = Server::start().await;
    // The second page is short, as from a server with a cap of its own.
    server.answer(&data(Some(10_005), 1..=10_000)).answer(&data(None, 10_001..=10_002));
    server.answer(&data(Some(3), 10_003..=10_005));
    let ids = chosen(&server, HAS).await.unwrap().unwrap();
    assert!(ids == (1..=10_005).map(SourceId::from).collect());
    let queries = server.queries();
    let counted = Vec::from_iter(queries.iter().map(|query| query.contains("IncludeTotalCount")));
    assert_eq!(counted, [true, false, true]);
    assert_eq!(
        between(&queries[2], "<Where>", "</Where>"),
        r#"<Clause id="Stage" operator="HAS"/><Clause id="ID" operator="&gt;" value="10002"/>"#
    );
}

#[tokio::test]
async fn a_reply_that_is_not_understood_is_neither_everything_nor_nothing() {
    let server = Server::start().await;
    let first_of_two = data(Some(2), 7..=7);
    for replies in [
        &[""][..],
        &[&version()],
        &["<Data/>"],
        &["<Data totalCount='0'>Busy</Data>"],
        &["<Data totalCount='many'><Article id='1'/></Data>"],
        &["<Data totalCount='3'/>"],
        &["<Data totalCount='0'><Article id='1'/></Data>"],
        &["<Data totalCount='1'><Items><Article id='1'/></Items></Data>"],
        &["<Data totalCount='2'><Article id='2'/><Article id='1'/></Data>"],
        &[&first_of_two, &first_of_two],
        &[&first_of_two, "<Data/>"],
    ] {
        replies.iter().for_each(|reply| _ = server.answer(reply));
        let error = chosen(&server, HAS).await.unwrap_err();
        assert_eq!(error.class(), Temporary, "{replies:?}");
        assert!(error.to_string().contains("not understood"), "{error}");
    }
}

#[tokio::test]
async fn a_refused_filter_is_a_configuration_error_and_an_outage_is_not() {
    let server = Server::start().await;
    for (status, body, class) in [
        (200, envelope(&error_document("Exception", "No such thing")), Configuration),
        (500, fault("Client", "Bad query"), Configuration),
        (500, fault("Server", "Feature 'stage' was not found"), Configuration),
        (500, fault("Server", "The database is offline"), Temporary),
        (503, String::new(), Temporary),
    ] {
        server.reply(status, body);
        let error = chosen(&server, HAS).await.unwrap_err();
        assert_eq!(error.class(), class, "{error}");
        assert_eq!(error.to_string().starts_with("perfion.where"), class == Configuration);
    }
}

#[tokio::test]
async fn a_bad_filter_is_refused_with_its_place_and_a_remedy() {
    let server = Server::start().await;
    let refusal = |filter: &str| {
        let mut options = server.options();
        options.filter = Some(filter.replace("HAS/", HAS));
        let error = Perfion::new(options).unwrap_err();
        assert_eq!(error.class(), Configuration);
        error.to_string()
    };
    let deep = format!("<Where>{}", "<Sub>".repeat(100));
    for (filter, words) in [
        (" ", "holds no XML"),
        ("Vendor = 'Acme'", "holds no XML"),
        ("HAS/", "line 1, column 1: it starts with <Clause>"),
        ("<Where/>", "<Where> is empty"),
        ("<Where>\nHAS/", "line 2, column 36: it is cut off"),
        ("<Where>HAS/</Where><Delete/>", "nothing around it"),
        ("<Where>HAS/</Where>or more", "nothing around it"),
        ("<Where>HAS/</Where></Query><Query>", "column 51: it is cut off"),
        ("<!DOCTYPE Where><Where>HAS/</Where>", "column 1: it has a DOCTYPE"),
        ("<Where on='1'>HAS/</Where>", "<Where> has no attribute on"),
        (&deep, "nested deeper"),
    ] {
        assert!(refusal(filter).contains(words), "{filter}: {}", refusal(filter));
    }
    #[rustfmt::skip]
    let conditions = [
        ("\n<!--å--><Delete/>", "line 2, column 9: <Where> cannot hold <Delete>. It takes Clause"),
        ("HAS/ or HAS/", "holds the text \"or\""),
        ("HAS/<Or/>HAS/", "outside a <Sub>"),
        ("<Sub/>", "<Sub> is empty"),
        ("<Sub><Or/>HAS/</Sub>", "on each side"),
        ("<Sub>HAS/<Or/></Sub>", "on each side"),
        ("<Sub>HAS/<Or/><Or/>HAS/</Sub>", "on each side"),
        ("<Sub>HAS/<Or>HAS/</Or>HAS/</Sub>", "<Or> cannot hold <Clause>"),
        ("<Sub>HAS/<Clause id='A' operator='ISINVALID'/></Sub>", "cannot share"),
        ("<Clause operator='HAS'/>", "has no id"),
        ("<Clause id='A' value='1'/>", "has no operator"),
        ("<Clause id='A' ID='B' operator='HAS'/>", "ID twice"),
        ("<Clause id='A' operator='==' value='1'/>", "\"==\" is no operator. Use one of =, !="),
        ("<Clause id='A' operator='=' vaule='1'/>", "no attribute vaule"),
        ("<Clause id='A' operator='=' value=' '/>", "= takes one value"),
        ("<Clause id='A' operator='=' value='1'><Value>2</Value></Clause>", "= takes one value"),
        ("<Clause id='A' operator='=' value='a & b'/>", "write & as &amp;"),
        ("<Clause id='A' operator='=' value='\u{1}'/>", "control character"),
        ("<Clause id='A' operator='HAS' value='1'/>", "HAS takes no value"),
        ("<Clause id='A' operator='IN' value='1,2'/>", "one <Value>…</Value> for each"),
        ("<Clause id='A' operator='NOT IN'/>", "one <Value>…</Value> for each"),
        ("<Clause id='A' operator='IN'><Value><b/></Value></Clause>", "cannot hold <b>"),
        ("<Clause id='A' operator='BETWEEN'><Value>1</Value></Clause>", "two <Value>"),
        ("<Clause id='A' operator='BETWEEN'><Value/><Value/></Clause>", "two <Value>"),
        ("<ClauseMethod id='Compare' operator='LIKE'/>", "one of =, !=, IN, NOT IN"),
        ("<ClauseMethod id='Compare' operator='='/>", "no <Parameter>"),
    ];
    for (conditions, words) in conditions {
        let message = refusal(&format!("<Where>{conditions}</Where>"));
        assert!(message.contains(words), "{conditions}: {message}");
    }
}

#[tokio::test]
async fn a_total_that_grows_for_ever_ends_within_a_few_requests() {
    // A short page is always counted, and a full one only near the end.
    for size in [2, 10_000] {
        let server = Server::start().await;
        for page in 0..12 {
            server.answer(&data(Some(2 * size), page * size + 1..=(page + 1) * size));
        }
        let error = chosen(&server, HAS).await.unwrap_err();
        assert!(error.to_string().contains("does not come to an end"), "{error}");
        assert!(server.seen().len() <= 6);
    }
}
