//! Works out the `pattern` that picks the values from a log, for a message to suggest.

use std::{collections::BTreeMap, sync::LazyLock};

use regex::{Regex, regex};
use zeroize::Zeroizing;

use super::lines::Line;
use crate::{
    context::{File, Goal},
    label::{clock, compiled},
    spelling::Opt::*,
    table::Row,
};

const NUMBER: &str = r"[-+]?(?:0x[0-9a-fA-F]+|\d+(?:\.\d*)?(?:[eE][-+]?\d+)?)";
const OPENING: [char; 5] = ['[', '(', '{', ' ', '\t'];
const CLOSING: [char; 7] = [']', ')', '}', ',', ';', ' ', '\t'];

/// Group 1 is a run of numbers that is no part of a time or of a name such as `chip7`.
static RUN: LazyLock<Regex> = LazyLock::new(|| {
    let (clock, name) = (clock(), r"[A-Za-z_]+(?:\d{1,3}(?-u:\b))?");
    compiled(&format!(r"{clock}|{name}|({NUMBER}(?:[,; \t]+{NUMBER})*)"))
});
/// A number that is no part of a name.
const LONE: &str = r"(?:^|[^\w.+-])([-+]?\d[\d.]*(?:[eE][-+]?\d+)?)";
/// A number after its name or its place, as in `7: 510`.
const ASSIGNED: &str = r"[:=]\s*([-+]?\d[\d.]*(?:[eE][-+]?\d+)?)";
/// Hex digits of a counter, as in `$01FE`, `01FEh` and `0x01FEu`.
const MARKED_HEX: &str = r"(?i)\b(?:0x)?([0-9a-f]{4,8})[hul]*\b";
static STANDING: LazyLock<Regex> = LazyLock::new(|| compiled(LONE));

/// Whether `text` has what those patterns would pass over or cut short.
fn has_gap(text: &str) -> bool {
    regex!(r"(?i)nan|inf|0x|\.\.\.|[0-9][a-df]|[0-9]_[0-9]").is_match(text)
}

/// The lines that have the same text around their values.
#[derive(Default)]
struct Kind {
    /// The number of values in each line, and its first if that is whole.
    runs: Vec<(usize, Option<u64>)>,
    bracketed: usize,
    /// Text touches the values, with no separator between.
    attached: bool,
    /// The text may hold values too, or be a part of one.
    doubtful: bool,
    /// The text is more than a short label.
    wordy: bool,
}

/// Whether the text around the values is a short label in plain characters.
fn is_label(lead: &str, tail: &str) -> bool {
    const LONGEST: usize = 24;
    let all = lead.chars().chain(tail.chars());
    let mut quoted = all.filter(|c| !c.is_ascii_digit() && !c.is_ascii_whitespace());
    quoted.clone().count() <= LONGEST && quoted.all(|c| c.is_ascii_graphic())
}

/// A pattern for the text around the values. It repeats no digit, nor any word that could be hex.
fn frame(text: &str) -> String {
    let piece = |piece: &str| match piece.chars().next() {
        _ if piece.bytes().all(|byte| byte.is_ascii_digit()) => r"\d+".into(),
        _ if piece.contains(char::is_numeric)
            || piece.bytes().all(|byte| byte.is_ascii_hexdigit()) =>
        {
            r"\w+".into()
        }
        Some(c) if c.is_whitespace() => r"\s*".into(),
        Some(c) if c == '\'' || !c.is_ascii_graphic() => ".".into(),
        _ => regex::escape(piece),
    };
    regex!(r"[A-Za-z0-9]+|\s+|.")
        .find_iter(text)
        .map(|found| piece(found.as_str()))
        .collect()
}

/// The options that read these lines, unless they are a plain table or no option is sure to.
pub(super) fn options(lines: &[Line], delimiter: u8, file: File) -> Option<String> {
    let advice = |pattern: &str, width: Option<usize>| {
        let (hex, shape) = (
            pattern == MARKED_HEX,
            width.map(|width| format!("*x{width}")),
        );
        let mut all = vec![PATTERN.quoted(pattern)];
        all.extend(hex.then(|| HEX.to_string()));
        all.extend(shape.iter().map(|shape| SHAPE.quoted(shape)));
        // The lines do not show whether their values are bytes.
        match file.options.sram {
            false => Some(all.join(" ")),
            true => file.tried(all.join(" "), |options| {
                (options.pattern, options.hex) = (Some(pattern.into()), options.hex || hex);
                options.shape = shape.or(options.shape.take());
            }),
        }
    };
    match framed(lines, delimiter, file.goal == Goal::Trace).or_else(|| keyed(lines)) {
        Some(pattern) => advice(&pattern, None),
        None => [LONE, ASSIGNED, MARKED_HEX]
            .into_iter()
            .find_map(|value| advice(value, Some(marked(lines, value)?))),
    }
}

/// The pattern for lines such as `run=1 ro=7 count=510`, whose last field is the value.
fn keyed(lines: &[Line]) -> Option<String> {
    let field = regex!(r"(?-u:\b)([A-Za-z_]{1,24})\s*[=:]\s*[-+\w.]+");
    let keys =
        |line: &Line| Vec::from_iter(field.captures_iter(&line.text).map(|own| own[1].to_owned()));
    let usual = keys(&lines[lines.len().checked_sub(1)? / 2]);
    let (value, labels) = usual.split_last()?;
    let is_usual =
        || 4 * lines.iter().filter(|line| keys(line) == usual).count() >= 3 * lines.len();
    let are_distinct = (1..usual.len()).all(|at| !usual[..at].contains(&usual[at]));
    let groups = String::from_iter(
        labels
            .iter()
            .map(|key| format!(r"{key}\s*[=:]\s*(?<{key}>[-+\w.]+).*?")),
    );
    (are_distinct && (1..=6).contains(&labels.len()) && lines.len() >= 16 && is_usual())
        .then(|| format!(r"{groups}{value}\s*[=:]\s*([-+\w.]+)"))
}

/// The values in a readout, if the lines hold nothing else but the same marks between them: units,
/// names, quotes, or the brackets of a list that is wrapped over lines.
fn marked(lines: &[Line], value: &str) -> Option<usize> {
    let (in_hex, value) = (value == MARKED_HEX, compiled(value));
    let (mut between, mut widths, mut open) = (None, Vec::new(), 0);
    let mut lettered = 0;
    let filled = || {
        lines
            .iter()
            .filter(|line| !Row::is_comment_text(&line.text))
    };
    let bracketed = filled().any(|line| line.text.contains([']', '}']));
    for text in lines.iter().map(|line| line.text.trim()) {
        let numbers: Vec<_> = value
            .captures_iter(text)
            .filter_map(|found| found.get(1))
            .collect();
        for two in numbers.windows(2) {
            let gap = &text[two[0].end()..two[1].start()];
            let gap = gap.replace(|c: char| c.is_ascii_digit() || c.is_whitespace(), "");
            if *between.get_or_insert_with(|| gap.clone()) != gap {
                return None;
            }
        }
        open += numbers.len();
        lettered += numbers
            .iter()
            .filter(|number| number.as_str().contains(char::is_alphabetic))
            .count();
        // MATLAB ends each row of a matrix with a semicolon.
        let closes = text.contains([']', '}']) || text.trim_end().ends_with(';');
        if open > 0 && (!bracketed || closes) {
            widths.push(std::mem::take(&mut open));
        }
    }
    let whole = match in_hex {
        true => 10 * lettered >= widths.iter().sum(),
        false => filled().all(|line| !has_gap(line.text.trim())),
    };
    let width = *widths.first()?;
    (whole && width >= 8 && widths.iter().all(|&other| other == width)).then_some(width)
}

/// The pattern for JSON objects that each have a list of numbers on one line.
pub(super) fn listed(text: &[u8]) -> Option<String> {
    let list = regex!(r#""(\w{1,32})":\s*\[(?:[-+\d.eE]+, ?){15}"#);
    let start =
        Zeroizing::new(String::from_utf8_lossy(&text[..text.len().min(1 << 16)]).into_owned());
    let key = &list.captures(&start)?[1];
    Some(PATTERN.quoted(format!(r#""{key}":\s*\[([^\]]*)\]"#)))
}

/// The pattern for the kind of line with the most values.
fn framed(lines: &[Line], delimiter: u8, trace: bool) -> Option<String> {
    const LONGEST_FRAME: usize = 80;
    let (mut kinds, mut filled) = (BTreeMap::<_, Kind>::new(), 0);
    for text in lines.iter().map(|line| line.text.trim()) {
        if text.is_empty() || Row::is_comment_text(text) {
            continue;
        }
        filled += 1;
        let numbers = |run: &str| {
            run.split([',', ';', ' ', '\t'])
                .filter(|part| !part.is_empty())
                .count()
        };
        let runs = RUN.captures_iter(text).filter_map(|found| found.get(1));
        let Some(run) = runs.max_by_key(|run| numbers(run.as_str())) else {
            continue;
        };
        let (before, after) = (&text[..run.start()], &text[run.end()..]);
        let (lead, tail) = (
            before.trim_end_matches(OPENING),
            after.trim_start_matches(CLOSING),
        );
        let around = STANDING.find_iter(&clock().replace_all(lead, "")).count();
        let doubtful = (around > 1 && around >= numbers(run.as_str()))
            || has_gap(tail)
            || before.ends_with(|c: char| c.is_alphanumeric() || c == '_');
        let (lead, tail) = (
            lead.get(..lead.len().min(LONGEST_FRAME))?,
            tail.get(..tail.len().min(LONGEST_FRAME))?,
        );
        let kind = kinds.entry((frame(lead), frame(tail))).or_default();
        kind.doubtful |= doubtful;
        kind.wordy |= !is_label(lead, tail);
        let first = run.as_str().split([',', ';', ' ', '\t']).next();
        kind.runs.push((
            numbers(run.as_str()),
            first.and_then(|first| first.parse().ok()),
        ));
        kind.bracketed += usize::from(before.trim_end().len() > lead.len());
        let separates = |c: char| c == char::from(delimiter);
        kind.attached |= !(before.is_empty()
            || before.trim_end().ends_with(separates)
            || before.ends_with(separates));
        kind.attached |= !(after.is_empty() || after.starts_with(separates));
    }
    let values = |kind: &Kind| kind.runs.iter().map(|run| run.0).sum::<usize>();
    let best = kinds.iter().max_by_key(|(_, kind)| values(kind))?.0.clone();
    let (kind, (lead, tail)) = (kinds.remove(&best)?, best);
    let (count, width) = (kind.runs.len(), kind.runs[0].0);
    let is_log = (kind.attached && 4 * count >= filled) || (count >= 3 && filled - count >= 3);
    // The pattern would pass over other rows of values, such as damaged ones.
    let rivals = kinds
        .values()
        .flat_map(|kind| &kind.runs)
        .any(|run| run.0 >= 2.max(width / 2));
    let cut_off =
        tail.contains(r"\d") || tail.contains(r"\w") || lead.len().max(tail.len()) >= LONGEST_FRAME;
    // A list that is wrapped over lines has no pattern of one readout a line.
    let wrapped = (1..count).contains(&kind.bracketed) && width > 1;
    // The pattern quotes the text, which may be a raw readout unless several lines repeat it.
    let may_be_secret = kind.wordy && count < 3;
    if !is_log || wrapped || rivals || cut_off || kind.doubtful || may_be_secret {
        return None;
    }
    let counts = kind
        .runs
        .windows(2)
        .all(|two| two[0].1.is_some() && two[0].1 < two[1].1);
    let numbered = match (counts && count >= 8 && width > 1, trace) {
        (true, true) => r"(?<seq>\d+)[,;\s]+",
        (true, false) => r"\d+[,;\s]+",
        (false, _) => "",
    };
    let (opening, closing) = match kind.bracketed > 0 {
        true => (r"[\s\[({]*", r"[\s\])},;]*"),
        false => (r"\s*", r"\s*"),
    };
    let indent = if lead.is_empty() { "" } else { r"\s*" };
    Some(format!(
        r"^{indent}{lead}{opening}{numbered}([-+]?\d.*?){closing}{tail}$"
    ))
}
