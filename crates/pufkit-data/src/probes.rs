//! Arranges the table of a radio trace as probes.

use crate::{
    block::Block,
    context::File,
    error::{Error, Result},
    options::NodesIn,
    orientation::FEWEST_NODES,
    spelling::Opt::{self, *},
};

/// The options for columns that label the probes.
pub(crate) const LABELS: [Opt; 2] = [SEQUENCE_COLUMN, CHANNEL_COLUMN];

/// Makes each row a probe.
///
/// Both ends of a channel must decide alike, so the rule rests on the form of the file and not on
/// the statistics of the channel.
pub(crate) fn arrange(block: &mut Block, file: File) -> Result<()> {
    /// Wider than the channel estimates of common radios.
    const MOST_SUBCARRIERS: usize = 512;
    /// Two ends and an eavesdropper's view of each.
    const MOST_ENDS: usize = 4;
    let (rows, columns) = block.array.size();
    let array = block.array.clone();
    let is_dbm = || array.all(|value| value < 0.0 && value.fract() == 0.0);
    let is_negative = || array.all(|value| value < 0.0);
    let may_be_ends = !array.is_complex()
        && !file.options.legacy_reading
        && file.options.value_columns.is_none()
        && file.options.pattern.is_none()
        && rows >= FEWEST_NODES
        && match block.bare_text {
            true => columns == 2 || (columns <= MOST_ENDS && is_negative()),
            false => columns == 2 && is_dbm(),
        };
    match block.nodes_in.or(file.options.nodes_in) {
        Some(NodesIn::Rows) => block.array = array.transposed(),
        Some(NodesIn::Columns) => {}
        None if columns == 1 || block.sequence.is_some() || block.channels.is_some() => {}
        None if may_be_ends => {
            return Err(Error::ambiguous(
                file,
                format!("its {columns} columns may be the ends of a link, subcarriers or one series"),
                format!("give {} for one end, {} for subcarriers, {COMPLEX} for I and Q, or {} for a series", VALUE_COLUMNS.with(block.first_column + 1), NODES_IN.with("columns"), SHAPE.quoted("*x1")),
            ));
        }
        None if rows == 1 => block.array = array.transposed(),
        None if block.bare_text && !array.is_complex() && (columns > MOST_SUBCARRIERS || is_dbm()) => {
            file.note(format!("read its lines of {columns} values as one series; give {} if each line is a subcarrier, or {} if each column is", NODES_IN.with("rows"), NODES_IN.with("columns")));
            block.array = array.reshaped(&[rows * columns, 1], false)?;
        }
        None => file.note(format!("took each row as a probe of {columns} subcarriers; give {} for the reverse, or {} for one series", NODES_IN.with("rows"), SHAPE.quoted("*x1"))),
    }
    Ok(())
}

/// Applies `sequence_column` and `channel_column` to a binary array. A table's reader has done so
/// already.
pub(crate) fn take_labels(block: &mut Block, file: File) -> Result<()> {
    let (rows, columns) = block.array.size();
    let mut others = Vec::from_iter(0..columns);
    let mut take = |option: Opt, text: &str| {
        let column = text.parse::<usize>().ok().and_then(|at| at.checked_sub(1));
        let at = others.iter().position(|&other| Some(other) == column);
        let cause = format!(
            "{file} is a {rows} x {columns} array; give the position, from 1, of a column beside the values"
        );
        let at = at.filter(|_| others.len() > 1);
        Ok::<_, Error>(others.remove(at.ok_or_else(|| Error::option(option, cause))?))
    };
    let place = |row: usize| std::fmt::from_fn(move |f| write!(f, "{file}, row {}", row + 1));
    if let (Some(text), None) = (&file.options.sequence_column, &block.sequence) {
        let column = take(SEQUENCE_COLUMN, text)?;
        let number = |row| sequence_number(Some(block.array.at(row, column)), place(row));
        block.sequence = Some((0..rows).map(number).collect::<Result<_>>()?);
    }
    if let (Some(text), None) = (&file.options.channel_column, &block.channels) {
        let column = take(CHANNEL_COLUMN, text)?;
        let number = |row| channel_number(Some(block.array.at(row, column)), place(row));
        block.channels = Some((0..rows).map(number).collect::<Result<_>>()?);
    }
    if others.len() < columns {
        block.array = block.array.with_columns(&others)?;
    }
    Ok(())
}

/// The `labels` of the probes that are `kept` of `count`. If an option has rearranged the probes, the
/// labels stay as they are, for the trace to refuse.
pub(crate) fn of_kept<T: Copy>(labels: Vec<T>, count: usize, kept: &[usize]) -> Vec<T> {
    match labels.len() == count {
        true => kept.iter().map(|&at| labels[at]).collect(),
        false => labels,
    }
}

/// Checks a number that was read as a channel.
pub(crate) fn channel_number(number: Option<f64>, place: impl std::fmt::Display) -> Result<f64> {
    let cause = "a channel must be a number, such as its index or its frequency";
    let finite = number.filter(|number| number.is_finite());
    finite.ok_or_else(|| Error::malformed(place, cause))
}

/// Checks a number that was read as a sequence number.
pub(crate) fn sequence_number(number: Option<f64>, place: impl std::fmt::Display) -> Result<u64> {
    match number {
        Some(number) if number >= 0.0 && number.fract() == 0.0 => Ok(number as u64),
        _ => Err(Error::malformed(
            place,
            "a sequence number must be a whole number from 0",
        )),
    }
}
