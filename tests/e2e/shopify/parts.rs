//! A refusal or a denial reaches no further than its cause.

use connector_sandbox::Entity::Category;
use connector_sandbox::shopify::PlainNames;

use super::sharing::sizes;
use super::*;

const STOCK: &str = "Quantity_RefLoc_Main";
const CARE: &str = "Metafield|custom|care|single_line_text_field";
const FIT: &str = "Metafield|custom|fit|single_line_text_field";

/// A kind of part: the calls to refuse and a text in them, the part's name, and where it shows.
const PARTS: [(&[&str], &str, &str, &str); 11] = [
    (&["productUpdate"], "Blouse", "Title", "/title"),
    (&["productUpdate"], "Boil", "Metafield custom.care", "/metafields/custom.care"),
    (&["productUpdate"], "collectionsToJoin", "Collections", "/collections"),
    (&["productUpdate"], "new.jpg", "Images", "/images/0/file"),
    (&["tagsAdd"], "", "Tags", "/tags"),
    (&["productVariantsBulkUpdate"], "12.00", "Price of S", "/variants/0/price"),
    (&["inventorySetQuantities"], ":44", "Quantity_RefLoc_Main of M", "/variants/1/stock"),
    (&["metafieldsSet"], "Slim", "Metafield custom.fit of S", "/variants/0/metafields"),
    (
        &["publicationUpdate", "publishableUnpublish"],
        "",
        "Published on Online Store",
        "/publications",
    ),
    (&["translationsRegister"], "Blød", "BodyHtml [da]", "/translations"),
    (&["productSet"], "", "Variants", "/variants/2/title"),
];

fn prepare(rig: &Rig) {
    rig.perfion().add_language("DAN", "da-DK");
    rig.perfion().add_category("Hats", None, &[("Title", "Hats")]).unwrap();
    rig.edit(Product, "shirt", "BodyHtml", "Soft");
    rig.edit(Product, "shirt", "Publish", "true");
    rig.edit(Variant, "shirt/2", STOCK, "4");
}

fn change_every_part(rig: &Rig, reshapes: bool) {
    let image = address("new.jpg");
    for (to, value) in [
        ("Title", "Blouse"),
        (CARE, "Boil"),
        ("Images", &image),
        ("Tags", "new"),
        ("Publish", "false"),
    ] {
        rig.edit(Product, "shirt", to, value);
    }
    rig.perfion().set_categories("shirt", &["Hats", "Tops"]).unwrap();
    rig.perfion().set_localised(Product, "shirt", "BodyHtml", "da-DK", "Blød").unwrap();
    for (key, to, value) in [
        ("shirt/1", "Price", "12"),
        ("shirt/1", FIT, "Slim"),
        ("shirt/1", STOCK, "33"),
        ("shirt/2", "Price", "13"),
        ("shirt/2", STOCK, "44"),
    ] {
        rig.edit(Variant, key, to, value);
    }
    if reshapes {
        add_variant(rig, "shirt", "shirt/3", "L", "SH-L");
    }
}

#[tokio::test(flavor = "multi_thread")]
async fn each_kind_of_part_can_be_refused_and_the_rest_is_written() {
    let case = async |(calls, text, name, place): (&[&str], &str, &str, &str)| {
        let (reshapes, calm) = (name == "Variants", shirt().await);
        prepare(&calm);
        change_every_part(&calm, reshapes);
        calm.sync().await.ok();
        let expected = calm.snapshot().products["shirt"].clone();
        for rig in shirt_on_each_route(prepare).await {
            change_every_part(&rig, reshapes);
            calls.iter().for_each(|call| rig.shop().refuse(call, text));
            assert_fails(&rig, "shirt", &[&format!("Not written: {name}."), "does not allow"])
                .await;
            assert_eq!(rig.perfion().get(Product, "shirt", "SyncDate"), None);
            let found = rig.snapshot().products["shirt"].clone();
            let places = PARTS.iter().map(|part| part.3).chain([
                "/status",
                "/variants/1/price",
                "/variants/0/stock",
            ]);
            let differing = places.filter(|at| found.pointer(at) != expected.pointer(at));
            assert_eq!(Vec::from_iter(differing), [place], "{name}: {found:#}");

            rig.shop().allow_all();
            settle(&rig).await;
            assert_eq!(rig.snapshot().products["shirt"].pointer(place), expected.pointer(place));
        }
    };
    futures::future::join_all(PARTS.map(case)).await;
}

#[tokio::test]
async fn a_bundle_goes_off_sale_at_its_new_price_although_its_stock_is_refused() {
    for rig in shirt_on_each_route(prepare).await {
        assert!(
            rig.shop().make_bundle(product(&rig, "shirt")["variants"][1]["id"].as_str().unwrap())
        );
        change_every_part(&rig, false);
        assert_fails(&rig, "shirt", &["Not written: Quantity_RefLoc_Main of M."]).await;
        let shirt = product(&rig, "shirt");
        assert_eq!((&shirt["status"], &shirt["publications"]), (&json!("DRAFT"), &json!({})));
        assert_eq!(column(&shirt["variants"], "price"), json!(["12.00", "13.00"]));
    }
}

#[tokio::test]
async fn a_denied_call_or_field_fails_only_what_needs_it() {
    let denials = [
        ("inventorySetQuantities", "/variants/1/stock"),
        ("inventoryLevels", "/variants/1/stock"),
        ("locations", "/variants/1/stock"),
        ("translatableContent", "/translations"),
        ("Product.collections", "/collections"),
    ];
    for (denied, place) in denials {
        for rig in shirt_on_each_route(prepare).await {
            let before = rig.snapshot().products["shirt"].clone();
            change_every_part(&rig, false);
            rig.shop().deny(denied, "");
            let run = assert_fails(
                &rig,
                "shirt",
                &["Not written", denied.trim_start_matches("Product.")],
            )
            .await;
            rig.shop().allow_all();
            let shirt = rig.snapshot().products["shirt"].clone();
            assert_eq!((run.summary.stopped, shirt.pointer(place)), (None, before.pointer(place)));
            assert_eq!([&shirt["title"], &shirt["status"]], ["Blouse", "DRAFT"], "{denied}");
            settle(&rig).await;
        }
    }
}

#[tokio::test]
async fn a_cost_that_the_app_may_not_see_fails_nothing() {
    for rig in shirt_on_each_route(|_| ()).await {
        rig.shop().deny("unitCost", "");
        rig.edit(Product, "shirt", "Title", "Blouse");
        assert_eq!(rig.sync().await.ok().summary.products.updated, 1);
    }
}

#[tokio::test]
async fn a_new_item_is_created_without_the_part_that_is_refused() {
    for bulk in [Bulk::Never, Bulk::Always] {
        let mut rig = shirt().await;
        rig.shopify_options.bulk = bulk;
        rig.edit(Product, "shirt", CARE, "Boil");
        rig.edit(Category, "Tops", CARE, "Boil");
        rig.edit(Variant, "shirt/1", STOCK, "9");
        for call in ["productSet", "productUpdate", "collectionCreate", "collectionUpdate"] {
            rig.shop().refuse(call, "Boil");
        }
        let run = assert_fails(&rig, "shirt", &["Not written: Metafield custom.care."]).await;
        assert!(run.category("Tops").error.as_ref().unwrap().contains("custom.care"));
        let shirt = product(&rig, "shirt");
        assert_eq!(shirt["publications"], json!({"Online Store": "published"}));
        assert_eq!(
            (&shirt["collections"], &shirt["variants"][0]["stock"]["Main warehouse"]),
            (&json!(["Tops"]), &json!(9))
        );
        rig.shop().allow_all();
        settle(&rig).await;
    }
}

#[tokio::test]
async fn a_product_does_not_go_on_sale_at_a_price_that_is_out_of_date() {
    for rig in shirt_on_each_route(|rig| rig.edit(Product, "shirt", "Publish", "false")).await {
        rig.edit(Product, "shirt", "Publish", "true");
        rig.edit(Product, "shirt", "Title", "Blouse");
        rig.edit(Variant, "shirt/1", "Price", "12");
        rig.shop().refuse("productVariantsBulkUpdate", "");
        assert_fails(&rig, "shirt", &["Price of S", "Status"]).await;
        assert_eq!(
            [&product(&rig, "shirt")["title"], &product(&rig, "shirt")["status"]],
            ["Blouse", "DRAFT"]
        );
    }
}

#[tokio::test]
async fn a_product_with_an_unusable_value_is_still_taken_off_sale() {
    for (to, value, place, hidden) in [
        ("Publish", "false", "status", json!("DRAFT")),
        ("Status", "Archived", "status", json!("ARCHIVED")),
        ("SalesChannels", "", "publications", json!({})),
    ] {
        for rig in shirt_on_each_route(|_| ()).await {
            rig.edit(Variant, "shirt/1", "Price", "free");
            rig.edit(Product, "shirt", "Title", "Blouse");
            rig.edit(Product, "shirt", to, value);
            assert_fails(&rig, "shirt", &["Price"]).await;
            let shirt = product(&rig, "shirt");
            assert_eq!((&shirt[place], &shirt["title"]), (&hidden, &json!("Shirt")), "{to}");
        }
    }
}

#[tokio::test]
async fn products_are_published_one_by_one_if_a_sales_channel_refuses_them_together() {
    for bulk in [Bulk::Never, Bulk::Always] {
        let mut rig = Rig::generated(20).await;
        rig.shopify_options.bulk = bulk;
        rig.shop().refuse_publication_update(true);
        rig.sync().await.ok();
        let lines = rig.shop().stats().bulk_lines.get("publishablePublish").copied();
        assert_eq!(lines, (bulk == Bulk::Always).then_some(20));
        assert!(
            rig.snapshot()
                .products
                .values()
                .all(|own| own["publications"]["Online Store"] == "published")
        );
        rig.assert_settled().await;
    }
}

#[tokio::test]
async fn products_join_a_merchants_collection_that_has_no_source_or_say_why_not() {
    for (bulk, may_add_source) in
        [(Bulk::Never, true), (Bulk::Always, true), (Bulk::Never, false), (Bulk::Always, false)]
    {
        let mut rig = shirt().await;
        rig.shopify_options.bulk = bulk;
        let create = r#"mutation { collectionCreate(collection: {title: "Tops"}) { userErrors { message } } }"#;
        rig.merchant(create, Value::Null);
        if !may_add_source {
            rig.shop().refuse("collectionUpdate", "sourcesToCreate");
            assert_fails(&rig, "shirt", &["did not put it in the collection of the category Tops"])
                .await;
            rig.shop().allow_all();
        }
        settle(&rig).await;
        assert_eq!(product(&rig, "shirt")["collections"], json!(["Tops"]));
    }
}

#[tokio::test]
async fn negative_stock_is_sent_only_for_a_variant_that_may_be_oversold() {
    let prepare = |rig: &Rig| {
        rig.edit(Variant, "shirt/1", "InventoryPolicy", "Continue");
        ["shirt/1", "shirt/2"].iter().for_each(|key| rig.edit(Variant, key, STOCK, "-5"));
    };
    for rig in shirt_on_each_route(prepare).await {
        let stock =
            || column(&column(&product(&rig, "shirt")["variants"], "stock"), "Main warehouse");
        assert_eq!(stock(), json!([-5, 0]));
        rig.edit(Variant, "shirt/1", STOCK, "-7");
        settle(&rig).await;
        assert_eq!(stock(), json!([-7, 0]));
    }
}

#[tokio::test]
async fn a_product_that_times_out_is_set_asynchronously() {
    for bulk in [Bulk::Never, Bulk::Always] {
        let mut rig = shirt().await;
        rig.shopify_options.bulk = bulk;
        rig.shop().time_out_product_set(Some(1));
        rig.edit(Product, "shirt", "Images", &address("a.jpg"));
        settle(&rig).await;
        add_variant(&rig, "shirt", "shirt/3", "L", "SH-L");
        assert!(settle(&rig).await.mutations["productSet"] <= 3);
        assert_eq!(sizes(&rig, "shirt"), json!(["S", "M", "L"]));
        assert!(rig.perfion().get(Variant, "shirt/3", "SyncID").is_some());
    }
}

#[tokio::test]
async fn swatches_outlast_every_update() {
    for behaviour in [PlainNames::default(), PlainNames::AreRefused] {
        for rig in
            shirt_on_each_route(|rig| add_variant(rig, "shirt", "shirt/3", "L", "SH-L")).await
        {
            let id = product(&rig, "shirt")["id"].take();
            rig.shop().set_plain_names(behaviour);
            assert!(rig.shop().link_option(id.as_str().unwrap(), "Size", "custom.size"));
            let link = || {
                let document =
                    "query($id: ID!) { product(id: $id) { options { linkedMetafield { key } } } }";
                rig.merchant(document, json!({ "id": id }))["product"]["options"][0]["linkedMetafield"]["key"].take()
            };
            remove_variant(&rig, "shirt/1");
            rig.edit(Variant, "shirt/2", "Size", "m");
            rig.edit(Product, "shirt", "Options", "Size, Fit");
            ["shirt/2", "shirt/3"].iter().for_each(|key| rig.edit(Variant, key, "Fit", "Slim"));
            settle(&rig).await;
            assert_eq!(
                (sizes(&rig, "shirt"), link()),
                (json!(["M / Slim", "L / Slim"]), json!("size"))
            );

            rig.edit(Variant, "shirt/3", "Size", "XL");
            rig.edit(Variant, "shirt/3", "Price", "14");
            rig.edit(Product, "shirt", "Publish", "false");
            assert_fails(&rig, "shirt", &["Size is linked", "Add the value XL"]).await;
            let shirt = product(&rig, "shirt");
            assert_eq!(
                [&shirt["status"], &shirt["variants"][1]["price"], &link()],
                ["DRAFT", "14.00", "size"]
            );
        }
    }
}

#[tokio::test]
async fn a_variant_is_linked_to_its_new_image_only_when_that_is_ready() {
    for rig in shirt_on_each_route(|_| ()).await {
        rig.shop().set_media_delay(std::time::Duration::from_millis(600));
        rig.edit(Variant, "shirt/1", "Image", &address("red.jpg"));
        settle(&rig).await;
        assert_eq!(product(&rig, "shirt")["variants"][0]["image"], "red.jpg");
    }
}

fn is_on_sale(rig: &Rig) -> bool {
    let shirt = product(rig, "shirt");
    shirt["status"] == "ACTIVE" && shirt["publications"] != json!({})
}

#[tokio::test]
async fn a_product_that_is_hidden_before_and_after_is_never_on_sale_between() {
    let states =
        [[("Status", "Draft"), ("Publish", "true")], [("Status", "Active"), ("Publish", "false")]];
    let obstacles: [(usize, &[&str]); 3] =
        [(0, &["publicationUpdate", "publishableUnpublish"]), (1, &["productUpdate"]), (1, &[])];
    for (first, calls) in obstacles {
        let set = |rig: &Rig, at: usize| {
            states[at].iter().for_each(|(to, value)| rig.edit(Product, "shirt", to, value))
        };
        for mut rig in shirt_on_each_route(|rig| set(rig, first)).await {
            set(&rig, 1 - first);
            calls.iter().for_each(|call| rig.shop().refuse(call, ""));
            if calls.is_empty() {
                (rig.options.guard.items, rig.options.guard.percent) = (0, 0);
            }
            rig.sync().await;
            assert!(!is_on_sale(&rig), "{calls:?}");
        }
    }
}

#[tokio::test]
async fn a_product_does_not_go_on_sale_with_old_stock_or_old_variants() {
    for is_stock in [true, false] {
        let draft = |rig: &Rig| {
            (
                rig.edit(Variant, "shirt/2", STOCK, "4"),
                rig.edit(Product, "shirt", "Status", "Draft"),
            )
                .0
        };
        for rig in shirt_on_each_route(draft).await {
            rig.edit(Product, "shirt", "Status", "Active");
            if is_stock {
                rig.edit(Variant, "shirt/2", STOCK, "0");
                rig.shop().refuse("inventorySetQuantities", "");
            } else {
                merchant::add_variant(rig.shop(), &product(&rig, "shirt")["id"], "XL");
                rig.edit(Variant, "shirt/2", "Size", "XL");
            }
            assert_fails(&rig, "shirt", &[]).await;
            assert!(!is_on_sale(&rig));
            rig.shop().allow_all();
            rig.edit(Variant, "shirt/2", "Size", "M");
            settle(&rig).await;
            assert!(is_on_sale(&rig));
        }
    }
}

#[tokio::test]
async fn no_denial_of_something_else_stops_the_run_or_keeps_a_product_on_sale() {
    for denied in ["Product.media", "seo", "metafieldDefinitions", "shopLocales", "productsCount"] {
        for rig in shirt_on_each_route(prepare).await {
            rig.edit(Product, "shirt", "Publish", "false");
            rig.shop().deny(denied, "");
            let run = rig.sync().await;
            rig.shop().allow_all();
            assert_eq!((run.summary.stopped, is_on_sale(&rig)), (None, false), "{denied}");
        }
    }
}

#[tokio::test]
async fn stock_and_variants_do_not_need_the_products_own_call() {
    for rig in shirt_on_each_route(prepare).await {
        rig.shop().deny("productUpdate", "");
        add_variant(&rig, "shirt", "shirt/3", "L", "SH-L");
        rig.edit(Variant, "shirt/2", STOCK, "0");
        settle(&rig).await;
    }
}

#[tokio::test]
async fn a_part_that_stays_refused_is_named_in_each_run_and_leaves_the_merchant_what_is_theirs() {
    for bulk in [Bulk::Never, Bulk::Always] {
        let mut rig = shirt().await;
        (rig.shopify_options.bulk, rig.options.creation_only) = (bulk, vec!["Title".into()]);
        rig.edit(Product, "shirt", CARE, "Boil");
        ["productSet", "productUpdate"].iter().for_each(|call| rig.shop().refuse(call, "Boil"));
        rig.sync().await;
        merchant_updates(&rig, json!({"id": product(&rig, "shirt")["id"], "title": "Mine"}), &[]);
        let run = assert_fails(&rig, "shirt", &["Not written: Metafield custom.care."]).await;
        assert_eq!(
            (product(&rig, "shirt")["title"].as_str(), run.product("shirt").intended),
            (Some("Mine"), None)
        );
    }
}

#[tokio::test]
async fn a_variant_keeps_its_image_if_the_link_to_the_next_is_refused() {
    let prepare = |rig: &Rig| rig.edit(Variant, "shirt/1", "Image", &address("old.jpg"));
    for rig in shirt_on_each_route(prepare).await {
        rig.edit(Variant, "shirt/1", "Image", &address("new.jpg"));
        rig.shop().refuse("productVariantsBulkUpdate", "mediaId");
        assert_fails(&rig, "shirt", &["Image of S"]).await;
        assert_eq!(product(&rig, "shirt")["variants"][0]["image"], "old.jpg");
        rig.shop().allow_all();
        settle(&rig).await;
        assert_eq!(column(&product(&rig, "shirt")["images"], "file"), json!(["new.jpg"]));
    }
}

#[tokio::test]
async fn a_moved_variant_keeps_its_stock_in_a_product_that_is_created_in_parts() {
    for rig in shirt_on_each_route(prepare).await {
        merchant_sets_stock(&rig, &product(&rig, "shirt")["variants"][1], 1);
        let id = rig.perfion().get(Variant, "shirt/2", "SyncID").unwrap();
        rig.perfion().remove(Variant, "shirt/2").unwrap();
        rig.perfion().add_product("hat", &[("Title", "Hat"), ("Options", "Size")]).unwrap();
        let fields = [("Size", "M"), ("Price", "5"), (STOCK, "4"), ("SyncID", &id)];
        rig.perfion().add_variant("hat", "shirt/2", &fields).unwrap();
        rig.edit(Product, "hat", CARE, "Boil");
        ["productSet", "productUpdate"].iter().for_each(|call| rig.shop().refuse(call, "Boil"));
        rig.sync().await;
        rig.shop().allow_all();
        settle(&rig).await;
        assert_eq!(product(&rig, "hat")["variants"][0]["stock"]["Main warehouse"], 1);
    }
}

#[tokio::test]
async fn a_run_that_wrote_only_part_of_an_item_is_the_one_to_undo() {
    let rig = shirt().await;
    assert!(rig.binary(&["sync"]).await.status.success());
    rig.edit(Product, "shirt", "Title", "Blouse");
    rig.edit(Product, "shirt", CARE, "Boil");
    rig.shop().refuse("productUpdate", "Boil");
    let printed = rig.binary(&["sync"]).await.stdout;
    assert!(String::from_utf8_lossy(&printed).contains("To take it back"));
    // This run writes nothing.
    rig.binary(&["sync"]).await;
    rig.binary(&["undo", "--yes"]).await;
    assert_eq!(
        [&product(&rig, "shirt")["title"], &product(&rig, "shirt")["status"]],
        ["Shirt", "ACTIVE"]
    );
}

#[tokio::test]
async fn an_asynchronous_creation_whose_reply_is_lost_is_made_once() {
    let rig = shirt().await;
    rig.shop().time_out_product_set(Some(1));
    rig.edit(Product, "shirt", "Images", &address("a.jpg"));
    rig.sandbox.shop_faults().next("StartProductSet", 1, connector_sandbox::Fault::DropAfter);
    rig.sync().await;
    assert_eq!(rig.shop().stats().files_created, 1);
    let first = product(&rig, "shirt");
    settle(&rig).await;
    assert_eq!(rig.snapshot().files, ["a.jpg"]);
    assert_eq!(column(&product(&rig, "shirt")["variants"], "id"), column(&first["variants"], "id"));
}
