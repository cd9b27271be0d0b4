//! The removal guard, through the binary.

use connector_sandbox::Entity::{Product, Variant};

use super::{json_of, stderr, synced};

#[tokio::test]
async fn it_holds_removals_does_the_rest_and_says_how_to_approve() {
    let rig = synced(12).await;
    rig.perfion().hide((2..=12).map(|n| format!("p{n}")));
    rig.edit(Product, "p1", "Title", "Changed");
    rig.perfion().add_product("new", &[("Title", "New"), ("Options", "Size")]).unwrap();
    rig.perfion().add_variant("new", "new/1", &[("Size", "S"), ("Price", "5")]).unwrap();

    let output = rig.binary(&["sync", "--json"]).await;
    let summary = json_of(&output, 3);
    let counts = ["created", "updated", "held", "deleted"].map(|name| &summary["products"][name]);
    assert_eq!(counts, [1, 1, 11, 0], "{}", stderr(&output));
    assert_eq!(summary["stopped"]["cause"], "removal_guard");
    for words in ["11 of 12 products", "--allow-removals 11"] {
        assert!(stderr(&output).contains(words), "{}", stderr(&output));
    }
    json_of(&rig.binary(&["sync", "--json", "--allow-removals", "10"]).await, 3);
    assert_eq!(rig.snapshot().products.len(), 13);
    json_of(&rig.binary(&["sync", "--json", "--allow-removals", "11"]).await, 0);
    assert_eq!(Vec::from_iter(rig.snapshot().products.keys()), ["new", "p1"]);
}

#[tokio::test]
async fn it_holds_the_stripping_of_variants() {
    let rig = synced(6).await;
    for n in 1..=6 {
        rig.edit(Variant, &format!("p{n}/1"), "Price", "5");
        for place in [2, 3] {
            rig.perfion().remove(Variant, &format!("p{n}/{place}")).unwrap();
        }
    }
    let assert_variants = |count| {
        for product in rig.snapshot().products.values() {
            assert_eq!(product["variants"].as_array().unwrap().len(), count);
            assert_eq!(product["variants"][0]["price"], "5.00");
        }
    };
    let summary = json_of(&rig.binary(&["sync", "--json"]).await, 3);
    assert!(summary["stopped"]["message"].as_str().unwrap().contains("12 of 18 variants"));
    assert_variants(3);
    json_of(&rig.binary(&["sync", "--json", "--allow-removals", "12"]).await, 0);
    assert_variants(1);
    assert_eq!(rig.message("p1"), "");
}

#[tokio::test]
async fn it_warns_of_a_blanked_field_and_of_zeroed_prices() {
    let rig = synced(3).await;
    for n in 1..=3 {
        rig.edit(Product, &format!("p{n}"), "BodyHtml", "");
        rig.edit(Variant, &format!("p{n}/1"), "Price", "0");
    }
    for command in ["plan", "sync"] {
        let warnings = json_of(&rig.binary(&[command, "--json"]).await, 0)["warnings"].to_string();
        for words in ["BodyHtml on 3 of 3", "Price on 3 of 3"] {
            assert!(warnings.contains(words), "{command}: {warnings}");
        }
    }
}
