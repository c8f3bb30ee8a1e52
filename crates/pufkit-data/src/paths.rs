//! The device and the condition that a file's path names.

use std::{
    collections::{HashMap, HashSet},
    sync::LazyLock,
};

use regex::{Regex, regex};

use crate::{
    error::{Error, Result},
    label::{compiled, identity},
    spelling::Opt::*,
};

/// What a path says. Files that agree in both are further readouts of one device.
#[derive(Clone, Default)]
pub(crate) struct PathLabels {
    pub(crate) device: String,
    pub(crate) condition: Option<String>,
    /// From a template, and else empty. They say which files are parts of one readout.
    pub(crate) readout: String,
    pub(crate) part: String,
}

fn word(pattern: &str) -> Regex {
    compiled(&format!("(?i)(?:^|[_/ -])({pattern})"))
}

/// A word after any mark but a decimal point. A dash after a mark is the word's sign.
fn measure(pattern: &str) -> Regex {
    compiled(&format!(r"(?i)(?:^|_|[^\w.−])({pattern})"))
}

/// A temperature or a supply voltage: `-10C`, `85degC`, `temp25`, `1.2V`, `1V2`, `Vdd1.8`.
const MEASURE: &str = r"(?:t|temp)?[-−+m]?\d+(?:[.p]\d+)? ?(?:°|deg)?c|temp_?[-−]?\d+(?:\.\d+)?|[-−]?\d+(?:[.p]\d+)?m?v\d*|(?:v(?:dd|cc|dio)\d+(?:[.p]\d+)?v?)+";
pub(crate) static CONDITION: LazyLock<Regex> = LazyLock::new(|| measure(MEASURE));
/// The same, or a word that stands in for a temperature among such conditions.
static CONDITION_OR_ROOM: LazyLock<Regex> =
    LazyLock::new(|| measure(&format!("{MEASURE}|room|ambient")));
pub(crate) static READOUT: LazyLock<Regex> =
    LazyLock::new(|| word(r"(?:run|rep|repeat|trial|readout|read|boot)[_ -]?\d+"));
static DEVICE: LazyLock<Regex> =
    LazyLock::new(|| word(r"(?:chip|board|device|dev|dut|die|fpga)[_ -]?(?:no|nr|id)?[_ -]?\d+"));

/// The temperature in °C that the `label` of a condition states, as in `-10C`, `m5p5degC` or `temp=25`.
///
/// ```
/// let labels = ["run3_-22.1C", "m5p5degC", "vdd=1.2, temp=85", "T25C", "1.2V", "chip4cold"];
/// let stated = [Some(-22.1), Some(-5.5), Some(85.0), Some(25.0), None, None];
/// assert_eq!(labels.map(pufkit_data::temperature), stated);
/// ```
pub fn temperature(label: &str) -> Option<f64> {
    static STATED: LazyLock<Regex> = LazyLock::new(|| {
        const NUMBER: &str = r"[-−+m]?\d+(?:[.p]\d+)?";
        measure(&format!(
            r"t?{NUMBER} ?(?:°|deg)?c|temp(?:erature)?(?:[^=,\d]*=|_)?{NUMBER}c?"
        ))
    });
    let (word, _) = take(&STATED, label);
    let start = word.find(|c: char| c.is_ascii_digit())?;
    let digits = word[start..]
        .split(|c: char| !c.is_ascii_digit() && c != '.' && c != 'p')
        .next()?;
    let size: f64 = digits.replace('p', ".").parse().ok()?;
    // Subtracting from zero leaves no −0.
    Some(if word[..start].ends_with(['-', '−', 'm']) {
        0.0 - size
    } else {
        size
    })
}

/// Splits the whole words that match off `text`: those words, and the rest.
pub(crate) fn take(pattern: &Regex, text: &str) -> (String, String) {
    let (mut words, mut rest, mut from) = (Vec::new(), String::new(), 0);
    for found in pattern.captures_iter(text) {
        let (Some(whole), Some(word)) = (found.get(0), found.get(1)) else {
            continue;
        };
        if !text[word.end()..].starts_with(char::is_alphanumeric) {
            words.push(word.as_str());
            // A folder's slash stays, so that the file's own name can still be told.
            rest.push_str(
                text.get(from..whole.start() + usize::from(whole.as_str().starts_with('/')))
                    .unwrap_or_default(),
            );
            from = word.end();
            // The dash after a word that begins a name is no sign of what follows.
            if rest.is_empty() || rest.ends_with('/') {
                from +=
                    usize::from(text[from..].starts_with('-') && !text[from..].starts_with("--"));
            }
        }
    }
    (words.join("_"), rest + &text[from..])
}

/// A path with the separators of Unix. The backslash of a control code that is written out is none.
fn with_slashes(name: &str) -> String {
    name.replace('\\', "/").replace("/u{", r"\u{")
}

/// The paths without their extensions and without the folders that all share.
fn distinct_parts(names: &[&str]) -> Vec<String> {
    let stem = |name: &&str| {
        let name = with_slashes(name);
        let name = name.strip_suffix(".gz").unwrap_or(&name);
        let is_extension = |end: &str| end.starts_with(char::is_alphabetic) && !end.contains('/');
        name.rsplit_once('.')
            .filter(|(_, end)| is_extension(end))
            .map_or(name, |(stem, _)| stem)
            .to_owned()
    };
    let stems: Vec<String> = names.iter().map(stem).collect();
    let Some(first) = stems.first() else {
        return stems;
    };
    let shared = |&end: &usize| stems.iter().all(|stem| stem.starts_with(&first[..end]));
    let start = first
        .match_indices('/')
        .map(|(at, _)| at + 1)
        .take_while(shared)
        .last()
        .unwrap_or(0);
    stems.iter().map(|stem| stem[start..].to_owned()).collect()
}

/// A label for each file that is a condition of its own: its path less the words that all share.
pub(crate) fn file_labels(names: &[&str]) -> Vec<String> {
    let parts = distinct_parts(names);
    let is_shared = |word: &&str| {
        parts
            .iter()
            .all(|part| part.split('_').any(|own| own == *word))
    };
    let shared = HashSet::<_>::from_iter(
        parts
            .iter()
            .take(1)
            .flat_map(|part| part.split('_'))
            .filter(is_shared),
    );
    let shorten = |part: &String| {
        Vec::from_iter(part.split('_').filter(|word| !shared.contains(word))).join("_")
    };
    let short = parts.iter().map(shorten).collect();
    let usable = |labels: &Vec<String>| {
        let mut seen = HashSet::new();
        labels
            .iter()
            .all(|label| !label.is_empty() && seen.insert(identity(label)))
    };
    let whole = || names.iter().map(|&name| name.to_owned()).collect();
    [short, parts.clone()]
        .into_iter()
        .find(usable)
        .unwrap_or_else(whole)
}

/// Takes the words that match out of every path, if every path has them and they differ.
fn take_varying(pattern: &Regex, parts: &mut [String]) -> Option<Vec<String>> {
    let (words, rests): (Vec<_>, Vec<_>) = parts.iter().map(|part| take(pattern, part)).unzip();
    let varying =
        words.iter().all(|word| !word.is_empty()) && words.iter().any(|word| *word != words[0]);
    varying.then(|| {
        parts.clone_from_slice(&rests);
        words
    })
}

/// Where a dash joins a name to a temperature or a voltage, as in `chip1-20C`.
fn dash_before_measure(path: &str) -> Option<usize> {
    let mut found = CONDITION
        .captures_iter(path)
        .filter_map(|found| Some((found.get(0)?, found.get(1)?)));
    let (whole, _) = found.find(|(whole, word)| {
        let is_whole = !path[word.end()..].starts_with(char::is_alphanumeric);
        is_whole && whole.start() < word.start() && whole.as_str().starts_with('-')
    })?;
    Some(whole.start())
}

/// Whether some path has a dash that was taken to part two words, and may be a minus sign.
pub(crate) fn has_doubtful_dash(names: &[&str]) -> bool {
    let parts = with_signs(distinct_parts(names));
    let dashes = || {
        parts
            .iter()
            .filter_map(|part| Some(&part[dash_before_measure(part)? + 1..]))
    };
    dashes().any(|rest| rest.starts_with(char::is_numeric))
        && !dashes().any(|rest| rest.starts_with('-'))
}

/// A dash before a measure parts two words if every path has one there. Else it is a minus sign.
fn with_signs(mut parts: Vec<String>) -> Vec<String> {
    let is_joined_otherwise =
        |part: &String| dash_before_measure(part).is_none() && !take(&CONDITION, part).0.is_empty();
    if parts.iter().any(is_joined_otherwise) {
        for part in &mut parts {
            if let Some(dash) = dash_before_measure(part)
                .filter(|dash| part[dash + 1..].starts_with(char::is_numeric))
            {
                part.insert(dash, '_');
            }
        }
    }
    parts
}

/// Reads temperatures, voltages and run numbers from the paths. The rest names the device.
pub(crate) fn infer(names: &[&str]) -> Vec<PathLabels> {
    let mut parts = with_signs(distinct_parts(names));
    let conditions = take_varying(&CONDITION, &mut parts).or_else(|| {
        let any_measure = parts
            .iter()
            .any(|part| !take(&CONDITION, part).0.is_empty());
        take_varying(any_measure.then_some(&CONDITION_OR_ROOM)?, &mut parts)
    });
    take_varying(&READOUT, &mut parts);
    let labels = |(at, part): (usize, &String)| {
        let pieces = part.split('/').map(trimmed);
        let device = Vec::from_iter(pieces.filter(|piece| !piece.is_empty())).join("/");
        PathLabels {
            device: if device.is_empty() {
                "1".into()
            } else {
                device
            },
            condition: conditions.as_ref().map(|all| all[at].replace('−', "-")),
            ..PathLabels::default()
        }
    };
    parts.iter().enumerate().map(labels).collect()
}

/// A name without the marks that parted it from other words. The sign of a number stays.
fn trimmed(name: &str) -> &str {
    let name = name.trim_end_matches(['_', ' ', '-']);
    match name.strip_prefix('-') {
        Some(rest) if rest.starts_with(char::is_numeric) => name,
        _ => name.trim_start_matches(['_', ' ', '-']),
    }
}

/// Labels for files that are given as the readouts of one device, whatever their names. Only a
/// word such as `chip2` tells devices apart, and conditions count only if they are `selected`.
pub(crate) fn of_one_device(names: &[&str], selected: bool) -> Vec<PathLabels> {
    let devices = take_varying(&DEVICE, &mut distinct_parts(names));
    let labels = |(at, inferred): (usize, PathLabels)| PathLabels {
        device: devices
            .as_ref()
            .map_or("1".into(), |devices| devices[at].clone()),
        condition: inferred.condition.filter(|_| selected),
        ..inferred
    };
    infer(names).into_iter().enumerate().map(labels).collect()
}

/// Whether a condition's label names room temperature, in a word or as 20 to 29 degrees.
pub(crate) fn is_room(label: &str) -> bool {
    regex!(r"(?i)(?:^|[_/=])(?:room|ambient|temp_?2\d|(?:t|temp)?\+?2\d(?:[.p]\d+)? ?(?:°|deg)?c)(?:$|[_/])").is_match(label)
}

/// Refuses paths like `hot/chip1` and `cold/chip1`, which may be one device or two.
///
/// One device taken for two would pass as two identical chips, and the reverse as a noisy one.
pub(crate) fn check_devices(files: &[(&str, &PathLabels)]) -> Result<()> {
    let last_piece = |labels: &PathLabels| labels.device.rsplit('/').next().map(str::to_owned);
    let names_vary = files
        .iter()
        .any(|(_, labels)| last_piece(labels) != last_piece(files[0].1));
    let mut seen = HashMap::new();
    for &(name, labels) in files {
        let key = match take(&DEVICE, &labels.device).0 {
            numbered if !numbered.is_empty() => Some(numbered.to_lowercase()),
            _ if names_vary => last_piece(labels),
            _ => continue,
        };
        let (other, other_labels) = *seen.entry(key).or_insert((name, labels));
        if identity(&other_labels.device) != identity(&labels.device) {
            let mut mend = format!(
                "give {PATH_LABELS} the end of the paths, with {{device}}, {{condition}}, {{readout}} or {{part}} for each word that differs"
            );
            // The examples fit a folder and a file that say nothing else.
            if let Some((_, end)) = name.rsplit_once(&labels.device)
                && labels.device.matches('/').count() == 1
                && end.starts_with('.')
            {
                mend += &format!(
                    ", such as '{{condition}}/{{device}}{end}', '{{device}}/{{readout}}{end}', '{{device}}/{{device}}{end}', or '{{device}}/{{part}}{end}' for parts of one readout"
                );
            }
            let cause = "the paths do not say whether these are one device or two";
            return Err(Error::ambiguous(format!("{other} and {name}"), cause, mend));
        }
    }
    Ok(())
}

/// Applies `path_labels` to the end of each path.
pub(crate) fn from_template(template: &str, names: &[&str]) -> Result<Vec<PathLabels>> {
    let bad = |cause: String| Error::option(PATH_LABELS, cause);
    let literal = |text: &str| regex::escape(text).replace(r"\*", "[^/]*");
    let mut pieces = template.split('{');
    let mut pattern = format!("(?i)(?:^|/){}", literal(pieces.next().unwrap_or_default()));
    let mut fields = Vec::new();
    for piece in pieces {
        let Some((field @ ("device" | "condition" | "readout" | "part" | "node"), after)) =
            piece.split_once('}')
        else {
            return Err(bad(format!(
                "'{{{piece}' is not {{device}}, {{condition}}, {{readout}} or {{part}}"
            )));
        };
        fields.push(if field == "node" { "part" } else { field });
        pattern += &format!("([^/]+?){}", literal(after));
    }
    let pattern = Regex::new(&(pattern + r"(?:\.gz)?$")).map_err(|cause| bad(cause.to_string()))?;
    let labels = |name: &&str| {
        let path = with_slashes(name);
        let found = pattern
            .captures(&path)
            .ok_or_else(|| bad(format!("'{template}' does not match the end of {name}")))?;
        let joined = |wanted: &str| {
            let texts = fields
                .iter()
                .zip(found.iter().skip(1).flatten())
                .filter(|(field, _)| **field == wanted);
            let texts: Vec<_> = texts.map(|(_, text)| text.as_str()).collect();
            (!texts.is_empty()).then(|| texts.join("/"))
        };
        Ok(PathLabels {
            device: joined("device").unwrap_or_else(|| "1".into()),
            condition: joined("condition"),
            readout: joined("readout").unwrap_or_default(),
            part: joined("part").unwrap_or_default(),
        })
    };
    names.iter().map(labels).collect()
}
