//! PNG frames of an optical PUF. A frame is one readout, and its pixels, row by row, are the nodes.

use std::io::Cursor;

use png::{ColorType, Decoder, Transformations};

use super::{
    damaged,
    variable::{self, Variable},
};
use crate::{
    array::{Array, element_count},
    block::Block,
    context::File,
    error::{Error, Result},
    source::check_expansion,
    values::{Values, Wiped},
    word::unsigned,
};

pub(super) const MAGIC: &[u8] = b"\x89PNG\r\n\x1a\n";

pub(super) fn read(bytes: &[u8], file: File) -> Result<Vec<Block>> {
    let broken = |cause| damaged(file, cause);
    let mut decoder = Decoder::new(Cursor::new(bytes));
    decoder.set_transformations(Transformations::EXPAND);
    decoder.set_ignore_text_chunk(true);
    decoder.set_ignore_iccp_chunk(true);
    let header = decoder.read_header_info().map_err(broken)?;
    let (width, height) = (header.width as usize, header.height as usize);
    let pixels = element_count(&[width, height]);
    file.store(pixels)?;
    let unpacked = pixels as u64 * header.bytes_per_pixel() as u64;
    check_expansion(unpacked, bytes.len() as u64, file)?;
    // The decoder stretches grey levels of under 8 bits to fill a byte.
    let stretch = match (header.color_type, header.bit_depth as u8) {
        (ColorType::Grayscale, bits @ ..8) => 255 / ((1 << bits) - 1),
        _ => 1,
    };

    let mut reader = decoder.read_info().map_err(broken)?;
    if reader.info().animation_control.is_some() {
        return Err(Error::malformed(
            file,
            "it is an animated PNG; save each frame as a file",
        ));
    }
    let length = reader.output_buffer_size().unwrap_or(usize::MAX);
    let mut samples = Wiped::try_filled(length, 0, file)?;
    let frame = reader.next_frame(&mut samples).map_err(broken)?;
    reader.finish().map_err(broken)?;

    let depth = frame.bit_depth as usize / 8;
    let channel = |at: usize| {
        let pixels = samples.chunks_exact(frame.color_type.samples() * depth);
        pixels.map(move |pixel| unsigned(&pixel[at * depth..][..depth], true) / stretch)
    };
    let is_grey = frame.color_type.samples() < 3 || (1..3).all(|at| channel(at).eq(channel(0)));
    let colours: &[&str] =
        if is_grey && file.options.variable.is_none() || frame.color_type.samples() < 3 {
            &["grey"]
        } else {
            &["red", "green", "blue"]
        };
    let variable = |colour: &&str| Variable {
        name: (*colour).into(),
        size: pixels,
        unusable: variable::too_small(pixels),
    };
    file.note(format!(
        "took the {width} x {height} pixels, row by row, as the nodes of one readout"
    ));
    variable::choose(
        &colours.iter().map(variable).collect::<Vec<_>>(),
        file,
        &mut |at| {
            let mut values = Values::try_with_capacity(pixels, file)?;
            channel(at).for_each(|level| values.push(level as f64));
            Ok(Array::row_major(values, &[pixels], false))
        },
    )
}
