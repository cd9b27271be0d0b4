//! Measurements, unit prices, HTML as rich text, and a category by its path.

use connector_sandbox::Fault;

use super::*;

fn stored(rig: &Rig, key: &str) -> Value {
    let shirt =
        read_shirt(rig, &format!(r#"metafield(namespace: "custom", key: "{key}") {{ value }}"#));
    serde_json::from_str(shirt["metafield"]["value"].as_str().unwrap_or("null")).unwrap()
}

#[tokio::test]
async fn a_measurement_takes_a_units_name_or_symbol() {
    let rig = shirt().await;
    let rows = [
        ("power", "500 watts", 500.0, "WATTS"),
        ("temperature", "-18,5 °C", -18.5, "CELSIUS"),
        ("area", "2m²", 2.0, "SQUARE_METERS"),
        ("duration", "1 hour", 1.0, "HOURS"),
        ("speed", "25 km/h", 25.0, "KILOMETERS_PER_HOUR"),
    ];
    for (name, text, ..) in rows {
        rig.edit(Product, "shirt", &format!("Metafield|custom|{name}|{name}"), text);
    }
    settle(&rig).await;
    for (name, _, value, unit) in rows {
        assert_eq!(stored(&rig, name), json!({"value": value, "unit": unit}));
    }
    rig.edit(Product, "shirt", "Metafield|custom|power|power", "5 MW");
    assert_fails(&rig, "shirt", &["custom.power", "MW", "kW"]).await;
}

#[tokio::test]
async fn a_unit_price_is_shown_cleared_and_undone() {
    const TO: &str = "UnitPriceMeasurement";
    let shown = |rig: &Rig| {
        let fields = "variants(first: 1) { nodes { showUnitPrice unitPriceMeasurement { quantityValue referenceUnit } } }";
        let own = read_shirt(rig, fields)["variants"]["nodes"][0].take();
        json!([
            own["showUnitPrice"],
            own["unitPriceMeasurement"]["quantityValue"],
            own["unitPriceMeasurement"]["referenceUnit"]
        ])
    };
    for rig in shirt_on_each_route(|rig| rig.edit(Variant, "shirt/1", TO, "750ml per L")).await {
        assert_eq!(shown(&rig), json!([true, 750.0, "L"]));
        rig.assert_settled().await;
        rig.edit(Variant, "shirt/1", TO, "750 ml / 1 kg");
        assert_fails(&rig, "shirt", &[TO, "kg"]).await;
        rig.edit(Variant, "shirt/1", TO, "");
        let run = settle(&rig).await;
        assert_eq!(
            (changes(&run, "shirt"), &shown(&rig)[0]),
            (vec![format!("{TO}: 750 ml / 1 l -> ")], &json!(false))
        );
        rig.perfion().unmap(Variant, TO);
        rig.undo(&run).await.ok();
        assert_eq!(shown(&rig), json!([true, 750.0, "L"]));

        let shirt = product(&rig, "shirt");
        rig.merchant(
            "mutation($id: ID!, $variant: ID!) { productVariantsBulkUpdate(productId: $id,
                variants: [{id: $variant, showUnitPrice: false}]) { userErrors { message } } }",
            json!({"id": shirt["id"], "variant": shirt["variants"][0]["id"]}),
        );
        for text in ["700 ml / 1 l", ""] {
            rig.edit(Variant, "shirt/1", TO, text);
            let run = settle(&rig).await;
            assert_eq!(shown(&rig)[0], false);
            rig.undo(&run).await.ok();
            assert_eq!(shown(&rig), json!([false, 750.0, "L"]));
        }
    }
}

#[tokio::test]
async fn html_becomes_rich_text_and_empty_markup_clears_it() {
    const TO: &str = "Metafield|custom|care|rich_text_field";
    let html =
        "<h3>Care</h3><ul><li><a href='https://example.com'><b>Wash</b></a></ul><img src=a.png>";
    for rig in shirt_on_each_route(|rig| rig.edit(Product, "shirt", TO, html)).await {
        let tree = stored(&rig, "care");
        assert_eq!(column(&tree["children"], "type"), json!(["heading", "list"]));
        assert!(rig.message("shirt").contains("left out"), "{}", rig.message("shirt"));
        rig.assert_settled().await;
        rig.edit(Product, "shirt", TO, "<p> </p>");
        let run = settle(&rig).await;
        assert_eq!(stored(&rig, "care"), Value::Null);
        rig.undo(&run).await.ok();
        assert_eq!(stored(&rig, "care"), tree);
    }
}

#[tokio::test]
async fn a_path_is_looked_up_once_for_all_products() {
    const PATH: &str = "Apparel & Accessories > Clothing>clothing tops > T-Shirts";
    let rig = Rig::generated(5).await;
    rig.perfion().map_literal(Product, "Category", PATH);
    let reads = std::sync::Arc::new(std::sync::Mutex::new(0));
    let count = reads.clone();
    rig.sandbox.shop_faults().hook(move |moment, request| {
        *count.lock().unwrap() += usize::from(
            moment == connector_sandbox::Moment::After && request.contains("TaxonomyCategories"),
        );
    });
    rig.sync().await.ok();
    assert_eq!(
        (&product(&rig, "p5")["category"], *reads.lock().unwrap()),
        (&json!("gid://shopify/TaxonomyCategory/aa-1-13-8"), 4)
    );
    rig.sandbox.shop_faults().next("TaxonomyCategories", 1, Fault::DropAfter);
    rig.assert_settled().await;
}

#[tokio::test]
async fn an_unknown_path_is_named_with_the_nearest() {
    let rig = shirt().await;
    rig.edit(Product, "shirt", "Category", "Apparel & Accessories > Clothng");
    assert_fails(&rig, "shirt", &["Category", "the nearest is Apparel & Accessories > Clothing."])
        .await;
    for (text, words) in
        [("166", "map it to Collections"), ("T-Shirts", "Clothing Tops > T-Shirts")]
    {
        rig.edit(Product, "shirt", "Category", text);
        assert_fails(&rig, "shirt", &[words]).await;
    }
}

#[tokio::test]
async fn the_end_of_a_path_will_do_and_is_undone() {
    let rig = synced_shirt().await;
    rig.edit(Product, "shirt", "Category", "clothing tops > t-shirts");
    let run = settle(&rig).await;
    assert_eq!(product(&rig, "shirt")["category"], "gid://shopify/TaxonomyCategory/aa-1-13-8");
    rig.undo(&run).await.ok();
    assert_eq!(product(&rig, "shirt")["category"], Value::Null);
}
