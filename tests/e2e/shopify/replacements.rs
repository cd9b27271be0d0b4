//! Working images stay until what replaces them is ready.

use std::time::Duration;

use connector_shopify::Bulk;

use super::*;

const BROKEN: &str = "https://broken.example/bad.jpg";

fn set_images(rig: &Rig, addresses: impl IntoIterator<Item = String>) {
    let addresses = Vec::from_iter(addresses);
    let addresses = Vec::from_iter(addresses.iter().map(String::as_str));
    rig.edit_values(Product, "shirt", "Images", &addresses);
}

/// The synced shirt with these images, and with `s.jpg` on its first variant if asked.
async fn pictured(bulk: Bulk, files: &[&str], has_variant_image: bool) -> Rig {
    let mut rig = shirt().await;
    rig.shopify_options.bulk = bulk;
    set_images(&rig, files.iter().map(|file| address(file)));
    if has_variant_image {
        rig.edit(Variant, "shirt/1", "Image", &address("s.jpg"));
    }
    rig.sync().await.ok();
    rig
}

fn working(rig: &Rig) -> Vec<Value> {
    let shirt = product(rig, "shirt");
    let ready = shirt["images"].as_array().unwrap().iter().filter(|own| own["status"] == "READY");
    ready.map(|image| image["file"].clone()).collect()
}

fn variant_image(rig: &Rig) -> Value {
    product(rig, "shirt")["variants"][0]["image"].take()
}

#[tokio::test]
async fn broken_addresses_leave_the_working_images_until_they_are_mended() {
    for bulk in [Bulk::Never, Bulk::Always] {
        for has_variant_image in [false, true] {
            let rig = pictured(bulk, &["a.jpg", "b.jpg"], has_variant_image).await;
            let mut expected = working(&rig);
            set_images(&rig, [BROKEN.into()]);
            for _ in 0..2 {
                assert_fails(&rig, "shirt", &["bad.jpg"]).await;
                assert_eq!(rig.shop().stats().files_created, 1);
                assert_eq!(working(&rig), expected);
            }
            // The stamp still claims both: one is not sent again, and the other is detached.
            set_images(&rig, [address("b.jpg")]);
            rig.sync().await.ok();
            assert_eq!(rig.shop().stats().files_created, 0);
            expected.remove(0);
            assert_eq!(column(&product(&rig, "shirt")["images"], "file"), json!(expected));
            rig.assert_settled().await;
        }
    }
}

#[tokio::test]
async fn a_variant_keeps_its_image_until_the_next_is_ready() {
    for bulk in [Bulk::Never, Bulk::Always] {
        let rig = pictured(bulk, &["a.jpg"], true).await;
        rig.edit(Variant, "shirt/1", "Image", BROKEN);
        assert_fails(&rig, "shirt", &["bad.jpg"]).await;
        assert_eq!(variant_image(&rig), "s.jpg");

        rig.shop().set_media_delay(Duration::from_millis(300));
        set_images(&rig, [address("c.jpg")]);
        rig.edit(Variant, "shirt/1", "Image", &address("t.jpg"));
        settle(&rig).await;
        assert_eq!(column(&product(&rig, "shirt")["images"], "file"), json!(["c.jpg", "t.jpg"]));
        assert_eq!(variant_image(&rig), "t.jpg");
    }
}

#[tokio::test]
async fn a_full_gallery_gives_up_one_image_to_try_its_replacements() {
    for bulk in [Bulk::Never, Bulk::Always] {
        let names = |stem: &str| Vec::from_iter((0..250).map(|n| format!("{stem}{n}.jpg")));
        let (old, new) = (names("old"), names("new"));
        let rig = pictured(bulk, &Vec::from_iter(old.iter().map(String::as_str)), false).await;
        set_images(&rig, new.iter().map(|file| format!("https://broken.example/{file}")));
        for _ in 0..2 {
            assert_fails(&rig, "shirt", &["new0.jpg"]).await;
            assert_eq!(working(&rig), old[..249]);
        }
        set_images(&rig, new.iter().map(|file| address(file)));
        settle(&rig).await;
        assert_eq!(working(&rig), new);
    }
}
