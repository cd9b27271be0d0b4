//! Both sources keep the promises of the conformance suite.

use std::sync::Arc;

use async_trait::async_trait;
use connector_core::Source;
use connector_core::testing::source_conformance::{self, Expected, Fixture};
use connector_file::{Dialect, FileOptions, FileSource};
use connector_perfion::Perfion;
use connector_sandbox::{Catalogue, Fault, PerfionShape};
use tempfile::NamedTempFile;

use crate::support::Rig;

const FILE: &str = "\
Handle,Title,Type,Option1 Name,Option1 Value,Variant SKU,Variant Price
shirt,Shirt,Tops,Size,S,SH-S,10
shirt,,,,M,SH-M,11
cap,Blå cap,Hats,Size,S,C-S,5
cap,,,,M,C-M,5
cap,,,,L,C-L,5
vest,Vest,Tops,Size,S,V-S,7
vest,,,,M,V-M,7
";

fn products() -> Vec<Expected> {
    let all = [("shirt", "Shirt", 2), ("cap", "Blå cap", 3), ("vest", "Vest", 2)];
    all.map(|(key, title, variants)| Expected::new(key, title, variants)).into()
}

#[async_trait]
impl Fixture for Rig {
    fn source(&self) -> Arc<dyn Source> {
        Arc::new(Perfion::new(self.perfion_options.clone()).unwrap())
    }

    fn products(&self) -> Vec<Expected> {
        products()
    }

    async fn damage(&self) {
        self.sandbox.perfion_faults().always(Fault::CutOff);
    }
}

#[tokio::test]
async fn perfion_keeps_the_promises_in_both_dialects() {
    for shapes in [&[][..], PerfionShape::SECOND_DIALECT] {
        let mut rig = Rig::start(Catalogue::from_csv_text(FILE).unwrap()).await;
        rig.perfion().set_shapes(shapes);
        if !shapes.is_empty() {
            let options = &mut rig.perfion_options;
            options.product_feature = Some("Article".into());
            options.category_feature = Some("Website".into());
            options.variant_block = Some("ProductVariants".into());
            options.dimension_block = Some("Dimensions".into());
            (options.first_index, options.order_by) = (1, Some(String::new()));
            (options.reduced_reads, options.refresh_configuration) = (false, false);
        }
        let report = source_conformance::run(&rig).await;
        report.assert_kept();
        assert!(report.skipped.is_empty());
    }
}

struct Sheet(NamedTempFile);

#[async_trait]
impl Fixture for Sheet {
    fn source(&self) -> Arc<dyn Source> {
        let mut options = FileOptions::new(self.0.path());
        options.rest_seconds = 0;
        Arc::new(FileSource::new(options, Dialect::Shopify).unwrap())
    }

    fn products(&self) -> Vec<Expected> {
        products()
    }

    async fn damage(&self) {
        std::fs::write(&self.0, &FILE[..FILE.find("Hats").unwrap()]).unwrap();
    }
}

#[tokio::test]
async fn a_file_keeps_the_promises_and_the_suite_notices_a_lost_product() {
    let sheet = Sheet(NamedTempFile::new().unwrap());
    std::fs::write(&sheet.0, FILE).unwrap();
    source_conformance::run(&sheet).await.assert_kept();

    std::fs::write(&sheet.0, &FILE[..FILE.find("vest").unwrap()]).unwrap();
    assert_eq!(source_conformance::run(&sheet).await.broken.len(), 1);
}
