//! The lists that the ERP has no part in.

use std::collections::HashMap;

use connector_core::Key;

use super::response;
use crate::Names;
use crate::snapshot::{PageRange, SnapshotError, View};
use crate::stored::Supplier;

/// The images of those products and their variants. No ids select all.
pub(super) fn images(
    view: &View<'_>,
    names: &Names,
    ids: &[String],
    page: PageRange,
) -> Result<String, SnapshotError> {
    let (images, total) = view.images((!ids.is_empty()).then_some(ids), page)?;
    Ok(response(|result| {
        result.text("TotalCount", &total.to_string());
        for image in &images {
            result.element(&names.product_image, |entry| {
                entry.text(&names.product_id, image.product.as_str());
                entry.text(&names.variant_id, image.variant.as_deref().unwrap_or_default());
                entry.text(&names.image_name, &image.file.name);
            });
        }
    }))
}

/// The categories, parents before their children, unless the ERP supplies them.
pub(super) fn categories(
    view: &View<'_>,
    names: &Names,
    page: PageRange,
) -> Result<Option<String>, SnapshotError> {
    if view.supply.categories == Supplier::Erp {
        return Ok(None);
    }
    let all = view.categories()?;
    let parents: HashMap<_, _> = all.iter().map(|(key, own)| (key, own.parent.as_ref())).collect();
    let mut ordered: Vec<_> = all.iter().collect();
    // The walk up is bounded, since half-way through a sync two moves can make a circle.
    ordered.sort_by_cached_key(|(key, _)| {
        std::iter::successors(Some(key), |key| *parents.get(key)?).take(all.len()).count()
    });
    Ok(Some(response(|result| {
        result.text("TotalCount", &all.len().to_string());
        for (key, record) in ordered.into_iter().skip(page.skip).take(page.take) {
            result.element(&names.product_category, |entry| {
                entry.field("Id", key.as_str(), &[]);
                entry.field(&names.parent_id, record.parent.as_ref().map_or("", Key::as_str), &[]);
                for field in &record.fields {
                    entry.field(&field.name, &field.value, &field.attributes);
                }
            });
        }
    })))
}
