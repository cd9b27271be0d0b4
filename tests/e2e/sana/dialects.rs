//! An ERP or a Perfion that answers in another plausible way is understood, or is named.

use connector_sandbox::Entity::Product;
use connector_sandbox::{Fault, Moment};

use super::*;

fn replace(shop: &Webshop, pairs: &[(&str, &str)]) {
    let pairs = pairs.iter().map(|&(old, new)| (old.to_owned(), new.to_owned()));
    shop.erp().change_dialect(|dialect| dialect.replacements = pairs.collect());
}

fn set_names(shop: &Webshop, lines: &str) {
    let text = format!("{}\n[sana.names]\n{lines}\n", shop.sandbox.channel_file());
    std::fs::write(shop.dir.path().join("channel.toml"), text).unwrap();
}

fn utf16(text: &str) -> Vec<u8> {
    format!("\u{feff}{text}").encode_utf16().flat_map(u16::to_le_bytes).collect()
}

#[tokio::test]
async fn utf16_gzip_and_a_container_around_the_products_are_read() {
    let shop = Webshop::generated(1).await;
    let gateway = shop.serve(&[]).await;
    replace(&shop, &[("<Result>", "<Result><Items>"), ("</Result>", "</Items></Result>")]);
    let products = gateway.ask("GetProducts", &[]).await;
    assert_eq!(products.each("Items/Product", "Title"), ["Product 1"]);
    let fields = gateway.ask("GetEntityFields", &[("Table", "Product")]).await;
    assert!(fields.each("Items/Field", "Name").contains(&"Perfion__Vendor".into()));
    shop.erp().change_dialect(|dialect| dialect.is_gzipped = true);
    assert_eq!(gateway.ask("GetProducts", &[]).await.outline(), products.outline());

    shop.erp().change_dialect(|dialect| dialect.is_utf16 = true);
    let request = (gateway.client.post(gateway.url.clone()))
        .header("authorization", shop.basic_login())
        .header("content-type", "text/xml; charset=utf-16")
        .header("soapaction", SanaCall::HEADERS[1].1)
        .body(utf16(&SanaCall::new("GetProducts", &[]).envelope()));
    let reply = request.send().await.unwrap();
    assert_eq!(reply.headers().get("content-encoding"), None);
    let body = reply.bytes().await.unwrap();
    let text = connector_core::text::from_unicode(&body).unwrap();
    assert!(body.starts_with(&[0xff, 0xfe]) && text.contains("Product 1"), "{text}");
}

#[tokio::test]
async fn each_cause_of_a_bare_reply_is_named_once_and_the_calls_are_counted() {
    let shop = Webshop::generated(1).await;
    let gateway = shop.serve(&[("SHELFSYNC_HTTP__LISTEN", "127.0.0.1:0")]).await;
    gateway.product("p1").await;
    gateway.images("p1").await;
    for (pairs, named) in [
        (&[("Result>", "Data>")][..], "sana.names.result"),
        (&[("<Product>", "<Item>"), ("</Product>", "</Item>")], "sana.names.product "),
        (&[("\"Id\"", "\"No\"")], "sana.names.id "),
        (&[("<Result>", "<Error>0</Error><Result>")], "sana.names.error to another"),
    ] {
        replace(&shop, pairs);
        for _ in 0..2 {
            assert!(gateway.call("GetProducts", &[]).await.body.contains("ITEM 1"));
        }
        assert_eq!(gateway.logged(named).await, 1);
    }
    replace(&shop, &[("\"p1\"", "\"0001\"")]);
    gateway.call("GetProducts", &[]).await;
    gateway.call("GetItemPictures", &[]).await;
    gateway.logged("relays GetItemPictures").await;
    gateway.ask("GetProductImages", &[("ItemNo", "p1")]).await;
    gateway.logged("the parameter ItemNo").await;

    let log = gateway.log.lock().unwrap().clone();
    assert!(!log.contains("KeyField"), "{log}");
    let port = log.split("The HTTP port is at ").nth(1).unwrap().lines().next().unwrap();
    let metrics = gateway.client.get(format!("{port}metrics")).send().await.unwrap();
    let metrics = metrics.text().await.unwrap();
    for series in [
        "calls_total{result=\"enriched\"} 1\n",
        "calls_total{result=\"answered\"} 2\n",
        "calls_total{result=\"relayed\"} 10\n",
        "products_total{result=\"unmatched\"} 1\n",
    ] {
        assert!(metrics.contains(&format!("shelfsync_gateway_{series}")), "{series} {metrics}");
    }
}

#[tokio::test]
async fn an_empty_error_beside_the_result_is_no_error() {
    let shop = Webshop::generated(1).await;
    let gateway = shop.serve(&[]).await;
    for error in ["<Error/>", "<Errors><Error code=''><Message/></Error></Errors>"] {
        replace(&shop, &[("<Result>", &format!("{error}<Result>"))]);
        assert!(gateway.call("GetProducts", &[]).await.body.contains("Product 1"), "{error}");
    }
}

#[tokio::test]
async fn a_name_that_differs_is_mended_in_the_channel_file() {
    let shop = Webshop::generated(1).await;
    replace(&shop, &[("Result>", "Data>"), ("<Product>", "<Item>"), ("</Product>", "</Item>")]);
    set_names(&shop, "result = 'Data'\nproduct = 'Item'");
    let gateway = shop.serve(&[]).await;
    assert!(gateway.call("GetProducts", &[]).await.body.contains("Product 1"));
}

#[tokio::test]
async fn a_request_in_another_wrapper_is_relayed_with_a_warning() {
    let shop = Webshop::generated(1).await;
    set_names(&shop, "operation = 'Method'");
    let gateway = shop.serve(&[]).await;
    for _ in 0..2 {
        assert_eq!(gateway.product("p1").await.field("Title"), Some("ITEM 1"));
    }
    assert_eq!(gateway.logged("sana.names.operation").await, 1);
}

#[tokio::test(flavor = "multi_thread")]
async fn the_login_probe_carries_the_website_and_is_shared() {
    let shop = Webshop::generated(1).await;
    shop.erp().change_dialect(|dialect| dialect.needs_website_id = true);
    let gateway = shop.serve(&[]).await;
    let caller = gateway.authorised_by(Some(&shop.basic_login()));
    let calls = (0..40).map(|_| caller.call("GetProducts", &[("WebsiteId", "Shop")]));
    for reply in futures::future::join_all(calls).await {
        assert!(reply.body.contains("Product 1"), "{reply:?}");
    }
    assert_eq!(shop.erp().take_requests().len(), 42);
}

#[tokio::test]
async fn a_file_that_the_image_service_refuses_is_read_embedded() {
    let shop = Webshop::generated(1).await;
    let gateway = shop.serve(&[]).await;
    let refusals = [Fault::Refuse(401), Fault::Refuse(302), Fault::RefuseWithHtml(200)];
    for (name, fault) in gateway.images("p1").await.into_iter().zip(refusals) {
        let faults = shop.sandbox.perfion_faults().clone();
        // Only the download has no body.
        shop.sandbox.perfion_faults().hook(move |moment, body| {
            if moment == Moment::Before && body.is_empty() {
                faults.next("", 1, fault.clone());
            }
        });
        assert!(gateway.image(&name).await.starts_with(&[0xff, 0xd8]));
    }
    assert_eq!(shop.sandbox.perfion_faults().injected(), 3);
}

#[tokio::test]
async fn categories_keep_perfions_order_and_include_all_that_products_name() {
    let shop = Webshop::generated(2).await;
    for (key, parent) in [("zebra", None), ("mare", Some("zebra")), ("ant", None)] {
        shop.perfion().add_category(key, parent, &[("Title", key)]).unwrap();
    }
    // The ERP has a category of its own for this one.
    shop.perfion().remove(Product, "p1").unwrap();
    let gateway = shop.serve(&[]).await;
    let listed = gateway.ask("GetProductCategories", &[]).await.each("ProductCategory", "Id");
    assert!(listed.ends_with(&["zebra", "mare", "ant"].map(String::from)), "{listed:?}");
    let products = gateway.ask("GetProducts", &[]).await;
    let named = products.each("Product/ProductCategories/ProductCategory", "Id");
    assert!(!named.is_empty() && named.iter().all(|key| listed.contains(key)), "{named:?}");
}

#[tokio::test]
async fn check_sends_one_call_for_products_and_says_how_many_match() {
    let shop = Webshop::generated(3).await;
    shop.erp().put_product("other", &[]);
    let check = async |code, said: &str, variables: &[(&str, &str)]| {
        let output = shop.command(&["check"]).envs(variables.to_vec()).output().await.unwrap();
        let text = String::from_utf8_lossy(&output.stdout);
        let text = Vec::from_iter(text.split_whitespace()).join(" ");
        assert!(text.contains(said) && output.status.code() == Some(code), "{said}: {text}");
    };
    check(0, "Not checked until the ERP's login is set", &[]).await;
    assert_eq!(shop.erp().take_requests().len(), 0);
    let login = shop.erp().credentials();
    let user = ("SHELFSYNC_SANA__ERP_USER", login.user.as_str());
    let password = ("SHELFSYNC_SANA__ERP_PASSWORD", login.password.as_str());
    check(0, "first 4 products, 3 are in the channel", &[user, password]).await;
    assert_eq!(shop.erp().take_requests().len(), 1);
    shop.sync().await;
    check(0, "first 4 products, 3 are enriched", &[user, password]).await;
    check(2, "refuses the login", &[user, ("SHELFSYNC_SANA__ERP_PASSWORD", "wrong")]).await;
    shop.erp().change_dialect(|dialect| dialect.needs_website_id = true);
    check(0, "sana.website_id", &[user, password]).await;
    replace(&shop, &[("\"Id\"", "\"No\"")]);
    check(2, "sana.names.id", &[user, password, ("SHELFSYNC_SANA__WEBSITE_ID", "Shop")]).await;
}
