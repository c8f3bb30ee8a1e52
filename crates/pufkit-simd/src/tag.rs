//! What the simulator keeps of an enrolled node.

use fearless_simd::{prelude::*, u32x16};

/// What enrolment makes of a node: its label, and the channel that its LLRs come from.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
#[repr(transparent)]
pub struct Tag(pub(crate) u32);

impl Tag {
    /// The tag of a label and a channel.
    #[inline]
    pub fn new(label: u8, channel: u16) -> Self {
        Self(u32::from(channel) << 8 | u32::from(label))
    }

    /// The label.
    #[inline]
    pub fn label(self) -> u8 {
        self.0 as u8
    }

    /// The channel.
    #[inline]
    pub fn channel(self) -> u16 {
        (self.0 >> 8) as u16
    }

    #[inline(always)]
    pub(crate) fn load<S: Simd>(simd: S, tags: &[Self; 16]) -> u32x16<S> {
        u32x16::from_fn(
            simd,
            #[inline(always)]
            |lane| tags[lane].0,
        )
    }
}
