//! A Select's result as XLIFF.

use connector_sandbox::Entity;

use super::*;

async fn select(sandbox: &Sandbox, attributes: &str) -> String {
    let select = format!("<Select languages='EN' {attributes}><Feature id='**'/></Select>");
    call(sandbox, &format!("<Query>{select}<From id='Product'/></Query>")).await
}

async fn lamp() -> Sandbox {
    let sandbox = start(Catalogue::empty()).await;
    let perfion = sandbox.perfion();
    perfion.add_language("DAN", "da-DK");
    perfion.map(Entity::Product, "Position", "Field");
    perfion.add_product("a", &[("Title", "Lamp")]).unwrap();
    perfion.set_localised(Entity::Product, "a", "Position", "en-US", "4").unwrap();
    perfion.set_values(Entity::Product, "a", "Title", &["Lamp", "Light"]).unwrap();
    perfion.set_localised(Entity::Product, "a", "Title", "da-DK", "Lampe").unwrap();
    sandbox
}

#[tokio::test]
async fn each_value_of_a_localizable_text_is_a_unit_and_translations_come_on_request() {
    let sandbox = lamp().await;
    let asking = "targetlanguage='DAN' exportformat='xliff'";
    let plain = select(&sandbox, asking).await;
    assert_has(&plain, r#"version="2.0" srcLang="en-US" trgLang="da-DK"><file "#);
    assert_eq!(between(&plain, "<unit id=\"", "\""), ["1001_104_0", "1001_104_1"]);
    assert_eq!(
        between(&plain, "<source>", "</segment>"),
        ["Lamp</source><target />", "Light</source><target />"]
    );
    let all = select(&sandbox, &format!("{asking} options='IncludeExistingTranslations'")).await;
    assert_eq!(between(&all, "<target>", "</target>"), ["Lampe"]);
}

#[tokio::test]
async fn it_needs_both_the_format_and_the_target_language() {
    let sandbox = lamp().await;
    assert_has(&select(&sandbox, "targetlanguage='' exportformat='xliff'").await, "<Error>");
    assert_has(&select(&sandbox, "targetlanguage='DAN' exportformat=''").await, "<Data>");
}
