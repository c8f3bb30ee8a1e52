//! The working memory that the caller lends.

use pufkit_coding::multistage::Memory;
use pufkit_device::workspace::Workspace;

use crate::Error;

/// The bytes of working memory for a profile with this many `nodes` and this `list` size:
/// about 7 a node for SC, and 7 a node and path for a list. Any alignment will do. A profile that
/// mixes its raw values needs [`mixing_len`] bytes more.
///
/// ```
/// const BYTES: usize = pufkit_core::workspace_len(1024, 1);
/// assert!(BYTES < 7300);
/// ```
pub const fn workspace_len(nodes: usize, list: usize) -> usize {
    // One byte to align the LLRs, and one offset a node.
    1 + 2 * Memory::<i16>::llr_len(nodes, list) + nodes + Memory::<i16>::byte_len(nodes, list)
}

/// The further bytes of working memory for a profile that mixes its raw values into this many
/// `sums`, by a cosine transform or to estimate hidden elements. [`Profile::workspace_len`](crate::Profile::workspace_len) and the
/// files of `pufkit export` include them.
pub const fn mixing_len(sums: usize) -> usize {
    if sums == 0 { 0 } else { 7 + 16 * sums }
}

type Parts<'a> = (&'a mut [u8], Memory<'a, i16>, &'a mut [f64]);

/// One byte a node, the decoder's memory, and the scratch of the conditioning.
pub(crate) fn split<'a>(
    workspace: &'a mut Workspace<'_>,
    [nodes, list, sums]: [usize; 3],
) -> Result<Parts<'a>, Error> {
    let bytes = workspace.bytes(workspace_len(nodes, list) + mixing_len(sums))?;
    let (bytes, rest) = bytes.split_at_mut(workspace_len(nodes, list));
    let (_, mixing, _) = bytemuck::pod_align_to_mut(rest);
    let llr_len = Memory::<i16>::llr_len(nodes, list);
    let (llrs, rest) = bytes.split_at_mut(1 + 2 * llr_len);
    let padding = llrs.as_ptr().addr() % 2;
    let llrs = bytemuck::cast_slice_mut(&mut llrs[padding..][..2 * llr_len]);
    let (per_node, bytes) = rest.split_at_mut(nodes);
    Ok((per_node, Memory { llrs, bytes }, mixing))
}
