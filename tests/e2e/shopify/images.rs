//! Images of products, variants and collections.

use connector_sandbox::Entity::{self, Category};

use super::*;

fn set_images(rig: &Rig, entity: Entity, key: &str, files: &[&str]) {
    let addresses = Vec::from_iter(files.iter().map(|file| address(file)));
    rig.edit_values(entity, key, "Images", &Vec::from_iter(addresses.iter().map(String::as_str)));
}

fn gallery(rig: &Rig) -> Value {
    column(&product(rig, "shirt")["images"], "file")
}

#[tokio::test]
async fn images_stand_in_the_order_image_field_attachment_and_then_the_variants() {
    let rig = shirt().await;
    rig.perfion().map(Product, "Image2", "Attachment(Embedded)");
    set_images(&rig, Product, "shirt", &["field.jpg"]);
    rig.perfion().map(Product, "Photo", "Image(Embedded)");
    for (to, file) in [("Image2", "attached.png"), ("Photo", "photo.png")] {
        let guid = rig.perfion().add_binary(file, "image/png", file.as_bytes());
        rig.edit(Product, "shirt", to, &guid);
    }
    rig.edit(Variant, "shirt/2", "Image", &address("m.jpg"));
    settle(&rig).await;
    assert_eq!(gallery(&rig), json!(["photo.png", "field.jpg", "attached.png", "m.jpg"]));
    assert_eq!(column(&product(&rig, "shirt")["variants"], "image"), json!([null, "m.jpg"]));
}

#[tokio::test]
async fn only_new_images_are_sent_when_the_gallery_changes() {
    let rig = shirt().await;
    for (files, new) in [
        (&["a.jpg", "b.jpg", "c.jpg"][..], 3),
        (&["c.jpg", "a.jpg", "b.jpg"], 0),
        (&["d.jpg", "b.jpg", "c.jpg", "b.jpg"], 1),
        (&[], 0),
    ] {
        set_images(&rig, Product, "shirt", files);
        rig.sync().await.ok();
        assert_eq!(rig.shop().stats().files_created, new);
        assert_eq!(gallery(&rig), json!(files[..files.len().min(3)]));
        rig.assert_settled().await;
    }
}

#[tokio::test]
async fn an_image_that_the_merchant_deleted_comes_back_in_its_place() {
    let rig = shirt().await;
    set_images(&rig, Product, "shirt", &["a.jpg", "b.jpg"]);
    rig.sync().await.ok();
    let id = &product(&rig, "shirt")["images"][0]["id"];
    rig.merchant(
        &format!("mutation {{ fileDelete(fileIds: [{id}]) {{ __typename }} }}"),
        Value::Null,
    );
    rig.touch(Product, "shirt");
    settle(&rig).await;
    assert_eq!(gallery(&rig), json!(["a.jpg", "b.jpg"]));
}

#[tokio::test]
async fn a_full_gallery_can_be_exchanged() {
    let rig = shirt().await;
    for first in [0, 5] {
        let files = Vec::from_iter((first..first + 250).map(|n| format!("{n}.jpg")));
        set_images(&rig, Product, "shirt", &Vec::from_iter(files.iter().map(String::as_str)));
        settle(&rig).await;
        assert_eq!(gallery(&rig), json!(files));
    }
}

#[tokio::test]
async fn a_variant_passes_on_its_other_images_unless_sync_all_images_is_off() {
    let rig = shirt().await;
    set_images(&rig, Variant, "shirt/1", &["s1.jpg", "s2.jpg"]);
    settle(&rig).await;
    assert_eq!(gallery(&rig), json!(["s1.jpg", "s2.jpg"]));
    for (all, files) in [("false", json!(["s1.jpg"])), ("true", json!(["s1.jpg", "s2.jpg"]))] {
        rig.edit(Variant, "shirt/1", "SyncAllImages", all);
        settle(&rig).await;
        assert_eq!(gallery(&rig), files);
        assert_eq!(product(&rig, "shirt")["variants"][0]["image"], "s1.jpg");
    }
}

#[tokio::test]
async fn a_variants_image_is_changed_shared_and_cleared() {
    let rig = shirt().await;
    for files in [[Some("a.jpg"), None], [Some("b.jpg"), Some("b.jpg")], [None, Some("b.jpg")]] {
        for (key, file) in ["shirt/1", "shirt/2"].into_iter().zip(files) {
            rig.edit(Variant, key, "Image", &file.map(address).unwrap_or_default());
        }
        settle(&rig).await;
        assert_eq!(column(&product(&rig, "shirt")["variants"], "image"), json!(files));
        assert_eq!(gallery(&rig), json!([files[1].or(files[0])]));
    }
}

#[tokio::test]
async fn alt_text_changes_without_sending_the_image_again() {
    let rig = shirt().await;
    for (round, alt) in ["Front", "Back", ""].into_iter().enumerate() {
        for (entity, key) in [(Product, "shirt"), (Category, "Tops")] {
            set_images(&rig, entity, key, &["a.jpg"]);
            rig.edit(entity, key, "Images@AltText", alt);
        }
        rig.sync().await.ok();
        assert_eq!(rig.shop().stats().files_created, if round == 0 { 2 } else { 0 });
        assert_eq!(product(&rig, "shirt")["images"][0]["alt"], alt);
        assert_eq!(collection(&rig, "Tops")["image"]["altText"].as_str().unwrap_or_default(), alt);
        rig.assert_settled().await;
    }
}

#[tokio::test]
async fn a_collection_takes_its_first_image_and_warns_of_more() {
    let rig = shirt().await;
    set_images(&rig, Category, "Tops", &["a.jpg", "b.jpg"]);
    assert!(settle(&rig).await.category("Tops").warnings[0].contains("only the first"));
    assert_eq!(collection(&rig, "Tops")["image"]["file"], "a.jpg");
    for files in [&["b.jpg"][..], &[]] {
        set_images(&rig, Category, "Tops", files);
        assert_eq!(settle(&rig).await.category("Tops").warnings, [""; 0]);
        assert_eq!(collection(&rig, "Tops")["image"]["file"], json!(files.first()));
    }
}

#[tokio::test]
async fn with_sync_media_off_images_are_neither_added_nor_removed() {
    let rig = shirt().await;
    set_images(&rig, Product, "shirt", &["a.jpg"]);
    rig.sync().await.ok();
    rig.perfion().set_setting("SyncMedia", Some("false"));
    set_images(&rig, Product, "shirt", &["b.jpg"]);
    rig.sync().await.ok().assert_wrote_nothing();
    assert_eq!(gallery(&rig), json!(["a.jpg"]));
}

#[tokio::test]
async fn an_image_that_fails_later_reaches_sync_msg_and_is_tried_again() {
    let rig = shirt().await;
    let good = address("good.jpg");
    rig.edit_values(Product, "shirt", "Images", &["https://broken.example/bad.jpg", &good]);
    for sent in [2, 1, 1] {
        assert_fails(&rig, "shirt", &["bad.jpg"]).await;
        assert_eq!(rig.shop().stats().files_created, sent);
        assert_eq!(rig.snapshot().files, ["FAILED", "good.jpg"]);
    }
    set_images(&rig, Product, "shirt", &["mended.jpg", "good.jpg"]);
    settle(&rig).await;
    assert_eq!(
        (gallery(&rig), rig.message("shirt")),
        (json!(["mended.jpg", "good.jpg"]), "".into())
    );
    assert_eq!(rig.snapshot().files, ["good.jpg", "mended.jpg"]);
}

#[tokio::test]
async fn a_collection_with_a_broken_image_still_gets_its_products() {
    let rig = shirt().await;
    rig.edit(Category, "Tops", "Image", "https://broken.example/bad.jpg");
    for _ in 0..2 {
        assert_eq!(rig.sync().await.summary.categories.failed, 1);
        assert!(rig.perfion().get(Category, "Tops", "SyncMsg").unwrap().contains("bad.jpg"));
    }
    assert_eq!(product(&rig, "shirt")["collections"], json!(["Tops"]));
    rig.edit(Category, "Tops", "Image", &address("good.jpg"));
    settle(&rig).await;
    assert_eq!(collection(&rig, "Tops")["image"]["file"], "good.jpg");
}
