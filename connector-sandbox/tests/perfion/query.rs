use connector_sandbox::Entity;

use super::*;

#[tokio::test]
async fn a_variant_is_updated_by_id_and_deleted_by_feature() {
    let sandbox = start(Catalogue::generate(2)).await;
    let perfion = sandbox.perfion();
    assert_has(
        &execute(&sandbox, "GetConfiguration", &[]).await,
        "<From>ShopSyncId</From><To>SyncID</To>",
    );
    let by_sku = r#"<From id="Product"/><Where><Clause id="Sku" operator="IN"><Value>P2-M</Value></Clause></Where>"#;
    let found = call(&sandbox, &format!("<Query><Select/>{by_sku}</Query>")).await;
    let id = between(&found, "<Product id=\"", "\"")[0];
    let update = format!(
        r#"<Query><Update><Item><ShopSyncId>7</ShopSyncId></Item></Update><From id="Product"/><Where><Clause id="ID" operator="=" value="{id}"/></Where></Query>"#
    );
    call(&sandbox, &update).await;
    assert_eq!(
        ["p2/1", "p2/2"].map(|key| perfion.get(Entity::Variant, key, "SyncID")),
        [None, Some("7".into())]
    );
    call(&sandbox, &format!("<Query><Delete/>{by_sku}</Query>")).await;
    assert_eq!(perfion.variants_of("p2"), ["p2/1", "p2/3"]);
}

#[tokio::test]
async fn a_delete_without_where_removes_everything() {
    let sandbox = start(Catalogue::generate(2)).await;
    call(&sandbox, r#"<Query><Delete/><From id="Product"/></Query>"#).await;
    call(
        &sandbox,
        r#"<Query><Insert><Item><Value>new</Value></Item></Insert><From id="Product"/></Query>"#,
    )
    .await;
    assert_eq!(sandbox.perfion().keys(Entity::Product), ["new"]);
    assert_eq!(sandbox.perfion().keys(Entity::Category).len(), 8);
}

const LAMPS: &str = "\
Handle,Title,Vendor,Type,Tags,Variant Price,Watt (product.metafields.custom.watt)
a,Desk lamp,Acme,Lamps,50% off,9.50,9
b,Floor lamp,Birk,Lamps,,100.00,60
c,Bulb,,Parts,led,free,100
";
const WATT: &str = "Metafield_custom_watt_single_line_text_field";

pub(super) fn clause(id: &str, operator: &str, values: &[&str]) -> String {
    let values: String = values.iter().map(|value| format!("<Value>{value}</Value>")).collect();
    format!(r#"<Clause id="{id}" operator="{}">{values}</Clause>"#, escape(operator))
}

pub(super) async fn select(sandbox: &Sandbox, attributes: &str, conditions: &str) -> String {
    let query = format!(r#"<Select {attributes}/><From id="Product"/><Where>{conditions}</Where>"#);
    call(sandbox, &format!("<Query>{query}</Query>")).await
}

/// The keys of the products and variants that match, with spaces between them.
pub(super) async fn found(sandbox: &Sandbox, conditions: &str) -> String {
    let reply = select(sandbox, "", conditions).await;
    assert_has(&reply, "<Data>");
    base_values(&reply)
}

#[tokio::test]
async fn clauses_compare_as_sql_does() {
    let sandbox = start(Catalogue::from_csv_text(LAMPS).unwrap()).await;
    let perfion = sandbox.perfion();
    perfion.add_language("DAN", "da-DK");
    perfion.set_localised(Entity::Product, "c", "Title", "da-DK", "Pære").unwrap();
    perfion.set(Entity::Product, "a", "SyncDate", "2025-03-01T08:00:00").unwrap();
    perfion.set(Entity::Product, "b", "SyncDate", "2025-03-01T10:00:00.5").unwrap();
    perfion.add_category("Spots", Some("Lamps"), &[]).unwrap();
    perfion.set_categories("b", &["Spots", "Parts"]).unwrap();
    let cases: &[(&str, &str, &[&str], &str)] = &[
        ("vendor", "=", &["ACME "], "a"),
        ("Vendor", "!=", &["Acme"], "b"),
        ("Vendor", "NOT IN", &["Acme", "Other"], "b"),
        ("Vendor.String", ">", &["Acme"], "b"),
        ("Value", "IN", &["C", "a", "A"], "a c"),
        ("100", "=", &["b/1"], "b/1"),
        ("Price", "=", &["100"], "b/1"),
        ("Price", ">", &["10"], "b/1"),
        ("Price", "<", &["10"], "a/1"),
        ("}Price", ">=", &["100"], "b b/1"),
        ("{Vendor", "=", &["Acme"], "a a/1"),
        (WATT, "<=", &["60"], "a b"),
        (WATT, "BETWEEN", &["9", "60"], "a b"),
        (WATT, "BETWEEN", &["60", "9"], ""),
        (WATT, "BETWEEN", &["9", ""], "b c"),
        (WATT, "BETWEEN", &["", "60"], "a"),
        ("ShopSyncDate", "=", &["2025-03-01 08:00:00"], "a"),
        ("ShopSyncDate", "<", &["2025-03-01 09:00:00"], "a"),
        ("ModifiedDate", "<", &["2020-01-01"], ""),
        ("Title", "LIKE", &["%LAMP"], "a b"),
        ("Title", "LIKE", &["lamp"], ""),
        ("Title", "LIKE", &["p_re"], "c"),
        ("Title(EN)", "LIKE", &["p_re"], ""),
        ("Title(EN)", "LIKE", &["[a-d]%l%"], "a c"),
        ("Title(EN)", "LIKE", &["[^a-d]%"], "b"),
        ("Tags", "LIKE", &["%[%]%"], "a"),
        ("Tags", "NOT LIKE", &["%off"], "c"),
        ("Tags", "HAS", &[], "a c"),
        ("Vendor", "NOT HAS", &[], "a/1 b/1 c c/1"),
        ("Type", "=", &["Lamps"], "a b"),
        ("Category", "=", &["Parts"], "b c"),
        ("Category.Handle", "=", &["lamps"], "a"),
        ("Category{", "=", &["Lamps"], "a b"),
        ("ParentID", "=", &["0"], "a b c"),
        ("Brand", "=", &["Normal"], "a/1 b/1 c/1"),
    ];
    for (id, operator, values, keys) in cases {
        let clause = clause(id, operator, values);
        assert_eq!(found(&sandbox, &clause).await, *keys, "{clause}");
    }
}

#[tokio::test]
async fn and_binds_tighter_than_or() {
    let sandbox = start(Catalogue::from_csv_text(LAMPS).unwrap()).await;
    let [a, c] = ["a", "c"].map(|handle| clause("Handle", "=", &[handle]));
    let part = clause("Type", "=", &["Parts"]);
    assert_eq!(found(&sandbox, &format!("<Sub>{a}<Or/>{c}{part}</Sub>")).await, "a c");
    assert_eq!(found(&sandbox, &format!("<Sub><Sub>{a}<Or/>{c}</Sub>{part}</Sub>")).await, "c");
}

#[tokio::test]
async fn a_select_pages_by_position_or_above_an_id() {
    let sandbox = start(Catalogue::generate(5)).await;
    let page = r#"view="Virtual" index="1" maxCount="2" options="IncludeTotalCount""#;
    let reply = select(&sandbox, page, "").await;
    assert_has(&reply, r#"totalCount="5""#);
    assert_eq!(base_values(&reply), "p2 p3");
    let above = clause("ID", ">", &[between(&reply, "<Product id=\"", "\"")[1]]);
    assert_eq!(found(&sandbox, &(clause("Vendor", "HAS", &[]) + &above)).await, "p4 p5");
}

#[tokio::test]
async fn what_cannot_be_evaluated_is_refused() {
    let sandbox = start(Catalogue::generate(1)).await;
    let has = clause("Vendor", "HAS", &[]);
    for (conditions, words) in [
        (clause("Colour", "HAS", &[]), "no feature called 'Colour'"),
        (clause("Vendor.Title", "HAS", &[]), "not supported"),
        (clause("Title(XX)", "HAS", &[]), "no language 'XX'"),
        (clause("Title", "MATCH", &["lamp"]), "not supported"),
        (clause("Position", ">", &["first"]), "not a number"),
        (clause("ShopSyncDate", ">", &["today"]), "not a date"),
        (clause("Position", "BETWEEN", &["1"]), "with 1 values"),
        (format!("{has}<Or/>{has}"), "only be used within Sub"),
        (format!("<Sub>{has}<Or/></Sub>"), "needs a clause"),
    ] {
        assert_has(&select(&sandbox, "", &conditions).await, words);
    }
}
