//! The parser beside `quick-xml`, which shares no code with it.

use proptest::prelude::*;
use proptest::sample::{Index, select};
use proptest::test_runner::RngSeed;
use quick_xml::events::Event;
use quick_xml::{Reader, XmlVersion};

use super::*;

/// Each element's name, attributes, and text without its spaces, in the order of the end tags.
type Outline = Vec<(String, Vec<(String, String)>, String)>;

fn without_spaces(text: &str) -> String {
    text.split_whitespace().collect()
}

fn outline(element: &Element<'_>) -> Outline {
    let attributes = element.attributes.iter().map(|own| (own.0.to_owned(), own.1.to_string()));
    let is_leaf = element.children.is_empty();
    let text = if is_leaf { element.text.to_string() } else { without_spaces(&element.text) };
    let own = (element.name.to_owned(), attributes.collect(), text);
    element.children.iter().flat_map(outline).chain([own]).collect()
}

fn outline_by_quick_xml(source: &str) -> Option<Outline> {
    let mut reader = Reader::from_str(source);
    reader.config_mut().expand_empty_elements = true;
    let (mut open, mut closed) = (vec![(Default::default(), 0)], Outline::new());
    let string = |bytes: &[u8]| String::from_utf8(bytes.to_vec()).unwrap();
    loop {
        let text = match reader.read_event().ok()? {
            Event::Start(tag) => {
                let mut attributes = Vec::new();
                for attribute in tag.attributes() {
                    let attribute = attribute.ok()?;
                    let value = attribute.normalized_value(XmlVersion::Implicit1_0).ok()?;
                    attributes.push((string(attribute.key.as_ref()), value.into_owned()));
                }
                let name = string(tag.name().as_ref()).rsplit(':').next()?.to_owned();
                open.push(((name, attributes, String::new()), closed.len()));
                continue;
            }
            Event::End(_) => {
                let ((name, attributes, text), before) = open.pop()?;
                let text = if closed.len() == before { text } else { without_spaces(&text) };
                closed.push((name, attributes, text));
                continue;
            }
            Event::Text(text) => text.xml10_content().ok()?.into_owned(),
            Event::CData(text) => text.xml10_content().ok()?.into_owned(),
            Event::GeneralRef(name) => {
                quick_xml::escape::unescape(&format!("&{};", string(&name))).ok()?.into_owned()
            }
            Event::Eof => return (open.len() == 1).then_some(closed),
            _ => continue,
        };
        open.last_mut()?.0.2 += &text;
    }
}

fn text() -> impl Strategy<Value = String> {
    let parts =
        "a|æ🍵| |\n|\r\n|\r|\t|\u{a0}|>|;|&lt;|&gt;|&amp;|&quot;|&apos;|&#xD;|&#10;|&#x1F375;";
    prop::collection::vec(select(Vec::from_iter(parts.split('|'))), 0..4)
        .prop_map(|own| own.concat())
}

fn element(content: impl Strategy<Value = String>) -> impl Strategy<Value = String> {
    let names = || select(&["a", "Field", "s:Body", "æ-1"][..]);
    let attributes = prop::collection::btree_map(names(), (text(), select(&['"', '\''][..])), 0..3);
    let parts = (names(), attributes, select(&["", " ", "\r\n"][..]), prop::option::of(content));
    parts.prop_map(|(name, attributes, gap, content)| {
        let attribute = |(name, (value, quote))| format!(" {name}{gap}={gap}{quote}{value}{quote}");
        let start =
            format!("<{name}{}{gap}", String::from_iter(attributes.into_iter().map(attribute)));
        content.map_or(format!("{start}/>"), |content| format!("{start}>{content}</{name}{gap}>"))
    })
}

fn document() -> impl Strategy<Value = String> {
    let others = ["<!-- <a> -->", "<![CDATA[ <&\r\n]]>", "<![CDATA[]]>", "<?do <it>?>"];
    let leaf = prop_oneof![3 => text(), 1 => select(others.map(String::from).to_vec())];
    let content = leaf.prop_recursive(4, 30, 4, |inner| {
        let part = prop_oneof![inner.clone(), element(inner)];
        prop::collection::vec(part, 0..4).prop_map(|own| own.concat())
    });
    element(content).prop_map(|root| format!("<?xml version=\"1.0\"?>\r\n{root}\n"))
}

proptest! {
    #![proptest_config(ProptestConfig {
        rng_seed: RngSeed::Fixed(1),
        failure_persistence: None,
        ..ProptestConfig::with_cases(1000)
    })]

    #[test]
    fn a_sound_document_is_read_as_quick_xml_reads_it(source in document()) {
        let root = parse(&source, usize::MAX).unwrap();
        prop_assert_eq!(Some(outline(&root)), outline_by_quick_xml(&source));
        prop_assert_eq!(&source[root.span.clone()], source["<?xml version=\"1.0\"?>".len()..].trim());
    }

    #[test]
    fn a_damaged_document_is_refused_or_read_as_quick_xml_reads_it(
        source in document(),
        at: Index,
        length in 0..4_usize,
        added in select(&["", "<", ">", "&", "\"", "/", "=", " ", "æ"][..]),
    ) {
        let mut characters = Vec::from_iter(source.chars());
        let at = at.index(characters.len());
        characters.splice(at..characters.len().min(at + length), added.chars());
        let source = String::from_iter(characters);
        // `quick-xml` takes this for a whole processing instruction.
        prop_assume!(!source.contains("<?>"));
        if let Ok(root) = parse(&source, usize::MAX) {
            prop_assert_eq!(Some(outline(&root)), outline_by_quick_xml(&source));
        }
    }
}

#[test]
fn what_is_not_one_sound_document_is_refused() {
    let texts = "|<a>|<a/><a/>|<a/>b|<a/></a>|<a></ab>|<ab></a>|<a b/>|<a b=c/>|<a b='1' b='2'/>|<>|\
        <a>&b;</a>|<a>&</a>|<a>&#0;</a>|<a>&#+65;</a>|<a>&#xD800;</a>|<a b='&'/>|<a><!-- </a>|<a/><";
    for text in texts.split('|') {
        assert_eq!(parse(text, usize::MAX).unwrap_err().kind, XmlErrorKind::Malformed, "{text}");
    }
}

#[test]
fn a_tree_is_held_to_its_limits() {
    let kind = |text: &str, max_bytes| parse(text, max_bytes).err().map(|error| error.kind);
    let nested = |depth| "<a>".repeat(depth) + &"</a>".repeat(depth);
    assert_eq!(kind(&nested(64), usize::MAX), None);
    assert_eq!(kind(&nested(65), usize::MAX), Some(XmlErrorKind::TooDeep));
    let wide = format!("<a>{}</a>", "<b/>".repeat(1000));
    assert_eq!((kind(&wide, 200_000), kind(&wide, 100_000)), (None, Some(XmlErrorKind::TooLarge)));
    let attributes = String::from_iter((0..=1000).map(|number| format!(" a{number}=''")));
    assert_eq!(kind(&format!("<a{attributes}/>"), usize::MAX), Some(XmlErrorKind::TooLarge));
}
