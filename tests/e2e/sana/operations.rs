//! What each operation gives.

use connector_sandbox::Entity::{Category, Product, Variant};
use connector_sandbox::{SanaCall, SanaNode};

use super::{Webshop, decoded};

#[tokio::test]
async fn products_keep_the_erps_page_and_gain_perfions_data() {
    let shop = Webshop::generated(5).await;
    let gateway = shop.serve(&[]).await;
    let page = gateway.ask("GetProducts", &[("PageIndex", "1"), ("PageSize", "2")]).await;
    assert_eq!(page.texts("TotalCount"), ["5"]);
    assert_eq!(page.each("Product", "Id"), ["p3", "p4"]);
    let product = page.all("Product").remove(0);
    let mut fields = product.fields();
    fields.sort_unstable();
    let body = "<p>The description of product 3.</p>";
    let expected = [
        ("Description", body),
        ("Id", "p3"),
        ("Perfion__BodyHtml", body),
        ("Perfion__Handle", "p3"),
        ("Perfion__Vendor", "Oakhollow"),
        ("Perfion__care", "Hand wash"),
        ("Perfion__fit", "Slim"),
        ("Perfion__material", "Wool"),
        ("Perfion__origin", "Denmark"),
        ("Perfion__season", "Spring"),
        ("Price", "12.50"),
        ("Title", "Product 3"),
        ("Visible", "1"),
    ];
    assert_eq!(fields, expected);
    assert_eq!(product.each("Variants/Variant", "Id"), ["p3/1", "p3/2", "p3/3"]);
    assert_eq!(product.each("Variants/Variant", "Perfion__Size"), ["S", "M", "L"]);
    assert_eq!(product.each("ProductCategories/ProductCategory", "Id"), ["Gloves", "Boots"]);
}

#[tokio::test]
async fn the_erp_decides_which_products_and_variants_exist() {
    let shop = Webshop::generated(2).await;
    shop.perfion().add_product("only-pim", &[("Title", "Draft")]).unwrap();
    shop.erp().put_product("only-erp", &["only-erp/1"]);
    shop.erp().put_product("p2", &["p2/3", "p2/9"]);
    let gateway = shop.serve(&[]).await;
    assert_eq!(
        gateway.ask("GetProducts", &[]).await.each("Product", "Id"),
        ["p1", "p2", "only-erp"]
    );
    let bare = shop.direct().product("only-erp").await;
    assert_eq!(gateway.product("only-erp").await.outline(), bare.outline());
    let product = gateway.product("p2").await;
    assert_eq!(product.each("Variants/Variant", "Id"), ["p2/3", "p2/9"]);
    assert_eq!(product.each("Variants/Variant", "Perfion__Sku"), ["P2-L"]);
}

#[tokio::test]
async fn languages_lists_and_markup_reach_sana_as_text() {
    let shop = Webshop::generated(1).await;
    let (perfion, title) = (shop.perfion(), "40° \"wash\" & <dry> ]]> &amp;\t抹茶");
    perfion.add_language("DE", "de-DE");
    perfion.set(Product, "p1", "Title", title).unwrap();
    perfion.set_localised(Product, "p1", "Title", "de-DE", "Jacke").unwrap();
    perfion.set_values(Product, "p1", "season", &["Spring", "Autumn"]).unwrap();
    let product = shop.serve(&[]).await.product("p1").await;
    assert_eq!(product.field("Title"), Some(title));
    assert_eq!(product.field("Title_1031"), Some("Jacke"));
    assert_eq!(product.field("Perfion__season"), Some("Spring\r\nAutumn"));
}

#[tokio::test]
async fn the_field_list_of_products_gains_the_mapped_fields() {
    let shop = Webshop::generated(1).await;
    let gateway = shop.serve(&[]).await;
    let names = gateway.ask("GetEntityFields", &[("Table", "Product")]).await.each("Field", "Name");
    assert_eq!(names[..4], ["Id", "Title", "Price", "Visible"]);
    for name in ["Title", "Perfion__Vendor", "Perfion__material"] {
        assert_eq!(names.iter().filter(|own| *own == name).count(), 1, "{name} in {names:?}");
    }
    let other = [("Table", "Customer")];
    assert_eq!(
        gateway.call("GetEntityFields", &other).await,
        shop.direct().call("GetEntityFields", &other).await
    );
}

#[tokio::test]
async fn images_are_listed_in_pages_and_fetched_from_perfion_once() {
    let shop = Webshop::generated(2).await;
    let guid = shop.perfion().add_binary("détail 1.png", "image/png", b"\x89PNG detail");
    shop.perfion().map(Variant, "Image", "Image(Url)");
    shop.perfion().set(Variant, "p2/2", "Image", &guid).unwrap();
    let gateway = shop.serve(&[]).await;
    let all = gateway.ask("GetProductImages", &[]).await;
    assert_eq!(all.texts("ProductImage/ProductId"), ["p1", "p1", "p1", "p2", "p2", "p2", "p2"]);
    let names = all.texts("ProductImage/ImageName");
    let files = Vec::from_iter(names.iter().map(|name| name.rsplit('_').next().unwrap()));
    assert_eq!(files[..4], ["p1-1.jpg", "p1-2.jpg", "p1-3.jpg", "p2-1.jpg"]);
    assert_eq!(names[6], format!("{guid}_127_détail 1.png"));
    assert_eq!(all.all("ProductImage")[6].texts("VariantId"), ["p2/2"]);
    let page = gateway.ask("GetProductImages", &[("PageIndex", "1"), ("PageSize", "2")]).await;
    assert_eq!(page.texts("ProductImage/ImageName"), names[2..4]);
    assert_eq!(gateway.images("p1").await, names[..3]);

    assert!(gateway.image(&names[1]).await.starts_with(b"\xFF\xD8\xFF\xFE\0\x0Ap1-2.jpg"));
    assert_eq!(gateway.image(&names[6]).await, b"\x89PNG detail");
    shop.sandbox.perfion_faults().always(connector_sandbox::Fault::Refuse(503));
    assert_eq!(gateway.image(&names[6]).await, b"\x89PNG detail");
    assert!(
        gateway.call("GetProductImageFile", &[("ImageName", &names[0])]).await.result().is_none()
    );
    assert_eq!(shop.erp().take_requests(), []);
}

/// A shop whose first product has an attachment, a relation and categories on both sides.
async fn with_relations() -> Webshop {
    let shop = Webshop::generated(3).await;
    let perfion = shop.perfion();
    let guid = perfion.add_binary("Care guide.pdf", "application/pdf", b"%PDF care");
    perfion.map(Product, "Attachment", "Attachment(Url)");
    perfion.set(Product, "p1", "Attachment", &guid).unwrap();
    perfion.map(Product, "Related(2)", "RelatedProduct");
    perfion.set_related("p1", "Related(2)", &["p2"]).unwrap();
    perfion.add_category("Shells", Some("Jackets"), &[("Title", "Rain shells")]).unwrap();
    shop
}

#[tokio::test]
async fn attachments_relations_and_categories_come_from_perfion() {
    let shop = with_relations().await;
    let gateway = shop.serve(&[]).await;
    let product = gateway.product("p1").await;
    assert_eq!(product.texts("Attachments/Attachment/Type"), ["File"]);
    assert_eq!(product.texts("Attachments/Attachment/Description"), ["Care guide"]);
    let name = &product.texts("Attachments/Attachment/Value")[0];
    let file = gateway.ask("GetAttachmentFile", &[("FileName", name)]).await;
    assert_eq!(decoded(&file, "File"), b"%PDF care");
    assert_eq!(product.each("RelatedProducts/RelatedProduct", "Id"), ["p2"]);
    assert_eq!(product.all("RelatedProducts/RelatedProduct")[0].attribute("type"), Some("2"));
    assert_eq!(product.each("ProductCategories/ProductCategory", "Id"), ["Shirts", "Hats"]);

    let categories = gateway.ask("GetProductCategories", &[]).await.all("ProductCategory");
    assert_eq!(categories.len(), shop.perfion().keys(Category).len());
    let shells = categories.iter().find(|own| own.field("Id") == Some("Shells")).unwrap();
    let values = ["Title", "ParentId", "Visible"].map(|name| shells.field(name).unwrap());
    assert_eq!(values, ["Rain shells", "Jackets", "1"]);
}

#[tokio::test]
async fn the_settings_leave_attachments_relations_and_categories_to_the_erp() {
    let shop = with_relations().await;
    for name in ["SanaAttachmentsSource", "SanaRelatedProductsSource", "SanaCategoriesSource"] {
        shop.perfion().set_setting(name, Some("ERP"));
    }
    let gateway = shop.serve(&[]).await;
    let product = gateway.product("p1").await;
    assert_eq!(product.field("Title"), Some("Product 1"));
    assert_eq!(product.texts("Attachments/Attachment/Value"), ["erp-datasheet.txt"]);
    assert_eq!(product.each("RelatedProducts/RelatedProduct", "Id"), ["p3"]);
    assert_eq!(product.each("ProductCategories/ProductCategory", "Id"), ["ERP-GOODS"]);
    for (operation, parameters) in [
        ("GetProductCategories", &[][..]),
        ("GetAttachmentFile", &[("FileName", "erp-datasheet.txt")]),
    ] {
        let direct = shop.direct().call(operation, parameters).await;
        assert!(direct.result().is_some());
        assert_eq!(gateway.call(operation, parameters).await, direct);
    }
}

#[tokio::test]
async fn the_plain_endpoint_answers_as_the_relay_does() {
    let shop = Webshop::generated(2).await;
    let gateway = shop.serve(&[]).await;
    for (operation, name, value) in [
        ("GetProducts", "Id", "p2"),
        ("GetEntityFields", "Table", "Product"),
        ("GetProductImages", "ProductId", "p1"),
        ("GetProductCategories", "WebsiteId", "Shop"),
    ] {
        let bare = shop.direct().call(operation, &[(name, value)]).await;
        let relayed = gateway.ask(operation, &[(name, value)]).await;
        shop.erp().take_requests();
        let (parameters, bare) =
            (format!("<{name}>{value}</{name}>"), SanaCall::response(&bare.body));
        let plain = gateway.enrich(operation, &parameters, &bare.unwrap()).await;
        assert_eq!(SanaNode::result(&plain.body).unwrap().outline(), relayed.outline());
        assert_eq!(shop.erp().take_requests(), []);
    }
    let order = "<Response>\r\n <Result><Order  id='1'/></Result></Response>";
    assert_eq!(gateway.enrich("SaveOrder", "", order).await.body, order);
}
