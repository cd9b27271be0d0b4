//! A product's videos and 3D models.

use connector_core::values::Invalid;
use connector_core::{Mapping, OutputKind, Result};
use url::Url;

use super::files::{ALT_TEXT, alt_text};
use super::product::distinct;
use super::reader::Reader;
use super::{File, GalleryItem, Managed, Origin};
use crate::media::{ContentType, Section, external_video};

impl Reader<'_> {
    /// The section's media, if it is mapped.
    pub(super) fn section(
        &self,
        section: Section,
        warnings: &mut Vec<String>,
    ) -> Result<Option<Managed<Vec<GalleryItem>>>> {
        let mappings =
            self.mapper.field_map.videos_and_models.iter().filter(|(own, _)| *own == section);
        let mut found: Option<Vec<GalleryItem>> = None;
        for (_, mapping) in mappings {
            // A column of this name may be about something else, such as a part's car models.
            let (label, read) =
                (format!("The list of {}", section.name()), self.items_of(section, mapping));
            let Some(items) = self.unless_unusable(&mapping.to, label, warnings, read)? else {
                return Ok(None);
            };
            found.get_or_insert_default().extend(items);
        }
        Ok(found.map(|items| self.managed(section.name(), distinct(items))))
    }

    fn items_of(&self, section: Section, mapping: &Mapping) -> Result<Vec<GalleryItem>> {
        let (name, channel) = (&mapping.to, &self.mapper.context.channel);
        let hosted =
            if section == Section::Models { ContentType::Model } else { ContentType::Video };
        let has_alt_text = ALT_TEXT
            .iter()
            .any(|alt| channel.mapping(self.entity, &format!("{name}@{alt}")).is_some());
        let mut files = Vec::new();
        if mapping.kind != OutputKind::Field {
            for media in self.media_of(name) {
                files.push((
                    File::of(media, hosted)?,
                    ALT_TEXT.iter().find_map(|alt| media.attributes.get(alt)),
                ));
            }
        } else if let Some(field) = self.field(name) {
            for (at, value) in field.values.iter().enumerate() {
                for address in value.lines().filter(|line| !line.trim().is_empty()) {
                    let file = File::at(address).map_err(|why| why.in_field(name, address))?;
                    files.push((file, ALT_TEXT.iter().find_map(|alt| field.attribute(at, alt))));
                }
            }
        }
        let item = |(file, alt): (File, Option<&str>)| {
            let external = match &file.origin {
                Origin::Address(url) => {
                    external(url, section).map_err(|why| why.in_field(name, url.as_str()))?
                }
                Origin::Embedded { .. } => None,
            };
            let (file, content_type) =
                external.map_or((file, hosted), |own| (own, ContentType::ExternalVideo));
            Ok(GalleryItem { file, content_type, alt: alt_text(alt, has_alt_text)? })
        };
        files.into_iter().map(item).collect()
    }
}

/// The video under its one address, which is also its name, if it is on YouTube or Vimeo.
fn external(url: &Url, section: Section) -> Result<Option<File>, Invalid> {
    match external_video(url).transpose()? {
        Some(_) if section != Section::Videos => Err(Invalid::new("is a video; move it to Videos")),
        Some(address) => Ok(Some(File { name: address.clone(), ..File::at(&address)? })),
        None => Ok(None),
    }
}
