//! Texts in the shop's other languages.

use connector_sandbox::Entity::{self, Category};

use super::*;

const FIT: &str = "Metafield|custom|fit|single_line_text_field";

fn set_danish(rig: &Rig, entity: Entity, key: &str, to: &str, text: &str) {
    rig.perfion().set_localised(entity, key, to, "da-DK", text).unwrap();
    rig.touch(entity, key);
}

async fn bilingual_shirt() -> Rig {
    let rig = shirt().await;
    rig.perfion().add_language("DAN", "da-DK");
    rig
}

#[tokio::test]
async fn every_kind_of_text_is_translated_and_untranslated() {
    let rig = bilingual_shirt().await;
    let rows = [
        (Product, "shirt", "Title", "Shirt", "Skjorte", "/0/translations/da.title"),
        (Product, "shirt", "BodyHtml", "Soft", "Blød", "/0/translations/da.body_html"),
        (Product, "shirt", "Handle", "shirt", "skjorte", "/0/translations/da.handle"),
        (Product, "shirt", "ProductType", "Tops", "Toppe", "/0/translations/da.product_type"),
        (Product, "shirt", "SeoTitle", "Buy", "Køb", "/0/translations/da.meta_title"),
        (Product, "shirt", "SeoDescription", "Now", "Nu", "/0/translations/da.meta_description"),
        (Product, "shirt", "Options", "Size", "Størrelse", "/0/options/0/translations/da.name"),
        (
            Variant,
            "shirt/1",
            "Size",
            "S",
            "Lille",
            "/0/options/0/optionValues/0/translations/da.name",
        ),
        (Product, "shirt", FIT, "Slim", "Smal", "/0/metafields/custom.fit/translations/da.value"),
        (
            Variant,
            "shirt/2",
            FIT,
            "Wide",
            "Bred",
            "/0/variants/1/metafields/custom.fit/translations/da.value",
        ),
        (Category, "Tops", "Title", "Tops", "Toppe", "/1/translations/da.title"),
        (Category, "Tops", FIT, "Any", "Alle", "/1/metafields/custom.fit/translations/da.value"),
    ];
    for is_set in [true, false, true] {
        for (entity, key, to, english, danish, _) in rows {
            rig.edit(entity, key, to, english);
            set_danish(&rig, entity, key, to, if is_set { danish } else { "" });
        }
        settle(&rig).await;
        let both = json!([product(&rig, "shirt"), collection(&rig, "Tops")]);
        for (.., danish, place) in rows {
            assert_eq!(
                both.pointer(place).and_then(Value::as_str),
                is_set.then_some(danish),
                "{place}"
            );
        }
    }
}

#[tokio::test]
async fn a_translation_is_renewed_when_its_source_changes() {
    let rig = bilingual_shirt().await;
    set_danish(&rig, Product, "shirt", "Title", "Skjorte");
    rig.sync().await.ok();
    rig.edit(Product, "shirt", "Title", "Blouse");
    settle(&rig).await;
    assert_eq!(product(&rig, "shirt")["translations"], json!({"da.title": "Skjorte"}));
}

#[tokio::test]
async fn the_merchants_translation_is_kept() {
    let rig = bilingual_shirt().await;
    set_danish(&rig, Product, "shirt", "Title", "Skjorte");
    rig.sync().await.ok();
    let id = &product(&rig, "shirt")["id"];
    let read = format!(
        "{{ it: translatableResource(resourceId: {id}) {{ translatableContent {{ digest }} }} }}"
    );
    let digest = &rig.merchant(&read, Value::Null)["it"]["translatableContent"][0]["digest"];
    let register = format!(
        r#"mutation {{ translationsRegister(resourceId: {id}, translations: {{locale: "de", key: "title",
            value: "Hemd", translatableContentDigest: {digest}}}) {{ userErrors {{ message }} }} }}"#
    );
    rig.merchant(&register, Value::Null);
    set_danish(&rig, Product, "shirt", "Title", "");
    settle(&rig).await;
    assert_eq!(product(&rig, "shirt")["translations"], json!({"de.title": "Hemd"}));
}

#[tokio::test]
async fn the_default_language_chooses_the_shops_own_text() {
    let rig = bilingual_shirt().await;
    rig.perfion().set_setting("ShopifyDefaultLanguage", Some("DAN"));
    set_danish(&rig, Product, "shirt", "Title", "Skjorte");
    set_danish(&rig, Category, "Tops", "Title", "Toppe");
    settle(&rig).await;
    assert_eq!(product(&rig, "shirt")["title"], "Skjorte");
}
