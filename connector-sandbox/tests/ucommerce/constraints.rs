use super::*;

#[tokio::test]
async fn keys_and_lengths_hold_in_both_schemas() {
    for (schema, longest) in SCHEMAS.into_iter().zip([30, 400]) {
        let (_sandbox, mut client) = start(schema).await;
        let full = "😀".repeat(longest / 2);
        batch(&mut client, &add(&format!("(N'ø', NULL, NULL), (N'{full} ', NULL, NULL)")))
            .await
            .unwrap();
        for (sql, expected) in [
            (add("('new', NULL, NULL), (N'Ø ', NULL, NULL)"), 2601),
            (add(&format!("('new', NULL, NULL), (N'{full}x', NULL, NULL)")), 2628),
            (add("('new', 'S', 99)"), 547),
            ("UPDATE uCommerce_Product SET Name = NULL".into(), 515),
            (
                "UPDATE uCommerce_Product SET Guid = '00000000-0000-0000-0000-000000000001'".into(),
                2627,
            ),
            ("DELETE FROM uCommerce_ProductDefinition WHERE Name = 'Product'".into(), 547),
        ] {
            assert_eq!(number(batch(&mut client, &sql).await), expected, "{schema:?}: {sql}");
        }
        assert_eq!(skus(&mut client).await, format!("ø;{full}"));
    }
}

#[tokio::test]
async fn only_next_gen_cascades_and_wants_audit_columns() {
    let family = add("('a', NULL, NULL), ('a', 'S', 1), ('b', NULL, NULL)")
        + "INSERT uCommerce_ProductProperty (ProductId, ProductDefinitionFieldId) VALUES (2, 1)";
    let relate = |columns, values| {
        format!(
            "INSERT uCommerce_ProductRelation (ProductId, RelatedProductId, ProductRelationTypeId\
             {columns}) VALUES (3, 2, 1{values})"
        )
    };
    let (plain, audited) = (relate("", ""), relate(", CreatedBy, ModifiedBy", ", 'a', 'a'"));
    let delete = "DELETE FROM uCommerce_Product WHERE ProductId = 1";

    let (_sandbox, mut client) = start(UcommerceSchema::Classic).await;
    batch(&mut client, &format!("{family} {plain}")).await.unwrap();
    assert_eq!(number(batch(&mut client, &audited).await), 207);
    assert_eq!(number(batch(&mut client, delete).await), 547);

    let (_sandbox, mut client) = next_gen().await;
    batch(&mut client, &format!("{family} {audited}")).await.unwrap();
    assert_eq!(number(batch(&mut client, &plain).await), 515);
    let rest = "SELECT 1 FROM uCommerce_ProductProperty SELECT 2 FROM uCommerce_ProductRelation";
    assert_eq!(batch(&mut client, &format!("{delete} {rest}")).await.unwrap(), "");
    assert_eq!(skus(&mut client).await, "b");
}

#[tokio::test]
async fn a_look_up_scans_where_ucommerce_has_no_index_and_nowhere_else() {
    for schema in SCHEMAS {
        let (sandbox, _) = start(schema).await;
        let is_classic = schema == connector_sandbox::UcommerceSchema::Classic;
        for (sql, scans) in [
            ("SELECT * FROM _Product WHERE Sku IN ('a', 'b') AND ParentProductId IS NULL", false),
            ("SELECT * FROM _Product WHERE ParentProductId IN (1, 2)", false),
            ("SELECT * FROM _CategoryProductRelation WHERE ProductId = 1", false),
            ("SELECT * FROM _EntityProperty WHERE EntityId = 'a'", true),
            ("DELETE FROM _Product WHERE ProductId = 1", is_classic),
            ("DELETE FROM _Price WHERE PriceId = 1", true),
            ("DELETE FROM _ProductDescription WHERE ProductId = 1", false),
        ] {
            let sql = format!("EXPLAIN QUERY PLAN {}", sql.replace(" _", " uCommerce_"));
            let plan = serde_json::to_string(&sandbox.ucommerce().query(&sql).unwrap()).unwrap();
            assert_eq!(plan.contains("SCAN"), scans, "{sql}: {plan}");
        }
    }
}
