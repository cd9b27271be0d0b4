//! No order is lost to a stop or to a connection that the ERP has given up.

use std::net::SocketAddr;
use std::time::Duration;

use tokio::io::{AsyncReadExt, AsyncWriteExt};
use tokio::net::{TcpListener, TcpStream};
use tokio::time::{advance, pause, resume};

use super::gateway::{call, serve};
use super::*;

const BOOKED: &[u8] = b"HTTP/1.1 200 OK\r\ncontent-length: 6\r\n\r\nbooked";

async fn rig_with_erp() -> (Rig, TcpListener) {
    let erp = TcpListener::bind("127.0.0.1:0").await.unwrap();
    let url = format!("http://{}/erp", erp.local_addr().unwrap());
    (Rig::with(&[], |options| options.erp_url = url.parse().ok()), erp)
}

/// The next connection, once a whole call has come on it.
async fn next_call(erp: &TcpListener) -> TcpStream {
    let (mut stream, mut request) = (erp.accept().await.unwrap().0, Vec::new());
    while !request.ends_with(b"</e:Envelope>") {
        request.push(stream.read_u8().await.unwrap());
    }
    stream
}

async fn let_pass(seconds: u64) {
    pause();
    for _ in 0..seconds {
        advance(Duration::from_secs(1)).await;
    }
    resume();
}

async fn serve_until(rig: &Rig, stop: &CancellationToken) -> SocketAddr {
    let gateway = rig.sana.gateway().bind().await.unwrap();
    let address = gateway.address();
    tokio::spawn(gateway.serve(stop.clone()));
    address
}

#[tokio::test]
async fn an_order_in_flight_is_answered_however_long_after_a_stop() {
    for seconds in [30, 95] {
        let ((rig, erp), stop) = (rig_with_erp().await, CancellationToken::new());
        let order = tokio::spawn(call(serve_until(&rig, &stop).await, "", "SaveOrder"));
        let mut stream = next_call(&erp).await;
        stop.cancel();
        let_pass(seconds).await;
        stream.write_all(BOOKED).await.unwrap();
        assert_eq!(order.await.unwrap(), (200, "booked".to_owned()));
    }
}

#[tokio::test]
async fn an_order_that_comes_too_late_to_be_answered_is_not_sent() {
    let ((rig, _erp), stop) = (rig_with_erp().await, CancellationToken::new());
    let mut stream = TcpStream::connect(serve_until(&rig, &stop).await).await.unwrap();
    let head = "POST / HTTP/1.1\r\nexpect: 100-continue\r\ncontent-length: 4\r\n\r\n";
    stream.write_all(head.as_bytes()).await.unwrap();
    stream.read_u8().await.unwrap();
    stop.cancel();
    let_pass(10).await;
    stream.write_all(b"<a/>").await.unwrap();
    let mut reply = String::new();
    stream.read_to_string(&mut reply).await.unwrap();
    assert!(reply.contains("HTTP/1.1 503"), "{reply}");
}

#[tokio::test]
async fn no_order_is_lost_to_a_connection_that_the_erp_closes() {
    let (rig, erp) = rig_with_erp().await;
    tokio::spawn(async move {
        loop {
            let mut stream = next_call(&erp).await;
            stream.write_all(BOOKED).await.unwrap();
            // It closes the idle connection just as the next call sets out.
            tokio::spawn(async move { stream.read_u8().await });
        }
    });
    let gateway = serve(&rig).await;
    for _ in 0..20 {
        assert_eq!(call(gateway, "", "SaveOrder").await.0, 200);
    }
}
