//! Finds the character that separates the fields of a text table.

use regex::regex;
use zeroize::Zeroizing;

use super::{delimited::Splitter, lines::Line, log};
use crate::{
    context::{File, Goal},
    error::{Error, Result},
    label::clock,
    orientation::FEWEST_NODES,
    spelling::Opt::*,
    table::{Row, number},
};

/// Stands for any run of spaces and tabs.
pub(super) const SPACE: u8 = b' ';
/// Occurs in no line, so that each line is one field.
const NONE: u8 = b'\n';
/// The parts of `1,984,990,120`.
const MOST_PARTS: usize = 4;

pub(super) fn choose(lines: &[Line], file: File) -> Result<u8> {
    match file.options.delimiter.as_deref().map(str::as_bytes) {
        None => {}
        Some(b"tab" | b"\\t") => return Ok(b'\t'),
        Some(b"space") => return Ok(SPACE),
        Some(&[single]) if single != b'"' && !single.is_ascii_alphanumeric() => return Ok(single),
        Some(_) => {
            return Err(Error::option(
                DELIMITER,
                "give one punctuation character, tab or space",
            ));
        }
    }
    let first_lines = lines;
    let filled = |line: &&Line| !line.text.trim().is_empty() && !Row::is_comment_text(&line.text);
    let lines: Vec<_> = lines.iter().filter(filled).collect();
    // Titles come first, so the later lines are the surest to be data.
    let sample = &lines[(lines.len() / 2).max(lines.len().saturating_sub(20))..];
    let inner = inner_commas(first_lines, file).filter(|_| sample.iter().any(between_digits));
    let is_quoted = sample.iter().any(|line| line.text.contains('"'));
    let is_in_numbers = number::stated_comma(file.options)?
        .is_some_and(|is_decimal| inner.is_some() || (is_decimal && !is_quoted));
    let usable = |&delimiter: &u8| delimiter != b',' || !is_in_numbers;
    let scored = |delimiter| Some((text_bytes(sample, delimiter)?, delimiter));
    let best = [b'\t', b';', b'|', b',']
        .into_iter()
        .filter(usable)
        .filter_map(scored)
        .min_by_key(|&(text, _)| text);
    // Spaces also occur inside labels and dates, so they win only where they explain everything.
    // `7,510 720 330` is a label before a list, and no number with a decimal comma.
    let is_labelled = |line: &&Line| {
        let mut fields = line.text.split_whitespace();
        fields
            .next()
            .is_some_and(|first| first.contains(',') && !first.ends_with(','))
            && fields.clone().count() >= 8
            && fields.all(|field| !field.contains(','))
    };
    let delimiter = match (best, text_bytes(sample, SPACE)) {
        (Some((_, b',')), _) if file.options.screens() && sample.iter().all(is_labelled) => b',',
        (Some((1.., _)), Some(0)) | (None, Some(_)) => SPACE,
        (Some((_, delimiter)), _) => delimiter,
        (None, None) => NONE,
    };
    match inner {
        _ if delimiter != b',' || file.goal == Goal::Matrix => Ok(delimiter),
        Some(line) => {
            log::propose_marks(first_lines, file);
            Err(comma_in_doubt(line, file))
        }
        None => {
            check_split_numbers(&lines, sample, file)?;
            comma_or_decimal(&lines, sample, file)
        }
    }
}

fn between_digits(line: &&Line) -> bool {
    regex!(r"\d,\d").is_match(&line.text)
}

/// The first line whose commas seem to stand inside its numbers, if those of most lines do and
/// neither an option nor a header says that they part cells.
pub(super) fn inner_commas(lines: &[Line], file: File) -> Option<u64> {
    let (mut all, others): (Vec<_>, Vec<_>) = lines.iter().partition(between_digits);
    all.retain(|line| !Row::is_comment_text(&line.text));
    let inner = Vec::from_iter(all.iter().filter(|line| has_inner_commas(&line.text)));
    let (first, options) = (inner.first()?, file.options);
    let commas = |line: &Line| line.text.matches(',').count();
    // In a sentence, a space follows each comma.
    let is_header = |line: &&Line| {
        line.number < first.number && commas(line) >= commas(first) && !line.text.contains(", ")
    };
    let is_stated = options.delimiter.as_deref() == Some(",") || options.legacy_reading;
    (2 * inner.len() > all.len() && !is_stated && !options.sram && !others.iter().any(is_header))
        .then_some(first.number)
}

/// Whether digits with commas between them have a unit, or else all read as numbers and stand beside
/// text or another separator, as in `freq=198,46` and `198,46, 197,12`.
fn has_inner_commas(line: &str) -> bool {
    let line = Zeroizing::new(line.trim().replace(", ", " "));
    let line = Zeroizing::new(clock().replace_all(&line, "t").into_owned());
    // Quoted text and names such as `chip7` hold no values.
    let runs = regex!(r#""[^"]*"|[A-Za-z_][\w-]*|[-+]?\d[\d.]*(?:,\d[\d.]*)+"#);
    let starts_text = |first: char| matches!(first, '"' | 'A'..='Z' | 'a'..='z' | '_');
    let (mut are_numbers, mut is_attached) = (true, false);
    for run in runs
        .find_iter(&line)
        .filter(|run| !run.as_str().starts_with(starts_text))
    {
        let tail = &line[run.start() + run.as_str().rfind(',').unwrap_or(0) + 1..];
        let cell = tail.split(',').next().unwrap_or_default();
        if regex!(r"(?i)^\d+ ?(?:[kmg]?hz|[pnuµm]s)$").is_match(cell) {
            return true;
        }
        are_numbers &=
            run.as_str().split(',').count() <= MOST_PARTS && number::is_number(run.as_str());
        is_attached |= !(run.start() == 0 || line[..run.start()].ends_with(','))
            || !(number::is_number(cell) || number::is_hex(cell));
    }
    are_numbers && is_attached
}

pub(super) fn comma_in_doubt(line: u64, file: File) -> Error {
    let cause = "a comma between digits may be a decimal comma or group thousands, since the line has other text or separators too";
    let mend = format!(
        "name the decimal mark with {DECIMAL}, or give {} if each comma parts two values",
        DELIMITER.with(",")
    );
    Error::ambiguous(file.line(line), cause, mend)
}

/// The bytes that are not part of a number under this delimiter, if it splits most lines.
fn text_bytes(sample: &[&Line], delimiter: u8) -> Option<usize> {
    let (mut splitter, mut row) = (Splitter::new(delimiter), Row::default());
    let (mut split, mut text) = (0, 0);
    for line in sample {
        splitter.split(line, &mut row);
        split += usize::from(row.len() > 1);
        text += row
            .cells()
            .filter(|cell| !number::is_number(cell))
            .map(str::len)
            .sum::<usize>();
    }
    (2 * split >= sample.len().max(1)).then_some(text)
}

/// Refuses lines like `1984,99,2011,07`, whose commas may stand inside the numbers too.
fn check_split_numbers(lines: &[&Line], sample: &[&Line], file: File) -> Result<()> {
    fn cells(line: &Line) -> Vec<&str> {
        let text = line.text.trim().trim_end_matches(',');
        text.split(',').map(str::trim).collect()
    }
    let (options, mut rows) = (
        file.options,
        Vec::from_iter(sample.iter().map(|line| cells(line))),
    );
    for row in rows.iter_mut().filter(|row| !number::is_number(row[0])) {
        row[0] = row[0].rsplit([' ', '=', '>']).next().unwrap_or_default();
    }
    let is_header = |line: &&Line| {
        let names = cells(line);
        names.len() >= rows[0].len() && !names.iter().any(|name| number::is_number(name))
    };
    let is_stated = options.sram || options.complex || options.stated_radix()?.is_some();
    if is_stated || !options.screens() || rows.is_empty() || lines.iter().any(is_header) {
        return Ok(());
    }
    // Labels come first, so the numbers are counted off from the end of their line.
    let is_split = |&parts: &usize| {
        let numbers = Vec::from_iter(rows.iter().flat_map(|row| row.rchunks_exact(parts)));
        // A long table has one number, after its labels. Those take equal steps, and it does not.
        let labelled = rows
            .iter()
            .filter(|row| (parts + 1..FEWEST_NODES).contains(&row.len()));
        let last = Vec::from_iter(labelled.map(|row| &row[row.len() - parts..]));
        let whole = |at: usize| i64::from(last[at][0].parse::<i32>().unwrap_or(0));
        let turns = (2..last.len()).filter(|&at| whole(at) + whole(at - 2) != 2 * whole(at - 1));
        (numbers.len() >= 2 * rows.len() && number::are_split(&numbers))
            || (number::are_split(&last) && 2 * turns.count() > rows.len())
    };
    let Some(parts) = (2..=MOST_PARTS).find(is_split) else {
        return Ok(());
    };
    let cause = format!(
        "{parts} cells in a row look like one number, with a decimal comma or with commas between its thousands"
    );
    let mend = format!(
        "if they are, save the table with semicolons between its cells or with no comma in its numbers; if each cell is a whole number, give {}",
        DELIMITER.with(",")
    );
    Err(Error::ambiguous(file.line(sample[0].number), cause, mend))
}

/// Lines like `197,186` are two whole numbers, or one number with a decimal comma.
fn comma_or_decimal(lines: &[&Line], sample: &[&Line], file: File) -> Result<u8> {
    let pair = |line: &&Line| {
        let (whole, fraction) = line
            .text
            .trim()
            .split_once(',')
            .unwrap_or((line.text.trim(), "0"));
        Some((
            whole.parse::<i64>().ok()? as f64,
            fraction.parse::<u64>().ok()? as f64,
        ))
    };
    let has_header = lines
        .iter()
        .any(|line| line.text.contains(',') && pair(line).is_none());
    let pairs: Vec<_> = lines.iter().filter_map(pair).collect();
    let is_settled = has_header || file.options.decimal.is_some();
    if is_settled || pairs.len() < 3 || sample.iter().any(|line| pair(line).is_none()) {
        return Ok(b',');
    }
    // Node numbers count again in each readout, or stay while a node is read.
    let steps = |by| {
        pairs
            .windows(2)
            .filter(|two| two[1].0 == two[0].0 + by)
            .count()
    };
    let (ones, all) = (steps(1.0), pairs.len() - 1);
    let stride = pairs[1].0 - pairs[0].0;
    let numbered = ones == all
        || (all >= 8 && stride > 0.0 && steps(stride) == all)
        || (ones >= 15 && (8 * ones >= 7 * all || ones + steps(0.0) == all));
    let across: f64 = pairs
        .iter()
        .map(|(first, second)| (first - second).abs())
        .sum();
    let down: f64 = pairs
        .windows(2)
        .map(|two| (two[1].0 - two[0].0).abs())
        .sum();
    if numbered || across <= down / 2.0 {
        return Ok(b',');
    }
    let cause = "each line is either two whole numbers or one number with a decimal comma";
    Err(Error::ambiguous(
        file.line(sample[0].number),
        cause,
        format!("give {} or {}", DELIMITER.with(","), DECIMAL.with("comma")),
    ))
}
