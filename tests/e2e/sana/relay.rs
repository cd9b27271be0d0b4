//! What is not ours passes through as it is, once.

use connector_sandbox::{Fault, SanaCall};

use super::Webshop;

/// An order in a form that no XML writer would give back unchanged.
const ORDER: &str = "\u{feff}<?xml version='1.0'?>\r\n<!-- basket 7 --><e:Envelope \
    xmlns:e='http://schemas.xmlsoap.org/soap/envelope/' ><e:Body>\r\n\t<ProcessRequest \
    xmlns='urn:microsoft-dynamics-schemas/codeunit/SC_NAV_WebService'><request><![CDATA[<Request>\
    <Operation>SaveOrder</Operation><Params><Note>Rødgrød &#38; <Operation>GetProductImages\
    </Operation></Note></Params></Request>]]></request><response/></ProcessRequest></e:Body>\
    </e:Envelope>\n";

#[tokio::test]
async fn an_order_and_its_reply_pass_byte_for_byte_with_either_login() {
    let (shop, twin) = (Webshop::generated(1).await, Webshop::generated(1).await);
    let gateway = shop.serve(&[]).await;
    for login in [gateway.authorization.clone().unwrap(), shop.basic_login()] {
        let reply = gateway.authorised_by(Some(&login)).post(ORDER).await.unwrap();
        assert_eq!(reply, twin.direct().post(ORDER).await.unwrap());
        let [request] = &shop.erp().take_requests()[..] else { panic!("not exactly one request") };
        assert_eq!((&request.body[..], &request.authorization), (ORDER.as_bytes(), &Some(login)));
    }
    assert_eq!(shop.erp().orders(), 2);
}

#[tokio::test]
async fn the_erps_errors_pass_byte_for_byte() {
    let shop = Webshop::generated(1).await;
    let gateway = shop.serve(&[]).await;
    let products = SanaCall::new("GetProducts", &[]).envelope();
    for (body, fault) in [
        (SanaCall::new("GetCustomers", &[]).envelope(), None),
        (SanaCall::new("GetProducts", &[("PageSize", "many")]).envelope(), None),
        (products.replace("&lt;/Request&gt;", ""), None),
        ("no XML".to_owned(), None),
        (products.clone(), Some(Fault::RefuseWithHtml(503))),
        (products.clone(), Some(Fault::Refuse(429))),
    ] {
        if let Some(fault) = fault {
            shop.sandbox.shop_faults().next("", 2, fault);
        }
        let relayed = gateway.post(body.clone()).await.unwrap();
        assert!(relayed.result().is_none(), "{relayed:?}");
        assert_eq!(relayed, shop.direct().post(body).await.unwrap());
    }
}

#[tokio::test]
async fn an_order_is_never_sent_twice() {
    let shop = Webshop::generated(1).await;
    let gateway = shop.serve(&[("SHELFSYNC_SANA__TIMEOUT_SECONDS", "1")]).await;
    for (fault, is_booked) in [
        (Fault::Refuse(503), false),
        (Fault::Refuse(429), false),
        (Fault::DropBefore, false),
        (Fault::DropAfter, true),
        (Fault::BadGatewayAfter, true),
        (Fault::CutOff, true),
        (Fault::HangAfter, true),
    ] {
        // Leaves a used connection in the pool: a client is most tempted to retry on one.
        gateway.product("p1").await;
        let before = shop.erp().orders();
        shop.sandbox.shop_faults().next("SaveOrder", 1, fault.clone());
        let reply = gateway.post(ORDER).await;
        assert!(!reply.is_ok_and(|reply| reply.status.is_success()), "{fault:?}");
        assert_eq!(shop.erp().orders() - before, usize::from(is_booked), "{fault:?}");
    }
}
