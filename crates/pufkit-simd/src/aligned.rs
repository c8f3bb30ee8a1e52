//! Buffers that start on a cache line, so that no vector load straddles two.

use std::ops::{Deref, DerefMut};

const LINE: usize = 64;

/// A slice of fixed length that starts on a cache line. Kernels take any slice, and are faster
/// on these.
#[derive(Default)]
pub struct Aligned<T> {
    storage: Vec<T>,
    start: usize,
}

impl<T: Copy + Default> Aligned<T> {
    /// `len` default values.
    pub fn new(len: usize) -> Self {
        let slack = LINE / size_of::<T>();
        let mut storage = vec![T::default(); len + slack];
        // Only speed depends on the offset, so a refusal to give one does no harm.
        let start = storage.as_ptr().align_offset(LINE).min(slack);
        storage.truncate(start + len);
        Self { storage, start }
    }
}

impl<T> Deref for Aligned<T> {
    type Target = [T];

    fn deref(&self) -> &[T] {
        &self.storage[self.start..]
    }
}

impl<T> DerefMut for Aligned<T> {
    fn deref_mut(&mut self) -> &mut [T] {
        &mut self.storage[self.start..]
    }
}
