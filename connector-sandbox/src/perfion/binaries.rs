//! The files behind image and attachment values.
//!
//! A value is the GUID of a stored file, or an address from a catalogue. An address stands for a
//! small picture that is made when asked for, so that a large catalogue holds no files.

use sha2::{Digest, Sha256};
use uuid::Uuid;

use super::item::{DEFAULT_LANGUAGE, ItemId};
use super::schema::DataType;
use super::store::{Binary, Store};

impl Store {
    /// The GUID and file for one of an item's values.
    pub(super) fn binary_of(&self, owner: ItemId, value: &str) -> Option<(String, Binary)> {
        match self.binaries.get(value) {
            Some(stored) => Some((value.into(), stored.clone())),
            None => value.contains("://").then(|| (guid(owner, value).to_string(), picture(value))),
        }
    }

    pub(super) fn binary(&self, id: &str) -> Option<Binary> {
        if let Some(stored) = self.binaries.get(id) {
            return Some(stored.clone());
        }
        let wanted = Uuid::parse_str(id).ok()?;
        let owner = wanted.as_fields().0;
        let item = self.item(owner)?;
        (self.schema.features.iter().enumerate())
            .filter(|(_, feature)| feature.data_type == DataType::Image)
            .flat_map(|(feature, _)| item.values(feature, DEFAULT_LANGUAGE))
            .find(|address| guid(owner, address) == wanted)
            .map(picture)
    }
}

/// Begins with the owner's id, by which the address is found again.
fn guid(owner: ItemId, address: &str) -> Uuid {
    let mut bytes = [0; 16];
    bytes[..4].copy_from_slice(&owner.to_be_bytes());
    bytes[4..].copy_from_slice(&Sha256::digest(address)[..12]);
    Uuid::from_bytes(bytes)
}

/// A JPEG of one grey pixel, with its own name as a comment.
fn picture(address: &str) -> Binary {
    let path = address.split(['?', '#']).next().unwrap_or_default();
    let file_name: String = path.rsplit('/').next().unwrap_or_default().chars().take(255).collect();
    let huffman_table = |class: u8| [&[class, 1][..], &[0; 16]].concat();
    let segments: [(u8, &[u8]); 6] = [
        (0xFE, file_name.as_bytes()),
        (0xDB, &[&[0][..], &[1; 64]].concat()),
        (0xC0, &[8, 0, 1, 0, 1, 1, 1, 0x11, 0]),
        (0xC4, &huffman_table(0x00)),
        (0xC4, &huffman_table(0x10)),
        (0xDA, &[1, 1, 0, 0, 63, 0]),
    ];
    let mut bytes = vec![0xFF, 0xD8];
    for (marker, content) in segments {
        bytes.extend([0xFF, marker]);
        bytes.extend((content.len() as u16 + 2).to_be_bytes());
        bytes.extend(content);
    }
    bytes.extend([0x3F, 0xFF, 0xD9]);
    Binary { file_name, mime: "image/jpeg".into(), bytes: bytes.into() }
}
