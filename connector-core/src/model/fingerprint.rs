//! The digest by which two reads of an item are compared.

use std::hash::{DefaultHasher, Hash, Hasher};

use crate::{Attributes, Channel, Entity, Item};

impl Item {
    /// A digest of all that an editor can change, and of nothing that our write-back changes.
    pub(crate) fn fingerprint(&self, channel: &Channel, entity: Entity) -> u64 {
        let mut hasher = Gathering(Vec::with_capacity(4096));
        self.hash_stable(channel, entity, &mut hasher);
        hasher.finish()
    }

    fn hash_stable(&self, channel: &Channel, entity: Entity, hasher: &mut Gathering) {
        (&self.key, &self.parent, &self.relations, &self.categories).hash(hasher);
        let volatile: Vec<_> = channel.mappings_of(entity).filter(|m| m.volatile).collect();
        let is_stable = |name: &str| !volatile.iter().any(|m| m.to.eq_ignore_ascii_case(name));
        let hash_attributes = |owner: &str, attributes: &Attributes, hasher: &mut Gathering| {
            let stable =
                attributes.iter().filter(|(name, _)| is_stable(&format!("{owner}@{name}")));
            stable.for_each(|attribute| attribute.hash(hasher));
        };
        for field in self.fields.iter().filter(|field| is_stable(&field.name)) {
            (&field.name, &field.culture).hash(hasher);
            hash_attributes(&field.name, &field.attributes, hasher);
            for (position, value) in field.values.iter().enumerate() {
                value.hash(hasher);
                if let Some(attributes) = field.value_attributes.get(position) {
                    hash_attributes(&field.name, attributes, hasher);
                }
            }
        }
        for media in self.media.iter().filter(|media| is_stable(&media.name)) {
            let identity = media.id.as_ref().or(media.url.as_ref());
            (&media.name, identity, &media.culture).hash(hasher);
            hash_attributes(&media.name, &media.attributes, hasher);
        }
        for variant in &self.variants {
            let start = hasher.0.len();
            variant.hash_stable(channel, Entity::Variant, hasher);
            hasher.fold_from(start);
        }
    }
}

/// Gathers the bytes and hashes them at once, which is much faster than piece by piece.
struct Gathering(Vec<u8>);

impl Gathering {
    /// Replaces the bytes from `start` on by their digest.
    fn fold_from(&mut self, start: usize) {
        let digest = digest(&self.0[start..]);
        self.0.truncate(start);
        self.write_u64(digest);
    }
}

impl Hasher for Gathering {
    #[inline]
    fn write(&mut self, bytes: &[u8]) {
        self.0.extend_from_slice(bytes);
    }

    fn finish(&self) -> u64 {
        digest(&self.0)
    }
}

fn digest(bytes: &[u8]) -> u64 {
    let mut hasher = DefaultHasher::new();
    hasher.write(bytes);
    hasher.finish()
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::testing::MemoryShop;
    use crate::testing::conformance::Fixture;
    use crate::{Field, Key, Mapping, Media, MediaKind, OutputKind, SourceId};

    #[test]
    fn only_a_volatile_attribute_is_left_out_of_the_fingerprint() {
        let mut channel = MemoryShop::default().channel();
        for to in ["Title@Changed", "Images@Changed"] {
            let mapping = Mapping::new(Entity::Product, "ModifiedDate", to, OutputKind::Other);
            channel.mappings.push(Mapping { volatile: true, ..mapping });
        }
        let fingerprint = |place: usize, name: &str, value: &str| {
            let mut item = Item::new(SourceId::new("1").unwrap(), Key::new("p"));
            let mut field = Field::new("Title", vec!["Hat".into()]);
            let mut image = Media::new(MediaKind::Image, "Images");
            field.value_attributes.push(Attributes::default());
            let places =
                [&mut field.attributes, &mut field.value_attributes[0], &mut image.attributes];
            *places[place] = Attributes::from_iter([(name.into(), value.into())]);
            (item.fields, item.media) = (vec![field], vec![image]);
            item.fingerprint(&channel, Entity::Product)
        };
        for place in 0..3 {
            assert_eq!(fingerprint(place, "changed", "1"), fingerprint(place, "changed", "2"));
            assert_ne!(fingerprint(place, "unit", "1"), fingerprint(place, "unit", "2"));
        }
    }
}
