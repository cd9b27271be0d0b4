//! An item's images and files.

use std::collections::HashMap;

use bytes::Bytes;
use connector_core::values::Invalid;
use connector_core::{Error, Mapping, Media, MediaKind, OutputKind, Result};
use url::Url;

use super::reader::Reader;
use super::{Desired, Element, Text, TextOwner};
use crate::gid::digest;
use crate::media::ContentType;
use crate::scalar::within;

/// The names of the attribute that holds alt text. The second is the vendor's own misspelling.
pub(crate) const ALT_TEXT: [&str; 3] = ["AltText", "AltTest", "Alt"];
const LONGEST_ALT_TEXT: usize = 512;
const LONGEST_ADDRESS: usize = 2048;

/// A file, not yet in the shop.
#[derive(Clone, Debug)]
pub(crate) struct File {
    /// Stands for its address or its bytes, or for both in turn if we download it. A file with the
    /// same digest is never sent twice.
    pub(crate) source: String,
    /// For people, and for recognising a file that an earlier connector sent.
    pub(crate) name: String,
    pub(crate) origin: Origin,
    /// Whether the source itself serves it, under an address that does not tell its name.
    pub(crate) is_hosted_by_source: bool,
}

#[derive(Clone, Debug)]
pub(crate) enum Origin {
    Address(Url),
    Embedded { bytes: Bytes, mime_type: Option<String> },
}

/// An image, or a video or 3D model that stands among the images.
#[derive(Clone, Debug)]
pub(crate) struct GalleryItem {
    pub(crate) file: File,
    pub(crate) content_type: ContentType,
    /// `None` if alt text is not mapped.
    pub(crate) alt: Option<String>,
}

impl File {
    pub(super) fn at(address: &str) -> Result<Self, Invalid> {
        let url =
            Url::parse(address.trim()).ok().filter(|url| ["http", "https"].contains(&url.scheme()));
        let url =
            url.ok_or(Invalid::new("is not a full address that starts with https:// or http://"))?;
        within(url.as_str(), LONGEST_ADDRESS)?;
        Ok(Self {
            source: digest(url.as_str().as_bytes(), 16),
            name: last_segment(&url),
            origin: Origin::Address(url),
            is_hosted_by_source: false,
        })
    }

    /// It may be as large as a file of that type.
    pub(super) fn of(media: &Media, content_type: ContentType) -> Result<Self> {
        let name = media.file_name.clone();
        let Some(bytes) = &media.bytes else {
            let address = media.url.as_deref().unwrap_or_default();
            let file = Self::at(address).map_err(|why| why.in_field(&media.name, address))?;
            let is_hosted_by_source = media.kind != MediaKind::Link;
            return Ok(Self { name: name.unwrap_or(file.name), is_hosted_by_source, ..file });
        };
        let source = digest(bytes, 16);
        let name = name.unwrap_or_else(|| source.clone());
        let (field, limit) = (&media.name, content_type.most_megabytes());
        if bytes.len() >= limit << 20 {
            return Err(Error::item(format!(
                "The file {name} in {field} is over Shopify's limit of {limit} MB. Use a smaller one."
            )));
        }
        let origin = Origin::Embedded { bytes: bytes.clone(), mime_type: media.mime_type.clone() };
        Ok(Self { source, name, origin, is_hosted_by_source: true })
    }
}

impl Desired {
    /// Its images, and the files that its metafields refer to.
    pub(crate) fn files(&self) -> impl Iterator<Item = &File> {
        let images = self.images.iter().flat_map(|own| own.value()).map(|image| &image.file);
        images.chain(self.metafields().flat_map(|(_, metafield)| metafield.files()))
    }

    /// Adds to each file's source digest that of its content, given by the former.
    pub(crate) fn add_contents(&mut self, contents: &HashMap<String, String>) {
        let add = |source: &mut String| source.extend(contents.get(source).map(String::as_str));
        let images = self.images.iter_mut().flat_map(|own| &mut own.value);
        images.for_each(|image| add(&mut image.file.source));
        let mut fields = vec![&mut self.fields];
        for variant in &mut self.variants.list {
            variant.image.iter_mut().flat_map(|own| &mut own.value).for_each(add);
            fields.push(&mut variant.fields);
        }
        let metafields = fields.into_iter().flat_map(|fields| &mut fields.metafields);
        for element in metafields.flat_map(|metafield| &mut metafield.value.elements) {
            if let Element::File(file) = element {
                add(&mut file.source);
            }
        }
    }
}

/// `None` if there is none and it is not mapped, so that the shop's stays.
pub(super) fn alt_text(alt: Option<&str>, is_mapped: bool) -> Result<Option<String>> {
    let alt = alt.unwrap_or_default().trim();
    within(alt, LONGEST_ALT_TEXT).map_err(|why| why.in_field("The alt text", alt))?;
    Ok((is_mapped || !alt.is_empty()).then(|| alt.to_owned()))
}

/// The decoded file name at the end of an address.
pub(crate) fn last_segment(url: &Url) -> String {
    let segment = url.path_segments().and_then(|mut segments| segments.next_back());
    percent_encoding::percent_decode_str(segment.unwrap_or_default())
        .decode_utf8_lossy()
        .into_owned()
}

impl Reader<'_> {
    /// The item's media of one mapping, in the shop's own language.
    pub(super) fn media_of(&self, name: &str) -> impl Iterator<Item = &Media> {
        let languages = &self.mapper.languages;
        (self.item.media.iter()).filter(move |m| {
            m.name.eq_ignore_ascii_case(name) && languages.is_primary(m.culture.as_deref())
        })
    }

    /// Every image, with the name of its mapping. Translated alt texts are added to `texts`.
    pub(super) fn images(&self, texts: &mut Vec<Text>) -> Result<Vec<(&str, GalleryItem)>> {
        let mapped = self.mapper.field_map.of(self.entity);
        let mut images = Vec::new();
        for Mapping { to: name, kind, .. } in &mapped.images {
            let media_kind = match kind {
                OutputKind::Image => Some(MediaKind::Image),
                OutputKind::Attachment => Some(MediaKind::Attachment),
                OutputKind::Link => Some(MediaKind::Link),
                _ => None,
            };
            let mut found = Vec::new();
            for media in self.media_of(name).filter(|media| Some(media.kind) == media_kind) {
                found.push((
                    File::of(media, ContentType::Image)?,
                    ALT_TEXT.iter().find_map(|alt| media.attributes.get(alt)),
                ));
            }
            if let Some(field) = self.field(name).filter(|_| media_kind.is_none()) {
                for (at, address) in
                    field.values.iter().enumerate().filter(|(_, a)| !a.trim().is_empty())
                {
                    let file = File::at(address).map_err(|why| why.in_field(name, address))?;
                    if mapped.has_alt_text {
                        texts.push(self.alt_translations(name, address, &file)?);
                    }
                    found.push((file, ALT_TEXT.iter().find_map(|alt| field.attribute(at, alt))));
                }
            }
            for (file, alt) in found {
                let alt = alt_text(alt, mapped.has_alt_text)?;
                images.push((
                    name.as_str(),
                    GalleryItem { file, content_type: ContentType::Image, alt },
                ));
            }
        }
        Ok(images)
    }

    fn alt_translations(&self, name: &str, address: &str, file: &File) -> Result<Text> {
        let translations = self.translations(name, |field| {
            let at = field.values.iter().position(|own| own == address);
            Ok(at
                .and_then(|at| ALT_TEXT.iter().find_map(|alt| field.attribute(at, alt)))
                .map(Into::into))
        })?;
        let label = format!("AltText of {}", file.name);
        Ok(Text { owner: TextOwner::Image(file.source.clone()), key: "alt", label, translations })
    }
}
