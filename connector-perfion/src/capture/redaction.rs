//! Takes the secrets out of a reply, and leaves every other byte as it is.

use std::borrow::Cow;
use std::collections::BTreeSet;
use std::ops::Range;

use connector_core::text::Utf16;
use regex::bytes::Regex;
use secrecy::{ExposeSecret, SecretString};

use super::credentials::CredentialFinder;
use super::layer::Layer;

const HIDDEN: &[u8] = b"***";
/// A shorter value beside a credential's name may be an ordinary word, and is hidden only there.
const SHORTEST_REPEATED: usize = 12;

/// `None` if a pattern cannot be built, and so nothing can be shown to be safe.
pub(super) struct Redactor(Option<(CredentialFinder, Vec<Regex>)>);

impl Redactor {
    /// Hides `ours`, and wherever they are repeated, the credentials that `replies` hold.
    pub(super) fn new<'a>(ours: &[SecretString], replies: impl Iterator<Item = &'a [u8]>) -> Self {
        let Some(finder) = CredentialFinder::new() else { return Self(None) };
        let mut secrets: BTreeSet<_> =
            ours.iter().map(|secret| secret.expose_secret().trim().to_owned()).collect();
        for reply in replies {
            for layer in Layer::all(&as_ascii_compatible(reply)).take(2) {
                let values = finder.in_markup(&layer.text).into_iter();
                let values = values.filter_map(|range| Layer::all(&layer.text[range]).last());
                let values = values.filter_map(|value| String::from_utf8(value.text).ok());
                let values = values.map(|value| value.trim().to_owned());
                secrets.extend(values.filter(|own| (SHORTEST_REPEATED..500).contains(&own.len())));
            }
        }
        let patterns = secrets.iter().filter(|secret| !secret.is_empty()).map(|own| spellings(own));
        Self(patterns.collect::<Option<_>>().map(|patterns| (finder, patterns)))
    }

    pub(super) fn redact(&self, reply: &[u8]) -> Vec<u8> {
        let Some((finder, secrets)) = &self.0 else { return HIDDEN.into() };
        let text = as_ascii_compatible(reply);
        let mut hidden = Vec::new();
        let mut layers = Layer::all(&text).enumerate().peekable();
        while let Some((depth, layer)) = layers.next() {
            let known = secrets.iter().flat_map(|secret| secret.find_iter(&layer.text));
            let mut found: Vec<_> = known.map(|found| found.range()).collect();
            if depth < 2 {
                found.extend(finder.in_markup(&layer.text));
            }
            if layers.peek().is_none() {
                found.extend(finder.in_text(&layer.text));
            }
            hidden.extend(found.into_iter().map(|range| layer.place(range)));
        }
        hidden.retain(|range| !range.is_empty());
        if hidden.is_empty() {
            return reply.into();
        }
        let redacted = hide(&text, hidden);
        let Some(order) = Utf16::of(reply) else { return redacted };
        order.encode(&String::from_utf8_lossy(&redacted))
    }
}

fn hide(text: &[u8], mut ranges: Vec<Range<usize>>) -> Vec<u8> {
    ranges.sort_by_key(|range| range.start);
    let (mut redacted, mut at) = (Vec::new(), 0);
    for range in ranges {
        if range.start >= at {
            redacted.extend([&text[at..range.start], HIDDEN].concat());
        }
        at = at.max(range.end);
    }
    redacted.extend(&text[at..]);
    redacted
}

/// The reply with one byte for each ASCII character: UTF-16 becomes UTF-8.
fn as_ascii_compatible(reply: &[u8]) -> Cow<'_, [u8]> {
    Utf16::of(reply).map_or(reply.into(), |order| order.decode_lossy(reply).into_bytes().into())
}

/// Matches a secret in any case, with each character plain, in Latin-1, or escaped as in an
/// address or in JSON.
fn spellings(secret: &str) -> Option<Regex> {
    let spell = |c: char| {
        let bytes = c.to_string().into_bytes();
        let each = |mark| bytes.iter().map(|byte| format!("{mark}{byte:02x}")).collect::<String>();
        if c.is_ascii_alphanumeric() {
            return c.to_string();
        }
        let units = c.encode_utf16(&mut [0; 2]).to_vec();
        let json = units.iter().map(|unit| format!(r"\\u{unit:04x}")).collect();
        let mut ways = vec![each("%"), json, format!(r"\\?{}", each(r"\x"))];
        ways.extend(u8::try_from(c).ok().map(|byte| format!(r"\x{byte:02x}")));
        ways.extend((c == ' ').then(|| r"\+".to_owned()));
        format!("(?:{})", ways.join("|"))
    };
    Regex::new(&format!("(?i-u){}", secret.chars().map(spell).collect::<String>())).ok()
}

#[cfg(test)]
mod tests {
    use super::*;
    use connector_core::xml::Escaped;

    const PASSWORD: &str = "b&å <d>\"/+";

    fn redact(reply: &[u8]) -> Vec<u8> {
        Redactor::new(&[PASSWORD.into()], [reply].into_iter()).redact(reply)
    }

    /// Bare, and as the text of an envelope. `§` stands for the secret.
    #[track_caller]
    fn assert_hidden(shape: &str, secret: &str) {
        let wraps: [fn(String) -> String; 2] =
            [|text| text, |text| format!("<Result>{}</Result>", Escaped(&text))];
        for wrap in wraps {
            let redacted = redact(wrap(shape.replace('§', secret)).as_bytes());
            assert_eq!(String::from_utf8_lossy(&redacted), wrap(shape.replace('§', "***")));
        }
    }

    #[test]
    fn a_setting_that_holds_a_credential_loses_its_value_in_any_shape() {
        for shape in [
            r#"<S><Setting name="ShopifyStoreAPIPassword" value="§"/><Setting name="A" value="b"/></S>"#,
            r#"<Setting Value="§" Key="shopifystoreapikey"/>"#,
            r#"<Setting id="ErpToken">§</Setting><Setting id="A">b</Setting>"#,
            "<S><Row><Value>§</Value><Name>ShopifyStoreAPIKey</Name></Row><Row>b</Row></S>",
            "<S><ShopifyStoreAPIAccessToken>§</ShopifyStoreAPIAccessToken><A>b</A></S>",
            r#"<Settings ShopifyStoreAPIPassword="§" A="b"/>"#,
        ] {
            assert_hidden(shape, "x&quot;y&amp;z w");
            // Outside an envelope, a `<` in the value hides its neighbours too.
            let wrap = |value| format!("<R>{}</R>", Escaped(&shape.replace('§', value)));
            assert_eq!(redact(wrap("x&lt;y").as_bytes()), wrap("***").as_bytes());
        }
    }

    #[test]
    fn a_reply_that_is_cut_off_or_no_xml_is_redacted_too() {
        for (reply, expected) in [
            (r#"<S name="ShopifyStoreKey" value="ab"#, r#"<S name="ShopifyStoreKey" value="***"#),
            ("&lt;S id='Pwd'&gt;ab", "&lt;S id='Pwd'&gt;***"),
            (r#"{"access_token": "a\"b", "n": 1}"#, r#"{"access_token": "***", "n": 1}"#),
            (r#"[{"value":"ab","name":"ShopifyStoreKey"},{"n":1}]"#, r#"[{***},{"n":1}]"#),
            ("Server=db;Password=a b&c;User=u", "Server=db;Password=***;User=u"),
            ("https://key:ab@shop.example/ shpat_01ab", "https://***@shop.example/ ***"),
        ] {
            assert_eq!(String::from_utf8_lossy(&redact(reply.as_bytes())), expected);
        }
    }

    #[test]
    fn an_echo_is_found_in_any_spelling() {
        for echo in [
            PASSWORD,
            "b&amp;&#229; &lt;d&gt;&quot;/&#x2B;",
            "b%26%C3%A5+%3cd%3e%22%2F%2B",
            r#"b\u0026\u00E5 \u003Cd\u003E\"\/+"#,
        ] {
            assert_hidden("<p>No login with § here</p>", echo);
        }
        assert_eq!(redact(b"(b&\xe5 <d>\"/+)"), b"(***)");
        assert_hidden(r#"<S><T name="ApiKey" value="§"/><Note>See §.</Note></S>"#, "0123456789abc");
    }

    #[test]
    fn the_encoding_and_all_that_is_no_secret_stay() {
        let wide = |text: &str| text.encode_utf16().flat_map(u16::to_le_bytes).collect::<Vec<_>>();
        assert_eq!(redact(&wide(&format!("\u{feff}靴 {PASSWORD}"))), wide("\u{feff}靴 ***"));
        let big = |text: &str| text.encode_utf16().flat_map(u16::to_be_bytes).collect::<Vec<_>>();
        let cut_off = [big(&format!("a {PASSWORD} ")), vec![0xd8]].concat();
        assert_eq!(redact(&cut_off), big("a *** \u{fffd}"));
        let plain = b"<P id=\"1\"><Field name=\"Title\">The secret garden \xff &bad; &#0;</P></Q>";
        assert_eq!(redact(plain), plain);
    }

    proptest::proptest! {
        #![proptest_config(proptest::test_runner::Config {
            cases: 32,
            rng_seed: proptest::test_runner::RngSeed::Fixed(9),
            ..Default::default()
        })]

        #[test]
        fn no_damage_around_it_lets_a_secret_through(
            damage in "(<|>|/|&|lt;|#|\"|=|a| |name|token|å){0,40}"
        ) {
            let redacted = redact(format!("{damage}{PASSWORD}{damage}").as_bytes());
            proptest::prop_assert!(!String::from_utf8_lossy(&redacted).contains(PASSWORD));
        }
    }
}
