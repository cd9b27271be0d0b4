//! An order reaches the right company, with a login that can cross.

use super::*;

#[tokio::test]
async fn an_order_for_another_company_is_refused() {
    let shop = Webshop::generated(1).await;
    let gateway = shop.serve(&[]).await;
    let at = |path: &str| Caller { url: gateway.url.join(path).unwrap(), ..gateway.clone() };
    for path in [
        "/NAV/WS/Other/Codeunit/SC_NAV_WebService",
        "/nav/ws/Sandbox%20Two/Codeunit/SC_NAV_WebService",
        "/NAV/WS/Sandbox/Codeunit/SC_NAV_WebService?company=Other",
        "/NAV/WS/Sandbox/Codeunit/SC_NAV_WebService?tenant=other",
        "/?company=Other",
    ] {
        let status = at(path).call("SaveOrder", &[]).await.status;
        assert_eq!((status.as_u16(), shop.erp().orders()), (404, 0), "{path}");
    }
    assert_eq!(gateway.logged("another company").await, 1);
    assert_eq!(gateway.logged("another tenant").await, 1);
    for path in [
        "/",
        "/erp?company=sandbox",
        "/NAV/WS/Sandbox/Codeunit/SC_NAV_WebService/",
        "/proxy/nav/ws/%53andbox/codeunit/sc_nav_webservice",
        "/WS/Sandbox",
        "/ws/sana",
        "/NAV/WS/Sandbox/Codeunit/SC_NAV_WebService?tenant=default",
    ] {
        at(path).ask("SaveOrder", &[]).await;
    }
    let other = at("/NAV/WS/Other/Codeunit/SC_NAV_WebService");
    gateway.kill().await;
    let _gateway = shop.serve(&[("SHELFSYNC_SANA__ANY_PATH", "true")]).await;
    Caller::new(&shop, &other.url).ask("SaveOrder", &[]).await;
}

#[tokio::test]
async fn only_the_logins_that_can_cross_are_offered() {
    let shop = Webshop::generated(1).await;
    let gateway = shop.serve(&[]).await;
    let basic = r#"Basic realm="NAV, NTLM", charset="UTF-8""#;
    for (offered, status, left) in [
        (vec!["Negotiate".into(), "NTLM".into(), basic.into()], 401, vec![basic]),
        (vec![format!("negotiate oQ==, {basic}, NTLM")], 401, vec![basic]),
        (vec!["Negotiate, NTLM".into()], 501, vec![]),
    ] {
        shop.erp().change_dialect(|dialect| dialect.challenges = offered);
        for operation in ["SaveOrder", "GetProducts"] {
            let request = gateway.client.post(gateway.url.clone());
            let reply =
                request.body(SanaCall::new(operation, &[]).envelope()).send().await.unwrap();
            let offers = reply.headers().get_all("www-authenticate").iter();
            let offers = Vec::from_iter(offers.map(|offer| offer.to_str().unwrap()));
            assert_eq!((reply.status().as_u16(), &offers), (status, &left));
        }
    }
}
