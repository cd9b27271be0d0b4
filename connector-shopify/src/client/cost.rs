//! Estimates of what Shopify asks for a request. They pace and split; the reply corrects them.

/// The most that one request may ask for.
pub(crate) const LIMIT: f64 = 1000.0;
/// The most entries in an input array, and on a page.
pub(crate) const PAGE: usize = 250;
/// A mutation, before its inputs and its selection.
pub(crate) const MUTATION: f64 = 10.0;

/// A connection's page of `size` nodes that cost `node` each.
pub(crate) fn connection(size: usize, node: f64) -> f64 {
    2.0 + (2.0 * (size.max(2) as f64).ln()).floor() * node
}

/// The inputs that make a product mutation dearer.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Inputs {
    pub(crate) variants: usize,
    pub(crate) files: usize,
    pub(crate) variant_files: usize,
    pub(crate) metafields: usize,
}

impl Inputs {
    pub(crate) fn points(self) -> f64 {
        let tenths =
            2 * self.variants + 19 * self.files + 6 * self.variant_files + 4 * self.metafields;
        MUTATION + tenths.div_ceil(10) as f64
    }
}
