//! Videos and 3D models.

use reqwest::multipart::{Form, Part};

use super::protocol::Served;
use super::*;

const MEDIA: &str = "query($id: ID!) { product(id: $id) { media(first: 9) { nodes { status mediaContentType mediaErrors { code }
    ... on ExternalVideo { originUrl } ... on Video { filename originalSource { fileSize } } ... on Model3d { filename sources { filesize } } } } } }";

fn with_file(source: &Value, kind: &str) -> Value {
    json!({"title": "a", "files": [{"originalSource": source, "contentType": kind}]})
}

fn first_media(shop: &ShopifyStandIn, product: &Value) -> Value {
    run(shop, MEDIA, json!({"id": product["id"]}))["media"]["nodes"][0].take()
}

impl Served {
    /// Stages a file of `size` and posts `content`. Gives the status and the `resourceUrl`.
    async fn post_file(&self, name: &str, size: usize, content: Vec<u8>) -> (u16, Value) {
        let (resource, mime_type) = if name.ends_with(".glb") {
            ("MODEL_3D", "model/gltf-binary")
        } else {
            ("VIDEO", "video/mp4")
        };
        let input = format!(
            r#"{{resource: {resource}, filename: "{name}", mimeType: "{mime_type}", fileSize: "{size}", httpMethod: POST}}"#
        );
        let document = format!(
            "mutation {{ stagedUploadsCreate(input: {input}) {{ stagedTargets {{ url resourceUrl parameters {{ name value }} }} }} }}"
        );
        let mut target = ask(&self.shop, &document)["stagedTargets"][0].take();
        let text = |value: &Value| value.as_str().expect("a text").to_owned();
        let form = (target["parameters"].as_array().into_iter().flatten())
            .fold(Form::new(), |form, field| {
                form.text(text(&field["name"]), text(&field["value"]))
            });
        let request = self
            .client
            .post(text(&target["url"]))
            .multipart(form.part("file", Part::bytes(content)));
        (request.send().await.expect("a reply").status().as_u16(), target["resourceUrl"].take())
    }
}

#[test]
fn an_external_video_is_on_youtube_or_vimeo_and_reads_back_in_one_form() {
    let shop = shop();
    let add =
        |address: &str| try_set(&shop, Value::Null, with_file(&address.into(), "EXTERNAL_VIDEO"));
    for (sent, read) in [
        ("https://www.youtube.com/watch?v=abc&t=3", "https://youtu.be/abc"),
        ("https://player.vimeo.com/video/12", "https://vimeo.com/12"),
    ] {
        assert_eq!(first_media(&shop, &add(sent)["product"])["originUrl"], read);
    }
    let missing = first_media(&shop, &add("https://youtu.be/broken")["product"]);
    assert_eq!(missing["mediaErrors"][0]["code"], "EXTERNAL_VIDEO_NOT_FOUND");
    assert_eq!(code(&add("https://films.example/a.mp4")), "INVALID_INPUT");
}

#[tokio::test]
async fn a_hosted_video_is_staged_at_its_exact_size_used_once_and_processed_slowly() {
    let served = Served::start().await;
    let shop = &served.shop;
    shop.set_video_delay(Duration::from_secs(600));
    let refusal =
        |source: &Value| code(&try_set(shop, Value::Null, with_file(source, "VIDEO"))).clone();
    assert_eq!(refusal(&"https://films.example/a.mp4".into()), "INVALID_INPUT");
    let unsized_video = r#"mutation { stagedUploadsCreate(input: {resource: VIDEO, filename: "a.mp4", mimeType: "video/mp4"}) { userErrors { field } } }"#;
    assert_eq!(
        ask(shop, unsized_video)["userErrors"][0]["field"],
        json!(["input", "0", "fileSize"])
    );
    assert_eq!(served.post_file("a.mp4", 5, b"film".to_vec()).await.0, 400);

    let size = 101 << 20;
    let (status, source) = served.post_file("a.mp4", size, vec![0; size]).await;
    assert_eq!(status, 201);
    let product = create(shop, with_file(&source, "VIDEO"));
    assert_eq!(refusal(&source), "INVALID_INPUT");
    assert_eq!(first_media(shop, &product)["status"], "UPLOADED");
    shop.finish_processing();
    assert_eq!(
        first_media(shop, &product),
        json!({"status": "READY", "mediaContentType": "VIDEO", "mediaErrors": [], "filename": "a.mp4", "originalSource": {"fileSize": size}})
    );
}

#[tokio::test]
async fn a_model_fails_if_its_content_is_broken() {
    let served = Served::start().await;
    served.shop.set_media_delay(Duration::ZERO);
    for (content, status, sources) in
        [("glTF..", "READY", json!([{"filesize": 6}])), ("broken", "FAILED", json!([]))]
    {
        let (_, source) = served.post_file("a.glb", 6, content.into()).await;
        let model =
            first_media(&served.shop, &create(&served.shop, with_file(&source, "MODEL_3D")));
        assert_eq!((&model["status"], &model["sources"]), (&json!(status), &sources));
    }
}
