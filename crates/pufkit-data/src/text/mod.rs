//! Text files: from bytes to lines, and from lines to the rows of a table.

mod delimited;
mod delimiter;
mod encoding;
mod lines;
mod pattern;

use crate::{
    block::Block,
    context::File,
    error::Result,
    source::Stream,
    table::{self, Origin},
};

/// Reads a text file that begins with `start`.
pub(crate) fn read(start: &[u8], stream: Stream, file: File) -> Result<Vec<Block>> {
    let mut lines = lines::Lines::new(start, stream, file)?;
    if let Some(pattern) = &file.options.pattern {
        return table::read(
            &mut pattern::Matches::new(pattern, lines, file)?,
            Origin::Pattern,
            file,
        );
    }
    let delimiter = delimiter::choose(lines.look_ahead()?, file)?;
    table::read(
        &mut delimited::Delimited::new(lines, delimiter, file),
        Origin::Text(delimiter),
        file,
    )
}
