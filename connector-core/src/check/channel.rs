//! Shows what was understood of the channel's configuration.

use crate::config::{Permissions, is_known_setting};
use crate::{Channel, Checklist, Configuration, Kind, Removal, values};

/// A setting with one of these in its name may hold a credential.
const SECRET_WORDS: [&str; 5] = ["password", "secret", "token", "key", "shopifystore"];

/// Lists the settings and languages. `declared` are the settings that the adapters know.
pub(super) fn report(channel: &Channel, declared: &[&str], list: &mut Checklist) {
    let settings = Vec::from_iter(channel.settings.iter().map(|(name, value)| {
        let is_secret = SECRET_WORDS.iter().any(|word| name.to_lowercase().contains(word));
        // An address may hold a login or a token.
        let is_safe = !is_secret && !value.contains('@') && !value.contains('=');
        match is_safe && is_known_setting(name, declared) {
            true => format!("{name} = {value}"),
            false => format!("{name} (not shown)"),
        }
    }));
    let counts = format!("Mappings: {}. Settings: {}.", channel.mappings.len(), settings.len());
    list.pass("Channel", format!("\"{}\" exists. {counts}", channel.name));
    let languages = channel.languages.iter().map(|own| format!("{} as {}", own.code, own.culture));
    for (topic, text) in
        [("Settings", settings.join("; ")), ("Languages", Vec::from_iter(languages).join(", "))]
    {
        list.pass(topic, if text.is_empty() { "None were found.".into() } else { text + "." });
    }
    for name in unknown_languages(channel) {
        let name = values::shorten(name, 60);
        let message = format!(
            "The setting Languages has {name}, but the source gives no culture for it. Check the \
             code, and that the channel has this language."
        );
        list.warn("Languages", message);
    }
}

/// Those of the setting that the source does not list, if it lists any.
fn unknown_languages(channel: &Channel) -> impl Iterator<Item = &str> {
    let set = channel.settings.get("Languages").filter(|_| !channel.languages.is_empty());
    values::list(set.unwrap_or_default()).filter(|name| {
        let mut names = channel.languages.iter().flat_map(|own| [&own.code, &own.culture]);
        !names.any(|own| own.eq_ignore_ascii_case(name))
    })
}

pub(super) fn report_configuration(configuration: &Configuration, list: &mut Checklist) {
    list.review("Configuration", configuration.review());
    if !configuration.review().errors.is_empty() {
        return;
    }
    list.pass("Configuration", "The settings are valid, and every mandatory mapping is there.");
    for kind in configuration.channel.synced_kinds() {
        let permissions = configuration.policy.permissions(kind);
        let allowed = format!("The {} may be {}.", kind.plural(), describe(permissions));
        if kind == Kind::Product && permissions.removal(false) == Some(Removal::Delete) {
            let remedy = "To spare those, use DeleteOnlyPerfion in place of Delete.";
            list.warn("SyncType", format!("{allowed} {remedy}"));
        } else {
            list.pass("SyncType", allowed);
        }
    }
}

fn describe(permissions: &Permissions) -> String {
    let writing = match (permissions.add, permissions.update) {
        (true, true) => "added and updated",
        (true, false) => "added but not updated",
        (false, true) => "updated but not added",
        (false, false) => "neither added nor updated",
    };
    let verb = |removal| if removal == Removal::Delete { "deleted" } else { "deactivated" };
    match (permissions.removal(true), permissions.removal(false)) {
        (None, _) => format!("{writing}, and are never removed"),
        (Some(removal), None) => format!("{writing}, and {} if they are ours", verb(removal)),
        (Some(removal), Some(_)) => {
            format!(
                "{writing}, and {} if the channel lacks them, including any that the merchant made",
                verb(removal)
            )
        }
    }
}
