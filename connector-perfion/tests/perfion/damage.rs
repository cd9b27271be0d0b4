//! A damaged reply never causes a panic, and never reads as an empty catalogue.

use connector_core::{Detail, Kind, Source};
use proptest::prelude::*;
use proptest::sample::Index;
use proptest::test_runner::{Config, RngSeed, TestRunner};

use crate::server::{FIRST_PAGE, Server, channel, envelope, in_channel};

const PRODUCTS: &str = r#"<TotalCount>2</TotalCount><Products><Product id="1"><Fields><Field name="Sku">40° &amp; 🍵</Field></Fields><Images><Image name="Images"><Bytes>AAAA</Bytes></Image></Images><Variants><Variant id="3"/></Variants></Product><Product id="2"/></Products>"#;
const CATEGORIES: &str = r#"<TotalCount>2</TotalCount><Categories><Category id="1"><Fields><Field name="Key">æ</Field></Fields><Categories><Category id="2" parentId="1"/></Categories></Category></Categories>"#;

#[derive(Clone, Debug)]
enum Damage {
    Truncate(Index),
    Delete(Index, usize),
    Flip(Index, u8),
    /// Renames every element of one name, so that the document stays well-formed.
    Rename(Index),
}

impl Damage {
    fn any() -> impl Strategy<Value = Self> {
        prop_oneof![
            any::<Index>().prop_map(Self::Truncate),
            (any::<Index>(), 1..120_usize).prop_map(|(at, length)| Self::Delete(at, length)),
            (any::<Index>(), 0..8_u8).prop_map(|(at, bit)| Self::Flip(at, bit)),
            any::<Index>().prop_map(Self::Rename),
        ]
    }

    fn apply(&self, text: &str) -> Vec<u8> {
        let mut bytes = text.as_bytes().to_vec();
        let size = bytes.len();
        match self {
            Self::Truncate(at) => bytes.truncate(at.index(size)),
            Self::Delete(at, length) => {
                bytes.drain(at.index(size)..size.min(at.index(size) + length));
            }
            Self::Flip(at, bit) => bytes[at.index(size)] ^= 1 << bit,
            Self::Rename(which) => {
                let tags = text.split('<').filter_map(|tag| tag.split([' ', '>', '/']).next());
                let names: Vec<_> = tags.filter(|name| !name.is_empty()).collect();
                let name = which.get(&names);
                let ends = [("<", " "), ("<", ">"), ("</", ">")];
                let renamed = ends.iter().fold(text.to_owned(), |text, (start, end)| {
                    text.replace(&format!("{start}{name}{end}"), &format!("{start}Other{end}"))
                });
                bytes = renamed.into_bytes();
            }
        }
        bytes
    }
}

fn check(kind: Kind, content: &str) {
    let runtime = tokio::runtime::Builder::new_current_thread().enable_all().build().unwrap();
    let server = runtime.block_on(Server::start());
    let (source, channel) = (server.source(), channel());
    let read = |body: Vec<u8>| {
        server.reply(200, body);
        runtime.block_on(source.read(&channel, kind, FIRST_PAGE, Detail::Full))
    };
    let uncounted = content.replace("<TotalCount>2</TotalCount>", "");
    let documents = [in_channel(content), in_channel(&uncounted)];
    for inner in &documents {
        assert_eq!(read(envelope(inner).into()).unwrap().items.len(), 2);
    }

    let config = Config {
        cases: 1000,
        rng_seed: RngSeed::Fixed(1),
        failure_persistence: None,
        ..Config::default()
    };
    let cases = (Damage::any(), any::<bool>(), 0..documents.len());
    let outcome = TestRunner::new(config).run(&cases, |(damage, is_outer, document)| {
        let inner = &documents[document];
        let body = match is_outer {
            true => damage.apply(&envelope(inner)),
            false => envelope(&String::from_utf8_lossy(&damage.apply(inner))).into(),
        };
        if let Ok(page) = read(body) {
            prop_assert!(!page.items.is_empty());
            prop_assert!(!matches!(damage, Damage::Truncate(_)));
        }
        Ok(())
    });
    outcome.unwrap();
}

#[test]
fn damaged_products_are_never_no_products() {
    check(Kind::Product, PRODUCTS);
}

#[test]
fn damaged_categories_are_never_no_categories() {
    check(Kind::Category, CATEGORIES);
}
