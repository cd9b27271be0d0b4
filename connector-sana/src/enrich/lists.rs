//! The lists that the ERP has no part in.

use std::collections::{HashMap, HashSet};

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
    Ok(response(names, |result| {
        result.text(&names.total_count, &total.to_string());
        for image in &images {
            result.element(&names.product_image, |entry| {
                entry.text(&names.product_id, image.product.as_str());
                entry.text(&names.variant_id, image.variant.as_deref().unwrap_or_default());
                entry.text(&names.image_name, &image.file.name);
            });
        }
    }))
}

/// The categories in the source's order, but parents before their children, unless the ERP supplies them.
pub(super) fn categories(
    view: &View<'_>,
    names: &Names,
    page: PageRange,
) -> Result<Option<String>, SnapshotError> {
    if view.supply.categories == Supplier::Erp {
        return Ok(None);
    }
    let mut all = view.categories()?;
    let places: HashMap<_, _> = view.category_order()?.into_iter().zip(0..).collect();
    all.sort_by_key(|(key, _)| places.get(key).copied().unwrap_or(usize::MAX));
    let records: HashMap<_, _> = all.iter().map(|(key, record)| (key, record)).collect();
    let parent =
        |key: &Key| records.get(key)?.parent.as_ref().filter(|own| records.contains_key(own));
    // Each is taken only once, since half-way through a sync two moves can make a circle.
    let (mut ordered, mut taken) = (Vec::new(), HashSet::new());
    for (key, _) in &all {
        let line = std::iter::successors(Some(key), |key| parent(key));
        let line = Vec::from_iter(line.take_while(|key| taken.insert(*key)));
        ordered.extend(line.into_iter().rev().filter_map(|key| Some((key, *records.get(key)?))));
    }
    Ok(Some(response(names, |result| {
        result.text(&names.total_count, &all.len().to_string());
        for (key, record) in ordered.into_iter().skip(page.skip).take(page.take) {
            result.element(&names.product_category, |entry| {
                entry.field(&names.id, key.as_str(), &[]);
                entry.field(&names.parent_id, parent(key).map_or("", Key::as_str), &[]);
                for field in &record.fields {
                    entry.field(&field.name, &field.value, &field.attributes);
                }
            });
        }
    })))
}
