//! Where the catalogue comes from, and where the results go back to.

use std::collections::HashSet;

use async_trait::async_trait;
use jiff::{SignedDuration, Timestamp};

use crate::{
    Channel, Entity, Error, Item, Key, Kind, LanguagePair, Modification, Result, Review, ShopId,
    SourceId, Untranslated,
};

/// One channel of a product information system.
///
/// Each method makes one attempt and classifies its failure; the engine retries. A reply that is
/// not understood is an error, never an empty page: absence is what removes items from a shop.
#[async_trait]
pub trait Source: Send + Sync {
    /// The product's name, for messages.
    fn name(&self) -> &'static str;

    /// How this source differs from others.
    fn capabilities(&self) -> Capabilities {
        Capabilities::default()
    }

    /// How far the source's clock was ahead of ours at its last reply, if it tells the time.
    fn clock_offset(&self) -> Option<SignedDuration> {
        None
    }

    /// The cheapest call that proves the service up and the credentials good. Gives its version.
    async fn probe(&self) -> Result<String>;

    /// Reads the settings and mappings afresh.
    async fn channel(&self) -> Result<Channel>;

    /// Finds what is wrong with the channel for this source. It has the operator's settings by now.
    fn review(&self, _channel: &Channel, _review: &mut Review) {}

    /// What reads have found doubtful since the last call. Each finding is given once.
    fn take_warnings(&self) -> Vec<String> {
        Vec::new()
    }

    /// Returns when the catalogue has changed and should not wait for the schedule. A
    /// [`Manager`](crate::Manager) awaits it between runs, and then reads the channel and starts a
    /// full run. It returns once for each change, and may be dropped at any `await`.
    async fn changed(&self) {
        std::future::pending().await
    }

    /// Reads items. Variants and media that the channel has switched off are not requested.
    async fn read(
        &self,
        channel: &Channel,
        kind: Kind,
        selection: Selection<'_>,
        detail: Detail<'_>,
    ) -> Result<Page>;

    /// The ids of the items inside the operator's filter, or `None` if this kind has no filter.
    ///
    /// The set may also hold ids that the channel does not deliver. An item outside it is still
    /// read and listed, but must be left alone.
    async fn chosen(&self, _channel: &Channel, _kind: Kind) -> Result<Option<HashSet<SourceId>>> {
        Ok(None)
    }

    /// As [`Source::chosen`], when only these items matter.
    async fn chosen_among(
        &self,
        channel: &Channel,
        kind: Kind,
        _ids: &[SourceId],
    ) -> Result<Option<HashSet<SourceId>>> {
        self.chosen(channel, kind).await
    }

    /// The items that were changed at `since` or later by the source's [clock](Self::clock_offset),
    /// or `None` if the source cannot tell. Products include their variants. It may also give items
    /// outside the channel, and those that only our write-back has changed.
    async fn modified_since(
        &self,
        _channel: &Channel,
        _kind: Kind,
        _since: Timestamp,
    ) -> Result<Option<Vec<Modification>>> {
        Ok(None)
    }

    /// The keys of the items with these ids, and for a variant that of its product.
    /// The engine checks each by reading it, so a key too many does no harm.
    async fn keys_of(
        &self,
        _channel: &Channel,
        _kind: Kind,
        _ids: &[SourceId],
    ) -> Result<Vec<Key>> {
        Ok(Vec::new())
    }

    /// The mapped texts of these items that lack a translation, in the XLIFF that the source itself
    /// imports. With no ids, it only checks the languages.
    async fn untranslated(
        &self,
        _channel: &Channel,
        _entity: Entity,
        _ids: &[SourceId],
        _languages: &LanguagePair,
    ) -> Result<Untranslated> {
        Err(Error::configuration(format!(
            "XLIFF needs a source that can import it again, such as Perfion. With {} as the \
             source, export CSV instead: its empty cells show which texts a language lacks.",
            self.name()
        )))
    }

    /// Gives the same sync values to all the targets. Repeating it does no harm.
    async fn write_back(
        &self,
        channel: &Channel,
        entity: Entity,
        targets: &Targets,
        values: &WriteBack,
    ) -> Result<()>;
}

/// The ways in which sources differ, as data.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub struct Capabilities {
    /// Whether it can store SyncID, SyncDate and SyncMsg; by default it can. If not,
    /// [`Source::write_back`] is never called, and every run compares every item.
    pub stores_sync_values: bool,
    /// Whether it is a service with an address and a login, as by default. If not,
    /// [`Source::probe`] gives the format of its data, and has no time limit.
    pub is_service: bool,
    /// The channel settings that the source itself acts on. A final `*` stands for any ending.
    pub settings: &'static [&'static str],
    /// What the operator should do if a [reduced](Detail::Reduced) read lacks what it asked for.
    pub reduced_read_remedy: &'static str,
    /// What the operator should do if sync values are accepted, but not stored.
    pub write_back_remedy: &'static str,
}

impl Default for Capabilities {
    fn default() -> Self {
        Self {
            stores_sync_values: true,
            is_service: true,
            settings: &[],
            reduced_read_remedy: "Report it to the adapter's author.",
            write_back_remedy: "Check that the source lets it be written.",
        }
    }
}

/// Which items to read.
#[derive(Clone, Copy, Debug)]
pub enum Selection<'a> {
    /// Up to `count` items from position `start`. A source that cannot page gives them all.
    Range {
        /// The number of items to pass over.
        start: usize,
        /// The page size.
        count: usize,
    },
    /// The items with these keys. No keys select no items.
    Keys(&'a [Key]),
}

/// How much of each item to read. Ids, keys and sync values always come.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub enum Detail<'a> {
    /// Parents, category links and the named fields, of items and of their variants.
    Reduced(&'a [&'a str]),
    /// Everything but the bytes of embedded files.
    WithoutBytes,
    /// Everything.
    Full,
    /// Everything, and the bytes of all files, even those that are mapped as addresses.
    WithFiles,
}

/// The answer to one read.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Page {
    /// The items, in the source's order.
    pub items: Vec<Item>,
    /// How many items match on all pages together, if the source says.
    pub total: Option<usize>,
}

impl Page {
    /// A page of `total` matches.
    pub fn new(items: Vec<Item>, total: Option<usize>) -> Self {
        Self { items, total }
    }
}

/// One item to write to.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Target {
    /// The source's id, which always reaches this item alone.
    pub id: SourceId,
    /// The key, if the item has one that no other item has.
    pub key: Option<Key>,
}

impl Target {
    /// The item `id`, which `key` also reaches if it is given.
    pub fn new(id: SourceId, key: Option<Key>) -> Self {
        Self { id, key }
    }
}

/// One target or more. A write to none cannot be expressed: it would reach every item.
#[derive(Clone, Debug)]
pub struct Targets(Vec<Target>);

impl Targets {
    /// `None` if there is no target.
    pub fn new(targets: Vec<Target>) -> Option<Self> {
        (!targets.is_empty()).then_some(Self(targets))
    }

    /// The targets; at least one.
    pub fn iter(&self) -> impl Iterator<Item = &Target> {
        self.0.iter()
    }
}

/// What happens to one stored value.
#[derive(Clone, Debug, Default, PartialEq, Eq, Hash)]
pub enum Update<T> {
    /// It is not touched.
    #[default]
    Keep,
    /// It is emptied.
    Clear,
    /// It is replaced.
    Set(T),
}

/// New sync values. Those that the channel does not map are always [`Update::Keep`].
#[derive(Clone, Debug, Default, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub struct WriteBack {
    /// SyncID.
    pub id: Update<ShopId>,
    /// SyncDate.
    pub date: Update<Timestamp>,
    /// SyncMsg: one line of at most 255 UTF-16 units.
    pub message: Update<String>,
}
