//! The `Guid` of the rows that we create, which is our stamp on them.
//!
//! This is a stored format. It is a version 8 UUID, whose bytes in the order of its text are:
//!
//! | Bytes | Content |
//! |---|---|
//! | 0–1 | `5e 1f` |
//! | 2–5 | the start of the SHA-256 of the channel's name in ASCII lower case |
//! | 6 | `81`: UUID version 8, format 1 |
//! | 7 | the entity (1 category, 2 product, 3 variant) times 16, plus the generation |
//! | 8–15 | the start of the SHA-256 of the key, with its first two bits set to `10` |
//!
//! A variant's key is preceded by the 16 bytes of its product's `Guid`. A `Guid` is never changed,
//! since Ucommerce refers to rows by it. So a row keeps it when its key changes, and an item that
//! is then given the old key takes the next generation.
//!
//! The [mark of pending calls](crate::pending) has the entity 4 and an empty key.

use connector_core::{Entity, Key, Kind, Stamp};
use sha2::{Digest, Sha256};
use uuid::Uuid;

use crate::mark::{self, Mark};
use crate::sql::Row;

const MARK: [u8; 2] = [0x5e, 0x1f];
const FORMAT: u8 = 0x81;
const GENERATIONS: u8 = 4;

/// Makes and reads one channel's stamps.
pub(crate) struct Stamper([u8; 4]);

impl Stamper {
    pub(crate) fn new(channel: &str) -> Self {
        let digest = Sha256::digest(channel.to_ascii_lowercase());
        Self([digest[0], digest[1], digest[2], digest[3]])
    }

    /// The `Guid`s that a row for this key may have, in the order in which they are used.
    pub(crate) fn guids(&self, kind: Kind, key: &Key) -> Vec<Uuid> {
        (0..GENERATIONS).map(|n| self.guid(kind.into(), n, key.as_str().as_bytes())).collect()
    }

    pub(crate) fn variant_guid(&self, product: Uuid, key: &Key) -> Uuid {
        self.guid(Entity::Variant, 0, &[product.as_bytes(), key.as_str().as_bytes()].concat())
    }

    /// The `Guid` of the row that says that the `after_sync` calls are still to be made.
    pub(crate) fn pending_guid(&self) -> Uuid {
        let mut bytes = self.guid(Entity::Product, 0, b"").into_bytes();
        bytes[7] = 0x40;
        Uuid::from_bytes(bytes)
    }

    /// What [`Self::read`] gives for a row that was created for this key.
    pub(crate) fn digest(&self, kind: Kind, key: &Key) -> Option<Key> {
        self.read(self.guid(kind.into(), 0, key.as_str().as_bytes())).map(|stamp| stamp.key)
    }

    /// The stamp that the row's mark stands for, or else its own.
    pub(crate) fn synced_as(&self, kind: Kind, row: &Row) -> Option<Stamp> {
        let marked = mark::read(row).map(|Mark { channel, key }| {
            let mut bytes = self.guid(kind.into(), 0, b"").into_bytes();
            bytes[2..4].copy_from_slice(&channel.to_be_bytes());
            bytes[8..].copy_from_slice(&key.to_be_bytes());
            Uuid::from_bytes(bytes)
        });
        self.read(marked.unwrap_or(row.guid()))
    }

    pub(crate) fn mark(&self, key: &Key) -> Mark {
        let (_, key) = self.guid(Entity::Product, 0, key.as_str().as_bytes()).as_u64_pair();
        Mark { channel: u16::from_be_bytes([self.0[0], self.0[1]]), key }
    }

    /// `None` for a row that others created.
    pub(crate) fn read(&self, guid: Uuid) -> Option<Stamp> {
        let mut bytes = guid.into_bytes();
        if bytes[..2] != MARK || bytes[6] != FORMAT || bytes[8] >> 6 != 0b10 {
            return None;
        }
        bytes[7] &= 0xf0;
        let mut stamp = Stamp::new(Key::new(&Uuid::from_bytes(bytes).to_string())?);
        (stamp.sealed, stamp.foreign) = (true, bytes[2..6] != self.0);
        Some(stamp)
    }

    fn guid(&self, entity: Entity, generation: u8, name: &[u8]) -> Uuid {
        let entity = match entity {
            Entity::Category => 0x10,
            Entity::Product => 0x20,
            Entity::Variant => 0x30,
        };
        let mut bytes = [0; 16];
        bytes[..2].copy_from_slice(&MARK);
        bytes[2..6].copy_from_slice(&self.0);
        (bytes[6], bytes[7]) = (FORMAT, entity | generation);
        bytes[8..].copy_from_slice(&Sha256::digest(name)[..8]);
        bytes[8] = bytes[8] & 0x3f | 0x80;
        Uuid::from_bytes(bytes)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// The SHA-256 of "abc" starts with ba7816bf8f01cfea.
    #[test]
    fn the_format_stays_as_it_is_stored() {
        let (stamper, key) = (Stamper::new("ABC"), Key::new("abc").unwrap());
        let guids = stamper.guids(Kind::Product, &key);
        assert_eq!(guids[0].to_string(), "5e1fba78-16bf-8120-ba78-16bf8f01cfea");
        assert_eq!(guids[1].to_string(), "5e1fba78-16bf-8121-ba78-16bf8f01cfea");
        assert_eq!(stamper.read(guids[1]).map(|s| s.key), stamper.digest(Kind::Product, &key));
        assert!(!stamper.read(guids[0]).unwrap().foreign);
        assert!(Stamper::new("other").read(guids[0]).unwrap().foreign);
        assert_eq!(stamper.pending_guid().to_string(), "5e1fba78-16bf-8140-a3b0-c44298fc1c14");
        assert!(stamper.read(Uuid::new_v4()).is_none());
    }
}
