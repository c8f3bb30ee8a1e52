//! The readouts of one device.

use std::{fmt, ops::Range, slice::ChunksExact, sync::Arc};

use crate::{
    error::{Error, Result},
    values::Values,
};

/// One device's readouts under one condition: at least one, equally long, all finite.
///
/// The values are secret. `Debug` shows only the shape, clones share the memory, and the last
/// one wipes it.
///
/// ```
/// let readouts = pufkit_data::Readouts::new(vec![1.0, 5.0, 9.0, 1.1, 5.1, 8.9], 3)?;
/// assert_eq!(readouts.count(), 2);
/// assert_eq!(readouts.get(1), Some(&[1.1, 5.1, 8.9][..]));
/// # Ok::<(), pufkit_data::Error>(())
/// ```
#[derive(Clone)]
pub struct Readouts {
    buffer: Arc<Values>,
    range: Range<usize>,
    nodes: usize,
}

impl Readouts {
    /// Takes readouts of `nodes` values each, one after the other.
    ///
    /// # Errors
    /// If there are no values, if they do not fill whole readouts, or if one is not finite.
    pub fn new(values: Vec<f64>, nodes: usize) -> Result<Self> {
        let values = Values::from(values);
        let length = values.len();
        if length == 0 || !length.is_multiple_of(nodes) {
            let cause = format!("{length} values are not one or more readouts of {nodes} nodes");
            return Err(Error::malformed("the array", cause));
        }
        if let Some(at) = values.iter().position(|value| !value.is_finite()) {
            let place = format!(
                "the array, readout {}, node {}",
                at / nodes + 1,
                at % nodes + 1
            );
            return Err(Error::gap(place, "the value is not finite"));
        }
        Ok(Self::view(Arc::new(values), 0..length, nodes))
    }

    /// A part of a buffer whose values were checked already.
    pub(crate) fn view(buffer: Arc<Values>, range: Range<usize>, nodes: usize) -> Self {
        assert!(!range.is_empty() && range.len().is_multiple_of(nodes));
        Self {
            buffer,
            range,
            nodes,
        }
    }

    /// Copies one or more `rows` of `nodes` checked values each.
    pub(crate) fn gather<'a>(
        rows: impl ExactSizeIterator<Item = &'a [f64]>,
        nodes: usize,
        place: &str,
    ) -> Result<Self> {
        let length = rows.len() * nodes;
        let mut values = Values::try_with_capacity(length, place)?;
        for row in rows {
            values.extend_from_slice(row);
        }
        Ok(Self::view(Arc::new(values), 0..length, nodes))
    }

    /// The number of values in each readout.
    pub fn nodes(&self) -> usize {
        self.nodes
    }

    /// The number of readouts.
    pub fn count(&self) -> usize {
        self.range.len() / self.nodes
    }

    /// All values, readout after readout.
    pub fn values(&self) -> &[f64] {
        &self.buffer[self.range.clone()]
    }

    /// The readout at `index`, counted from 0.
    pub fn get(&self, index: usize) -> Option<&[f64]> {
        self.iter().nth(index)
    }

    /// The readouts in the order they were taken.
    pub fn iter(&self) -> ChunksExact<'_, f64> {
        self.values().chunks_exact(self.nodes)
    }
}

impl<'a> IntoIterator for &'a Readouts {
    type Item = &'a [f64];
    type IntoIter = ChunksExact<'a, f64>;

    fn into_iter(self) -> Self::IntoIter {
        self.iter()
    }
}

impl fmt::Debug for Readouts {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Readouts")
            .field("count", &self.count())
            .field("nodes", &self.nodes)
            .finish_non_exhaustive()
    }
}
