//! How messages name an option: as its field in Rust, unless a program has its own way.

use std::sync::{LazyLock, OnceLock};

use regex::{Captures, Regex};

/// Writes an option as a program's users do, from the name of its field and the value that a message
/// advises, if any. A value that is more than a plain word is in single quotes.
pub type Spelling = fn(&str, Option<&str>) -> String;

static SPELLING: OnceLock<Spelling> = OnceLock::new();

/// Makes all messages and notes of pufkit name options by `spelling`. A program calls it once, before
/// it reads anything; later calls change nothing. Without it they read `` `nodes_in = rows` ``.
///
/// ```
/// pufkit_data::spell_options(|name, _| format!("${}", name.to_uppercase()));
/// let error = "diagonal".parse::<pufkit_data::NodesIn>().unwrap_err();
/// assert!(error.to_string().starts_with("$NODES_IN: "));
/// ```
pub fn spell_options(spelling: Spelling) {
    let _ = SPELLING.set(spelling);
}

/// `text`, with the options that it names in backticks as the program spells them.
#[doc(hidden)]
pub fn spelled(text: &str) -> String {
    static MENTION: LazyLock<Regex> =
        LazyLock::new(|| Regex::new("`([a-z_]+)(?: = ([^`]*))?`").expect("the pattern is valid"));
    let Some(spell) = SPELLING.get().filter(|_| text.contains('`')) else {
        return text.into();
    };
    let mention = |found: &Captures| match &found[1] {
        name if label(name).is_some() || FIT_OPTIONS.split(' ').any(|own| own == name) => {
            spell(name, found.get(2).map(|value| value.as_str()))
        }
        _ => found[0].into(),
    };
    MENTION.replace_all(text, mention).into()
}

/// The options of a design or an export that its messages name.
const FIT_OPTIONS: &str = "pair_stride transform assume_independent enrol_readouts enrol_conditions challenges nodes bits regions subregions helper_scheme integer";

/// What [`Error::BadOption`](crate::Error::BadOption) holds for each option, which programs compare.
const LABELS: &str = "\
    --nodes-in --devices --readouts --conditions --where --device-column --node-column \
    --readout-column --sequence-column --condition-columns --value-columns --ignore-columns \
    --path-labels --sheet --variable --pattern --delimiter --decimal --encoding --skip-lines \
    --hex --packed --binary --shape --axes --complex --magnitudes --radix --drop-incomplete \
    --skip-last --all-values --legacy-reading --sram --bytes";

/// The label of the reader's option with this `name`.
pub(crate) fn label(name: &str) -> Option<&'static str> {
    LABELS.split(' ').find(|label| name_of(label) == name)
}

/// The name of the option with this `label`.
pub(crate) fn name_of(label: &str) -> String {
    match label.trim_start_matches('-') {
        "where" => "filters".into(),
        name => name.replace('-', "_"),
    }
}
