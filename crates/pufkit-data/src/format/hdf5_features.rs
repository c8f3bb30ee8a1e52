//! The features of HDF5 that the `hdf5-reader` crate gets wrong or leaves out, so that each is refused
//! by name. They were found by comparing it with h5py over every layout, index, filter and type.

use hdf5_reader::{
    Dataset, Hdf5File,
    error::{Error, Result},
    messages::{
        HdfMessage,
        layout::{ChunkIndexing, DataLayout},
        link::LinkTarget,
    },
};

/// The feature that `error` is about, if it is one and no damage.
pub(super) fn named_by(error: &Error) -> Option<&'static str> {
    const VIRTUAL: u8 = 3;
    match error {
        Error::Context { source, .. } => named_by(source),
        Error::UnsupportedLayoutClass(VIRTUAL) => Some("a virtual dataset"),
        _ => None,
    }
}

/// The names under which the group at `address` links to other files.
pub(super) fn external_links(content: &Hdf5File, address: u64) -> Result<Vec<String>> {
    let name = |message: &HdfMessage| match message {
        HdfMessage::Link(link) if matches!(link.target, LinkTarget::External { .. }) => {
            Some(link.name.clone())
        }
        _ => None,
    };
    Ok(content
        .get_or_parse_header(address)?
        .messages
        .iter()
        .filter_map(name)
        .collect())
}

/// A feature of `dataset` that is not read, or would be misread.
pub(super) fn unread(content: &Hdf5File, dataset: &Dataset) -> Result<Option<String>> {
    let of = |message: &HdfMessage| match message {
        HdfMessage::ExternalFiles(_) => Some("storage in external files".into()),
        HdfMessage::FilterPipeline(pipeline) => {
            // The library's own filters, from deflate to scale-offset, are 1 to 6.
            let filter = pipeline.filters.iter().find(|filter| filter.id > 6)?;
            let name = filter.name.as_deref().unwrap_or("without a name");
            Some(format!("the compression filter {} ({name})", filter.id))
        }
        HdfMessage::DataLayout(message) => is_misindexed(&message.layout, dataset)
            .then(|| "a fixed maximum shape with room for more chunks".into()),
        _ => None,
    };
    let stored = content
        .get_or_parse_header(dataset.address())?
        .messages
        .iter()
        .find_map(of);
    Ok(stored.or(odd_type(&dataset.raw_datatype()?).map(str::to_owned)))
}

/// Two indexes number the chunks of the maximum shape row by row, and the crate those of the shape.
fn is_misindexed(layout: &DataLayout, dataset: &Dataset) -> bool {
    let DataLayout::Chunked {
        dims: chunk,
        chunk_indexing: Some(ChunkIndexing::Implicit | ChunkIndexing::FixedArray { .. }),
        ..
    } = layout
    else {
        return false;
    };
    let chunks = |shape: &[u64]| {
        let along = |(length, &chunk): (&u64, &u32)| length.div_ceil(chunk.max(1).into());
        Vec::from_iter(shape.iter().zip(chunk).map(along))
    };
    let (used, room) = (
        chunks(dataset.shape()),
        chunks(dataset.max_dims().unwrap_or(dataset.shape())),
    );
    // Room along the first axis with several chunks, or along one before it, moves none.
    used.iter()
        .zip(room)
        .skip_while(|&(&used, _)| used == 1)
        .skip(1)
        .any(|(&used, room)| used != room)
}

/// The crate ignores which bits of a word hold its number. `message` is a datatype as stored: its
/// class, three bytes of flags, its size, and the properties of that class.
fn odd_type(message: &[u8]) -> Option<&'static str> {
    const INTEGER: u8 = 0;
    const FLOAT: u8 = 1;
    const ENUMERATION: u8 = 8;
    /// Offset, precision, place and size of the exponent and of the mantissa, and the bias.
    const IEEE: [[u8; 12]; 2] = [
        [0, 0, 32, 0, 23, 8, 0, 23, 127, 0, 0, 0],
        [0, 0, 64, 0, 52, 11, 0, 52, 255, 3, 0, 0],
    ];
    let (&[class, flags, _, _, size, ..], properties) = message.split_first_chunk::<8>()?;
    match class & 0xf {
        INTEGER => {
            let &[offset, _, precision, _] = properties.first_chunk()?;
            // Zeros above an unsigned number leave it as it is. The flags beyond the byte order
            // are the padding and the sign.
            let is_plain = offset == 0
                && (usize::from(precision) == 8 * usize::from(size) || flags & 0b1110 == 0);
            (!is_plain).then_some("integers that do not fill their words")
        }
        FLOAT => {
            let is_vax = flags & 0x40 != 0;
            let is_ieee = !is_vax && IEEE.iter().any(|fields| properties.starts_with(fields));
            (!is_ieee).then_some("floating-point numbers that are not IEEE 754")
        }
        ENUMERATION => odd_type(properties),
        _ => None,
    }
}
