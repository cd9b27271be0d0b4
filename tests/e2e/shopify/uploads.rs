//! `upload_images`, against image servers that the tests start.
// These hosts are loopback addresses besides 127.0.0.1, which macOS does not have.
#![cfg(not(target_os = "macos"))]

use std::sync::Arc;
use std::sync::atomic::{AtomicUsize, Ordering};

use tokio::io::{AsyncBufReadExt, AsyncWriteExt, BufReader};
use tokio::net::TcpListener;

use super::*;

/// Answers every request with one status line and header, and counts them.
struct ImageServer {
    image: String,
    requests: Arc<AtomicUsize>,
    /// The digit that the image ends in.
    edition: Arc<AtomicUsize>,
}

impl ImageServer {
    async fn start(host: &str, head: &str) -> Self {
        let listener = TcpListener::bind((host, 0)).await.unwrap();
        let image = format!("http://{}/photo.gif", listener.local_addr().unwrap());
        let head = format!("HTTP/1.1 {head}\r\ncontent-length: 7\r\nconnection: close\r\n\r\n");
        let (requests, edition) = <(Arc<AtomicUsize>, Arc<AtomicUsize>)>::default();
        let (counter, content) = (Arc::clone(&requests), Arc::clone(&edition));
        tokio::spawn(async move {
            while let Ok((mut stream, _)) = listener.accept().await {
                counter.fetch_add(1, Ordering::SeqCst);
                let mut lines = BufReader::new(&mut stream).lines();
                while lines.next_line().await.unwrap().is_some_and(|line| !line.is_empty()) {}
                let reply = format!("{head}GIF89a{}", content.load(Ordering::SeqCst));
                stream.write_all(reply.as_bytes()).await.unwrap();
            }
        });
        Self { image, requests, edition }
    }

    fn requests(&self) -> usize {
        self.requests.load(Ordering::SeqCst)
    }
}

#[tokio::test]
async fn perfions_own_images_are_uploaded_only_on_request() {
    for upload in [false, true] {
        let mut rig = shirt().await;
        rig.shopify_options.upload_images = upload;
        rig.perfion().map(Product, "Photo", "Image(Url)");
        let photo = rig.perfion().add_binary("front.png", "image/png", b"\x89PNG front");
        rig.edit(Product, "shirt", "Photo", &photo);
        rig.sync().await.ok();
        assert_eq!(rig.shop().stats().staged_uploads, u64::from(upload));
        assert_eq!(column(&product(&rig, "shirt")["images"], "status"), json!(["READY"]));
        rig.assert_settled().await;
    }
}

#[tokio::test]
async fn only_listed_hosts_are_downloaded_from() {
    let listed = ImageServer::start("127.0.0.2", "200 OK").await;
    let other = ImageServer::start("127.0.0.3", "200 OK").await;
    let mut rig = shirt().await;
    rig.shopify_options.upload_images = true;
    rig.shopify_options.image_hosts = vec!["127.0.0.2".into()];
    rig.edit_values(Product, "shirt", "Images", &[&listed.image, &other.image]);
    settle(&rig).await;
    assert_eq!((listed.requests() > 0, other.requests()), (true, 0));
    assert_eq!(column(&product(&rig, "shirt")["images"], "status"), json!(["READY", "READY"]));
}

#[tokio::test]
async fn an_answer_that_is_no_image_fails_the_item_and_a_redirect_is_not_followed() {
    let other = ImageServer::start("127.0.0.3", "200 OK").await;
    let redirect = format!("302 Found\r\nlocation: {}", other.image);
    let mut rig = shirt().await;
    rig.shopify_options.upload_images = true;
    for head in ["404 Not Found", "200 OK\r\ncontent-type: text/html", &redirect] {
        let server = ImageServer::start("127.0.0.1", head).await;
        rig.edit(Product, "shirt", "Images", &server.image);
        assert_fails(&rig, "shirt", &["photo.gif", &head[..3]]).await;
    }
    assert_eq!(other.requests(), 0);
}

#[tokio::test]
async fn new_content_at_an_old_address_is_sent() {
    let mappings = [
        (Product, "shirt", "Images"),
        (Variant, "shirt/1", "Image"),
        (connector_sandbox::Entity::Category, "Tops", "Image"),
        (Product, "shirt", "Metafield|custom|sheet|file_reference"),
    ];
    for (entity, key, to) in mappings {
        let (server, mut rig) = (ImageServer::start("127.0.0.1", "200 OK").await, shirt().await);
        rig.shopify_options.upload_images = true;
        rig.edit(entity, key, to, &server.image);
        settle(&rig).await;
        let images = column(&product(&rig, "shirt")["images"], "status");
        server.edition.store(1, Ordering::SeqCst);
        rig.force().await.ok();
        assert_eq!(rig.shop().stats().staged_uploads, 1, "{to}");
        assert_eq!(column(&product(&rig, "shirt")["images"], "status"), images);
        rig.assert_settled().await;
    }
}

#[tokio::test]
async fn switching_uploads_on_or_off_sends_no_image_again() {
    let (server, mut rig) = (ImageServer::start("127.0.0.1", "200 OK").await, shirt().await);
    rig.edit(Product, "shirt", "Images", &server.image);
    settle(&rig).await;
    let before = product(&rig, "shirt")["images"].take();
    for upload in [true, false] {
        rig.shopify_options.upload_images = upload;
        rig.force().await.ok();
        assert_eq!(product(&rig, "shirt")["images"], before);
    }
}
