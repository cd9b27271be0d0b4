//! Plain fields, tags and metafields: what the shop makes of a value, and what it leaves alone.

use serde_json::{Value, json};

use super::scratch::{HANDLE, NAMESPACE, Scratch, collection_marks, product_marks};
use super::{Assumption, Finding, Trial, list, require, require_equal};
use crate::client::documents;
use crate::handle;
use crate::scalar::Scalar;

pub(super) const ASSUMPTIONS: &[Assumption] = &[
    Assumption {
        name: "description_html",
        claim: "A description comes back as sent, apart from line ends and outer spaces.",
        trial: |scratch| Box::pin(description(scratch)),
    },
    Assumption {
        name: "handles",
        claim: "A handle loses quotes and brackets, keeps combining marks, and may lose accents.",
        trial: |scratch| Box::pin(handles(scratch)),
    },
    Assumption {
        name: "seo",
        claim: "An empty part of seo clears that part.",
        trial: |scratch| Box::pin(seo(scratch)),
    },
    Assumption {
        name: "weight_decimals",
        claim: "A weight keeps four decimals.",
        trial: |scratch| Box::pin(weight(scratch)),
    },
    Assumption {
        name: "tax_code",
        claim: "A variant's taxCode is still accepted.",
        trial: |scratch| Box::pin(tax_code(scratch)),
    },
    Assumption {
        name: "tags",
        claim: "tagsAdd and tagsRemove leave other tags alone.",
        trial: |scratch| Box::pin(tags(scratch)),
    },
    Assumption {
        name: "metafield_merge",
        claim: "productUpdate and collectionUpdate keep the metafields that they are not sent.",
        trial: |scratch| Box::pin(merge(scratch)),
    },
    Assumption {
        name: "metafield_type",
        claim: "A metafield that was deleted can be written at once with another type.",
        trial: |scratch| Box::pin(new_type(scratch)),
    },
    Assumption {
        name: "empty_text",
        claim: "An empty text cannot be translated, and one that is filled can.",
        trial: |scratch| Box::pin(empty_text(scratch)),
    },
];

async fn description(scratch: &Scratch<'_>) -> Trial {
    let sent = "<P class=note>Tea &amp; caf&eacute;<br/>\r\n<b>hot</P>  <ul><li>One<li>Two</ul>";
    scratch.update_product(json!({ "descriptionHtml": sent })).await?;
    let stored = &scratch.read_product().await?["descriptionHtml"];
    let is_same = Scalar::text(stored.as_str().unwrap_or_default()) == Scalar::text(sent);
    require(is_same, &format!("{} became {stored}.", json!(sent)))
}

async fn handles(scratch: &Scratch<'_>) -> Trial {
    let set =
        |handle| scratch.update_product(json!({ "handle": handle, "redirectNewHandle": false }));
    let sent = "shelfsync-check Baker's tray(s) Chère nhẫn कुर्ता";
    set(sent).await?;
    let product = scratch.read_product().await?;
    set(HANDLE).await?;
    let stored = product["handle"].as_str().unwrap_or_default();
    require(
        handle::is_same(stored, &handle::normalise(sent)),
        &format!("\"{sent}\" became {stored}."),
    )
}

async fn seo(scratch: &Scratch<'_>) -> Trial {
    for description in ["Second", ""] {
        let seo = json!({ "title": "First", "description": description });
        scratch.update_product(json!({ "seo": seo })).await?;
        let stored = &scratch.read_product().await?["seo"];
        let part = |name| stored[name].as_str().unwrap_or_default();
        let stored = json!({ "title": part("title"), "description": part("description") });
        require_equal("The seo", &stored, &seo)?;
    }
    Ok(())
}

async fn weight(scratch: &Scratch<'_>) -> Trial {
    let weight = json!({ "value": 1.2345, "unit": "KILOGRAMS" });
    let item = json!({ "measurement": { "weight": weight } });
    scratch.update_variant(json!({ "inventoryItem": item })).await?;
    let variant = scratch.read_variant().await?;
    require_equal("The weight", &variant["inventoryItem"]["measurement"]["weight"], &weight)
}

/// Reading a tax code is deprecated, so its acceptance is all that can be seen.
async fn tax_code(scratch: &Scratch<'_>) -> Trial {
    scratch.update_variant(json!({ "taxCode": "P0000000" })).await?;
    Ok(())
}

async fn tags(scratch: &Scratch<'_>) -> Trial {
    let [kept, added, removed] = ["shelfsync-kept", "shelfsync-added", "shelfsync-removed"];
    scratch.update_product(json!({ "tags": [kept, removed] })).await?;
    for (document, tag) in [(&documents::REMOVE_TAGS, removed), (&documents::ADD_TAGS, added)] {
        scratch.write(document, json!({ "id": scratch.product, "tags": [tag] })).await?;
    }
    // The shop's own automation may have added tags, which are neither judged nor quoted.
    let product = scratch.read_product().await?;
    let present = [kept, added, removed].into_iter();
    let present = present.filter(|tag| list(&product["tags"]).contains(&json!(tag)));
    require_equal("The tags", &present.collect(), &json!([kept, added]))
}

async fn set_metafield(scratch: &Scratch<'_>, owner: &Value, key: &str, kind: &str) -> Trial {
    let row =
        json!({ "ownerId": owner, "namespace": NAMESPACE, "key": key, "type": kind, "value": "1" });
    scratch.write(&documents::SET_METAFIELDS, json!({ "rows": [row] })).await?;
    Ok(())
}

/// The updates send our marks, so that the items keep them if the assumption is wrong.
async fn merge(scratch: &Scratch<'_>) -> Trial {
    let owners = [("product", json!(scratch.product)), ("collection", json!(scratch.collection))];
    for (_, owner) in &owners {
        set_metafield(scratch, owner, "other", "number_integer").await?;
    }
    scratch.update_product(json!({ "metafields": product_marks() })).await?;
    scratch.update_collection(json!({ "metafields": collection_marks() })).await?;
    for (kind, owner) in &owners {
        let other = scratch.read_metafield(owner, "other").await?;
        require(other["value"] == "1", &format!("The {kind} lost its other metafield."))?;
    }
    Ok(())
}

async fn new_type(scratch: &Scratch<'_>) -> Trial {
    let owner = json!(scratch.product);
    set_metafield(scratch, &owner, "typed", "single_line_text_field").await?;
    let row = json!({ "ownerId": owner, "namespace": NAMESPACE, "key": "typed" });
    scratch.write(&documents::DELETE_METAFIELDS, json!({ "rows": [row] })).await?;
    set_metafield(scratch, &owner, "typed", "number_integer").await?;
    let stored = scratch.read_metafield(&owner, "typed").await?;
    require_equal("The type", &stored["type"], &json!("number_integer"))
}

/// The product has a title and no product type. A translation needs its text's digest.
async fn empty_text(scratch: &Scratch<'_>) -> Trial {
    let Some(locale) = scratch.shop_info.other_locales.first() else {
        return Err(Finding::Untried(
            "the shop has a second language, and the app write_translations and read_locales",
        ));
    };
    let variables = json!({ "ids": [scratch.product], "count": 1, "locale": locale });
    let reply = scratch.read(&documents::READ_TRANSLATIONS, variables).await?;
    let content = list(&reply["translatableResourcesByIds"]["nodes"][0]["translatableContent"]);
    let has_digest = |key| content.iter().any(|own| own["key"] == key && own["digest"].is_string());
    require(has_digest("title"), "The title has no digest.")?;
    require(!has_digest("product_type"), "The empty product type has a digest.")
}
