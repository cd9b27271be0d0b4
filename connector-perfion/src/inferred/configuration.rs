//! The parts of a GetConfiguration reply that the public record names, but does not show.

use std::collections::BTreeSet;

use connector_core::xml::Element;
use connector_core::{Language, Settings, values};

use super::{EVERY_CHANNEL, listed, property, same_channel};

/// The names under which a setting's element may give its name.
const NAME: &[&str] = &["Name", "Key", "Id"];
/// One of these among plain elements shows that those are settings.
const USUAL_SETTINGS: [&str; 5] =
    ["SyncType", "Languages", "TimeZone", "ImageServiceUrl", "VariantSupportEnabled"];
const ENTITIES: [&str; 3] = ["Category", "Product", "Variant"];

/// What a reply says of a channel, besides its mappings.
pub(crate) struct Description {
    pub(crate) settings: Settings,
    pub(crate) languages: Vec<Language>,
    /// The parts that were not understood, each as `Name` or `Parent/Name`.
    pub(crate) unread: BTreeSet<String>,
}

/// Whom a setting is given for. A later one wins.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Reach {
    EveryChannel,
    Unstated,
    ThisChannel,
}

struct Reading<'e> {
    channel: &'e str,
    settings: Vec<(Reach, &'e str, &'e str)>,
    unread: BTreeSet<String>,
}

impl Description {
    /// Reads the channel's `sections`, its own first, and what stands beside them in `result`.
    pub(crate) fn read(sections: &[&Element<'_>], result: &Element<'_>, channel: &str) -> Self {
        let mut reading = Reading { channel, settings: Vec::new(), unread: BTreeSet::new() };
        sections.iter().for_each(|section| reading.parts(section));
        reading.parts(result);
        reading.settings.sort_by_key(|(reach, ..)| *reach);
        let settings: Settings =
            reading.settings.iter().map(|(_, name, value)| (name, value)).collect();
        let own = sections.iter().map(|section| reading.languages(section));
        let own = Vec::from_iter(own).into_iter().find(|own| !own.is_empty());
        let mut beside = reading.languages(result);
        // A list outside the channel may hold all of Perfion's languages, in any order.
        if let Some(codes) = settings.get("Languages") {
            let all = &beside;
            let coded = |code| all.iter().filter(move |own| own.code.eq_ignore_ascii_case(code));
            beside = values::list(codes).flat_map(coded).cloned().collect();
        }
        Self { settings, languages: own.unwrap_or(beside), unread: reading.unread }
    }
}

impl<'e> Reading<'e> {
    fn parts(&mut self, holder: &'e Element<'_>) {
        let owner = holder.attribute("name");
        let is_plain = |part: &Element<'_>| part.children.is_empty() && part.trimmed().is_some();
        let has_plain_settings = (holder.children.iter())
            .any(|part| is_plain(part) && USUAL_SETTINGS.iter().any(|name| part.is(name)));
        for part in &holder.children {
            if part.is("Settings") {
                self.list(part, property(part, &["Channel"]).or(owner));
            } else if part.is("Setting") || has_plain_settings && is_plain(part) {
                self.setting(holder, part, owner);
            } else if ENTITIES.iter().any(|name| part.is(name)) {
                let wrapped = part.all("Mappings").map(|own| (own, "Mapping"));
                for (parent, known) in wrapped.chain([(part, "Mappings")]) {
                    let is_known =
                        |own: &Element<'_>| own.is(known) || own.is("Mapping") || is_unused(own);
                    for child in parent.children.iter().filter(|own| !is_known(own)) {
                        self.pass_over(Some(parent), child);
                    }
                }
            } else if !["Channel", "Site", "Languages", "Language"].iter().any(|name| part.is(name))
                && !is_unused(part)
            {
                self.pass_over(None, part);
            }
        }
    }

    fn list(&mut self, list: &'e Element<'_>, owner: Option<&'e str>) {
        list.children.iter().for_each(|setting| self.setting(list, setting, owner));
        let has_content = list.trimmed().is_some()
            || list.attributes.iter().any(|(name, _)| !name.eq_ignore_ascii_case("channel"));
        if list.children.is_empty() && has_content {
            self.pass_over(None, list);
        }
    }

    /// One with a name and a value, or an element that is called as the setting is.
    fn setting(&mut self, parent: &Element<'_>, setting: &'e Element<'_>, owner: Option<&'e str>) {
        let is_plain = setting.children.is_empty();
        let named = property(setting, NAME)
            .filter(|_| is_plain || setting.is("Setting") || setting.child("Value").is_some());
        let Some(name) = named.or((is_plain && !setting.is("Setting")).then_some(setting.name))
        else {
            return self.pass_over(Some(parent), setting);
        };
        let value = property(setting, &["Value"]).or(setting.trimmed()).unwrap_or_default();
        let reach = match property(setting, &["Channel"]).or(owner) {
            Some(EVERY_CHANNEL) => Reach::EveryChannel,
            Some(owner) if same_channel(owner, self.channel) => Reach::ThisChannel,
            Some(_) => return,
            None => Reach::Unstated,
        };
        self.settings.push((reach, name, value));
    }

    /// The languages in `holder`, once for each of their cultures.
    fn languages(&mut self, holder: &Element<'_>) -> Vec<Language> {
        let mut languages = Vec::new();
        let wrapped = holder.all("Languages").flat_map(|list| &list.children);
        for language in wrapped.chain(holder.all("Language")) {
            let code = property(language, &["Code", "Name", "Id"]).or(language.trimmed());
            let children = listed(language, ("Culture", "Cultures")).filter_map(Element::trimmed);
            let cultures =
                Vec::from_iter(language.attribute("culture").into_iter().chain(children));
            match code.filter(|_| !cultures.is_empty()) {
                Some(code) => {
                    languages.extend(cultures.iter().map(|own| Language::new(code, *own)))
                }
                None => self.pass_over(holder.child("Languages"), language),
            }
        }
        languages
    }

    /// An element that holds nothing hides nothing.
    fn pass_over(&mut self, parent: Option<&Element<'_>>, part: &Element<'_>) {
        if !part.children.is_empty() || !part.attributes.is_empty() || part.trimmed().is_some() {
            let parent = parent.map(|own| format!("{}/", own.name)).unwrap_or_default();
            self.unread.insert(parent + part.name);
        }
    }
}

/// Whether it is one of the documented sections of groups and of features' details.
fn is_unused(part: &Element<'_>) -> bool {
    let name = part.name.to_lowercase();
    name.ends_with("groups") || name.ends_with("features")
}

/// The unit of the feature that a mapping comes from: on the mapping, or in a list of features in
/// one of the `holders`.
pub(crate) fn unit<'e>(
    mapping: &'e Element<'_>,
    feature: &str,
    holders: &[&'e Element<'_>],
) -> Option<&'e str> {
    let listed =
        holders.iter().flat_map(|holder| holder.all("Features")).flat_map(|own| &own.children);
    let is_it = |own: &&Element<'_>| {
        own.is(feature)
            || property(own, &["Name"]).is_some_and(|name| name.eq_ignore_ascii_case(feature))
    };
    let details = [mapping]
        .into_iter()
        .chain(mapping.child("Feature"))
        .find_map(|own| property(own, &["Unit"]));
    details.or_else(|| listed.filter(is_it).find_map(|own| property(own, &["Unit"])))
}
