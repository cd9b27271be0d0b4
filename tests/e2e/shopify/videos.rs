//! Videos and 3D models.

use std::sync::Arc;
use std::sync::atomic::{AtomicUsize, Ordering};
use std::time::Duration;

use connector_core::Harm;
use connector_sandbox::{Fault, Moment};

use super::*;

const YOUTUBE: &str = "https://youtu.be/abcdefghijk";
const VIMEO: &str = "https://player.vimeo.com/video/76";
const MP4: &[u8] = b"\0\0\0\x18ftypmp42";

/// The name or address of each of the shirt's media.
fn gallery(rig: &Rig) -> Vec<String> {
    let fields = "media(first: 20) { nodes { ... on MediaImage { image { url } }
        ... on Video { filename } ... on Model3d { filename } ... on ExternalVideo { originUrl } } }";
    let name = |own: &Value| {
        let name = [&own["image"]["url"], &own["filename"], &own["originUrl"]]
            .into_iter()
            .find_map(Value::as_str);
        name.unwrap().split('?').next().unwrap().rsplit('/').next().unwrap().to_owned()
    };
    read_shirt(rig, fields)["media"]["nodes"].as_array().unwrap().iter().map(name).collect()
}

/// Gives the shirt one file that Perfion serves.
fn attach(rig: &Rig, to: &str, name: &str, bytes: &[u8]) {
    if rig.perfion().set(Product, "shirt", to, "").is_err() {
        rig.perfion().map(Product, to, "Attachment(Url)");
    }
    rig.edit(
        Product,
        "shirt",
        to,
        &rig.perfion().add_binary(name, "application/octet-stream", bytes),
    );
}

fn merchant_adds_video(rig: &Rig, address: &str) {
    merchant::add_video(rig.shop(), &read_shirt(rig, "id")["id"], address);
}

#[tokio::test]
async fn they_follow_the_images_and_the_merchants_media_stay() {
    let prepare = |rig: &Rig| {
        attach(rig, "Models", "shirt.glb", b"glTF");
        rig.edit_values(Product, "shirt", "Videos", &[YOUTUBE, VIMEO]);
        rig.edit(Product, "shirt", "Images", &address("a.jpg"));
    };
    for rig in shirt_on_each_route(prepare).await {
        assert_eq!(gallery(&rig), ["a.jpg", "abcdefghijk", "76", "shirt.glb"]);
        rig.assert_settled().await;

        merchant_adds_video(&rig, "https://vimeo.com/5");
        rig.edit_values(Product, "shirt", "Images", &[&address("a.jpg"), &address("b.jpg")]);
        rig.edit(Product, "shirt", "Videos", "https://vimeo.com/76");
        rig.edit(Product, "shirt", "Videos@AltText", "In the wind");
        let plan = rig.plan().await.ok();
        rig.carry_out(&plan).await.ok();
        rig.assert_settled().await;
        assert_eq!(gallery(&rig), ["a.jpg", "b.jpg", "76", "5", "shirt.glb"]);
        assert_eq!(
            read_shirt(&rig, "media(first: 3) { nodes { alt } }")["media"]["nodes"][2]["alt"],
            "In the wind"
        );

        rig.perfion().unmap(Product, "Videos@AltText");
        rig.perfion().unmap(Product, "Videos");
        rig.edit(Product, "shirt", "Models", "");
        settle(&rig).await;
        assert_eq!(gallery(&rig), ["a.jpg", "b.jpg", "76", "5"]);
    }
}

#[tokio::test]
async fn a_hosted_video_is_uploaded_once_whatever_becomes_of_the_call() {
    for fault in [Fault::DropBefore, Fault::DropAfter] {
        for rig in shirt_on_each_route(|_| ()).await {
            attach(&rig, "Videos", "walk", MP4);
            rig.sandbox.shop_faults().next("mutation UpdateProduct", 1, fault.clone());
            let uploads = Arc::new(AtomicUsize::new(0));
            let count = uploads.clone();
            rig.sandbox.shop_faults().hook(move |moment, request| {
                if moment == Moment::After
                    && request.contains("video/mp4")
                    && request.contains("StageUploads")
                {
                    count.fetch_add(1, Ordering::SeqCst);
                }
            });
            settle(&rig).await;
            assert_eq!(
                (gallery(&rig), uploads.load(Ordering::SeqCst)),
                (vec!["walk.mp4".into()], 1)
            );
        }
    }
}

#[tokio::test]
async fn a_product_stays_due_while_its_video_is_processed() {
    let rig = synced_shirt().await;
    rig.shop().set_video_delay(Duration::from_secs(3600));
    attach(&rig, "Videos", "walk.mp4", MP4);
    // The stop cuts the minute of waiting short.
    let stop = tokio_util::sync::CancellationToken::new();
    let signal = stop.clone();
    rig.sandbox.shop_faults().hook(move |_, request| {
        if request.contains("ReadMediaStatus") {
            signal.cancel();
        }
    });
    rig.engine().sync(&Default::default(), &stop).await;
    let is_due =
        || rig.perfion().get(Product, "shirt", "SyncDate").is_none_or(|own| own.is_empty());
    rig.sync().await.ok().assert_wrote_nothing();
    assert!(
        is_due() && rig.message("shirt").contains("still processing"),
        "{}",
        rig.message("shirt")
    );
    rig.shop().finish_processing();
    rig.sync().await.ok().assert_wrote_nothing();
    assert_eq!((is_due(), gallery(&rig)), (false, vec!["walk.mp4".into()]));
}

#[tokio::test]
async fn a_file_that_cannot_be_used_fails_alone_and_the_old_video_stays() {
    for rig in shirt_on_each_route(|rig| attach(rig, "Videos", "old.mp4", MP4)).await {
        for (bytes, words) in
            [(&b"<html>"[..], "none of the formats"), (b"broken", "could not use")]
        {
            attach(&rig, "Videos", "new.mp4", bytes);
            rig.edit(Product, "shirt", "Title", words);
            assert_fails(&rig, "shirt", &["new.mp4", words]).await;
            assert_eq!(
                (&*gallery(&rig)[0], &read_shirt(&rig, "title")["title"]),
                ("old.mp4", &json!(words))
            );
        }
        attach(&rig, "Videos", "good.mp4", MP4);
        settle(&rig).await;
        assert_eq!(gallery(&rig), ["good.mp4"]);
    }
}

#[tokio::test]
async fn nothing_is_downloaded_from_a_host_that_is_not_listed() {
    let rig = shirt().await;
    rig.edit(Product, "shirt", "Videos", "https://videos.example/walk.mp4");
    let plan = rig.plan().await;
    assert!(plan.product("shirt").warnings.concat().contains("image_hosts"));
    assert!(!changes(&plan, "shirt").concat().contains("Videos"));
    assert_fails(&rig, "shirt", &["Not written: Videos.", "add videos.example to image_hosts"])
        .await;
    assert_eq!(gallery(&rig), [""; 0]);
}

#[tokio::test]
async fn a_video_that_the_shop_has_is_not_added_again_and_creation_only_holds() {
    for mut rig in shirt_on_each_route(|_| ()).await {
        merchant_adds_video(&rig, "https://www.youtube.com/embed/abcdefghijk");
        rig.shop().finish_processing();
        rig.edit(Product, "shirt", "Videos", YOUTUBE);
        settle(&rig).await;
        rig.options.creation_only = vec!["Videos".into()];
        rig.edit(Product, "shirt", "Videos", VIMEO);
        rig.edit(Product, "shirt", "Images", &address("a.jpg"));
        settle(&rig).await;
        assert_eq!(gallery(&rig), ["abcdefghijk", "a.jpg"]);
    }
}

#[tokio::test]
async fn the_guard_holds_the_loss_of_all_videos() {
    let mut rig = Rig::generated(2).await;
    rig.options.guard.items = 1;
    let set = |value| ["p1", "p2"].iter().for_each(|key| rig.edit(Product, key, "Videos", value));
    set(YOUTUBE);
    rig.sync().await.ok();
    set("");
    let run = rig.sync().await;
    let change = &run.product("p1").changes[0];
    assert_eq!((change.held, change.harm, run.mutation_count()), (true, Some(Harm::Blanked), 0));
}

#[tokio::test]
async fn empty_cells_leave_the_stamp_as_it_is() {
    for rig in shirt_on_each_route(|_| ()).await {
        for to in ["Videos", "Models", "Option1LinkedTo"] {
            rig.edit(Product, "shirt", to, "");
        }
        rig.sync().await.ok().assert_wrote_nothing();
        assert_eq!(shirt_record(&rig)["version"], 2);
    }
}

#[tokio::test]
async fn the_merchants_video_is_neither_added_again_nor_claimed() {
    for rig in shirt_on_each_route(|rig| rig.edit(Product, "shirt", "Videos", YOUTUBE)).await {
        merchant_adds_video(&rig, VIMEO);
        for cell in [VIMEO, ""] {
            rig.edit(Product, "shirt", "Videos", cell);
            settle(&rig).await;
            assert_eq!(gallery(&rig), ["76"]);
        }
    }
}

#[tokio::test]
async fn a_video_that_has_failed_is_not_sent_again_until_it_is_deleted() {
    for rig in shirt_on_each_route(|_| ()).await {
        attach(&rig, "Videos", "walk.mp4", b"broken");
        let mut uploads = Vec::new();
        for round in 0..3 {
            if round == 2 {
                let media = read_shirt(&rig, "media(first: 1) { nodes { id } }");
                let delete =
                    "mutation($id: ID!) { fileDelete(fileIds: [$id]) { userErrors { message } } }";
                rig.merchant(delete, media["media"]["nodes"][0].clone());
            }
            assert_fails(
                &rig,
                "shirt",
                &["could not use the file walk.mp4", "deleted in the shop"],
            )
            .await;
            assert_eq!(rig.message("shirt").matches("walk.mp4").count(), 1);
            uploads.push(calls(&rig, "stagedUploadsCreate"));
        }
        assert_eq!(uploads, [1, 0, 1]);
        assert!(rig.plan().await.product("shirt").warnings.concat().contains("could not process"));
    }
}

#[tokio::test]
async fn a_new_image_goes_before_videos_that_cannot_be_changed() {
    for rig in shirt_on_each_route(|rig| rig.edit(Product, "shirt", "Videos", VIMEO)).await {
        rig.edit(Product, "shirt", "Videos", "https://videos.example/walk.mp4");
        rig.edit(Product, "shirt", "Images", &address("a.jpg"));
        assert_fails(&rig, "shirt", &["Not written: Videos."]).await;
        assert_eq!(gallery(&rig), ["a.jpg", "76"]);
    }
}

#[tokio::test]
async fn an_undo_brings_back_videos_and_models_while_the_shop_has_their_files() {
    let prepare = |rig: &Rig| {
        attach(rig, "Models", "old.glb", b"glTF");
        rig.edit(Product, "shirt", "Videos", VIMEO);
    };
    for rig in shirt_on_each_route(prepare).await {
        let old_model =
            read_shirt(&rig, "media(first: 2) { nodes { id } }")["media"]["nodes"][1].take();
        attach(&rig, "Models", "new.glb", b"glTF2");
        rig.edit(Product, "shirt", "Videos", YOUTUBE);
        let run = settle(&rig).await;
        let undo = rig.undo(&run).await.ok();
        assert_eq!(
            (gallery(&rig), undo.product("shirt").warnings.len()),
            (vec!["76".into(), "old.glb".into()], 0)
        );
        rig.undo(&undo).await.ok();
        assert_eq!(gallery(&rig), ["abcdefghijk", "new.glb"]);

        let delete = "mutation($id: ID!) { fileDelete(fileIds: [$id]) { userErrors { message } } }";
        rig.merchant(delete, old_model);
        let warnings = rig.undo(&run).await.ok().product("shirt").warnings.concat();
        assert!(warnings.starts_with("Not restored: Models."), "{warnings}");
        assert_eq!(gallery(&rig), ["76", "new.glb"]);
    }
}
