//! Lists of numbers that may lie on the heap, on the stack or in flash.

/// A list of `f32` values.
pub trait Table {
    /// The number of values.
    fn len(&self) -> usize;

    /// The value at `index`, which must be in range.
    fn at(&self, index: usize) -> f32;

    /// Whether there are no values.
    fn is_empty(&self) -> bool {
        self.len() == 0
    }

    /// The value at `index`, or `default` if the table is empty.
    fn at_or(&self, index: usize, default: f32) -> f32 {
        if self.is_empty() {
            default
        } else {
            self.at(index)
        }
    }

    /// The values in order.
    fn values(&self) -> impl Iterator<Item = f32> {
        (0..self.len()).map(|index| self.at(index))
    }
}

impl Table for &[f32] {
    fn len(&self) -> usize {
        <[f32]>::len(self)
    }

    fn at(&self, index: usize) -> f32 {
        self[index]
    }
}

#[cfg(feature = "serde")]
impl Table for alloc::vec::Vec<f32> {
    fn len(&self) -> usize {
        self.as_slice().len()
    }

    fn at(&self, index: usize) -> f32 {
        self[index]
    }
}
