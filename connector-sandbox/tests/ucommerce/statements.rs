use super::*;

#[tokio::test]
async fn queries_give_what_sql_server_would() {
    let (_sandbox, mut client) = next_gen().await;
    batch(&mut client, &add("(N'Æble', NULL, NULL), (N'b', NULL, NULL), (N'b', N'S', 2)"))
        .await
        .unwrap();
    for (sql, expected) in [
        ("SELECT ProductId FROM # WITH (UPDLOCK, HOLDLOCK) WHERE Sku = N'æBLE  '", "1"),
        ("SELECT COUNT(*) FROM # WHERE Sku IN ('B', 'x') AND NOT (VariantSku IS NULL)", "1"),
        ("SELECT TOP (2) ProductId AS n FROM # ORDER BY n DESC", "3;2"),
        ("SELECT ProductId FROM # ORDER BY 1 OFFSET 1 ROWS FETCH NEXT 1 ROWS ONLY", "2"),
        (
            "SELECT p.ProductId, v.VariantSku FROM # p LEFT JOIN # AS v
             ON v.ParentProductId = p.ProductId WHERE p.VariantSku IS NULL ORDER BY p.ProductId",
            "1,NULL;2,S",
        ),
        (
            "SELECT Sku FROM # p WHERE EXISTS (SELECT 1 FROM # WHERE ParentProductId = p.ProductId)",
            "b",
        ),
        ("SELECT COUNT(*) FROM # WHERE ProductId NOT IN (SELECT MAX(ProductId) FROM #)", "2"),
        ("SELECT Sku, COUNT(*) FROM # GROUP BY Sku HAVING (COUNT(*) + 1) > 2", "b,2"),
        ("SELECT 1 AS k, NULL UNION ALL SELECT '2', N'x' + 'y' ORDER BY k DESC", "2,xy;1,NULL"),
        ("SELECT CASE WHEN 1 = 2 THEN 'a' ELSE 'it''s' END, CASE 2 WHEN 2 THEN -1 END", "it's,-1"),
        ("SELECT CAST('abc' AS nvarchar(2)), LEN(N'😀 '), (SELECT 4); SELECT 5", "ab,2,4;5"),
        ("IF 1 = 2 SELECT 1 ELSE BEGIN SELECT 2 SELECT @@ROWCOUNT END -- done", "2;1"),
        (
            "SELECT DATA_TYPE, CHARACTER_MAXIMUM_LENGTH, IS_NULLABLE FROM INFORMATION_SCHEMA.COLUMNS
             WHERE TABLE_NAME LIKE 'ucommerce[_]%duct' AND COLUMN_NAME IN ('sku', 'Weight')
             ORDER BY COLUMN_NAME",
            "nvarchar,400,YES;decimal,NULL,NO",
        ),
    ] {
        let sql = sql.replace('#', "dbo.uCommerce_Product");
        assert_eq!(batch(&mut client, &sql).await.unwrap(), expected, "{sql}");
    }
}

#[tokio::test]
async fn what_sql_server_refuses_is_refused() {
    let (_sandbox, mut client) = next_gen().await;
    let deep = format!("SELECT {}1{}", "(".repeat(500), ")".repeat(500));
    for (sql, expected) in [
        ("SELECT Sku FROM # LIMIT 1", 102),
        ("DELETE FROM # WHERE 1 = 1 RETURNING Sku", 102),
        ("SELECT 'a' || 'b'", 102),
        ("SELECT 1 = 1", 102),
        ("SELECT 1 FROM # WHERE DisplayOnSite", 102),
        ("SELECT 1 FROM # WHERE (Sku, Name) IN (SELECT 'a', 'b')", 102),
        ("SELECT 'a", 105),
        ("SELECT @P1", 137),
        (&deep, 191),
        ("SELECT 1 FROM # WHERE Guid = 1", 206),
        ("SELECT rowid FROM #", 207),
        ("SELECT 1 FROM uCommerce_CategoryProperty", 208),
        ("SELECT Sku FROM # a CROSS JOIN # b", 209),
        ("SELECT 1 UNION ALL SELECT 'x'", 245),
        ("DELETE FROM # OUTPUT DELETED.ProductId", 334),
        ("SELECT (SELECT Name FROM uCommerce_PriceGroup)", 512),
        ("INSERT INTO # (ProductId) VALUES (1)", 544),
        ("SELECT * FROM (SELECT Sku FROM # ORDER BY Sku) AS s", 1033),
        ("THROW 50001, 'no', 1", 50001),
    ] {
        let sql = sql.replace('#', "uCommerce_Product");
        assert_eq!(number(batch(&mut client, &sql).await), expected, "{sql}");
    }
}

#[tokio::test]
async fn writes_return_their_rows_and_counts() {
    let (sandbox, mut client) = next_gen().await;
    let insert = "INSERT INTO uCommerce_ProductRelationType (Name, Guid)
        OUTPUT INSERTED.ProductRelationTypeId, INSERTED.Name VALUES (@P1, NEWID()), (@P2, NEWID())";
    assert_eq!(call(&mut client, insert, &[&"a", &"b"]).await.unwrap(), "3,b;2,a");
    let writes = "UPDATE t SET t.Name = v.Name, Description = t.Name
        FROM uCommerce_ProductRelationType t JOIN (VALUES (2, @P1), (3, @P2), (9, @P2)) AS v(Id, Name)
        ON v.Id = t.ProductRelationTypeId;
        UPDATE uCommerce_ProductRelationType SET Name = Name + '!' WHERE Name = 'Y';
        DELETE t FROM uCommerce_ProductRelationType AS t WHERE t.Description IS NULL";
    assert_eq!(client.execute(writes, &[&"x", &"y"]).await.unwrap().rows_affected(), [2, 1, 1]);
    let select = "SELECT Name, Description FROM uCommerce_ProductRelationType";
    assert_eq!(batch(&mut client, select).await.unwrap(), "x,a;y!,b");
    let shop = sandbox.ucommerce();
    assert_eq!((shop.stats().round_trips, shop.stats().rows_written), (3, 6));
    assert_eq!(shop.statements(), [insert, writes, select].map(String::from).into());
}

#[tokio::test]
async fn an_altered_table_is_seen_at_once() {
    let (sandbox, mut client) = next_gen().await;
    let select = "SELECT CHARACTER_MAXIMUM_LENGTH FROM INFORMATION_SCHEMA.COLUMNS
                  WHERE COLUMN_NAME = 'Extra'";
    assert_eq!(batch(&mut client, select).await.unwrap(), "");
    sandbox.ucommerce().execute("ALTER TABLE uCommerce_Price ADD Extra nvarchar(7)").unwrap();
    assert_eq!(batch(&mut client, select).await.unwrap(), "7");
}
