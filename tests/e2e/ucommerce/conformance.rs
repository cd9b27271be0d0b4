//! The promises of every shop. The database is read through the driver, so any server will do.

use std::path::PathBuf;
use std::sync::Arc;
use std::sync::atomic::{AtomicUsize, Ordering};

use async_trait::async_trait;
use connector_core::testing::conformance::{
    self, Category, Fixture, Product, StoredCategory, StoredProduct, StoredVariant, Variant,
};
use connector_core::{Channel, Entity, Field, Key, Mapping, OutputKind, Shop, ShopId};
use connector_sandbox::Catalogue;
use connector_ucommerce::{AfterSync, Ucommerce, UcommerceOptions};
use tiberius::{Client, Config, Row, SqlBrowser};
use tokio::net::{TcpListener, TcpStream};
use tokio_util::compat::TokioAsyncWriteCompatExt;

use super::{SCHEMAS, Site};

#[tokio::test(flavor = "multi_thread")]
async fn both_schemas_keep_every_promise() {
    for schema in SCHEMAS {
        let site = Site::start(Catalogue::empty(), schema).await;
        keeps_every_promise(&site.db().connection_string()).await;
    }
}

/// The database must have one store, catalog and category definition, a product definition, and
/// no product, price or category.
#[tokio::test(flavor = "multi_thread")]
#[ignore = "needs a SQL Server, named by UCOMMERCE_TEST_CONNECTION"]
async fn a_real_server_keeps_every_promise() {
    keeps_every_promise(&std::env::var("UCOMMERCE_TEST_CONNECTION").unwrap()).await;
}

#[tokio::test(flavor = "multi_thread")]
#[ignore = "needs the folder CATALOGUES_DIR"]
async fn luma_arrives_whole_in_both_schemas() {
    let path = PathBuf::from(std::env::var_os("CATALOGUES_DIR").unwrap()).join("luma.csv");
    for schema in SCHEMAS {
        let site = Site::start(Catalogue::from_csv(&path).unwrap(), schema).await;
        assert_eq!(site.settle().await.summary.products.created, 147);
        let counts = "SELECT count(*) - count(ParentProductId) AS a, count(ParentProductId) AS b FROM _Product";
        assert_eq!(site.rows(counts), ["147|1847"]);
        assert_eq!(site.rows("SELECT count(DISTINCT ProductId) FROM _ProductPrice"), ["1847"]);
    }
}

async fn keeps_every_promise(connection: &str) {
    let (listener, writes) =
        (TcpListener::bind("127.0.0.1:0").await.unwrap(), Arc::<AtomicUsize>::default());
    let mut options = UcommerceOptions::new(connection);
    let url = format!("http://{}", listener.local_addr().unwrap());
    options.after_sync.push(AfterSync::new(url.parse().unwrap()));
    let mut shop = Database {
        connection: connection.into(),
        options,
        definition: String::new(),
        writes: writes.clone(),
    };
    let count = move || std::future::ready(writes.fetch_add(1, Ordering::SeqCst).to_string());
    tokio::spawn(axum::serve(listener, axum::Router::new().fallback(count)).into_future());

    let content = shop
        .ask("SELECT Name FROM _Product; SELECT Name FROM _Category; SELECT PriceId FROM _Price")
        .await;
    assert!(
        content.iter().all(Vec::is_empty),
        "the suite deletes all, so it needs an empty catalogue"
    );
    let definitions = shop.ask("SELECT Name FROM _ProductDefinition WHERE Deleted = 0").await;
    shop.definition = text(&definitions[0][0], 0);
    let findings = conformance::run(async || shop.emptied().await).await;
    shop.emptied().await;
    findings.assert_kept();
    assert_eq!(findings.skipped, ["A deactivated product returns under the same id."]);
}

#[derive(Clone)]
struct Database {
    connection: String,
    options: UcommerceOptions,
    definition: String,
    /// The runs that have committed anything, counted by their after-sync call.
    writes: Arc<AtomicUsize>,
}

impl Database {
    async fn ask(&self, statements: &str) -> Vec<Vec<Row>> {
        let config = Config::from_ado_string(&self.connection).unwrap();
        let socket = TcpStream::connect_named(&config).await.unwrap();
        let mut client = Client::connect(config, socket.compat_write()).await.unwrap();
        let answer = client.simple_query(statements.replace(" _", " dbo.uCommerce_")).await;
        answer.unwrap().into_results().await.unwrap()
    }

    async fn emptied(&self) -> Self {
        let tables = [
            "CategoryProductRelation",
            "CategoryDescription",
            "Category",
            "ProductPrice",
            "Price",
            "ProductProperty",
            "ProductDescription",
            "Product WHERE ParentProductId IS NOT NULL",
            "Product",
        ];
        self.ask(&tables.map(|table| format!("DELETE FROM _{table};")).concat()).await;
        self.writes.store(0, Ordering::SeqCst);
        self.clone()
    }
}

fn id(row: &Row, at: usize) -> Option<ShopId> {
    ShopId::new(&row.get::<i32, _>(at)?.to_string())
}

fn text(row: &Row, at: usize) -> String {
    row.get::<&str, _>(at).unwrap_or_default().to_owned()
}

fn field(name: &str, value: &str) -> Field {
    Field::new(name, vec![value.to_owned()])
}

#[async_trait]
impl Fixture for Database {
    fn shop(&self) -> Arc<dyn Shop> {
        Arc::new(Ucommerce::new(self.options.clone()).unwrap())
    }

    fn channel(&self) -> Channel {
        let mut channel = Channel::new("Webshop");
        channel.settings.set("UcommerceProductDefinition", &self.definition);
        let mut map = |entity, to, kind| channel.mappings.push(Mapping::new(entity, to, to, kind));
        map(Entity::Product, "Categories", OutputKind::RelatedCategory);
        map(Entity::Product, "Price", OutputKind::Field);
        map(Entity::Variant, "Price", OutputKind::Field);
        for entity in [Entity::Category, Entity::Product, Entity::Variant] {
            map(entity, "Key", OutputKind::Key);
            for to in ["Name", "SyncID", "SyncDate", "SyncMsg"] {
                map(entity, to, OutputKind::Field);
            }
        }
        channel
    }

    fn category_fields(&self, category: &Category) -> Vec<Field> {
        vec![field("Name", &category.title)]
    }

    fn product_fields(&self, product: &Product) -> Vec<Field> {
        vec![field("Name", &product.title), field("Price", &product.price)]
    }

    fn variant_fields(&self, variant: &Variant) -> Vec<Field> {
        vec![field("Name", &variant.size), field("Price", &variant.price)]
    }

    async fn categories(&self) -> Vec<StoredCategory> {
        let sets = self.ask("SELECT CategoryId, Name FROM _Category WHERE Deleted = 0").await;
        sets[0]
            .iter()
            .map(|row| StoredCategory { id: id(row, 0).unwrap(), title: text(row, 1) })
            .collect()
    }

    async fn products(&self) -> Vec<StoredProduct> {
        let queries = "SELECT ProductId, ParentProductId, Sku, VariantSku, Name, DisplayOnSite FROM _Product;
            SELECT t.ProductId, CAST(p.Amount AS decimal(19, 4)) FROM _ProductPrice t JOIN _Price p ON p.PriceId = t.PriceId;
            SELECT r.ProductId, r.CategoryId FROM _CategoryProductRelation r JOIN _Category c ON c.CategoryId = r.CategoryId WHERE c.Deleted = 0";
        let [products, prices, links] = &self.ask(queries).await[..] else { panic!("three sets") };
        let price = |of: &Row| prices.iter().find(|row| id(row, 0) == id(of, 0))?.get(1);
        let variant = |row: &Row| StoredVariant {
            id: id(row, 0).unwrap(),
            sku: text(row, 3),
            price: price(row),
        };
        let product = |row: &Row| StoredProduct {
            key: Key::new(&text(row, 2)),
            id: id(row, 0).unwrap(),
            title: text(row, 4),
            active: row.get(5).unwrap(),
            price: price(row),
            variants: products.iter().filter(|own| id(own, 1) == id(row, 0)).map(variant).collect(),
            categories: links
                .iter()
                .filter(|own| id(own, 0) == id(row, 0))
                .filter_map(|own| id(own, 1))
                .collect(),
        };
        products.iter().filter(|row| id(row, 1).is_none()).map(product).collect()
    }

    async fn writes(&self) -> usize {
        self.writes.load(Ordering::SeqCst)
    }
}
