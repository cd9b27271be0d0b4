//! What a channel's settings allow.

use std::time::Duration;

use crate::model::Switches;
use crate::values::{self, Invalid};
use crate::{Channel, Entity, Kind, OutputKind, Profile, Removal, Review};

/// The settings that the core reads. A source and a shop declare their own.
const COMMON_SETTINGS: &[&str] = &[
    "SyncType",
    "CategorySyncType",
    "SyncCategories",
    "SyncMedia",
    "VariantSupportEnabled",
    "UpdateUnpublishedItems",
    Switches::WHEN_EMPTY,
    "DataMaxAgeInMin",
    "ConfigurationUpdateFrequencyInMin",
    "SyncFrequencyInMin",
    "DeltaSyncFrequencyInMin",
    "FullSyncFrequencyInMin",
    "DeltaSyncCronSchedule",
    "FullSyncCronSchedule",
];

/// Which shop items an operation may touch.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
enum Reach {
    Stamped,
    All,
}

/// One `SyncType` list.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Permissions {
    pub(crate) add: bool,
    pub(crate) update: bool,
    delete: Option<Reach>,
    deactivate: Option<Reach>,
}

impl Permissions {
    /// Nothing is ever removed on a guess.
    const UNSET: Self = Self { add: true, update: true, delete: None, deactivate: None };

    fn parse(text: &str) -> Result<Self, Invalid> {
        type Grant = fn(&mut Permissions);
        let grants: [(&str, Grant); 7] = [
            ("Add", |p| p.add = true),
            ("Update", |p| p.update = true),
            ("Delete", |p| p.delete = Some(Reach::All)),
            ("Deactivate", |p| p.deactivate = Some(Reach::All)),
            ("DeleteOnlyPerfion", |p| p.delete = p.delete.max(Some(Reach::Stamped))),
            ("DeactivateOnlyPerfion", |p| p.deactivate = p.deactivate.max(Some(Reach::Stamped))),
            ("None", |_| ()),
        ];
        let mut permissions = Self { add: false, update: false, ..Self::UNSET };
        for word in values::list(text).flat_map(|entry| entry.split('|')) {
            let grant = values::choice(word, &grants)
                .map_err(|why| Invalid::new(format!("has \"{word}\"; that {why}")))?;
            grant(&mut permissions);
        }
        Ok(permissions)
    }

    /// How an item may be removed. Where both are listed, deactivation wins.
    pub(crate) fn removal(&self, stamped: bool) -> Option<Removal> {
        let deactivate = self.deactivate.map(|reach| (Removal::Deactivate, reach));
        let (removal, reach) = deactivate.or(self.delete.map(|reach| (Removal::Delete, reach)))?;
        (stamped || reach == Reach::All).then_some(removal)
    }
}

/// The settings that the rule tables ask about.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Policy {
    products: Permissions,
    categories: Permissions,
    pub(crate) max_age: Option<Duration>,
    pub(crate) skips_hidden: bool,
}

impl Policy {
    /// Reads the settings, and reviews their values.
    pub(crate) fn read(channel: &Channel, profile: &Profile, review: &mut Review) -> Self {
        let settings = &channel.settings;
        let mut permissions =
            |name| review.take(settings.parse(name, Permissions::parse)).flatten();
        let products = permissions("SyncType").unwrap_or(Permissions::UNSET);
        let categories = permissions("CategorySyncType").unwrap_or(products);
        if !profile.can_deactivate && products.deactivate.or(categories.deactivate).is_some() {
            let remedy = "Take Deactivate out of SyncType.";
            review.errors.push(format!("{} cannot deactivate items. {remedy}", profile.name));
        }
        for switch in [
            "SyncCategories",
            "SyncMedia",
            "VariantSupportEnabled",
            "UpdateUnpublishedItems",
            Switches::WHEN_EMPTY,
        ] {
            review.take(settings.parse(switch, values::boolean));
        }
        let max_age = review.take(settings.parse("DataMaxAgeInMin", minutes)).flatten();
        Self {
            products,
            categories,
            max_age: max_age.filter(|age| !age.is_zero()),
            skips_hidden: settings.is_off("UpdateUnpublishedItems"),
        }
    }

    pub(crate) fn permissions(&self, kind: Kind) -> &Permissions {
        match kind {
            Kind::Category => &self.categories,
            Kind::Product => &self.products,
        }
    }
}

impl Channel {
    /// Whether a variant that the source lacks must stay in the shop. A table's does, unless
    /// `SyncType` allows removals and the table [gives options](Self::leaves_options).
    pub fn keeps_variants(&self) -> bool {
        let removes = || {
            let permissions = self.settings.parse("SyncType", Permissions::parse).ok().flatten();
            permissions.is_some_and(|own| own.removal(true).is_some())
        };
        self.leaves_options() || self.is_table && !removes()
    }

    /// The warning about a variant that is [kept](Self::keeps_variants).
    pub fn kept_variant_warning(&self, variant: &str) -> String {
        let remedy = match self.leaves_options() {
            true => "The file has no option columns, so it cannot remove variants",
            false => "To remove it, delete it there, or add DeleteOnlyPerfion to SyncType",
        };
        format!("The file lacks the variant {variant}, which stays in the shop. {remedy}.")
    }
}

/// Whether the core reads the setting, or an adapter has `declared` it.
pub(crate) fn is_known_setting(name: &str, declared: &[&str]) -> bool {
    COMMON_SETTINGS.iter().chain(declared).any(|known| values::matches(known, name))
}

/// Warns of a switch that may be unable to say false.
pub(super) fn review_switches(channel: &Channel, review: &mut Review) {
    let setting = Switches::WHEN_EMPTY;
    let is_boolean = |name: &String| values::strip_prefix(name, "Bool").is_some();
    for kind in channel.synced_kinds() {
        let mut own = Switches::mappings(channel, kind).filter(|mapping| mapping.rule.is_none());
        if let Some(mapping) = own.find(|own| own.data_type.as_ref().is_some_and(is_boolean))
            && channel.settings.get(setting).is_none()
        {
            review.warnings.push(format!(
                "The {kind} mapping {} is a Boolean. If that has two states, an unticked one has \
                 no value, and no value counts as on. To keep such items out of the shop, put \
                 {setting} = false under [settings]; otherwise put {setting} = true.",
                mapping.to
            ));
        }
    }
}

/// Warns of settings that neither the core nor an adapter has `declared`, and requires the keys.
pub(super) fn review_names(channel: &Channel, declared: &[&str], review: &mut Review) {
    for (name, _) in channel.settings.iter() {
        if !is_known_setting(name, declared) {
            review.unknown("setting", name, COMMON_SETTINGS.iter().chain(declared).copied());
        }
    }
    for entity in [Entity::Category, Entity::Product] {
        if channel.syncs(entity) && channel.mapping_of_kind(entity, OutputKind::Key).is_none() {
            review.errors.push(format!(
                "The channel {} has no {entity} key. Add a KeyField mapping for {entity} items.",
                channel.name
            ));
        }
    }
}

/// A number of minutes, up to a hundred years.
pub(crate) fn minutes(text: &str) -> Result<Duration, Invalid> {
    let seconds = values::decimal(text)?.checked_mul(60.into());
    let seconds = seconds.and_then(|seconds| u32::try_from(seconds.ceil()).ok());
    let seconds = seconds.ok_or_else(|| Invalid::new("is not a number of minutes, 0 or more"))?;
    Ok(Duration::from_secs(seconds.into()))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn sync_type_is_read_as_people_type_it() {
        let typed = Permissions::parse(" add;UPDATE ,").unwrap();
        assert_eq!(typed, Permissions::UNSET);
        assert!(Permissions::parse("Add, Updte").unwrap_err().to_string().contains("\"Updte\""));
    }

    #[test]
    fn deactivation_wins_and_the_narrow_forms_spare_what_is_not_ours() {
        let removals = |text| {
            let permissions = Permissions::parse(text).unwrap();
            (permissions.removal(true), permissions.removal(false))
        };
        let (delete, deactivate) = (Some(Removal::Delete), Some(Removal::Deactivate));
        assert_eq!(removals("Add, Update"), (None, None));
        assert_eq!(removals("Delete"), (delete, delete));
        assert_eq!(removals("Delete, Deactivate"), (deactivate, deactivate));
        assert_eq!(removals("DeleteOnlyPerfion"), (delete, None));
        assert_eq!(removals("Delete, DeactivateOnlyPerfion"), (deactivate, None));
    }
}
