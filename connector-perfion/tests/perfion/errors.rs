//! Failures and limits, each with its class and its words.

use base64::Engine;
use base64::prelude::BASE64_STANDARD;
use connector_core::ErrorClass::{Configuration, Item, Temporary};
use connector_core::{Detail, Kind, Source};

use crate::server::{
    FIRST_PAGE, Server, channel, envelope, error_document, fault, product_with, result, soap,
};

#[tokio::test]
async fn every_failure_has_a_class_and_a_plain_message() {
    let page = "<!DOCTYPE html><HTML><head><title>\n Down &amp; out </title></head><p>at 12:00:01";
    let trace = "System.SoapException: Failed. ---> System.Exception: No database.\n   at A.B()";
    let fault_12 = soap(
        "<s:Fault><s:Code><s:Value>s:Sender</s:Value></s:Code>\
         <s:Reason><s:Text>Bad action</s:Text></s:Reason></s:Fault>",
    );
    let no_channel = envelope(&error_document("ChannelDoesNotExistException", "No"));
    let other = envelope(&error_document("Exception", "Bad \"40°\" & ]]>.   at A.B()"));
    let entity = r#"<!DOCTYPE r [<!ENTITY a "b">]><r>&a;</r>"#;
    let doctype = "Perfion's reply has a DOCTYPE, which is not allowed.";
    let malformed = "Perfion's reply is cut off, or is not well-formed XML.";
    let server = Server::start().await;
    let source = server.source();
    #[rustfmt::skip]
    let cases = [
        (500, fault("Server", trace), Temporary, "Perfion reported a fault: System.Exception: No database."),
        (500, fault("Client", "Bad query"), Item, "Perfion reported a fault: Bad query."),
        (400, fault_12, Item, "Perfion reported a fault: Bad action."),
        (200, no_channel, Configuration, "Perfion has no channel named \"Web\". Check perfion.channel."),
        (200, other, Item, "Perfion reported an error: Bad \"40°\" & ]]>."),
        (503, page.into(), Temporary, "Perfion answered HTTP 503: Down & out."),
        (200, page.into(), Temporary, "Perfion answered with a web page instead of SOAP: Down & out. If this lasts, check perfion.url."),
        (404, String::new(), Configuration, "Perfion answered HTTP 404. Check perfion.url."),
        (413, "Too large".into(), Item, "Perfion answered HTTP 413."),
        (429, String::new(), Temporary, "Perfion answered HTTP 429."),
        (200, "<Other/>".into(), Temporary, "Perfion's reply is not understood: it is no SOAP reply to ExecuteQuery."),
        (200, envelope(&result("")), Temporary, "Perfion's reply is not understood: it holds no version."),
        (200, String::new(), Temporary, malformed),
        (200, envelope("<a><b></a></b>"), Temporary, malformed),
        (200, envelope("<a/><a/>"), Temporary, malformed),
        (200, envelope("<a>&b;</a>"), Temporary, malformed),
        (200, entity.into(), Item, doctype),
        (200, envelope(entity), Item, doctype),
    ];
    for (status, body, class, message) in cases {
        server.reply(status, body);
        let error = source.probe().await.unwrap_err();
        assert_eq!((error.class(), error.to_string().as_str()), (class, message));
        assert_eq!(server.seen().len(), 1, "{message}");
    }
}

#[tokio::test]
async fn the_wish_to_wait_is_passed_on() {
    let server = Server::start().await;
    for status in [429, 503] {
        let error =
            server.reply(status, [("retry-after", "7")]).source().probe().await.unwrap_err();
        assert!(format!("{error:?}").contains("wait: Some(7s)"), "{error:?}");
    }
}

#[tokio::test(start_paused = true)]
async fn a_silent_server_times_out() {
    let silent = tokio::net::TcpListener::bind("127.0.0.1:0").await.unwrap();
    let source = Server::start().await.source_with(|options| {
        options.url = format!("http://{}", silent.local_addr().unwrap()).parse().unwrap();
        options.timeout_seconds = 7;
    });
    let error = source.probe().await.unwrap_err();
    assert_eq!(error.to_string(), "Perfion did not answer within 7 s.");
}

#[tokio::test]
async fn nesting_stops_at_64_elements() {
    let server = Server::start().await;
    let nested = |depth: usize| {
        let (open, close) = ("<a>".repeat(depth - 2), "</a>".repeat(depth - 2));
        result(&format!("<Version>5</Version>{open}{close}"))
    };
    assert_eq!(server.answer(&nested(64)).source().probe().await.unwrap(), "5");
    for depth in [65, 50_000] {
        let error = server.answer(&nested(depth)).source().probe().await.unwrap_err();
        assert_eq!(error.class(), Item);
        assert!(error.to_string().contains("limit of 64"), "{error}");
    }
}

#[tokio::test]
async fn a_reply_over_the_limit_is_refused() {
    let server = Server::start().await;
    let source = server.reply(200, vec![b' '; (1 << 20) + 1]).source_with(|o| o.max_reply_mb = 1);
    let error = source.probe().await.unwrap_err();
    assert_eq!(error.to_string(), "Perfion's reply is over the limit of 1 MB.");
}

#[tokio::test]
async fn a_bad_embedded_file_fails_by_name() {
    let server = Server::start().await;
    let source = server.source_with(|options| options.max_file_mb = 1);
    let read = async |base64: &str| {
        server.answer(&product_with(&format!(
            r#"<Image name="Images"><OriginalFileName>a.png</OriginalFileName><Bytes>{base64}</Bytes></Image>"#
        )));
        source.read(&channel(), Kind::Product, FIRST_PAGE, Detail::Full).await
    };
    let page = read(&BASE64_STANDARD.encode(vec![7; 1 << 20])).await.unwrap();
    assert_eq!(page.items[0].media[0].bytes.as_ref().unwrap().len(), 1 << 20);
    let too_large = BASE64_STANDARD.encode(vec![7; (1 << 20) + 1]);
    for (base64, why) in [(&*too_large, "is over the limit of 1 MB"), ("#!", "is not valid base64")]
    {
        let error = read(base64).await.unwrap_err();
        assert_eq!(error.class(), Item);
        let start = format!("The file \"a.png\" in Images of the product A {why}");
        assert!(error.to_string().starts_with(&start), "{error}");
    }
}

#[tokio::test]
async fn a_wait_of_a_day_is_cut_to_five_minutes() {
    let server = Server::start().await;
    let error = server.reply(503, [("retry-after", "86400")]).source().probe().await.unwrap_err();
    assert!(format!("{error:?}").contains("wait: Some(300s)"), "{error:?}");
}

#[tokio::test]
async fn the_clock_offset_comes_from_the_last_readable_date() {
    let server = Server::start().await;
    let source = server.source();
    assert_eq!(source.clock_offset(), None);
    for (date, is_ahead) in [
        ("Fri, 01 Jan 2500 00:00:00 GMT", true),
        ("soon", true),
        ("Sat, 01 Jan 2000 00:00:00 GMT", false),
    ] {
        server.reply(503, [("date", date)]);
        source.probe().await.unwrap_err();
        let days = source.clock_offset().unwrap().as_hours() / 24;
        assert!(if is_ahead { days > 3650 } else { days < -3650 }, "{date}: {days}");
    }
}

#[tokio::test]
async fn a_broken_connection_keeps_its_cause_but_not_its_address() {
    let listener = tokio::net::TcpListener::bind("127.0.0.1:0").await.unwrap();
    let source = Server::start().await.source_with(|options| {
        options.url = format!("http://{}", listener.local_addr().unwrap()).parse().unwrap();
        (options.user, options.password) = (Some("me".into()), Some("hunter2".into()));
        // The token service takes the password in the address.
        options.auth = Some(connector_perfion::Auth::Token);
    });
    let (result, ()) = tokio::join!(source.probe(), async { drop(listener.accept().await) });
    let error = result.unwrap_err();
    assert!(std::error::Error::source(&error).is_some());
    let shown = format!("{error:?}");
    assert!(!shown.contains("hunter2") && !shown.contains("127.0.0.1"), "{shown}");
}

#[tokio::test]
async fn a_short_reply_whose_tree_is_over_the_limit_is_refused() {
    let server = Server::start().await;
    let attributes = |count| String::from_iter((0..count).map(|n| format!(" a{n}=''")));
    let document = |padding: &str| result(&format!("<Version>5</Version>{padding}"));
    let elements = "<a/>".repeat(20_000);
    let wide = envelope(&document(&elements)).encode_utf16().flat_map(u16::to_le_bytes).collect();
    let replies: [Vec<u8>; 5] = [
        envelope(&document(&elements)).into(),
        wide,
        envelope(&document(&"<a><a/></a>".repeat(9000))).into(),
        envelope(&document(&format!("<a{}/>", attributes(100)).repeat(500))).into(),
        envelope(&document("")).replace("</s:Body>", &format!("{elements}</s:Body>")).into(),
    ];
    for reply in replies {
        let probe = async |megabytes| {
            let source = server.source_with(|options| options.max_reply_mb = megabytes);
            server.reply(200, reply.clone());
            source.probe().await
        };
        let error = probe(1).await.unwrap_err();
        assert!(error.class() == Item && error.to_string().contains("max_reply_mb"), "{error}");
        assert!(std::error::Error::source(&error).is_some());
        assert_eq!(probe(4).await.unwrap(), "5");
    }
    let crowded = document(&format!("<a{}/>", attributes(1001)));
    assert_eq!(server.answer(&crowded).source().probe().await.unwrap_err().class(), Item);
}

#[tokio::test]
async fn text_may_fill_a_quarter_of_a_reply_and_a_file_all_of_it() {
    let server = Server::start().await;
    let source = server.source_with(|options| options.max_reply_mb = 1);
    for (shape, size, is_accepted) in [
        ("<Field name='Title'>§</Field>", 200_000, true),
        ("<Field name='Title'>§</Field>", 300_000, false),
        ("<Field name='Title'><Bytes>§</Bytes></Field>", 300_000, false),
        ("<Field name='Title' unit='§'>1</Field>", 300_000, false),
        ("<Image name='Images'><Url>§</Url></Image>", 300_000, false),
        ("<Image name='Images'><Bytes>§</Bytes></Image>", 1_000_000, true),
    ] {
        server.answer(&product_with(&shape.replace('§', &"A".repeat(size))));
        let page = source.read(&channel(), Kind::Product, FIRST_PAGE, Detail::Full).await;
        assert_eq!(
            page.err().map(|error| error.class()),
            (!is_accepted).then_some(Item),
            "{shape}"
        );
    }
    let fields = product_with(&"<Field name='F'>v</Field>".repeat(4000));
    for (detail, is_accepted) in [(Detail::Full, false), (Detail::Reduced(&[]), true)] {
        server.answer(&fields);
        let page = source.read(&channel(), Kind::Product, FIRST_PAGE, detail).await;
        assert_eq!(page.is_ok(), is_accepted);
    }
}
