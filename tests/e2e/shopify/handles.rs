//! Handles: how they are sent, compared and matched, and what becomes of an old address.

use connector_sandbox::Entity::Category;
use connector_shopify::Bulk;

use super::*;

const ROUTES: [Bulk; 2] = [Bulk::Never, Bulk::Always];

/// Texts, each with the handle that version 0.1 made of it.
const EARLIER: [(&str, &str); 3] =
    [("Baker's Tray", "baker-s-tray"), ("कुर्ता", "कुर-ता"), ("Rød kåbe(r)", "rød-kåbe-r")];

fn set_handles(rig: &Rig, text: &str) {
    rig.edit(Product, "shirt", "Handle", text);
    rig.edit(Category, "Tops", "Handle", text);
}

fn handles(rig: &Rig) -> [Value; 2] {
    [product(rig, "shirt")["handle"].take(), collection(rig, "Tops")["handle"].take()]
}

fn set_translated(rig: &Rig, english: &str, danish: &str) {
    for (culture, text) in [("en-US", english), ("da-DK", danish)] {
        rig.perfion().set_localised(Product, "shirt", "Handle", culture, text).unwrap();
    }
    rig.touch(Product, "shirt");
}

fn danish_handle(rig: &Rig) -> Value {
    product(rig, "shirt")["translations"]["da.handle"].take()
}

#[tokio::test]
async fn products_are_linked_by_a_folded_handle_and_keep_their_addresses() {
    let rows = [("rød-kåbe", "rod-kabe"), ("Baker's Tray", "bakers-tray"), ("nhan-1", "nhẫn-1")];
    for route in ROUTES {
        let mut rig = from_csv("Handle,Title\nrød-kåbe,A\nBaker's Tray,B\nnhan-1,C\n").await;
        rig.shopify_options.bulk = route;
        let made = rows.map(|(_, handle)| {
            merchant_creates(&rig, json!({"title": "Old", "handle": handle}), &[("S", "")])
        });
        settle(&rig).await;
        assert_eq!(rig.snapshot().products.len(), rows.len());
        for ((key, handle), made) in rows.into_iter().zip(made) {
            let linked = product(&rig, key);
            assert_eq!((&linked["id"], &linked["handle"]), (&made["id"], &json!(handle)));
        }
    }
}

#[tokio::test]
async fn words_of_any_script_stay_whole() {
    let rig = synced_shirt().await;
    for (text, handle) in [
        ("कुर्ता", "कुर्ता"),
        ("कर्ता", "कर्ता"),
        ("เสื้อ ผ้า", "เสื้อ-ผ้า"),
        ("சட்டை", "சட்டை"),
        ("Чай", "чай"),
        ("Чаи", "чаи"),
        ("Che\u{300}re", "chere"),
        ("T-shirt ❤\u{fe0f}", "t-shirt"),
        ("Tshirt", "tshirt"),
    ] {
        set_handles(&rig, text);
        settle(&rig).await;
        assert_eq!(handles(&rig), [handle; 2]);
    }
}

#[tokio::test]
async fn a_changed_handle_redirects_unless_the_switch_says_false() {
    for route in ROUTES {
        let mut rig = synced_shirt().await;
        rig.shopify_options.bulk = route;
        for (handle, switch) in [("b", None), ("c", Some("")), ("d", Some("false"))] {
            set_handles(&rig, handle);
            if let Some(switch) = switch {
                rig.edit(Product, "shirt", "RedirectNewHandle", switch);
                rig.edit(Category, "Tops", "RedirectNewHandle", switch);
            }
            settle(&rig).await;
        }
        let expected = json!({
            "/collections/tops": "/collections/b", "/collections/b": "/collections/c",
            "/products/shirt": "/products/b", "/products/b": "/products/c",
        });
        assert_eq!(json!(rig.snapshot().redirects), expected);
    }
}

#[tokio::test]
async fn a_handle_in_its_earlier_form_stays_until_it_is_edited() {
    for route in ROUTES {
        let mut rig = shirt().await;
        rig.shopify_options.bulk = route;
        for (text, earlier) in EARLIER {
            set_handles(&rig, earlier);
            rig.sync().await.ok();
            set_handles(&rig, text);
            rig.assert_settled().await;
        }
        set_handles(&rig, "rod-kaber");
        settle(&rig).await;
        assert_eq!(handles(&rig), ["rod-kaber"; 2]);
    }
}

#[tokio::test]
async fn a_translated_handle_in_its_earlier_form_stays_when_its_original_changes() {
    let rig = shirt().await;
    rig.perfion().add_language("DAN", "da-DK");
    for (text, earlier) in EARLIER {
        set_translated(&rig, "shirt", earlier);
        settle(&rig).await;
        let address = danish_handle(&rig);
        set_translated(&rig, "shirt", text);
        rig.assert_settled().await;
        set_translated(&rig, "bakers-tray", text);
        settle(&rig).await;
        assert_eq!(danish_handle(&rig), address);
    }
}

#[tokio::test]
async fn a_translated_handle_is_normalised_and_is_left_out_where_it_folds_to_the_original() {
    let rig = shirt().await;
    rig.perfion().add_language("DAN", "da-DK");
    for (danish, handle) in [("Bager's bræt", json!("bagers-braet")), ("Café", Value::Null)] {
        set_translated(&rig, "cafe", danish);
        settle(&rig).await;
        assert_eq!(danish_handle(&rig), handle);
    }
}
