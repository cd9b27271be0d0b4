//! What is said of a secret that is not set.

use connector_sandbox::ShopKind;

use super::{ended, save, start};

#[tokio::test]
async fn a_missing_secret_is_named_with_its_variable_and_its_file_key() {
    let rig = start(ShopKind::Shopify).await;
    let perfion = format!("[perfion]\nurl = '{}'\nchannel = 'Web'\n", rig.sandbox.perfion_url());
    let shopify = format!("[shopify]\nurl = '{}'\n", rig.sandbox.shop_url());
    let erp = format!("[sana]\nerp_url = '{}'\n", rig.sandbox.shop_url());
    for (rest, table, key) in [
        (format!("user = 'a'\n{shopify}token = 't'"), "perfion", "password"),
        (format!("{shopify}client_id = 'a'"), "shopify", "client_secret"),
        (format!("{shopify}token = ''"), "shopify", "token"),
        ("[ucommerce]".to_owned(), "ucommerce", "connection_string"),
        (format!("{erp}erp_user = 'a'"), "sana", "erp_password"),
        ("[sana]\nlisten = '0.0.0.0:0'".to_owned(), "sana", "token"),
        (format!("{shopify}token = 't'\n[alerts]"), "alerts", "webhook_url"),
    ] {
        save(&rig, "channel.toml", format!("{perfion}{rest}"));
        let [_, error] = ended(rig.binary(&["plan"]).await, 2);
        let variable = format!("SHELFSYNC_{table}__{key}").to_uppercase();
        assert!(
            error.contains(&variable) && error.contains(&format!("{table}.{key}_file")),
            "{error}"
        );
    }
}
