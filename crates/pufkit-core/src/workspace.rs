//! The working memory that the caller lends.

use pufkit_coding::multistage::Memory;
use zeroize::Zeroize;

use crate::Error;

/// The bytes of working memory for a profile with this many `nodes` and this `list` size:
/// about 7 a node for SC, and 7 a node and path for a list. Any alignment will do.
///
/// ```
/// const BYTES: usize = pufkit_core::workspace_len(1024, 1);
/// assert!(BYTES < 7300);
/// ```
pub const fn workspace_len(nodes: usize, list: usize) -> usize {
    // One byte to align the LLRs, and one offset a node.
    1 + 2 * Memory::<i16>::llr_len(nodes, list) + nodes + Memory::<i16>::byte_len(nodes, list)
}

/// The caller's memory, wiped when it is given back, on every path.
pub(crate) struct Workspace<'a>(&'a mut [u8]);

impl<'a> Workspace<'a> {
    pub(crate) fn new(bytes: &'a mut [u8]) -> Self {
        Self(bytes)
    }

    /// All of it, if it has the `needed` bytes.
    pub(crate) fn take(&mut self, needed: usize) -> Result<&mut [u8], Error> {
        match self.0.len() {
            found if found < needed => Err(Error::Buffer {
                buffer: "workspace",
                needed,
                found,
            }),
            _ => Ok(self.0),
        }
    }

    /// One byte a node, and the decoder's memory.
    pub(crate) fn split(
        &mut self,
        nodes: usize,
        list: usize,
    ) -> Result<(&mut [u8], Memory<'_, i16>), Error> {
        let bytes = self.take(workspace_len(nodes, list))?;
        let llr_len = Memory::<i16>::llr_len(nodes, list);
        let (llrs, rest) = bytes.split_at_mut(1 + 2 * llr_len);
        let padding = llrs.as_ptr().addr() % 2;
        let llrs = bytemuck::cast_slice_mut(&mut llrs[padding..][..2 * llr_len]);
        let (per_node, bytes) = rest.split_at_mut(nodes);
        Ok((per_node, Memory { llrs, bytes }))
    }
}

impl Drop for Workspace<'_> {
    fn drop(&mut self) {
        self.0.zeroize();
    }
}
