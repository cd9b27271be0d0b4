//! The core's settings, as people type them.

use crate::config::Policy;
use crate::config::Schedule;
use crate::testing::MemoryShop;
use crate::{Channel, Entity, Mapping, OutputKind, Review, Shop};

/// All that the core makes of a channel with these settings.
fn understood(settings: &[(&str, &str)]) -> String {
    let mut channel = Channel::new("Web");
    channel.settings = settings.iter().copied().collect();
    let entities = [Entity::Category, Entity::Product, Entity::Variant];
    channel.mappings = entities.map(|own| Mapping::new(own, "Key", "Key", OutputKind::Key)).into();
    let mut review = Review::default();
    let policy = Policy::read(&channel, &MemoryShop::default().profile(), &mut review);
    let schedule = Schedule::read(&channel.settings, &mut review);
    assert!(review.errors.is_empty() && review.warnings.is_empty(), "{review:?}");
    let now = "2026-03-04T05:06:07Z".parse().unwrap();
    let runs = [&schedule.delta, &schedule.full].map(|own| (own.interval, own.next_cron_time(now)));
    let switches = (entities.map(|own| channel.syncs(own)), channel.syncs_media());
    format!("{policy:?} {:?} {runs:?} {switches:?}", schedule.refresh)
}

#[test]
fn each_setting_means_the_same_however_it_is_typed() {
    let off = &["False", "0", "NO", "off"][..];
    let minutes = &["90", "090", "90.0", "90,0"][..];
    let lists = &["add;DELETE", "Add\u{a0};\u{a0}Delete;", "Delete|Add", "add\r\ndelete"][..];
    let crons = &["30\u{a0}2  * *\tmon", "30 2 * * Mon"][..];
    for (name, documented, typed) in [
        ("SyncType", "Add, Delete", lists),
        ("SyncType", "DeleteOnlyPerfion", &["delete\u{a0}only perfion"]),
        ("CategorySyncType", "Add, Delete", lists),
        ("SyncCategories", "false", off),
        ("SyncMedia", "false", off),
        ("VariantSupportEnabled", "false", off),
        ("UpdateUnpublishedItems", "false", off),
        ("DataMaxAgeInMin", "90", minutes),
        ("ConfigurationUpdateFrequencyInMin", "90", minutes),
        ("SyncFrequencyInMin", "90", minutes),
        ("DeltaSyncFrequencyInMin", "90", minutes),
        ("FullSyncFrequencyInMin", "1440", &["1 440", "1\u{a0}440"]),
        ("DeltaSyncCronSchedule", "30 2 * * MON", crons),
        ("FullSyncCronSchedule", "0 0 * * *", &["@Daily"]),
    ] {
        let expected = understood(&[(name, documented)]);
        assert_ne!(expected, understood(&[]), "{name}");
        for value in typed {
            let [own, value] =
                [&name.to_uppercase(), *value].map(|text| format!("\u{a0} {text}\u{200b} "));
            assert_eq!(understood(&[(&own, &value)]), expected, "{name} = {value}");
        }
    }
    for on in ["True", "1", "yes", " ON\u{a0}", "\u{a0}"] {
        assert_eq!(understood(&[("syncmedia", on)]), understood(&[]), "{on}");
    }
}
