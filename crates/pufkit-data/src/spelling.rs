//! How messages name an option: as its field in Rust, unless a program has its own way.

use std::{
    fmt::{self, Display},
    sync::OnceLock,
};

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

/// Declares [`Opt`], with the label of each option.
macro_rules! options {
    ($($option:ident $label:literal,)*) => {
        /// An option that a message names. It displays as the program spells it.
        ///
        /// A variant is the name of the option's field in capitals, so that it stands out where a
        /// message captures it: `format!("it needs {SRAM}")`.
        #[doc(hidden)]
        #[allow(non_camel_case_types, clippy::upper_case_acronyms)]
        #[derive(Clone, Copy, Debug, PartialEq, Eq)]
        pub enum Opt {
            $($option,)*
        }

        impl Opt {
            fn field(self) -> String {
                match self {
                    $(Self::$option => stringify!($option).to_lowercase(),)*
                }
            }

            /// What [`Error::BadOption`](crate::Error::BadOption) holds, which programs compare.
            pub(crate) fn label(self) -> &'static str {
                match self {
                    $(Self::$option => $label,)*
                }
            }

            /// The option that has this `label`.
            pub(crate) fn labelled(label: &str) -> Option<Self> {
                [$(Self::$option),*].into_iter().find(|option| option.label() == label)
            }
        }
    };
}

options! {
    // Of the reader.
    NODES_IN "--nodes-in",
    DEVICES "--devices",
    READOUTS "--readouts",
    CONDITIONS "--conditions",
    FILTERS "--where",
    DEVICE_COLUMN "--device-column",
    NODE_COLUMN "--node-column",
    READOUT_COLUMN "--readout-column",
    SEQUENCE_COLUMN "--sequence-column",
    CHANNEL_COLUMN "--channel-column",
    CONDITION_COLUMNS "--condition-columns",
    VALUE_COLUMNS "--value-columns",
    IGNORE_COLUMNS "--ignore-columns",
    PATH_LABELS "--path-labels",
    SHEET "--sheet",
    VARIABLE "--variable",
    PATTERN "--pattern",
    DELIMITER "--delimiter",
    DECIMAL "--decimal",
    ENCODING "--encoding",
    SKIP_LINES "--skip-lines",
    HEX "--hex",
    PACKED "--packed",
    BINARY "--binary",
    SHAPE "--shape",
    AXES "--axes",
    COMPLEX "--complex",
    MAGNITUDES "--magnitudes",
    RADIX "--radix",
    DROP_INCOMPLETE "--drop-incomplete",
    SKIP_LAST "--skip-last",
    ALL_VALUES "--all-values",
    LEGACY_READING "--legacy-reading",
    SRAM "--sram",
    BYTES "--bytes",
    BYTE_ORDER "--byte-order",
    // Of a design or an export.
    HARDWARE "--hardware",
    PAIR_STRIDE "--pair",
    TRANSFORM "--transform",
    MARGIN "--margin",
    ASSUME_INDEPENDENT "--assume-independent",
    ENROL_READOUTS "--enrol-readouts",
    ENROL_CONDITIONS "--enrol-conditions",
    CHALLENGES "--challenges",
    NODES "--nodes",
    BITS "--bits",
    KEY_BITS "--key-bits",
    REGIONS "--regions",
    SUBREGIONS "--subregions",
    HELPER_SCHEME "--helper-scheme",
    INTEGER "--integer",
    ADDRESS "--address",
}

impl Opt {
    /// This option with a `value` that is a plain word or number.
    pub fn with(self, value: impl Display) -> String {
        self.spelled(Some(&value.to_string()))
    }

    /// This option with a `value` that a shell would change.
    pub fn quoted(self, value: impl Display) -> String {
        self.with(format_args!("'{value}'"))
    }

    /// Whether a message names this option, with or without a value.
    pub(crate) fn is_named_in(self, message: &str) -> bool {
        message.replace('-', "_").contains(&self.field())
    }

    fn spelled(self, value: Option<&str>) -> String {
        match (SPELLING.get(), value) {
            (Some(spell), _) => spell(&self.field(), value),
            (None, Some(value)) => format!("`{} = {value}`", self.field()),
            (None, None) => format!("`{}`", self.field()),
        }
    }
}

impl Display for Opt {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.spelled(None))
    }
}
