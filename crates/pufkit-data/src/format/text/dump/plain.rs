//! Hex or binary digits without addresses, where only the layout and the bits show the boots.

use std::collections::BTreeMap;

use regex::regex;

use super::{
    Text,
    boots::{Boots, Mark, decode},
    hex_digits, labels,
    order::{Groups, Order},
    words,
};
use crate::{
    block::Block,
    context::{File, Goal},
    counting,
    error::{Error, Result},
    limits,
    options::NodesIn,
    spelling::Opt::*,
    values::Wiped,
};

/// No tool wraps a dump into longer lines than this many bits.
pub(super) const WIDEST_WRAP: usize = 512;
/// Shorter parts are not compared, since they agree by chance.
const SHORTEST_BOOT: usize = 64;

/// Whether a line has a label, and its data, if it is nothing but words of hex digits.
fn data(line: &str) -> Option<(bool, &str)> {
    // A name such as `SRAM:` or `boot 3 =`.
    let label = regex!(r"^[A-Za-z_][^:=,;]{0,40}[:=]\s*")
        .find(line)
        .map_or(0, |label| label.end());
    let data = &line[label..];
    let is_data =
        words(data).next().is_some() && words(data).all(|word| hex_digits(word).is_some());
    is_data.then_some((label > 0, data))
}

fn digits(data: &str) -> impl Iterator<Item = &str> + Clone {
    words(data).filter_map(hex_digits)
}

/// How a line is laid out.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
struct Layout {
    labelled: bool,
    words: usize,
    /// The digits of the widest word.
    width: usize,
}

impl Layout {
    fn of(labelled: bool, data: &str) -> Self {
        Self {
            labelled,
            words: digits(data).count(),
            width: digits(data).map(str::len).max().unwrap_or(0),
        }
    }
}

/// How a dump without addresses is written.
pub(super) struct Form {
    usual: Layout,
    binary: bool,
    order: Order,
    /// Some word begins with a 0 that it does not need, so no word may be short of a digit.
    padded: bool,
}

impl Form {
    /// The form of a text, unless it is rather a table of decimal numbers.
    pub(super) fn of(text: Text, radix: Option<u32>) -> Result<Option<Self>> {
        let mut layouts = BTreeMap::new();
        let (mut cells, mut hex_words, mut ones, mut higher) = (0, 0, 0, 0);
        let (mut lettered, mut prefixed, mut padded, mut uneven) = (false, false, false, false);
        text.each(|_, line| {
            let is_cell = |word: &&str| {
                matches!(*word, "0" | "1") || (word.contains('.') && word.parse::<f64>().is_ok())
            };
            cells += words(line).filter(is_cell).count();
            let Some((labelled, data)) = data(line) else {
                return Ok(());
            };
            let layout = Layout::of(labelled, data);
            *layouts.entry(layout).or_insert(0) += data.len();
            if labelled && data.len() < 16 {
                return Ok(());
            }
            prefixed |= data.starts_with("0x") || data.starts_with("0X");
            for word in digits(data) {
                hex_words += usize::from(!is_cell(&word)) * word.len().div_ceil(2);
                ones += word.bytes().filter(|&digit| digit == b'1').count();
                higher += word.bytes().filter(|&digit| digit > b'1').count();
                lettered |= word.contains(char::is_alphabetic);
                padded |= word.len() > 1 && word.starts_with('0');
                uneven |= word.len() != layout.width;
            }
            Ok(())
        })?;
        let Some((&usual, _)) = layouts.iter().max_by_key(|(_, weight)| **weight) else {
            return Ok(None);
        };
        // Long strings beside short cells are a table with labels.
        if usual.words > 1 && usual.width >= 32 && uneven {
            return Ok(None);
        }
        // In hex, a 1 is no more common than a 2, a 4 or an 8.
        let looks_binary = usual.width > 2 && ones >= 4 * higher && !prefixed;
        let binary = radix.map_or(looks_binary, |radix| radix == 2);
        let is_hex = lettered || prefixed || (padded && !uneven && usual.width % 2 == 0);
        if radix.is_none() && (cells >= hex_words || !(binary || is_hex)) {
            let all_pairs = layouts
                .keys()
                .all(|layout| layout.labelled || layout.width == 2);
            if cells < hex_words && all_pairs && !uneven {
                let (cause, mend) = (
                    "the bytes may be hexadecimal or decimal",
                    format!("give {HEX} or {}", RADIX.with(10)),
                );
                return Err(Error::ambiguous(text.file, cause, mend));
            }
            return Ok(None);
        }
        let groups = match (prefixed, usual.words) {
            (true, _) if usual.width <= 16 => Groups::Numbers,
            (_, 1) => Groups::Lines,
            _ => Groups::Other,
        };
        let bytes = if binary { 0 } else { usual.width / 2 };
        Ok(Some(Self {
            usual,
            binary,
            order: Order::of(bytes, None, groups, text.file),
            padded,
        }))
    }

    /// Appends the bits of a line, and says whether its words were whole.
    fn append(&self, data: &str, boots: &mut Boots, file: File) -> Result<bool> {
        let (width, mut bytes) = (self.usual.width, Wiped::default());
        let is_string = self.usual.words == 1 && !self.order.is_swapped() && width > 2;
        for word in digits(data) {
            let fits = word.len() == width || (is_string && word.len() < width);
            if self.binary {
                if !fits || word.bytes().any(|digit| digit > b'1') {
                    return Ok(false);
                }
                boots.reserve(word.len(), file)?;
                word.bytes()
                    .for_each(|digit| boots.bits.push(digit == b'1'));
            } else if width <= 2 && word.len() <= 2 && !self.padded {
                bytes.push(u8::from_str_radix(word, 16).unwrap_or_default());
            } else if !fits || decode(word, 16, self.order.is_swapped(), &mut bytes).is_none() {
                return Ok(false);
            }
        }
        boots.push(&bytes, file).map(|()| true)
    }

    pub(super) fn read(self, text: Text) -> Result<Block> {
        let (file, usual, mut boots) = (text.file, self.usual, Boots::default());
        // Every line of data, and those that come first or after other text.
        let (mut lines, mut after_text, mut interrupted) = (Vec::new(), Vec::new(), true);
        text.each(|number, line| {
            if line == "*" {
                let cause = "without addresses, a * does not say how many lines it stands for; write the dump with -v";
                return Err(Error::gap(file.line(number), cause));
            }
            let found = data(line).map(|(labelled, data)| (Layout::of(labelled, data), data));
            let Some((layout, data)) =
                found.filter(|(layout, _)| layout.labelled == usual.labelled)
            else {
                interrupted = true;
                return match found {
                    Some((other, _))
                        if other.words * other.width >= (usual.words * usual.width).max(16) =>
                    {
                        Err(text.damaged(number))
                    }
                    // A short line such as an address or a serial number with its name.
                    Some((other, _)) if other.labelled => text.pass_over(number, ""),
                    _ => text.pass_over(number, line),
                };
            };
            if layout.labelled && data.len() < 16 && layout.width != usual.width {
                interrupted = true;
                return text.pass_over(number, "");
            }
            limits::DUMP_LINES.check(lines.len() + 1, file)?;
            lines.push(boots.mark(number));
            if std::mem::take(&mut interrupted) {
                after_text.push(boots.mark(number));
            }
            match self.append(data, &mut boots, file)? {
                true => Ok(()),
                false => Err(text.damaged(number)),
            }
        })?;
        let group = usual.width.div_ceil(2);
        let screened = (file.options.screens() && !self.binary).then(|| labels::Words {
            // A longer group is a string of bytes.
            size: if group <= 8 { group } else { 1 },
            swapped: self.order.is_swapped(),
            line: group * usual.words,
        });
        // Addresses hide where the boots start, so they are looked for first.
        if let Some(words) = screened {
            words.check_lines(&boots, &lines, file)?;
            counting::check(boots.bits.bytes(), file)?;
        }
        boots.starts = starts(&boots, &lines, &after_text, file)?;
        check_lines(&boots, &lines, text)?;
        screened.map_or(Ok(()), |words| words.check_boots(&boots, &lines, file))?;
        let order = self.order.settled()?;
        boots.finish(
            if self.binary {
                "binary digits in the order written"
            } else {
                &order
            },
            file,
        )
    }
}

/// How much neighbouring parts differ, as a share of what unrelated ones with as many ones would.
/// Parts that are copies say nothing, unless all are. Constant or short parts give `None`.
fn difference(boots: &Boots, marks: &[Mark]) -> Option<f64> {
    let (mut found, mut unrelated, mut copies) = (0.0, 0.0, 0.0);
    for (one, other) in boots.parts(marks).zip(boots.parts(marks).skip(1)) {
        let length = one.len().min(other.len());
        if length < SHORTEST_BOOT {
            continue;
        }
        let [one, other] =
            [one, other].map(|part| (part.start..part.start + length).map(|at| boots.bits.get(at)));
        let [a, b] = [&one, &other].map(|bits| bits.clone().filter(|&bit| bit).count() as f64);
        let by_chance = a + b - 2.0 * a * b / length as f64;
        match one.zip(other).filter(|(a, b)| a != b).count() {
            0 => copies += by_chance,
            differing => (found, unrelated) = (found + differing as f64, unrelated + by_chance),
        }
    }
    let chance = if unrelated > 0.0 { unrelated } else { copies };
    (chance > 0.0).then(|| found / chance)
}

/// The lines on which boots start.
fn starts(boots: &Boots, lines: &[Mark], after_text: &[Mark], file: File) -> Result<Vec<Mark>> {
    /// Two boots that each have 15 % errors differ by 0.51.
    const ALIKE: f64 = 0.6;
    /// Columns that lean to one value in three bits of four make wrapped lines differ by 0.75.
    const UNLIKE: f64 = 0.7;
    let (options, all) = (file.options, boots.bits.len());
    let whole = lines[..lines.len().min(1)].to_vec();
    let widest = boots.parts(lines).map(|line| line.len()).max().unwrap_or(0);
    // Some terminals leave an empty line after every line, so only a wider space divides.
    let steps = || {
        lines
            .windows(2)
            .map(|two| (two[1].line - two[0].line, two[1]))
    };
    let least = steps().map(|(step, _)| step).min().unwrap_or(0);
    let spaced = steps()
        .filter(|&(step, _)| step > least)
        .map(|(_, mark)| mark);
    let after_space: Vec<_> = whole.iter().copied().chain(spaced).collect();

    let fits = |marks: &[Mark]| match (file.goal, options.bytes) {
        (Goal::Readout { nodes }, None) => boots.parts(marks).all(|part| part.len() == nodes),
        _ => false,
    };
    let is_alike = |marks: &[Mark]| difference(boots, marks).is_some_and(|share| share < ALIKE);
    let divisions = [lines, after_text, &after_space];
    // The lines of a wrapped dump may have the profile's length by chance.
    let are_lines_unlike = difference(boots, lines).is_some_and(|share| share > UNLIKE);
    let mut fitting = divisions.into_iter().skip(usize::from(are_lines_unlike));
    if options.shape.is_some() || lines.len() <= 1 {
        return Ok(whole);
    } else if options.nodes_in == Some(NodesIn::Columns) || options.axes.is_some() {
        return Ok(if after_text.len() > 1 {
            after_text
        } else {
            lines
        }
        .to_vec());
    } else if let Some(marks) = fitting
        .find(|marks| fits(marks))
        .or_else(|| divisions.into_iter().find(|marks| is_alike(marks)))
    {
        return Ok(marks.to_vec());
    }
    let is_wrapped =
        widest <= WIDEST_WRAP && difference(boots, lines).is_none_or(|share| share > UNLIKE);
    let (line, cause) = match after_text {
        [_] if is_wrapped => {
            if after_space.len() > 1 {
                file.note("joined the parts between its empty lines, since they do not look like boots of one device");
            }
            return Ok(whole);
        }
        _ if fits(&whole) => return Ok(whole),
        [_, second, ..] if difference(boots, after_text).is_none() && is_wrapped => (
            second.line,
            "other text divides the dump into parts that are too short or too even to compare",
        ),
        [_, second, ..] => (
            second.line,
            "other text divides the dump into parts that do not look like boots of one device",
        ),
        _ => (
            lines[1].line,
            "the lines look neither like boots of one device nor like a wrapped dump",
        ),
    };
    let mend = format!(
        "give {} if each is a boot, {} if each is a device, or {} if all are one boot",
        NODES_IN.with("columns"),
        AXES.with("device,node"),
        SHAPE.with(format!("1x{all}"))
    );
    Err(Error::ambiguous(file.line(line), cause, mend))
}

/// Without addresses, only its length shows that a line has lost a part. The last of a boot may be
/// short.
fn check_lines(boots: &Boots, lines: &[Mark], text: Text) -> Result<()> {
    let mut counts = BTreeMap::new();
    for line in boots.parts(lines) {
        *counts.entry(line.len()).or_insert(0) += line.len();
    }
    let usual = counts
        .into_iter()
        .max_by_key(|&(_, weight)| weight)
        .map_or(0, |(length, _)| length);
    for (mark, bits) in lines.iter().zip(boots.parts(lines)) {
        let is_last = bits.end == boots.bits.len()
            || boots
                .starts
                .binary_search_by_key(&bits.end, |start| start.bit)
                .is_ok();
        if bits.len() > usual || (bits.len() < usual && !is_last) {
            return Err(text.damaged(mark.line));
        } else if bits.len() < usual && bits.end == boots.bits.len() {
            text.file.note(format!(
                "its last line (line {}) is shorter than the others; check that the dump is whole",
                mark.line
            ));
        }
    }
    Ok(())
}
