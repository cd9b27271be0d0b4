//! What products and collections have in common, and the little that is a collection's own.

use connector_core::values::{self, Adjustments};
use connector_core::{Entity, Error, Job, Result};

use super::reader::{Reader, joined};
use super::{Desired, Fields, GalleryItem, Managed, Mapper, Text, TextOwner};
use crate::attributes::{self, Attribute};
use crate::scalar::Scalar;

/// The plain fields that Shopify translates, with its keys for them.
pub(crate) const TRANSLATED: &[(Attribute, &str)] = &[
    (attributes::TITLE, "title"),
    (attributes::BODY, "body_html"),
    (attributes::HANDLE, "handle"),
    (attributes::PRODUCT_TYPE, "product_type"),
    (attributes::SEO_TITLE, "meta_title"),
    (attributes::SEO_DESCRIPTION, "meta_description"),
];

/// A category as a collection.
pub(crate) fn collection(mapper: &Mapper, job: &Job) -> Result<Desired> {
    let reader = Reader { mapper, entity: Entity::Category, item: &job.item };
    let mut desired = reader.content(job)?;
    let mut images: Vec<_> =
        reader.images(&mut Vec::new())?.into_iter().map(|(_, image)| image).collect();
    if images.len() > 1 {
        desired.warnings.push(format!(
            "A collection has one image, so only the first of these {} is used.",
            images.len()
        ));
        images.truncate(1);
    }
    desired.images = reader.gallery(&[Entity::Category], images);
    Ok(desired)
}

impl Reader<'_> {
    /// All but the images, memberships and variants.
    pub(super) fn content(&self, job: &Job) -> Result<Desired> {
        let (mut texts, mut warnings) = (Vec::new(), Vec::new());
        let mapped = &self.mapper.field_map.of(self.entity).attributes;
        let mut fields =
            Fields { attributes: self.attributes(mapped, &mut warnings)?, ..Fields::default() };
        self.add_metafields(&mut fields, TextOwner::Metafield, &mut texts, &mut warnings)?;
        if fields.get(&attributes::TITLE).is_none_or(|title| *title == Scalar::Empty) {
            return Err(Error::item("Title is empty in the shop's main language. Enter a title."));
        }
        for (attribute, name) in mapped {
            let Some((_, key)) = TRANSLATED.iter().find(|(own, _)| own == *attribute) else {
                continue;
            };
            let original = fields.get(attribute);
            if self.mapper.context.is_creation_only(name) {
                continue;
            }
            // Shopify refuses to translate an empty text, or a handle into the same handle. The
            // text is still listed, so that an earlier translation is removed.
            let translations = self.translations(name, |field| {
                let (text, adjustments) = (joined(field), &mut Adjustments::default());
                Ok(match (self.scalar(attribute.scalar_type, &text, "", adjustments)?, original) {
                    (_, Some(Scalar::Empty)) => None,
                    (Scalar::Handle(own), Some(Scalar::Handle(main))) if own.repeats(main) => None,
                    (Scalar::Handle(_), _) => Some(text.into_owned()),
                    (value, _) => Some(value.to_string()),
                })
            })?;
            texts.push(Text {
                owner: TextOwner::Item,
                key,
                label: attribute.name().into(),
                translations,
            });
        }
        Ok(Desired {
            fields,
            keeps_metafields: self.switch("SyncKeepDeletedMetafields")?,
            redirects_handle: self.parse("RedirectNewHandle", values::boolean)?.unwrap_or(true),
            publish: self.publish()?,
            channels: self.sales_channels()?,
            publish_date: self.publish_date()?,
            texts,
            warnings,
            ..Desired::blank(job.key.clone())
        })
    }

    /// The images, if any of these entities maps some.
    pub(super) fn gallery(
        &self,
        entities: &[Entity],
        images: Vec<GalleryItem>,
    ) -> Option<Managed<Vec<GalleryItem>>> {
        let mut mappings =
            entities.iter().flat_map(|entity| &self.mapper.field_map.of(*entity).images).peekable();
        mappings.peek()?;
        let creation_only =
            mappings.any(|mapping| self.mapper.context.is_creation_only(&mapping.to));
        Some(Managed { value: images, creation_only })
    }
}
