//! Sana in the seeded fault test. The shop is read as Sana reads it, through the gateway.

use std::collections::BTreeMap;

use connector_sandbox::Entity::{Product, Variant};
use connector_sandbox::{Catalogue, Fault, SanaNode};

use super::TestedShop;
use crate::sana::{NO_RUNS, Service, Webshop};
use crate::support::Rig;

pub(super) struct Sana;

impl TestedShop for Sana {
    /// The products, the categories, the images and the product fields.
    type Contents = Vec<SanaNode>;

    const OWN_FAULTS: &[Fault] = &[];
    const WRITES_BACK: bool = false;

    async fn start(catalogue: Catalogue) -> Rig {
        let rig = Webshop::start(catalogue).await.rig;
        // The story's new items have these, which become plain fields.
        for name in ["Position", "Price", "Tracked", "Quantity_RefLoc_Main"] {
            rig.perfion().map(Variant, name, "Field");
        }
        for name in ["Options", "Images"] {
            rig.perfion().map(Product, name, "Field");
        }
        rig.perfion().map(Product, "Related", "RelatedProduct");
        rig.perfion().set_related("hat", "Related", &["jacket", "stove"]).unwrap();
        rig.sandbox.erp().put_product("wrap", &[]);
        rig
    }

    fn table(rig: &Rig, _: u32) -> String {
        let file = rig.sandbox.channel_file();
        file[file.find("[sana]").unwrap()..].to_owned()
    }

    /// The merchant's data is the ERP's.
    fn add_merchant_data(rig: &Rig) {
        rig.sandbox.erp().put_product("jacket", &["jacket/1", "jacket/2", "jacket/3", "jacket/4"]);
        rig.sandbox.erp().put_product("tent", &["tent/1"]);
    }

    fn edit(rig: &Rig) {
        rig.edit(Product, "jacket", "fabric", "");
        rig.edit(Product, "jacket", "Image", "https://images.example/hood.jpg");
        rig.edit(Variant, "jacket/3", "fit", "Wide");
        rig.perfion().set_related("jacket", "Related", &["tent"]).unwrap();
    }

    fn assert_merchant_data(shop: &Vec<SanaNode>) {
        let titles = ["Rain jacket", "Hat", "ITEM 3", "ITEM 4", "ITEM 5", "Tent"];
        assert_eq!(shop[0].each("Product", "Title"), titles);
        assert_eq!(shop[0].each("Product", "Price").len(), titles.len());
    }

    fn read(rig: &Rig) -> Vec<SanaNode> {
        let reading = async {
            let (gateway, mut results) = (Service::start(rig, &[NO_RUNS]).await, Vec::new());
            for name in ["GetProducts", "GetProductCategories", "GetProductImages"] {
                results.push(gateway.ask(name, &[]).await);
            }
            results.push(gateway.ask("GetEntityFields", &[("Table", "Product")]).await);
            gateway.kill().await;
            results
        };
        tokio::task::block_in_place(|| tokio::runtime::Handle::current().block_on(reading))
    }

    fn assert_equal(shop: &Vec<SanaNode>, expected: &Vec<SanaNode>) {
        for (own, expected) in shop.iter().zip(expected) {
            assert_eq!(own.outline(), expected.outline());
        }
    }

    /// The key is the id. An item is the snapshot's if it has a field that the ERP lacks.
    fn sync_ids(rig: &Rig) -> BTreeMap<String, String> {
        let shop = Self::read(rig);
        let mut items = [shop[0].all("Product"), shop[0].all("Product/Variants/Variant")];
        items[0].retain(|product| !product.field("Title").unwrap().starts_with("ITEM"));
        items[1].retain(|variant| variant.fields().len() > 1);
        let items = items.into_iter().flatten().chain(shop[1].all("ProductCategory"));
        items.map(|item| item.field("Id").unwrap().to_owned()).map(|id| (id.clone(), id)).collect()
    }
}
