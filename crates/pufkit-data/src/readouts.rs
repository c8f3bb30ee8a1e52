//! The readouts of one device.

use std::{
    fmt,
    ops::Range,
    slice::ChunksExact,
    sync::{Arc, OnceLock},
};

use zeroize::Zeroizing;

use crate::{
    error::{Error, Result},
    store::{Bits, Store},
    values::Values,
};

/// What is named if memory runs out.
const DUMPS: &str = "the bits of the dumps";

/// One device's readouts under one condition: at least one, equally long, all finite.
///
/// The values are secret. `Debug` shows only the shape, clones share the memory, and the last
/// one wipes it. The bits of memory dumps are held packed, until their [`values`](Self::values) are
/// asked for.
///
/// ```
/// let readouts = pufkit_data::Readouts::new(vec![1.0, 5.0, 9.0, 1.1, 5.1, 8.9], 3)?;
/// assert_eq!(readouts.count(), 2);
/// assert_eq!(readouts.get(1), Some(&[1.1, 5.1, 8.9][..]));
/// # Ok::<(), pufkit_data::Error>(())
/// ```
#[derive(Clone)]
pub struct Readouts {
    buffer: Arc<Store>,
    range: Range<usize>,
    nodes: usize,
    /// Packed bits as numbers.
    unpacked: Arc<OnceLock<Values>>,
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
        Ok(Self::view(Arc::new(values.into()), 0..length, nodes))
    }

    /// A part of a buffer whose values were checked already.
    pub(crate) fn view(buffer: Arc<Store>, range: Range<usize>, nodes: usize) -> Self {
        assert!(!range.is_empty() && range.len().is_multiple_of(nodes));
        Self {
            buffer,
            range,
            nodes,
            unpacked: Arc::default(),
        }
    }

    /// Copies one or more `rows`, each a readout of some readouts of the same length.
    pub(crate) fn gather(rows: &[(&Self, usize)], place: &str) -> Result<Self> {
        let (nodes, packed) = (
            rows[0].0.nodes,
            rows.iter().all(|(part, _)| part.are_dumps()),
        );
        let mut values = Store::try_with_capacity(packed, rows.len() * nodes, place)?;
        for (part, row) in rows {
            let start = part.range.start + row * nodes;
            values.extend(&part.buffer, start..start + nodes);
        }
        Ok(Self::view(Arc::new(values), 0..rows.len() * nodes, nodes))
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
    ///
    /// # Panics
    /// If these are memory dumps, and there is no memory for 8 bytes a bit.
    pub fn values(&self) -> &[f64] {
        self.try_values().expect("memory for the bits as numbers")
    }

    /// As [`values`](Self::values), which cannot panic once this has succeeded.
    ///
    /// # Errors
    /// If memory runs out.
    #[doc(hidden)]
    pub fn try_values(&self) -> Result<&[f64]> {
        match (&*self.buffer, self.unpacked.get()) {
            (Store::Values(values), _) => Ok(&values[self.range.clone()]),
            (Store::Bits(_), Some(unpacked)) => Ok(unpacked),
            (Store::Bits(_), None) => {
                let mut values = Values::try_with_capacity(self.range.len(), DUMPS)?;
                self.each_value().for_each(|value| values.push(value));
                Ok(self.unpacked.get_or_init(|| values))
            }
        }
    }

    /// One of the [`values`](Self::values), without unpacking the others.
    pub(crate) fn value(&self, at: usize) -> f64 {
        self.buffer.get(self.range.start + at)
    }

    /// The [`values`](Self::values), without keeping them.
    #[doc(hidden)]
    pub fn each_value(&self) -> impl Iterator<Item = f64> {
        self.range.clone().map(|at| self.buffer.get(at))
    }

    /// Whether these were read as the bytes of memory dumps.
    #[doc(hidden)]
    pub fn are_dumps(&self) -> bool {
        self.buffer.is_packed()
    }

    /// Whether every value is 0 or 1.
    #[doc(hidden)]
    pub fn are_bits(&self) -> bool {
        self.are_dumps() || self.each_value().all(|value| value == 0.0 || value == 1.0)
    }

    pub(crate) fn bits(&self, readout: usize, nodes: Range<usize>) -> Result<Bits> {
        let start = self.range.start + readout * self.nodes;
        let range = start + nodes.start..start + nodes.end;
        let mut bits = Bits::try_with_capacity(range.len(), DUMPS)?;
        match &*self.buffer {
            Store::Bits(all) => bits.extend(all.bytes(), range),
            Store::Values(all) => all[range].iter().for_each(|&value| bits.push(value == 1.0)),
        }
        Ok(bits)
    }

    /// These `nodes` of one readout of bits, as bytes with the least significant bit first.
    ///
    /// # Errors
    /// If memory runs out.
    #[doc(hidden)]
    pub fn bytes(&self, readout: usize, nodes: Range<usize>) -> Result<Zeroizing<Vec<u8>>> {
        Ok(self.bits(readout, nodes)?.into_bytes().into_zeroizing())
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
