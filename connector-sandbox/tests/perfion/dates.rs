use connector_sandbox::{Entity, Fault};
use jiff::civil::DateTime;
use jiff::tz::{TimeZone, offset};
use jiff::{SignedDuration, Timestamp};

use super::query::{clause, found, select};
use super::*;

const HOUR: SignedDuration = SignedDuration::from_hours(1);

/// The time so many minutes from now, as a clause gives it.
fn in_minutes(minutes: i64) -> String {
    let time = Timestamp::now() + SignedDuration::from_mins(minutes);
    time.strftime("%Y-%m-%d %H:%M:%S").to_string()
}

/// How many hours from now each `modifiedDate` of a reply is, if it is taken as UTC.
fn hours_ahead(reply: &str) -> Vec<i64> {
    let now = TimeZone::UTC.to_datetime(Timestamp::now());
    let hours =
        |date: &str| date.parse::<DateTime>().unwrap().duration_since(now).div_duration_f64(HOUR);
    between(reply, "modifiedDate=\"", "\"")
        .into_iter()
        .map(|date| hours(date).round() as i64)
        .collect()
}

/// Six products, of which five were edited an hour after they were entered.
async fn edited() -> Sandbox {
    let sandbox = start(Catalogue::generate(6)).await;
    let perfion = sandbox.perfion();
    perfion.set_clock_offset(HOUR);
    perfion.set(Entity::Product, "p1", "Title", "New").unwrap();
    perfion.set(Entity::Product, "p2", "Vendor", "").unwrap();
    let by_key = clause("Value", "=", &["p3/2"]);
    let update = "<Update><Item><Price>1</Price></Item></Update>";
    call(
        &sandbox,
        &format!(r#"<Query>{update}<From id="Product"/><Where>{by_key}</Where></Query>"#),
    )
    .await;
    let write_back = r#"<Execute method="UpdateProducts"><Parameter id="Channel" value="Webshop"/>
        <Parameter id="Keys" value="p4"/>
        <Parameter id="Update"><Value fieldname="SyncID">7</Value></Parameter></Execute>"#;
    call(&sandbox, write_back).await;
    perfion.set_categories("p5", &["Hats"]).unwrap();
    perfion.set(Entity::Category, "Jackets", "Title", "Coats").unwrap();
    sandbox
}

#[tokio::test]
async fn a_write_dates_only_its_item_and_its_values() {
    let sandbox = edited().await;
    let since = in_minutes(30);
    for (id, keys) in [
        ("ModifiedDate", "p1 p2 p3/2 p4 p5"),
        ("}ModifiedDate", "p1 p2 p3 p3/2 p4 p5"),
        ("*.ModifiedDate", "p1 p3/2 p4 p5"),
        ("Title.ModifiedDate", "p1"),
        ("Vendor.ModifiedDate", ""),
        ("ShopSyncId.ModifiedDate", "p4"),
        ("Collections:.ModifiedDate", "p5"),
        ("Collections.ModifiedDate", ""),
    ] {
        assert_eq!(found(&sandbox, &clause(id, ">", &[&since])).await, keys, "{id}");
    }
    sandbox.perfion().set(Entity::Category, "Hats", "Title", "Caps").unwrap();
    let selected = clause("Collections.ModifiedDate", ">", &[&since]);
    assert_eq!(found(&sandbox, &selected).await, "p1 p4 p5");

    let features = r#"<Select><Feature id="Title"/><Feature id="Vendor"/></Select>"#;
    let p1 = clause("Value", "=", &["p1"]);
    let query = format!(r#"<Query>{features}<From id="Product"/><Where>{p1}</Where></Query>"#);
    assert_eq!(hours_ahead(&call(&sandbox, &query).await), [1, 0, 1, 0]);
}

#[tokio::test]
async fn a_date_from_a_reply_is_an_exact_bound() {
    let sandbox = edited().await;
    let reply = select(&sandbox, "", &clause("Value", "=", &["p1"])).await;
    let date = between(&reply, "modifiedDate=\"", "\"")[0];
    let cases: [(&str, &[&str], &str); 4] = [
        (">=", &[date], "p1"),
        (">", &[date], ""),
        ("<", &[date], "p2 p3 p4 p5 p6"),
        ("BETWEEN", &[date, date], "p1"),
    ];
    for (operator, values, keys) in cases {
        let clause = clause("Title.ModifiedDate", operator, values);
        assert_eq!(found(&sandbox, &clause).await, keys, "{clause}");
    }
}

#[tokio::test]
async fn a_value_keeps_its_date_when_the_clock_is_set_back() {
    let sandbox = edited().await;
    sandbox.perfion().set_clock_offset(-HOUR);
    sandbox.perfion().set(Entity::Product, "p1", "Vendor", "Other").unwrap();
    let title = clause("Title.ModifiedDate", ">", &[&in_minutes(30)]);
    let item = clause("ModifiedDate", "<", &[&in_minutes(-30)]);
    assert_eq!(found(&sandbox, &(title + &item)).await, "p1");
}

#[tokio::test]
async fn dates_are_in_the_databases_zone_unless_the_request_names_one() {
    let sandbox = edited().await;
    sandbox.perfion().set_database_zone(TimeZone::fixed(offset(-5)));
    let since = |minutes| clause("Title.ModifiedDate", ">", &[&in_minutes(minutes)]);
    assert_eq!(hours_ahead(&select(&sandbox, "", &since(-270)).await), [-4, -5]);
    assert_eq!(hours_ahead(&select(&sandbox, r#"timezone="utc""#, &since(30)).await), [1, 0]);
    assert_has(&select(&sandbox, r#"timezone="Mars""#, "").await, "'Mars' was not found");

    let modified = async |minutes| {
        let from = in_minutes(minutes).replace(' ', "T");
        let reply = execute(&sandbox, "GetProducts", &[("ModifiedFrom", &[&from])]).await;
        between(&reply, "ecommerceproduct=\"", "\"").join(" ")
    };
    assert_eq!(modified(30).await, "p1 p2 p4 p5");
    sandbox.perfion().set_setting("TimeZone", None);
    assert_eq!([modified(30).await, modified(-270).await], ["", "p1 p2 p4 p5"]);
}

#[tokio::test]
async fn a_clock_that_is_behind_shows_in_the_catalogue_and_in_every_date_header() {
    let options = Options::new().catalogue(Catalogue::generate(1)).perfion_clock_offset(-HOUR);
    let sandbox = Sandbox::start(options).await.unwrap();
    assert_eq!(hours_ahead(&select(&sandbox, r#"view="Virtual""#, "").await), [-1, -1]);
    sandbox.perfion_faults().next("", 1, Fault::Refuse(503));
    for status in [503, 200] {
        let reply = request(&sandbox, r#"<Execute method="GetVersion"/>"#).send().await.unwrap();
        let date = jiff::fmt::rfc2822::parse(reply.headers()["date"].to_str().unwrap()).unwrap();
        let behind = Timestamp::now().duration_since(date.timestamp());
        assert_eq!((reply.status().as_u16(), behind.as_mins()), (status, 60));
    }
}
