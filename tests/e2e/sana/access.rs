//! Who gets data from the gateway, and how much it takes in.

use connector_sandbox::Entity::Product;
use connector_sandbox::SanaCall;
use reqwest::{Certificate, Client};

use super::{Caller, Webshop};

#[tokio::test]
async fn no_route_gives_data_to_a_caller_who_has_not_authenticated() {
    let shop = Webshop::generated(1).await;
    let guid = shop.perfion().add_binary("terms.pdf", "application/pdf", b"%PDF");
    shop.perfion().map(Product, "Attachment", "Attachment(Url)");
    shop.perfion().set(Product, "p1", "Attachment", &guid).unwrap();
    let gateway = shop.serve(&[]).await;
    let image = gateway.images("p1").await.remove(0);
    let file = gateway.product("p1").await.texts("Attachments/Attachment/Value").remove(0);
    let bare = SanaCall::response(&shop.direct().call("GetProducts", &[]).await.body).unwrap();
    let erp_user = gateway.authorised_by(Some(&shop.basic_login()));
    let token = gateway.authorization.clone().unwrap();
    let logins =
        [None, Some("Bearer "), Some(&token[..token.len() - 1]), Some("Basic c3luYzpubw==")];
    for (operation, name, value) in [
        ("GetProducts", "Id", "p1"),
        ("GetEntityFields", "Table", "Product"),
        ("GetProductImages", "ProductId", "p1"),
        ("GetProductImageFile", "ImageName", &image),
        ("GetProductCategories", "WebsiteId", "Shop"),
        ("GetAttachmentFile", "FileName", &file),
    ] {
        // A login that the ERP accepts is enough, and what it fetched is now cached.
        erp_user.ask(operation, &[(name, value)]).await;
        for stranger in logins.map(|login| gateway.authorised_by(login)) {
            let parameters = format!("<{name}>{value}</{name}>");
            for reply in [
                stranger.call(operation, &[(name, value)]).await,
                stranger.enrich(operation, &parameters, &bare).await,
                stranger.changes(&[]).await,
            ] {
                assert_eq!(reply.status, 401, "{operation} as {:?}", stranger.authorization);
                assert!(!reply.body.contains("p1") && reply.result().is_none(), "{reply:?}");
            }
        }
    }
}

#[tokio::test]
async fn a_login_that_the_erp_could_not_check_is_not_admitted() {
    let shop = Webshop::generated(1).await;
    let gateway = shop.serve(&[]).await;
    let stranger = gateway.authorised_by(Some("Bearer unknown"));
    use connector_sandbox::Fault::{DropBefore, Refuse, RefuseWithHtml};
    for fault in [Refuse(500), Refuse(404), RefuseWithHtml(200), DropBefore] {
        shop.sandbox.shop_faults().always(fault.clone());
        let reply = stranger.call("GetProductImages", &[]).await;
        assert!(!reply.body.contains("p1-1.jpg"), "{fault:?}");
    }
}

#[tokio::test]
async fn only_files_that_the_snapshot_names_are_served() {
    let shop = Webshop::generated(2).await;
    let unlisted = shop.perfion().add_binary("margins.jpg", "image/jpeg", b"internal");
    let gateway = shop.serve(&[]).await;
    let withdrawn = gateway.images("p2").await.remove(0);
    gateway.image(&withdrawn).await;
    gateway.kill().await;
    shop.perfion().set(Product, "p2", "Image", "").unwrap();
    let gateway = shop.serve(&[]).await;
    let fetches = std::sync::Arc::new(std::sync::Mutex::new(Vec::new()));
    let seen = fetches.clone();
    shop.sandbox.perfion_faults().hook(move |_, body| seen.lock().unwrap().push(body.to_owned()));
    let names =
        [&format!("{unlisted}_1033_margins.jpg"), &unlisted, &withdrawn, "../channel.toml", ""];
    for name in names {
        for (operation, parameter) in
            [("GetProductImageFile", "ImageName"), ("GetAttachmentFile", "FileName")]
        {
            let result = gateway.call(operation, &[(parameter, name)]).await.result();
            let files = result.map(|own| [own.texts("ImageFile"), own.texts("File")].concat());
            assert_eq!(files.unwrap_or_default().concat(), "", "{operation} of {name}");
        }
    }
    let mut fetches = fetches.lock().unwrap();
    fetches.retain(|body| body.is_empty() || body.contains("GetProducts"));
    assert_eq!(*fetches, [""; 0]);
}

#[tokio::test]
async fn a_request_over_the_limit_is_refused_before_the_erp() {
    let shop = Webshop::generated(1).await;
    let gateway = shop.serve(&[("SHELFSYNC_SANA__MAX_REQUEST_MB", "1")]).await;
    let order = |size| SanaCall::new("SaveOrder", &[("Note", &"x".repeat(size))]).envelope();
    // The gateway may close the connection while the rest is still being sent.
    if let Ok(reply) = gateway.post(order(1_100_000)).await {
        assert_eq!(reply.status, 413);
    }
    assert_eq!(shop.erp().take_requests(), []);
    assert_eq!(gateway.post(order(900_000)).await.unwrap().status, 200);
    assert_eq!(shop.erp().orders(), 1);
}

#[tokio::test]
async fn with_a_certificate_the_gateway_speaks_only_tls() {
    let shop = Webshop::generated(1).await;
    let pair = rcgen::generate_simple_self_signed(["127.0.0.1".to_owned()]).unwrap();
    std::fs::write(shop.dir.path().join("cert.pem"), pair.cert.pem()).unwrap();
    std::fs::write(shop.dir.path().join("key.pem"), pair.signing_key.serialize_pem()).unwrap();
    let tls =
        [("SHELFSYNC_SANA__TLS_CERTIFICATE", "cert.pem"), ("SHELFSYNC_SANA__TLS_KEY", "key.pem")];
    let gateway = shop.serve(&tls).await;
    assert!(gateway.post(SanaCall::new("GetProducts", &[]).envelope()).await.is_err());
    // A client that never shakes hands holds up no other.
    let _idle = tokio::net::TcpStream::connect(gateway.url.authority()).await.unwrap();
    let trusted = Certificate::from_der(pair.cert.der()).unwrap();
    let client = Client::builder().no_proxy().tls_certs_only([trusted]).build().unwrap();
    let mut secure = Caller { client, ..gateway.caller.clone() };
    secure.url.set_scheme("https").unwrap();
    assert_eq!(secure.product("p1").await.field("Title"), Some("Product 1"));
}
