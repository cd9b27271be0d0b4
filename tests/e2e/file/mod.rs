//! A spreadsheet as the source, on all three shops.

mod changes;
mod commands;
mod current_export;
mod metafields;
mod optional_columns;
mod parity;
mod partial;
mod round_trip;
#[path = "../../../connector-table/tests/table/workbook.rs"]
mod workbook;

use std::path::{Path, PathBuf};
use std::sync::Arc;

use connector_core::{Engine, RunRequest, Shop, Source, SyncOptions};
use connector_file::{Dialect, FileOptions, FileSource};
use connector_sandbox::Catalogue;
use connector_shopify::Shopify;
use tokio_util::sync::CancellationToken;

use crate::support::{Reports, Rig, Run};

const SMALL: &str = "\
Handle,Title,Body (HTML),Vendor,Type,Tags,Published,Option1 Name,Option1 Value,Variant SKU,Variant Price,Variant Grams,Variant Inventory Tracker,Variant Inventory Qty,Image Src,Image Alt Text,Fit (product.metafields.custom.fit)
shirt,Shirt,<p>Blå</p>,Acme,Tops,\"new, blue\",true,Size,S,SH-S,10,200,shopify,4,https://images.example/front.jpg,Front,Slim
shirt,,,,,,,,M,SH-M,11.5,210,shopify,5,https://images.example/back.jpg,,
shirt,,,,,,,,L,SH-L,12,220,shopify,6,,,
cap,Cap,,Acme,Hats,,false,Title,Default Title,CAP,\"5,25\",80,,,,,
";

/// A source that does not wait for the file to rest.
fn source(path: &Path, dialect: Dialect) -> Arc<FileSource> {
    let mut options = FileOptions::new(path);
    options.rest_seconds = 0;
    Arc::new(FileSource::new(options, dialect).unwrap())
}

/// One run, whose mutations are not counted.
async fn sync(source: Arc<dyn Source>, shop: Arc<dyn Shop>, options: &SyncOptions) -> Run {
    let reports = Arc::new(Reports::default());
    let engine = Engine::new(source, shop, options.clone()).observed_by(reports.clone());
    let summary = Box::pin(engine.sync(&RunRequest::default(), &CancellationToken::new())).await;
    let items = reports.0.lock().unwrap().clone();
    Run { summary, items, mutations: Default::default() }
}

/// A Shopify stand-in that is fed from a file.
struct FileShop {
    rig: Rig,
    path: PathBuf,
    ignore_columns: Vec<String>,
}

impl FileShop {
    async fn start(file: impl AsRef<[u8]>) -> Self {
        let rig = Rig::start(Catalogue::empty()).await;
        let shop = Self { path: rig.dir.path().join("products"), rig, ignore_columns: Vec::new() };
        shop.save(file);
        shop
    }

    fn save(&self, file: impl AsRef<[u8]>) {
        std::fs::write(&self.path, file).unwrap();
    }

    async fn sync(&self) -> Run {
        let rig = &self.rig;
        let shop = Shopify::new(rig.shopify_options.clone(), &rig.perfion_options.url).unwrap();
        rig.shop().reset_stats();
        let mut options = FileOptions::new(&self.path);
        (options.rest_seconds, options.ignore_columns) = (0, self.ignore_columns.clone());
        let source = FileSource::new(options, Dialect::Shopify).unwrap();
        let run = sync(Arc::new(source), Arc::new(shop), &rig.options).await;
        Run { mutations: rig.shop().stats().mutations, ..run }
    }
}
