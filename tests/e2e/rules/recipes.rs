//! Runs each recipe as `docs/reference/field-rules.md` has it. The cap trips it, and the
//! shirt does not.

use super::*;

const PAGE: &str = include_str!("../../../docs/reference/field-rules.md");

/// Each heading under "Recipes", with its block of TOML.
fn recipes() -> impl Iterator<Item = (&'static str, &'static str)> {
    PAGE.split_once("\n## Recipes").unwrap().1.split("\n### ").skip(1).map(|part| {
        let block = part.split_once("```toml").unwrap().1.split_once("```").unwrap().0;
        (part.lines().next().unwrap().trim(), block)
    })
}

async fn cooking(heading: &str) -> Ruled {
    Ruled::shopify(recipes().find(|(own, _)| *own == heading).unwrap().1).await
}

/// Asserts the exit code, whether the cap got into the shop, and its SyncMsg.
async fn assert_checked(ruled: Ruled, code: i32, is_synced: bool, message: &str) {
    ruled.expect(0, &["sync", "--key", "shirt"]).await;
    ruled.expect(code, &["sync"]).await;
    assert_eq!((ruled.product("shirt").is_null(), &*ruled.message("shirt")), (false, ""));
    assert_eq!((!ruled.product("cap").is_null(), &*ruled.message("cap")), (is_synced, message));
}

/// Asserts the value at `pointer` of the cap and of the shirt.
async fn assert_computed(ruled: &Ruled, pointer: &str, expected: Value) {
    ruled.settle().await;
    let found = ["cap", "shirt"].map(|key| ruled.product(key).pointer(pointer).cloned());
    assert_eq!(json!(found), expected);
}

macro_rules! recipe_tests {
    ($($name:ident: $heading:literal => |$ruled:ident| $body:block)*) => {
        $(#[tokio::test]
        async fn $name() {
            let $ruled = cooking($heading).await;
            $body
        })*

        #[test]
        fn every_recipe_has_a_test() {
            assert_eq!(Vec::from_iter(recipes().map(|(heading, _)| heading)), [$($heading),*]);
        }
    };
}

recipe_tests! {
    missing_value: "A missing value" => |ruled| {
        ruled.edit(Product, "cap", "Vendor", " ");
        assert_checked(ruled, 1, false, "Enter the vendor of Cap.").await;
    }
    missing_translation: "A missing translation" => |ruled| {
        ruled.perfion().add_language("DAN", "da-DK");
        ruled.perfion().set_localised(Product, "shirt", "Title", "da-DK", "Skjorte").unwrap();
        assert_checked(ruled, 0, true, "The title is missing in da-DK.").await;
    }
    missing_image: "A missing image" => |ruled| {
        ruled.edit_values(Product, "cap", "Images", &[""]);
        assert_checked(ruled, 1, false, "Add a photo before Cap goes on sale.").await;
    }
    missing_price: "A missing price" => |ruled| {
        ruled.edit(Variant, "cap/1", "Price", "");
        ruled.expect(1, &["sync", "--key", "cap"]).await;
        assert_eq!(ruled.message("cap"), "Variant cap/1: Enter a price.");
        ruled.edit(Variant, "cap/1", "Price", "0.00");
        assert_checked(ruled, 1, false, "Variant cap/1: Enter a price.").await;
    }
    range: "A range" => |ruled| {
        ruled.edit(Variant, "cap/1", "Price", "10000");
        let message = "Variant cap/1: The price 10000 is not from 1 to 5000. Check the last import.";
        assert_checked(ruled, 3, false, message).await;
    }
    forbidden_characters: "Forbidden characters" => |ruled| {
        ruled.edit(Product, "cap", "Title", "Cap | blue");
        assert_checked(ruled, 1, false, "Take <, > and | out of the title.").await;
    }
    status: "A status" => |ruled| {
        ruled.edit(Product, "cap", "Status", "Draft");
        assert_checked(ruled, 0, false, "").await;
    }
    barcode: "A barcode" => |ruled| {
        ruled.edit(Variant, "cap/1", "Barcode", "4006381333932");
        assert_checked(ruled, 0, true, "Variant cap/1: 4006381333932 is not a valid GTIN.").await;
    }
    own_names: "Your own mapping names" => |ruled| {
        ruled.perfion().unmap(Product, "Title");
        ruled.edit(Product, "cap", "ProductName", "Hue");
        ruled.edit(Product, "shirt", "ProductName", "Skjorte");
        assert_computed(&ruled, "/title", json!(["Hue", "Skjorte"])).await;
    }
    default: "A default" => |ruled| {
        ruled.edit(Product, "cap", "Vendor", "");
        assert_computed(&ruled, "/vendor", json!(["House brand", "Acme"])).await;
    }
    calculated_price: "A calculated price" => |ruled| {
        // 12.625 is rounded up, which binary floats and banker's rounding both get wrong.
        assert_computed(&ruled, "/variants/0/price", json!(["6.25", "12.63"])).await;
    }
    value_from_the_product: "A value from the product" => |ruled| {
        ruled.edit(Variant, "cap/1", "Sku", "");
        assert_computed(&ruled, "/variants/0/sku", json!(["CAP-ONE", "SH-S"])).await;
    }
    tags: "Tags from categories" => |ruled| {
        ruled.edit(Category, "Hats", "Title", "Headwear");
        ruled.perfion().set_categories("shirt", &[]).unwrap();
        assert_computed(&ruled, "/tags", json!([["Headwear", "wool"], ["cotton"]])).await;
    }
    description: "A description" => |ruled| {
        ruled.edit(Product, "cap", "Vendor", "Nut & <Bolt>");
        ruled.edit(Product, "shirt", "Vendor", "");
        let expected = json!(["<p>Warm</p><p>By Nut &amp; &lt;Bolt&gt;</p>", "<p>Soft</p>"]);
        assert_computed(&ruled, "/descriptionHtml", expected).await;
    }
    images: "Image addresses and alt text" => |ruled| {
        let addresses = ["https://images.example/draft/a.jpg", "https://images.example/b.jpg"];
        ruled.edit_values(Product, "cap", "Images", &addresses);
        let image = |file, alt| json!({"file": file, "alt": alt, "status": "READY"});
        let cap = [image("large-a.jpg", "Cap"), image("b.jpg", "Cap")];
        assert_computed(&ruled, "/images", json!([cap, [image("shirt.jpg", "Shirt")]])).await;
    }
    only_with_a_price: "Only what has a price" => |ruled| {
        ruled.edit(Variant, "cap/1", "Price", "");
        assert_computed(&ruled, "/title", json!([null, "Shirt"])).await;
    }
}
