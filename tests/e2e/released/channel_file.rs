//! The channel files that `init` wrote still load, with every key that they offer switched on.

use std::fs;

use connector_sandbox::{Options, ShopKind};
use serde_json::Value;

use super::{catalogue, sample};
use crate::support::Rig;

/// Takes the `#` off each optional key and table. A comment has a space after its `#`.
fn with_every_key(file: &str) -> String {
    let lines = file.lines().map(|line| match line.strip_prefix('#') {
        Some(setting) if !setting.starts_with(' ') => setting,
        _ => line,
    });
    lines.collect::<Vec<_>>().join("\n")
}

/// Replaces every address in the file by one of the sandbox's.
fn pointed_at(rig: &Rig, shop: ShopKind, file: &str) -> String {
    let [perfion, site] = [rig.sandbox.perfion_url(), rig.sandbox.shop_url()]
        .map(|url| url.origin().ascii_serialization());
    let file = file
        .replace("https://pim.example.com", &perfion)
        .replace("http://proxy.example.com:3128", &perfion)
        .replace("\"pim.example.com\"", "\"127.0.0.1\"")
        .replace("127.0.0.1:9464", "127.0.0.1:0");
    match shop {
        ShopKind::Ucommerce => {
            let server = rig.sandbox.ucommerce().address().to_string().replace(':', ",");
            file.replace("sql.example.com,1433", &server).replace("https://shop.example.com", &site)
        }
        ShopKind::Sana => file
            .replace("https://erp.example.com:7047", &site)
            .replace("127.0.0.1:8470", rig.sandbox.gateway_url().unwrap().authority()),
        _ => file.replace("https://example.myshopify.com", &site),
    }
}

#[tokio::test]
async fn every_key_of_each_shops_file_is_still_accepted() {
    for (name, shop) in [
        ("shopify.toml", ShopKind::Shopify),
        ("ucommerce.toml", ShopKind::Ucommerce),
        ("sana.toml", ShopKind::Sana),
    ] {
        let rig = Rig::with(Options::new().catalogue(catalogue()).shop(shop)).await;
        let pair = rcgen::generate_simple_self_signed(["127.0.0.1".to_owned()]).unwrap();
        for (file, text) in [
            ("channel.toml", pointed_at(&rig, shop, &with_every_key(&sample(name)))),
            ("sql-ca.pem", pair.cert.pem()),
            ("gateway.pem", pair.cert.pem()),
            ("gateway.key", pair.signing_key.serialize_pem()),
        ] {
            fs::write(rig.dir.path().join(file), text).unwrap();
        }
        // The file's credentials are placeholders, so only its own section can pass.
        let output = rig.binary(&["check", "--json"]).await;
        let result: Value = serde_json::from_slice(&output.stdout).unwrap();
        let checks = result["checks"].as_array().unwrap().iter();
        let of_file = checks.filter(|check| check["section"] == "Channel file");
        let statuses: Vec<_> = of_file.map(|check| &check["status"]).collect();
        assert_eq!(statuses, ["passed"], "{name}: {result:#}");
    }
}
