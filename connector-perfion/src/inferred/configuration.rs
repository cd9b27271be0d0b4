//! The parts of a GetConfiguration reply that the public record names, but does not show.

use std::collections::BTreeSet;

use connector_core::xml::Element;
use connector_core::{Language, Settings, values};

use super::{EVERY_CHANNEL, holds_data, listed, property, same_channel};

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
    /// Reads the channel's `sections`, its own first, and the elements `around` them.
    pub(crate) fn read(sections: &[&Element<'_>], around: &[&Element<'_>], channel: &str) -> Self {
        let mut reading = Reading { channel, settings: Vec::new(), unread: BTreeSet::new() };
        sections.iter().for_each(|section| reading.parts(section, section.attribute("name")));
        around.iter().for_each(|holder| reading.parts(holder, None));
        reading.settings.sort_by_key(|(reach, ..)| *reach);
        let settings: Settings =
            reading.settings.iter().map(|(_, name, value)| (name, value)).collect();
        let own = reading.first_languages(sections);
        let mut beside = reading.first_languages(around).unwrap_or_default();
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
    fn parts(&mut self, holder: &'e Element<'_>, owner: Option<&'e str>) {
        let is_plain = |part: &Element<'_>| part.children.is_empty() && part.trimmed().is_some();
        let has_plain_settings =
            holder.children.iter().any(|part| is_plain(part) && is_usual_setting(part.name));
        self.attributes(holder, owner);
        for part in &holder.children {
            if part.is("Settings") {
                self.list(part, property(part, &["Channel"]).or(owner));
            } else if part.is("Setting") || has_plain_settings && is_plain(part) {
                self.setting(holder, part, owner);
            } else if part.is("Site") {
                self.parts(part, owner);
            } else if ENTITIES.iter().any(|name| part.is(name)) {
                self.name_attributes(part);
                let wrapped = part.all("Mappings").map(|own| (own, "Mapping"));
                for (parent, known) in wrapped.chain([(part, "Mappings")]) {
                    let is_known =
                        |own: &Element<'_>| own.is(known) || own.is("Mapping") || is_unused(own);
                    for child in parent.children.iter().filter(|own| !is_known(own)) {
                        self.pass_over(Some(parent), child);
                    }
                }
            } else if !is_read_elsewhere(holder, part) && !is_unused(part) {
                self.pass_over(None, part);
            }
        }
    }

    /// Reads the attributes as settings if one of them is a usual setting, and else names them.
    fn attributes(&mut self, holder: &'e Element<'_>, owner: Option<&'e str>) {
        match other_attributes(holder).any(|(name, _)| is_usual_setting(name)) {
            true => other_attributes(holder).for_each(|(name, value)| self.add(owner, name, value)),
            false => self.name_attributes(holder),
        }
    }

    fn name_attributes(&mut self, holder: &Element<'_>) {
        let paths = other_attributes(holder).map(|(name, _)| format!("{}/{name}", holder.name));
        self.unread.extend(paths);
    }

    fn list(&mut self, list: &'e Element<'_>, owner: Option<&'e str>) {
        list.children.iter().for_each(|setting| self.setting(list, setting, owner));
        if list.trimmed().is_some() || other_attributes(list).next().is_some() {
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
        let owner = property(setting, &["Channel"]).or(owner);
        let value = property(setting, &["Value"]).or(setting.trimmed());
        if value.is_none() && may_hide_a_value(setting) {
            if owner.is_none_or(|own| own == EVERY_CHANNEL || same_channel(own, self.channel)) {
                self.pass_over(Some(parent), setting);
            }
            return;
        }
        self.add(owner, name, value.unwrap_or_default());
    }

    fn add(&mut self, owner: Option<&str>, name: &'e str, value: &'e str) {
        let reach = match owner {
            Some(EVERY_CHANNEL) => Reach::EveryChannel,
            Some(owner) if same_channel(owner, self.channel) => Reach::ThisChannel,
            Some(_) => return,
            None => Reach::Unstated,
        };
        self.settings.push((reach, name, value));
    }

    /// The first list of languages in the `holders`, or in their `Site`.
    fn first_languages(&mut self, holders: &[&Element<'_>]) -> Option<Vec<Language>> {
        let holders = holders.iter().flat_map(|own| [*own].into_iter().chain(own.all("Site")));
        let lists = Vec::from_iter(holders.map(|holder| self.languages(holder)));
        lists.into_iter().find(|list| !list.is_empty())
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

fn is_usual_setting(name: &str) -> bool {
    USUAL_SETTINGS.iter().any(|own| own.eq_ignore_ascii_case(name))
}

/// Whether a name says which setting or channel is meant, and so cannot give a value.
fn is_label(name: &str) -> bool {
    NAME.iter().chain(&["Channel"]).any(|own| own.eq_ignore_ascii_case(name))
}

/// The filled attributes that are neither labels nor namespace declarations.
fn other_attributes<'e>(element: &'e Element<'_>) -> impl Iterator<Item = (&'e str, &'e str)> {
    let all = element.attributes.iter().map(|(name, value)| (*name, value.trim()));
    all.filter(|(name, value)| {
        let is_namespace = name.starts_with("xmlns") || value.starts_with("http://www.w3.org/");
        !value.is_empty() && !is_label(name) && !is_namespace
    })
}

/// Whether a setting with no readable value may have one in another form. An empty `Value` is blank.
fn may_hide_a_value(setting: &Element<'_>) -> bool {
    if let Some(value) = setting.child("Value") {
        return value.children.iter().any(holds_data)
            || other_attributes(value).any(|(name, _)| !name.ends_with("nil"));
    }
    !setting.attributes.iter().any(|(name, _)| name.eq_ignore_ascii_case("value"))
        && (other_attributes(setting).next().is_some()
            || setting.children.iter().any(|part| !is_label(part.name) && holds_data(part)))
}

/// Whether the part is read by other code, or concerns another channel or the site's own fields.
fn is_read_elsewhere(holder: &Element<'_>, part: &Element<'_>) -> bool {
    let is_mapping = |own: &Element<'_>| own.is("Mapping");
    part.is("Languages")
        || part.is("Language")
        || holder.is("Response") && part.is("Result")
        || holder.is("Result") && part.is("Channel") && part.attribute("name").is_some()
        || holder.is("Site")
            && (is_mapping(part) || part.is("Mappings") && part.children.iter().all(is_mapping))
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
