//! Options that are linked to a metafield, and videos that are on YouTube.

use connector_core::Result;
use connector_core::http::Effect;
use serde_json::{Value, json};

use super::media::require_scope;
use super::product_set::reshape;
use super::scratch::Scratch;
use super::{Assumption, Finding, Trial, each, list, require, require_equal};
use crate::client::{self, documents};
use crate::live;
use crate::metafields::Namespace;
use crate::write::{OptionInput, with_options};

pub(super) const ASSUMPTIONS: &[Assumption] = &[
    Assumption {
        name: "linked_options",
        claim: "productSet links an option, changes its values and unlinks it, and the variants \
                keep their ids.",
        trial: |scratch| Box::pin(linked_options(scratch)),
    },
    Assumption {
        name: "external_video",
        claim: "A YouTube video can be added, moved, detached and attached again.",
        trial: |scratch| Box::pin(external_video(scratch)),
    },
];

const COLOR: &str = "color-pattern";
/// T-shirts, which may have a colour.
const CATEGORY: &str = "gid://shopify/TaxonomyCategory/aa-1-13-8";
/// The oldest video on YouTube, which is as likely to stay as any.
const VIDEO: &str = "https://www.youtube.com/watch?v=jNQXAC9IVRw";

/// The ids of two of the shop's colours. The check enables no definition, and makes no entry.
async fn two_colors(scratch: &Scratch<'_>) -> Trial<[String; 2]> {
    if scratch.shop_info.app.require_metaobjects(Namespace::CATEGORY).is_err() {
        return Err(Finding::Untried("the app has the scope read_metaobjects"));
    }
    let untried = || Finding::Untried("the shop uses shopify.color-pattern, and has two colours");
    let name = json!({ "namespace": Namespace::CATEGORY, "key": COLOR });
    if list(&scratch.read(&documents::FIND_DEFINITION, name).await?["found"]).is_empty() {
        return Err(untried());
    }
    let variables = json!({ "type": format!("{}--{COLOR}", Namespace::CATEGORY) });
    let reply = scratch.read(&documents::METAOBJECTS, variables).await?;
    let entries = list(&reply["page"]);
    // One option cannot have two values of one name.
    let name = |own: &Value| own["displayName"].as_str().map(str::to_lowercase);
    let first = entries.first().ok_or_else(untried)?;
    let second = entries.iter().find(|own| name(own) != name(first)).ok_or_else(untried)?;
    Ok([first, second].map(|own| own["id"].as_str().unwrap_or_default().to_owned()))
}

async fn read_item(scratch: &Scratch<'_>) -> Result<live::Item> {
    client::parse(scratch.read_product().await?, Effect::Read)
}

/// The findings quote no value, since the colours are the merchant's.
async fn linked_options(scratch: &Scratch<'_>) -> Trial {
    let [one, other] = two_colors(scratch).await?;
    let metafield = format!("{}.{COLOR}", Namespace::CATEGORY);
    scratch.update_product(json!({ "category": CATEGORY })).await?;
    scratch.set_product(reshape(&scratch.read_product().await?, &["S".into()])).await?;
    let steps = [
        ("Linking", Some(&metafield), vec![one.clone()]),
        ("Adding a value", Some(&metafield), vec![one.clone(), other.clone()]),
        ("Swapping values", Some(&metafield), vec![other, one]),
        ("Unlinking", None, vec!["S".into(), "M".into()]),
    ];
    let mut before = read_item(scratch).await?;
    for (step, link, values) in steps {
        let mut sent = OptionInput::all_of(&before);
        for option in &mut sent {
            (option.link, option.values) = (link.cloned(), values.clone());
        }
        scratch.set_product(with_options(&before, &sent).0).await?;
        let after = read_item(scratch).await?;
        let found = OptionInput::all_of(&after);
        let is_as_sent =
            matches!(&found[..], [own] if own.link.as_ref() == link && own.values == values);
        require(is_as_sent, &format!("{step} left the option other than it was sent."))?;
        let mut pairs = before.variants.iter().zip(after.variants.iter());
        let has_ids = pairs.all(|(old, new)| old.resource.id == new.resource.id);
        require(has_ids, &format!("{step} gave a variant another id."))?;
        if link.is_some() {
            let variables = json!({ "id": scratch.product, "count": 1, "keys": [metafield] });
            let reply = scratch.read(&documents::READ_RECORD_PARTS, variables).await?;
            let stored = reply["node"]["metafields"]["nodes"][0]["value"].as_str();
            let has_all = stored.is_some_and(|own| values.iter().all(|id| own.contains(id)));
            require(has_all, &format!("{step} did not put the option's values in its metafield."))?;
        }
        before = after;
    }
    Ok(())
}

async fn external_video(scratch: &Scratch<'_>) -> Trial {
    require_scope(scratch)?;
    let media = json!([{ "originalSource": VIDEO, "mediaContentType": "EXTERNAL_VIDEO" }]);
    let variables = json!({ "product": { "id": scratch.product }, "media": media });
    let ids = || async { scratch.read_product().await.map(|own| each(&own["media"], "id")) };
    let before = ids().await?;
    scratch.write(&documents::UPDATE_PRODUCT, variables).await?;
    let processed = || async {
        let product = scratch.read_product().await?;
        let added = list(&product["media"]).iter().find(|own| !list(&before).contains(&own["id"]));
        match added.map(|own| (&own["id"], own["status"].as_str())) {
            Some((id, Some("READY"))) => Ok(id.clone()),
            Some((_, Some("FAILED"))) => Err(Finding::Untried("Shopify can process the video")),
            _ => Err(Finding::Broken("The video was not ready.".into())),
        }
    };
    let video = scratch.eventually(processed).await?;

    let moves = json!([{ "id": video, "newPosition": "0" }]);
    scratch
        .write(&documents::REORDER_MEDIA, json!({ "id": scratch.product, "moves": moves }))
        .await?;
    scratch
        .eventually(|| async { require(ids().await?[0] == video, "The video had not moved.") })
        .await?;
    for (change, is_shown) in [("referencesToRemove", false), ("referencesToAdd", true)] {
        let files = json!([{ "id": video, change: [scratch.product] }]);
        scratch.write(&documents::UPDATE_FILES, json!({ "files": files })).await?;
        let found = list(&ids().await?).contains(&video);
        let what = format!("Whether the product had the video after {change}");
        require_equal(&what, &found.into(), &is_shown.into())?;
    }
    Ok(())
}
