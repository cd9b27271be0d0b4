//! Has the Query API give items' texts as XLIFF: chooses the languages and the features.

use connector_core::{
    Channel, Entity, Error, LanguagePair, OutputKind, Result, SourceId, Untranslated, values,
};

use crate::client::Client;
use crate::request::{NonEmpty, Request, Texts};
use crate::sync_fields::{SyncField, is_feature_name};
use crate::{inferred, reply};

/// The units of these items that lack their translation.
pub(crate) async fn untranslated(
    client: &Client,
    channel: &Channel,
    entity: Entity,
    ids: &[SourceId],
    languages: &LanguagePair,
) -> Result<Untranslated> {
    let [source, target] = codes(channel, languages)?;
    let (Some(ids), Some(texts)) = (NonEmpty::new(ids), mapped_texts(channel, entity)) else {
        return Ok(Untranslated::default());
    };
    let base = inferred::base_feature(channel, entity);
    client.execute(&Request::xliff(base, &texts, [source, target], &ids), reply::untranslated).await
}

/// Perfion's codes for the source and the target language. Only the channel's are taken, since it
/// is not known that Perfion refuses a code which it does not have.
fn codes<'a>(channel: &'a Channel, pair: &LanguagePair) -> Result<[&'a str; 2]> {
    let known = known_codes(channel);
    let target = code(channel, &known, &pair.target)?;
    let source = match &pair.source {
        Some(name) => Some(code(channel, &known, name)?),
        None => known.iter().copied().find(|own| *own != target),
    };
    match source.filter(|source| *source != target) {
        Some(source) => Ok([source, target]),
        None => Err(Error::configuration(format!(
            "{target} cannot be translated into itself. {}",
            choices(channel, &known)
        ))),
    }
}

/// The codes of the channel's languages, the main one first.
fn known_codes(channel: &Channel) -> Vec<&str> {
    let listed = channel.languages.iter().map(|own| own.code.as_str());
    let set = values::list(channel.settings.get("Languages").unwrap_or_default());
    let mut codes: Vec<&str> = Vec::new();
    for code in listed.chain(set) {
        if !codes.iter().any(|own| own.eq_ignore_ascii_case(code)) {
            codes.push(code);
        }
    }
    if codes.is_empty() { vec!["EN"] } else { codes }
}

/// `name` is a code, a culture such as `da-DK`, or the `da` of only one language.
fn code<'a>(channel: &'a Channel, known: &[&'a str], name: &str) -> Result<&'a str> {
    let is_named = |text: &str| text.eq_ignore_ascii_case(name.trim());
    let by_culture = |part: fn(&str) -> &str| {
        let mut named = channel.languages.iter().filter(|own| is_named(part(&own.culture)));
        let first = named.next()?.code.as_str();
        named.all(|own| own.code == first).then_some(first)
    };
    (known.iter().copied().find(|own| is_named(own)))
        .or_else(|| by_culture(|culture| culture))
        .or_else(|| by_culture(|culture| culture.split('-').next().unwrap_or(culture)))
        .ok_or_else(|| {
            let name = values::shorten(name, 60);
            Error::configuration(format!(
                "\"{name}\" does not name one of the channel's languages. {}",
                choices(channel, known)
            ))
        })
}

fn choices(channel: &Channel, known: &[&str]) -> String {
    let describe = |code: &&str| match channel.languages.iter().find(|own| own.code == *code) {
        Some(language) => format!("{code} ({})", language.culture),
        None => (*code).to_owned(),
    };
    format!(
        "The channel has {}. For another, add Perfion's code for it to the setting Languages, in \
         Perfion or under [settings] in the channel file.",
        Vec::from_iter(known.iter().map(describe)).join(", ")
    )
}

/// The features whose values the entity's mappings deliver as text, or `None` if there is none.
/// Which of them are localizable is for Perfion to say.
fn mapped_texts(channel: &Channel, entity: Entity) -> Option<Texts<'_>> {
    use OutputKind::{Attribute, Field, Link, VariantDimension};
    let (mut texts, mut has_base_value) = (Texts::default(), false);
    for mapping in channel.mappings_of(entity) {
        let from = mapping.from.as_str();
        if !matches!(mapping.kind, Field | Link | Attribute | VariantDimension)
            || SyncField::named(&mapping.to).is_some()
            || inferred::forms_variants(mapping)
        {
            continue;
        } else if from.starts_with('*') {
            texts.view = inferred::wild_card_view(channel, entity);
        } else if from.eq_ignore_ascii_case(inferred::BASE_VALUE) {
            has_base_value = true;
        } else if is_feature_name(from) && !texts.features.contains(&from) {
            texts.features.push(from);
        }
    }
    (has_base_value || texts.view.is_some() || !texts.features.is_empty()).then_some(texts)
}
