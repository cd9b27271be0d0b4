//! Shows what was understood of the channel's configuration.

use crate::config::{Permissions, is_known_setting};
use crate::{Channel, Checklist, Configuration, Removal};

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
}

pub(super) fn report_configuration(configuration: &Configuration, list: &mut Checklist) {
    list.review("Configuration", configuration.review());
    if !configuration.review().errors.is_empty() {
        return;
    }
    list.pass("Configuration", "The settings are valid, and every mandatory mapping is there.");
    for kind in configuration.channel.synced_kinds() {
        let allowed = describe(configuration.policy.permissions(kind));
        list.pass("SyncType", format!("The {} may be {allowed}.", kind.plural()));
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
            format!("{writing}, and {} if the channel lacks them", verb(removal))
        }
    }
}
