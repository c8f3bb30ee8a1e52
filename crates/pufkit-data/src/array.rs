//! An n-dimensional view of measured values.

use std::{ops::Range, sync::Arc};

use crate::{
    context::File, error::Result, options::NodesIn, readouts::Readouts, store::Store,
    values::Values,
};

/// What is named if memory runs out.
const COPY: &str = "a rearranged copy of the values";

#[derive(Clone, Copy)]
struct Axis {
    length: usize,
    stride: usize,
}

/// A strided view, so that splitting and transposing copy nothing.
///
/// A complex element is two neighbouring values.
#[derive(Clone)]
pub(crate) struct Array {
    buffer: Arc<Store>,
    offset: usize,
    axes: Vec<Axis>,
    complex: bool,
}

impl Array {
    /// Views `values` with the last axis fastest.
    pub(crate) fn row_major(values: impl Into<Store>, shape: &[usize], complex: bool) -> Self {
        let values = values.into();
        let mut stride = 1 + usize::from(complex);
        let mut axes = Vec::with_capacity(shape.len());
        for &length in shape.iter().rev() {
            axes.insert(0, Axis { length, stride });
            stride *= length;
        }
        assert_eq!(stride, values.len());
        Self {
            buffer: Arc::new(values),
            offset: 0,
            axes,
            complex,
        }
    }

    /// Views `values` with the first axis fastest, as MATLAB and Fortran store them.
    pub(crate) fn column_major(values: Values, shape: &[usize], complex: bool) -> Self {
        let reversed: Vec<_> = shape.iter().rev().copied().collect();
        Self::row_major(values, &reversed, complex).transposed()
    }

    /// As [`column_major`](Self::column_major), from the real parts and any imaginary ones.
    pub(crate) fn from_parts(
        real: Values,
        imaginary: Option<Values>,
        shape: &[usize],
        file: File,
    ) -> Result<Self> {
        let Some(imaginary) = imaginary else {
            return Ok(Self::column_major(real, shape, false));
        };
        let mut values = Values::try_with_capacity(2 * real.len(), file)?;
        for (real, imaginary) in real.iter().zip(imaginary.iter()) {
            values.extend_from_slice(&[*real, *imaginary]);
        }
        Ok(Self::column_major(values, shape, true))
    }

    pub(crate) fn shape(&self) -> Vec<usize> {
        self.axes.iter().map(|axis| axis.length).collect()
    }

    /// The rows and columns of a 2-D array.
    pub(crate) fn size(&self) -> (usize, usize) {
        (self.axes[0].length, self.axes[1].length)
    }

    /// The number of the rows or of the columns of a 2-D array.
    pub(crate) fn count(&self, lanes: NodesIn) -> usize {
        self.axes[usize::from(lanes == NodesIn::Columns)].length
    }

    pub(crate) fn is_complex(&self) -> bool {
        self.complex
    }

    /// The number of values in an element.
    pub(crate) fn unit(&self) -> usize {
        1 + usize::from(self.complex)
    }

    /// An element of a 2-D array, or its real part.
    pub(crate) fn at(&self, row: usize, column: usize) -> f64 {
        self.buffer
            .get(self.offset + row * self.axes[0].stride + column * self.axes[1].stride)
    }

    /// Whether every element, or its real part, passes `test`.
    pub(crate) fn all(&self, test: impl Fn(f64) -> bool + Copy) -> bool {
        match self.axes[..] {
            [] => test(self.buffer.get(self.offset)),
            [axis] => {
                (0..axis.length).all(|at| test(self.buffer.get(self.offset + at * axis.stride)))
            }
            [axis, ..] => (0..axis.length).all(|at| self.slice(at).all(test)),
        }
    }

    /// Whether it holds nothing but 0, 1 and gaps.
    pub(crate) fn is_bits(&self) -> bool {
        let is_bit = |value: f64| value == 0.0 || value == 1.0 || value.is_nan();
        self.buffer.is_packed() || (!self.complex && self.all(is_bit))
    }

    pub(crate) fn transposed(mut self) -> Self {
        self.axes.reverse();
        self
    }

    /// Rearranges the axes: each entry is the old axis, or `None` for a new one of length 1.
    pub(crate) fn with_axes(mut self, order: &[Option<usize>]) -> Self {
        let new = Axis {
            length: 1,
            stride: 0,
        };
        self.axes = order
            .iter()
            .map(|old| old.map_or(new, |old| self.axes[old]))
            .collect();
        self
    }

    /// The part at `index` of the first axis, which goes.
    pub(crate) fn slice(&self, index: usize) -> Self {
        let mut part = self.clone();
        part.offset += index * part.axes.remove(0).stride;
        part
    }

    /// These columns of a 2-D array.
    pub(crate) fn with_columns(&self, kept: &[usize]) -> Result<Self> {
        let rows = self.size().0;
        let mut values = self.store_for(rows * kept.len() * self.unit())?;
        for row in (0..rows).map(|row| self.slice(row)) {
            for column in kept {
                row.append(row.offset + column * row.axes[0].stride, &[], &mut values);
            }
        }
        Ok(Self::row_major(values, &[rows, kept.len()], self.complex))
    }

    /// This run of the columns of a 2-D array.
    pub(crate) fn columns(mut self, kept: Range<usize>) -> Self {
        self.offset += kept.start * self.axes[1].stride;
        self.axes[1].length = kept.len();
        self
    }

    /// The columns of several 2-D arrays with as many rows. Complex ones become two columns each.
    pub(crate) fn side_by_side(parts: &[&Self]) -> Result<Self> {
        let (rows, count) = (
            parts[0].size().0,
            parts.iter().map(|part| part.value_count()).sum(),
        );
        let packed = parts.iter().all(|part| part.buffer.is_packed());
        let mut values = Store::try_with_capacity(packed, count, COPY)?;
        for row in (0..rows).flat_map(|row| parts.iter().map(move |part| part.slice(row))) {
            row.append(row.offset, &row.axes, &mut values);
        }
        Ok(Self::row_major(values, &[rows, count / rows], false))
    }

    /// The magnitude of each element of a complex array.
    pub(crate) fn magnitudes(&self) -> Result<Self> {
        let parts = self.copy()?;
        let mut values = Values::try_with_capacity(parts.len() / 2, COPY)?;
        for at in (0..parts.len()).step_by(2) {
            values.push(parts.get(at).hypot(parts.get(at + 1)));
        }
        Ok(Self::row_major(values, &self.shape(), false))
    }

    /// The number of values, real and imaginary parts counted singly.
    pub(crate) fn value_count(&self) -> usize {
        self.axes.iter().map(|axis| axis.length).product::<usize>() * self.unit()
    }

    /// The same values, in row-major order, under another shape of the same size.
    pub(crate) fn reshaped(self, shape: &[usize], complex: bool) -> Result<Self> {
        Ok(Self::row_major(self.copy()?, shape, complex))
    }

    fn store_for(&self, count: usize) -> Result<Store> {
        Store::try_with_capacity(self.buffer.is_packed(), count, COPY)
    }

    fn copy(&self) -> Result<Store> {
        let mut values = self.store_for(self.value_count())?;
        self.append(self.offset, &self.axes, &mut values);
        Ok(values)
    }

    fn append(&self, offset: usize, axes: &[Axis], values: &mut Store) {
        match axes {
            [] => values.extend(&self.buffer, offset..offset + self.unit()),
            [axis] if axis.stride == self.unit() => {
                values.extend(&self.buffer, offset..offset + axis.length * axis.stride)
            }
            [axis, inner @ ..] => {
                for index in 0..axis.length {
                    self.append(offset + index * axis.stride, inner, values);
                }
            }
        }
    }

    /// The rows of a 2-D array as readouts. They are copied only if they do not lie in order.
    pub(crate) fn into_readouts(self) -> Result<Readouts> {
        let (nodes, length) = (self.size().1 * self.unit(), self.value_count());
        let steps_by = |axis: Axis, stride| axis.length == 1 || axis.stride == stride;
        if steps_by(self.axes[0], nodes) && steps_by(self.axes[1], self.unit()) {
            Ok(Readouts::view(
                self.buffer,
                self.offset..self.offset + length,
                nodes,
            ))
        } else {
            Ok(Readouts::view(Arc::new(self.copy()?), 0..length, nodes))
        }
    }
}

/// A shape as messages write it: `937 x 25`.
pub(crate) fn shown_shape(shape: &[usize]) -> String {
    let lengths: Vec<_> = shape.iter().map(usize::to_string).collect();
    lengths.join(" x ")
}

/// The number of elements of a shape, saturating where a header lies.
pub(crate) fn element_count(shape: &[usize]) -> usize {
    shape
        .iter()
        .fold(1, |count, &length| count.saturating_mul(length))
}
