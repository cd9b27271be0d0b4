//! `[network]`, for every adapter's connections.

use std::time::Duration;

use connector_sandbox::Entity::Product;
use connector_sandbox::ShopKind;

use super::proxy::{PASSWORD, PIM, Proxy, SHOP, new_authority};
use super::{ended, extend_channel, json, save, start};
use crate::sana::{NO_RUNS, Service};
use crate::support::Rig;

const NETWORK: &str = "[network]\nproxy_file = 'proxy.txt'\nca_file = 'ca.pem'\n\
    [sync]\nretries = 0\n[log]\nlevel = 'trace'";
const PERFION_BY_NAME: (&str, &str) = ("SHELFSYNC_PERFION__URL", PIM);

async fn behind_proxy(shop: ShopKind) -> (Rig, Proxy) {
    let rig = start(shop).await;
    let proxy = Proxy::start(&rig).await;
    extend_channel(&rig, NETWORK);
    save(&rig, "proxy.txt", format!("{}\r\n", proxy.url));
    save(&rig, "ca.pem", format!("\u{feff}{}", proxy.authority.replace('\n', "\r\n")));
    save(&rig, "system.pem", "");
    (rig, proxy)
}

/// All that a command prints. On Linux, the system's authorities are those of `system.pem`.
async fn run(rig: &Rig, command: &str, variables: &[(&str, &str)], code: i32) -> String {
    let mut command = rig.command(&[command, "--json"]);
    command.env("SSL_CERT_FILE", "system.pem").env_remove("SSL_CERT_DIR");
    let output = command.envs(variables.iter().copied()).output().await.unwrap();
    let [result, log] = ended(output, code);
    assert!(code != 0 || json(&result)["products"]["created"] == 1, "{result}");
    let all = result + &log;
    assert!(!all.contains(PASSWORD) && !all.contains("pa%23s"), "{all}");
    all
}

#[tokio::test]
async fn perfion_and_shopify_take_the_proxy_with_their_tokens_and_files() {
    let (rig, proxy) = behind_proxy(ShopKind::Shopify).await;
    rig.shop().set_media_delay(Duration::from_millis(1));
    rig.perfion().map(Product, "Photo", "Image(Url)");
    rig.edit(
        Product,
        "cap",
        "Photo",
        &rig.perfion().add_binary("a.png", "image/png", b"\x89PNG cap"),
    );
    let login = rig.perfion().credentials();
    save(&rig, "password.txt", format!("{}\n", login.password));
    let variables = [
        PERFION_BY_NAME,
        ("SHELFSYNC_PERFION__TOKEN", ""),
        ("SHELFSYNC_PERFION__AUTH", "token"),
        ("SHELFSYNC_PERFION__USER", &login.user),
        ("SHELFSYNC_PERFION__PASSWORD_FILE", "password.txt"),
        ("SHELFSYNC_SHOPIFY__BULK", "always"),
        ("SHELFSYNC_SHOPIFY__UPLOAD_IMAGES", "true"),
        ("SHELFSYNC_SHOPIFY__IMAGE_HOSTS", "127.0.0.1"),
    ];
    run(&rig, "sync", &variables, 0).await;
    // Only now does the export that lists the shop have a file.
    ended(rig.command(&["plan"]).envs(variables).output().await.unwrap(), 0);
    let (sent, sandbox) = (proxy.sent(), &rig.sandbox);
    let [image, bulk_result] = [sandbox.perfion_url(), sandbox.shop_url()]
        .map(|url| format!("GET http://{}/", url.authority()));
    for part in
        ["/token", "POST /Perfion/GetData.asmx", "graphql.json", &image, "PNG cap", &bulk_result]
    {
        assert!(sent.contains(part), "{part}");
    }
}

#[tokio::test(flavor = "multi_thread")]
async fn ucommerce_calls_its_site_through_the_proxy_and_sql_server_takes_the_authority() {
    let (rig, proxy) = behind_proxy(ShopKind::Ucommerce).await;
    let site = rig.sandbox.shop_url().as_str().trim_end_matches('/');
    let lenient = format!("{}\n{NETWORK}", rig.sandbox.channel_file()).replace(site, SHOP);
    save(&rig, "channel.toml", &lenient);
    run(&rig, "plan", &[], 0).await;

    save(&rig, "channel.toml", lenient.replace(";TrustServerCertificate=true", ""));
    assert!(run(&rig, "sync", &[], 3).await.contains("ca_file"));
    save(
        &rig,
        "ca.pem",
        format!("{}{}", proxy.authority, rig.sandbox.ucommerce().certificate_pem()),
    );
    run(&rig, "sync", &[], 0).await;
    assert!(proxy.sent().contains("POST /ucommerce/api/v1/search"));
}

#[tokio::test]
async fn sanas_gateway_reaches_the_erp_and_perfions_files_through_the_proxy() {
    let (rig, proxy) = behind_proxy(ShopKind::Sana).await;
    rig.perfion().map(Product, "Image", "Image(Url)");
    let image = rig.perfion().add_binary("a.png", "image/png", b"\x89PNG cap");
    rig.perfion().set(Product, "cap", "Image", &image).unwrap();
    run(&rig, "sync", &[], 0).await;
    let erp = format!("{SHOP}{}", rig.sandbox.shop_url().path());
    let gateway = Service::start(&rig, &[NO_RUNS, ("SHELFSYNC_SANA__ERP_URL", &erp)]).await;
    assert_eq!(gateway.ask("GetProducts", &[]).await.all("Product").len(), 1);
    assert!(proxy.sent().contains("host: shop.test"));
    let names = gateway.ask("GetProductImages", &[]).await.texts("ProductImage/ImageName");
    gateway.ask("GetProductImageFile", &[("ImageName", &names[0])]).await;
    assert!(
        proxy.sent().contains(&format!("GET http://{}/", rig.sandbox.perfion_url().authority()))
    );
}

#[cfg(target_os = "linux")]
#[tokio::test]
async fn a_private_authority_adds_to_the_systems_and_an_unknown_one_points_to_ca_file() {
    let (rig, proxy) = behind_proxy(ShopKind::Shopify).await;
    let no_ca_file = [PERFION_BY_NAME, ("SHELFSYNC_NETWORK__CA_FILE", "")];
    assert!(run(&rig, "plan", &no_ca_file, 2).await.contains("network.ca_file"));
    save(&rig, "ca.pem", new_authority().der());
    assert!(run(&rig, "plan", &[PERFION_BY_NAME], 3).await.contains("network.ca_file"));
    assert_eq!(proxy.sent(), "");
    save(&rig, "system.pem", &proxy.authority);
    run(&rig, "plan", &[PERFION_BY_NAME], 0).await;
}

#[tokio::test]
async fn a_refusal_by_the_proxy_is_explained_and_an_exception_passes_it_by() {
    let (rig, proxy) = behind_proxy(ShopKind::Shopify).await;
    let unknown = run(&rig, "plan", &[("SHELFSYNC_PERFION__URL", "https://other.test")], 3).await;
    assert!(unknown.contains("through the proxy"), "{unknown}");
    save(&rig, "proxy.txt", proxy.url.replace("sync:", "other:"));
    for variables in [&[][..], &[PERFION_BY_NAME]] {
        let refused = run(&rig, "plan", variables, 3).await;
        assert!(refused.contains("password in network.proxy"), "{refused}");
    }
    for hosts in ["a.test, 127.0.0.0/8", "['127.0.0.1']", "*"] {
        run(&rig, "plan", &[("SHELFSYNC_NETWORK__NO_PROXY", hosts)], 0).await;
    }
}

#[tokio::test]
async fn an_alert_takes_the_proxy_and_the_authority_and_its_address_stays_secret() {
    let (rig, proxy) = behind_proxy(ShopKind::Shopify).await;
    let url = format!("{SHOP}/s3cret");
    // The invalid setting spares the test the trial of the shop.
    let variables =
        [("SHELFSYNC_ALERTS__WEBHOOK_URL", &*url), ("SHELFSYNC_SETTINGS__SYNCTYPE", "often")];
    let check = async || {
        ended(rig.command(&["check", "--write"]).envs(variables).output().await.unwrap(), 2)
            .concat()
    };
    check().await;
    assert!(proxy.sent().contains("POST /s3cret") && proxy.sent().contains("This is a trial."));

    save(&rig, "ca.pem", new_authority().pem());
    let said = check().await;
    assert!(said.contains("alerts.webhook_url") && said.contains("network.ca_file"), "{said}");
    assert!(!said.contains("s3cret") && !said.contains("shop.test"), "{said}");
}
