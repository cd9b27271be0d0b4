//! The standard six tables. The row numbers in the log are positions here, so the order is fixed.

use super::Action::{NoSync, NoSyncAndDelete, Sync};
use super::Condition::*;
use super::{Rule, RuleSet, Tables};

impl RuleSet {
    /// The tables of a shop that can hide items.
    #[rustfmt::skip]
    pub const STANDARD: Self = Self {
        categories: Tables {
            creation: &[
                Rule(AddNotAllowed,                  NoSync,          "the channel's SyncType does not allow Add"),
                Rule(SwitchedOff,                    NoSync,          "its SyncCollection is false"),
                Rule(Always,                         Sync,            "the shop does not have it"),
            ],
            update: &[
                Rule(UpdateNotAllowed,               NoSync,          "the channel's SyncType does not allow Update"),
                Rule(SwitchedOff,                    NoSyncAndDelete, "its SyncCollection is false"),
                Rule(HiddenOnBothSidesAndNotUpdated, NoSync,          "it is unpublished on both sides, and UpdateUnpublishedItems is false"),
                Rule(NoSyncDate,                     Sync,            "its SyncDate is empty"),
                Rule(NoMaxAge,                       NoSync,          "its SyncDate is set, and DataMaxAgeInMin is not in use"),
                Rule(YoungerThanMaxAge,              NoSync,          "its SyncDate is within DataMaxAgeInMin"),
                Rule(Always,                         Sync,            "its SyncDate is older than DataMaxAgeInMin"),
            ],
            deletion: &[
                Rule(RemovalNotAllowed,              NoSync,          "the channel's SyncType allows neither Delete nor Deactivate for it"),
                Rule(AlreadyDeactivated,             NoSync,          "it is deactivated already"),
                Rule(Always,                         Sync,            "the channel does not offer it"),
            ],
        },
        products: Tables {
            creation: &[
                Rule(AddNotAllowed,                  NoSync,          "the channel's SyncType does not allow Add"),
                Rule(NoUpdate,                       NoSync,          "its own SyncType is NoUpdate"),
                Rule(SwitchedOff,                    NoSync,          "its SyncProduct is false"),
                Rule(Always,                         Sync,            "the shop does not have it"),
            ],
            update: &[
                Rule(UpdateNotAllowed,               NoSync,          "the channel's SyncType does not allow Update"),
                Rule(NoUpdate,                       NoSync,          "its own SyncType is NoUpdate"),
                Rule(SwitchedOff,                    NoSyncAndDelete, "its SyncProduct is false"),
                Rule(HiddenOnBothSidesAndNotUpdated, NoSync,          "it is unpublished on both sides, and UpdateUnpublishedItems is false"),
                Rule(NoSyncDate,                     Sync,            "its SyncDate is empty"),
                Rule(NoMaxAge,                       NoSync,          "its SyncDate is set, and DataMaxAgeInMin is not in use"),
                Rule(YoungerThanMaxAge,              NoSync,          "its SyncDate is within DataMaxAgeInMin"),
                Rule(Always,                         Sync,            "its SyncDate is older than DataMaxAgeInMin"),
            ],
            deletion: &[
                Rule(RemovalNotAllowed,              NoSync,          "the channel's SyncType allows neither Delete nor Deactivate for it"),
                Rule(AlreadyDeactivated,             NoSync,          "it is deactivated already"),
                Rule(Always,                         Sync,            "the channel does not offer it"),
            ],
        },
    };
}
