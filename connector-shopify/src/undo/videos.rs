//! Restores a product's videos or 3D models. A file that comes off a product stays in the shop's
//! files, so it can be attached again.

use std::collections::HashSet;

use connector_core::{Change, Result};
use serde_json::{Value, json};

use super::restoration::{Progress, Restoration};
use super::write::UndoWrite;
use crate::client::{cost, documents};
use crate::diff::gallery::{moves, recorded};
use crate::gid::Gid;
use crate::live::MediaStatus;
use crate::media::Section;
use crate::paging::ByIds;
use crate::session::SessionState;
use crate::stamp::{OwnMedia, StampRecord};
use crate::undo_data;

/// The steps that restore the gallery.
#[derive(Default)]
pub(super) struct GallerySteps {
    attach: Vec<Gid>,
    detach: Vec<Gid>,
    /// Never finished, so they cannot be detached.
    delete: Vec<Gid>,
    /// The sections that are restored.
    sections: Vec<Section>,
}

/// The media that a change is to bring about. An earlier undo has left the ids of the files that it
/// detached in the record.
fn target(record: &StampRecord, change: &Change) -> Option<Vec<OwnMedia>> {
    let mut media = undo_data::media(change.undo.as_ref()?.new.as_ref()?)?;
    for own in media.iter_mut().filter(|own| own.id.is_none()) {
        own.id = record.files.get(&own.source).cloned();
    }
    Some(media)
}

impl SessionState {
    /// Those of the files that these changes may attach which the shop still has, and can use.
    pub(super) async fn ready_files(
        &self,
        changes: &[(&StampRecord, &Change)],
    ) -> Result<HashSet<Gid>> {
        let changes = changes.iter().filter(|(_, own)| Section::named(&own.field).is_some());
        let media = changes.filter_map(|(record, change)| target(record, change)).flatten();
        let (ids, mut ready) = (Vec::from_iter(media.filter_map(|own| own.id)), HashSet::new());
        for ids in ids.chunks(cost::PAGE) {
            let variables = json!({ "ids": ids, "withErrors": false });
            let ByIds::<Value> { nodes } = self
                .client
                .query(&documents::READ_MEDIA_STATUS, variables, ids.len() as f64)
                .await?;
            let found = nodes.iter().flatten().filter(|own| own["status"] == "READY");
            ready.extend(found.filter_map(|own| own["id"].as_str()).map(Gid::from));
        }
        Ok(ready)
    }
}

impl Restoration {
    /// Restores a section, unless a later run has added to it, or a file that it needs has gone.
    pub(super) fn restore_media(
        &mut self,
        section: Section,
        ready_files: &HashSet<Gid>,
        change: &Change,
    ) -> Option<Progress> {
        let written = undo_data::media(change.undo.as_ref()?.old.as_ref()?)?;
        let former = target(&self.stored, change)?;
        let ours = recorded(&self.stored, section, &self.live.media)?;
        let has = |list: &[OwnMedia], source: &str| list.iter().any(|own| own.source == source);
        let mut entries =
            Section::ALL.into_iter().flat_map(|own| self.stored.section(own)).flatten();
        // An entry without an id would be taken for a file that is attached here.
        if entries.any(|own| own.id.is_none())
            || ours.iter().any(|(source, _)| !has(&written, source) && !has(&former, source))
        {
            return None;
        }
        let (mut restored, mut attach) = (Vec::new(), Vec::new());
        for OwnMedia { source, id } in former {
            let id = match ours.iter().find(|(own, _)| *own == source) {
                Some((_, media)) => media.id.clone(),
                // The run kept it, so the merchant has removed it.
                None if has(&written, &source) => continue,
                None => attach.push_mut(id.filter(|id| ready_files.contains(id))?).clone(),
            };
            restored.push(OwnMedia { source, id: Some(id) });
        }
        let shown = self.live.media.iter().map(|own| &own.id);
        let shown = shown.filter(|id| ours.iter().any(|(_, own)| own.id == **id));
        let is_done = shown.eq(restored.iter().filter_map(|own| own.id.as_ref()));
        for (source, media) in ours.iter().filter(|(source, _)| !has(&restored, source)) {
            if media.status == MediaStatus::Ready {
                self.gallery.detach.push(media.id.clone());
                self.record.files.insert(source.clone(), media.id.clone());
            } else {
                self.gallery.delete.push(media.id.clone());
            }
        }
        self.gallery.attach.append(&mut attach);
        self.gallery.sections.push(section);
        *self.record.section_mut(section) = restored;
        Some(if is_done { Progress::Done } else { Progress::Due })
    }
}

impl UndoWrite {
    pub(super) async fn update_gallery(&mut self) -> Result<()> {
        let GallerySteps { attach, detach, delete, sections } =
            std::mem::take(&mut self.restoration.gallery);
        if sections.is_empty() {
            return Ok(());
        }
        let Restoration { stored, record, .. } = &self.restoration;
        let mut claim = StampRecord { files: record.files.clone(), ..stored.clone() };
        for &section in &sections {
            let own = claim.section_mut(section);
            let added = record.section(section).into_iter().flatten();
            let added = Vec::from_iter(added.filter(|entry| !own.contains(entry)).cloned());
            own.extend(added);
        }
        self.store(claim).await?;

        let (session, Restoration { live, record, .. }) = (&self.session, &self.restoration);
        let product = &live.resource.id;
        session.remove_media(product, &detach, &delete).await?;
        let rows = attach.iter().map(|id| json!({ "id": id, "referencesToAdd": [product] }));
        session.update_media(rows.collect()).await?;
        let staying = live.media.iter().map(|own| &own.id);
        let staying = staying.filter(|id| !detach.contains(id) && !delete.contains(id));
        let mut gallery = Vec::from_iter(staying.chain(&attach));
        let mut order = Vec::new();
        for section in Section::ALL {
            let ours = record.section(section).into_iter().flatten();
            let ours = Vec::from_iter(ours.filter_map(|own| own.id.as_ref()));
            match sections.contains(&section) {
                true => order.extend(ours),
                false => order.extend(gallery.iter().copied().filter(|id| ours.contains(id))),
            }
        }
        session.move_media(product, &moves(&mut gallery, &order)).await
    }
}
