//! A product's images: their order, their names, and the one that a variant shows.

use bytes::Bytes;
use connector_core::Result;
use connector_core::http::Effect;
use serde_json::{Value, json};
use url::Url;
use uuid::Uuid;

use super::product_set::{reshape, sizes};
use super::scratch::Scratch;
use super::{Assumption, Finding, Trial, each, list, require, require_equal};
use crate::client::store::Target;
use crate::client::{self, documents};

/// The name of every scratch image. No file of the merchant's has it by chance.
pub(super) const FILE_MARK: &str = "shelfsynccheck5f0c81d2";
const MIME_TYPE: &str = "image/png";
/// One grey pixel.
const IMAGE: &[u8] = b"\
    \x89\x50\x4e\x47\x0d\x0a\x1a\x0a\x00\x00\x00\x0d\x49\x48\x44\x52\x00\x00\
    \x00\x01\x00\x00\x00\x01\x08\x02\x00\x00\x00\x90\x77\x53\xde\x00\x00\x00\
    \x0c\x49\x44\x41\x54\x78\x9c\x63\x68\x68\x68\x00\x00\x03\x04\x01\x81\x4b\
    \xd3\xd2\x10\x00\x00\x00\x00\x49\x45\x4e\x44\xae\x42\x60\x82";

pub(super) const ASSUMPTIONS: &[Assumption] = &[
    Assumption {
        name: "media_order",
        claim: "New media take the order in which they are sent, after the old.",
        trial: |scratch| Box::pin(order(scratch)),
    },
    Assumption {
        name: "variant_file",
        claim: "A variant's file is the product's media at that address, or with that id.",
        trial: |scratch| Box::pin(variant_file(scratch)),
    },
    Assumption {
        name: "media_reorder",
        claim: "Reordering media takes effect without its job being asked for.",
        trial: |scratch| Box::pin(reorder(scratch)),
    },
    Assumption {
        name: "file_names",
        claim: "A stored file keeps its name, apart from a UUID at the end.",
        trial: |scratch| Box::pin(names(scratch)),
    },
    Assumption {
        name: "file_search",
        claim: "A search for a part of a file's name finds it.",
        trial: |scratch| Box::pin(search(scratch)),
    },
];

/// Asks for a place to upload an image to.
pub(super) async fn stage(scratch: &Scratch<'_>, name: &str) -> Result<Target> {
    let files = json!({ "files": [{
        "filename": name, "mimeType": MIME_TYPE, "fileSize": IMAGE.len().to_string(),
        "resource": "IMAGE", "httpMethod": "POST",
    }] });
    let payload = scratch.write(&documents::STAGE_UPLOADS, files).await?;
    let [target] = client::parse(client::field(payload, "stagedTargets"), Effect::Read)?;
    Ok(target)
}

/// Uploads an image, and gives it as a file of `productSet`.
async fn new_file(scratch: &Scratch<'_>, alt: &str) -> Result<Value> {
    let name = format!("{FILE_MARK}.png");
    let (target, store) = (stage(scratch, &name).await?, &scratch.shop.client.store);
    let upload = || store.upload(&target, &name, MIME_TYPE, Bytes::from_static(IMAGE));
    scratch.context.retry.run(upload).await?;
    Ok(json!({ "originalSource": target.resource_url, "contentType": "IMAGE", "alt": alt }))
}

/// Without this scope, a file that came off the product could not be removed.
pub(super) fn require_scope(scratch: &Scratch<'_>) -> Trial {
    match scratch.shop_info.app.may(true, "files") {
        true => Ok(()),
        false => Err(Finding::Untried("the app has the scope write_files")),
    }
}

/// The product, once Shopify has processed the images that [`order`] gave it.
async fn with_images(scratch: &Scratch<'_>) -> Trial<Value> {
    require_scope(scratch)?;
    let has =
        |product: &Value, status| list(&product["media"]).iter().any(|m| m["status"] == status);
    let settled = || async {
        let product = scratch.read_product().await?;
        let is_busy = has(&product, "UPLOADED") || has(&product, "PROCESSING");
        require(!is_busy, "The images were still being processed.").map(|()| product)
    };
    let product = scratch.eventually(settled).await?;
    require(!has(&product, "FAILED"), "Shopify could not process an uploaded image.")?;
    match list(&product["media"]).len() {
        0 | 1 => Err(Finding::Untried("the product takes images")),
        _ => Ok(product),
    }
}

async fn order(scratch: &Scratch<'_>) -> Trial {
    require_scope(scratch)?;
    let files = [new_file(scratch, "1").await?, new_file(scratch, "2").await?];
    scratch.set_product(json!({ "files": files })).await?;
    let address = new_file(scratch, "3").await?["originalSource"].take();
    let media = json!([{ "originalSource": address, "mediaContentType": "IMAGE", "alt": "3" }]);
    let variables = json!({ "product": { "id": scratch.product }, "media": media });
    scratch.write(&documents::UPDATE_PRODUCT, variables).await?;
    let product = scratch.read_product().await?;
    require_equal("The order", &each(&product["media"], "alt"), &json!(["1", "2", "3"]))
}

async fn variant_file(scratch: &Scratch<'_>) -> Trial {
    let before = with_images(scratch).await?;
    let file = new_file(scratch, "4").await?;
    let mut input = showing(&before, &file);
    input["files"] = [list(&input["files"]), &[file]].concat().into();
    scratch.set_product(input).await?;
    let after = with_images(scratch).await?;
    let added = Vec::from_iter(list(&after["media"]).iter().filter(|own| own["alt"] == "4"));
    let [added] = added[..] else {
        return require(false, &format!("The address gave {} media.", added.len()));
    };
    let shows_it = |variant: &Value| variant["media"]["nodes"][0]["id"] == added["id"];
    require(shows_it(&after["variants"]["nodes"][0]), "The variant does not show the new media.")?;
    scratch.set_product(showing(&after, &json!({ "id": added["id"] }))).await?;
    require(shows_it(&scratch.read_variant().await?), "The variant lost the file sent by id.")
}

/// The input that keeps the product's variants and media, and has the first variant show `file`.
fn showing(product: &Value, file: &Value) -> Value {
    let mut input = reshape(product, &sizes(product));
    input["files"] = list(&product["media"]).iter().map(|own| json!({ "id": own["id"] })).collect();
    if let Some(variant) = input["variants"].get_mut(0) {
        variant["file"] = file.clone();
    }
    input
}

async fn reorder(scratch: &Scratch<'_>) -> Trial {
    let second = &with_images(scratch).await?["media"]["nodes"][1]["id"];
    let moves = json!([{ "id": second, "newPosition": "0" }]);
    scratch
        .write(&documents::REORDER_MEDIA, json!({ "id": scratch.product, "moves": moves }))
        .await?;
    let is_first = || async {
        let first = &scratch.read_product().await?["media"]["nodes"][0]["id"];
        require(first == second, "The image had not moved.")
    };
    scratch.eventually(is_first).await
}

/// All the images were sent under one name.
async fn names(scratch: &Scratch<'_>) -> Trial {
    for media in list(&with_images(scratch).await?["media"]) {
        let url = media["image"]["url"].as_str().and_then(|url| Url::parse(url).ok());
        let name = url.as_ref().and_then(|url| url.path_segments()?.next_back());
        let name = name.unwrap_or_default();
        let added = name.strip_prefix(FILE_MARK).and_then(|rest| rest.strip_suffix(".png"));
        let is_uuid =
            |added: &str| added.strip_prefix('_').is_some_and(|id| Uuid::parse_str(id).is_ok());
        let is_kept = added.is_some_and(|added| added.is_empty() || is_uuid(added));
        require(is_kept, &format!("{FILE_MARK}.png became \"{name}\"."))?;
    }
    Ok(())
}

async fn search(scratch: &Scratch<'_>) -> Trial {
    with_images(scratch).await?;
    let finds = || async { require(!scratch.search_files().await?.is_empty(), "It found none.") };
    scratch.eventually(finds).await
}
