//! Numbers as people and instruments write them.

use zeroize::Zeroizing;

use crate::{
    context::File,
    error::{Error, Result},
    label::shown,
    options::ReadOptions,
    spelling::Opt::*,
    statistics::extremes,
};

/// How the cells of one column are written.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Notation {
    Point,
    Comma,
    /// Whole numbers in this base, without a prefix.
    Radix(u32),
}

/// Whether this character groups thousands whichever the decimal mark is.
fn always_groups(c: char) -> bool {
    matches!(
        c,
        ' ' | '\'' | '\u{2019}' | '_' | '\u{a0}' | '\u{2009}' | '\u{202f}'
    )
}

/// The value of a cell, if it is a finite number that an `f64` holds.
pub(super) fn parse(cell: &str, notation: Notation) -> Option<f64> {
    let (mark, grouping) = match notation {
        Notation::Radix(radix) => {
            // In hex, `0b` is two digits.
            let binary = cell.strip_prefix("0b").filter(|_| radix == 2);
            return prefixed(cell).or_else(|| whole(binary.unwrap_or(cell), radix));
        }
        Notation::Point => ('.', ','),
        Notation::Comma => (',', '.'),
    };
    if (notation == Notation::Point || !cell.contains('.'))
        && let Ok(value) = cell.parse::<f64>()
    {
        return value.is_finite().then_some(value);
    }
    if let Some(value) = prefixed(cell) {
        return Some(value);
    }
    // Fortran marks the exponent of a double with D.
    if let Some((digits, exponent)) = cell.split_once(['D', 'd'])
        && digits.contains(mark)
        && exponent.starts_with(['+', '-'])
        && !exponent.contains(['D', 'd'])
    {
        return parse(&Zeroizing::new([digits, "e", exponent].concat()), notation);
    }
    let (negative, unsigned) = match cell.strip_prefix(['-', '\u{2212}']) {
        Some(rest) => (true, rest),
        None => (false, cell.strip_prefix('+').unwrap_or(cell)),
    };
    if !unsigned.starts_with(|c: char| c.is_ascii_digit()) {
        return None;
    }
    let (integer, fraction) = unsigned.split_once(mark).unwrap_or((unsigned, ""));
    let groups = || integer.split(|c| c == grouping || always_groups(c));
    let grouped_by_three = groups()
        .skip(1)
        .all(|group| group.len() == 3 && group.bytes().all(|byte| byte.is_ascii_digit()));
    let leads =
        |first: &str| first.len() == integer.len() || (first.len() <= 3 && !first.starts_with('0'));
    if !grouped_by_three
        || !groups().next().is_some_and(leads)
        || (fraction.is_empty() && integer.len() < unsigned.len())
    {
        return None;
    }
    let mut plain = Zeroizing::new(String::with_capacity(cell.len() + 1));
    plain.extend(groups());
    if !fraction.is_empty() {
        plain.extend([".", fraction]);
    }
    let value = plain
        .parse::<f64>()
        .ok()
        .filter(|value| value.is_finite())?;
    Some(if negative { -value } else { value })
}

/// The value of a cell that states its radix: `0x1f`, `0o37`, or Verilog's `8'h1f`.
fn prefixed(cell: &str) -> Option<f64> {
    let (size, rest) = cell.split_at(cell.find(|c: char| !c.is_ascii_digit())?);
    let (radix, prefix) = match (size, rest.as_bytes()) {
        ("0", [b'x' | b'X', ..]) => (16, 1),
        ("0", [b'o', ..]) => (8, 1),
        (_, [b'\'', b'h' | b'H', ..]) => (16, 2),
        (_, [b'\'', b'd' | b'D', ..]) => (10, 2),
        (_, [b'\'', b'o' | b'O', ..]) => (8, 2),
        (_, [b'\'', b'b' | b'B', ..]) => (2, 2),
        _ => return None,
    };
    whole(&rest[prefix..], radix)
}

pub(crate) fn strip_hex_prefix(cell: &str) -> Option<&str> {
    cell.strip_prefix("0x").or_else(|| cell.strip_prefix("0X"))
}

/// Beyond 2^53 the low bits, which matter most to a PUF, would be rounded away.
fn whole(digits: &str, radix: u32) -> Option<f64> {
    u64::from_str_radix(digits, radix)
        .ok()
        .filter(|&value| value <= 1 << 53)
        .map(|value| value as f64)
}

/// Parses `1+2j`, `(1-2j)`, `1 + 2i` or `2j`.
pub(super) fn parse_complex(cell: &str, notation: Notation) -> Option<[f64; 2]> {
    let cell = cell
        .strip_prefix('(')
        .and_then(|cell| cell.strip_suffix(')'))
        .unwrap_or(cell);
    let cell = cell.strip_suffix(['i', 'j'])?;
    let between_parts = |&(at, _): &(usize, &str)| at > 0 && !cell[..at].ends_with(['e', 'E']);
    match cell.rmatch_indices(['+', '-']).find(between_parts) {
        None => Some([0.0, parse(cell, notation)?]),
        Some((at, sign)) => {
            let size = parse(cell[at + 1..].trim(), notation)?;
            // Older NumPy writes a negative imaginary part as `+-`.
            let real = parse(cell[..at].trim_end_matches(['+', ' ']), notation)?;
            Some([real, if sign == "-" { -size } else { size }])
        }
    }
}

pub(crate) fn is_hex(cell: &str) -> bool {
    !cell.is_empty() && cell.bytes().all(|byte| byte.is_ascii_hexdigit())
}

pub(super) fn is_binary(cell: &str) -> bool {
    let digits = cell.strip_prefix("0b").unwrap_or(cell);
    !digits.is_empty() && digits.bytes().all(|byte| matches!(byte, b'0' | b'1'))
}

/// Whether a cell is a hex string too long for one number.
pub(super) fn is_packed(cell: &str) -> bool {
    let digits = strip_hex_prefix(cell).unwrap_or(cell);
    digits.len() >= 32 && is_hex(digits)
}

/// Whether a cell is a number in some notation other than bare hex.
pub(crate) fn is_number(cell: &str) -> bool {
    is_packed(cell) || reads(cell, Notation::Point) || reads(cell, Notation::Comma)
}

/// Whether a cell is a real or a complex number in this `notation`.
pub(super) fn reads(cell: &str, notation: Notation) -> bool {
    parse(cell, notation).is_some() || parse_complex(cell, notation).is_some()
}

/// Whether each of these runs of cells looks like one number that was split at its commas: a whole
/// number, and then digits that are of another kind than it. The one may have its thousands grouped, or the
/// last group a fraction.
pub(crate) fn are_split(numbers: &[&[&str]]) -> bool {
    /// The digits after a comma begin with any of the ten, and the counts of a few nodes do not.
    const FEWEST_FIRST_DIGITS: usize = 6;
    let heads = || numbers.iter().map(|parts| parts[0]);
    fn digits(tail: &str) -> &str {
        let group = tail.split_once('.').filter(|(group, _)| group.len() == 3);
        group.map_or(tail, |(group, _)| group)
    }
    let tails = || (numbers.iter().flat_map(|parts| &parts[1..])).map(|tail| digits(tail));
    let whole = |cell: &str| parse(cell, Notation::Comma).filter(|value| value.fract() == 0.0);
    let is_padded = |cell: &&str| cell.len() > 1 && cell.starts_with('0');
    let is_digits = |cell: &str| cell.parse::<i64>().is_ok() && cell.starts_with(char::is_numeric);
    let begins = |digit: &char| tails().any(|tail| tail.starts_with(*digit));
    if !heads().all(|head| whole(head).is_some() && !is_padded(&head))
        || !tails().all(is_digits)
        || ('0'..='9').filter(begins).count() < FEWEST_FIRST_DIGITS
    {
        return false;
    }
    let (low, high) = extremes(heads().filter_map(whole));
    let is_apart = |tail: &f64| !(low..=high).contains(tail);
    let (apart, all) = (
        tails().filter_map(whole).filter(is_apart).count(),
        tails().count(),
    );
    let lie_apart = 8 * apart >= 7 * all;
    match tails().find(is_padded) {
        // Who pads whole numbers with zeros pads them all.
        Some(padded) => lie_apart || heads().any(|head| head.len() < padded.len()),
        None => lie_apart && tails().all(|tail| tail.len() == digits(numbers[0][1]).len()),
    }
}

/// What stands for a formula whose result a workbook does not hold.
pub(crate) const UNCOMPUTED: &str = "#FORMULA!";

pub(super) fn is_spreadsheet_error(text: &str) -> bool {
    [
        "#N/A", "#NV", "#DIV/0!", "#VALUE!", "#NUM!", "#REF!", "#NAME?", "#NULL!", UNCOMPUTED,
    ]
    .iter()
    .any(|error| text.starts_with(error))
}

/// Whether a cell is one of the ways to write that there is no value.
pub(super) fn is_gap(cell: &str) -> bool {
    let word = cell.trim_start_matches(['+', '-']);
    [
        "", "nan", "inf", "infinity", "na", "n/a", "null", "none", "?",
    ]
    .iter()
    .any(|gap| word.eq_ignore_ascii_case(gap))
        || is_spreadsheet_error(cell)
}

/// The error for a cell that [`parse`] refused. Digits are masked, because they may be secret.
pub(super) fn fault(cell: &str, notation: Notation, place: String, file: File) -> Error {
    if cell.is_empty() {
        return file.gap(place, "the cell is empty", "remove the row");
    } else if cell == UNCOMPUTED {
        let cause = "the formula has no stored result; open and save the workbook in a spreadsheet program, or remove the formulas";
        return Error::gap(place, cause);
    } else if is_gap(cell) {
        return file.gap(
            place,
            &format!("the cell holds '{}'", shown(cell)),
            "remove the row",
        );
    }
    let digits = strip_hex_prefix(cell).unwrap_or(cell);
    let in_hex = notation == Notation::Radix(16) || digits.len() < cell.len();
    let hex_like =
        in_hex || 4 * cell.bytes().filter(u8::is_ascii_hexdigit).count() >= 3 * cell.len();
    let mask = |c: char| {
        if c.is_numeric() || (hex_like && c.is_ascii_hexdigit()) {
            '#'
        } else {
            c
        }
    };
    let form = shown(&cell.chars().take(24).map(mask).collect::<String>());
    let mend = if matches!(notation, Notation::Radix(2 | 8)) {
        "it has a digit outside its radix, or more than 53 bits".into()
    } else if is_hex(digits) && (in_hex || digits.len() > 16) {
        format!(
            "it is too wide for one value, so give the type of its words, such as {}",
            PACKED.with("u32be")
        )
    } else if is_hex(cell) {
        format!(
            "give {HEX} if the values are hexadecimal, or {NODE_COLUMN} if this column holds labels"
        )
    } else if is_number(cell) {
        format!("it is written differently from the other values; see {DECIMAL}")
    } else {
        format!(
            "correct it, start the line with # if it is a remark, or pick the values with {PATTERN}"
        )
    };
    Error::malformed(
        place,
        format!("'{form}' (digits hidden) is not a number; {mend}"),
    )
}

/// Whether `decimal` says comma, if it is given.
pub(crate) fn stated_comma(options: &ReadOptions) -> Result<Option<bool>> {
    match options.decimal.as_deref() {
        mark @ (None | Some("comma" | "point")) => Ok(mark.map(|mark| mark == "comma")),
        Some(other) => Err(Error::option(
            DECIMAL,
            format!("'{other}' is neither point nor comma"),
        )),
    }
}
