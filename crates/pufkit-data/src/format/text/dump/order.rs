//! The order of the bytes in a dump's words. A wrong one enrols a key that the chip cannot reproduce,
//! so the file must show it or the user must state it.

use crate::{
    context::File,
    error::{Error, Result},
    spelling::Opt::*,
};

/// What the groups of digits are, by their looks.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Groups {
    /// They begin with `0x`.
    Numbers,
    /// Each is a line of its own, without an address.
    Lines,
    Other,
}

/// The order in groups of so many bytes, or the doubt about it. The doubt waits until the dump has
/// been read, so that it is the only fault and the option that it names works.
pub(super) struct Order {
    bytes: usize,
    swapped: Result<bool>,
}

impl Order {
    /// `shown` is whether a column of text has the last byte of each group first, if one tells.
    pub(super) fn of(bytes: usize, shown: Option<bool>, groups: Groups, file: File) -> Self {
        let swapped = is_swapped(bytes, shown, groups, file);
        Self { bytes, swapped }
    }

    /// Whether the byte of a group that is written last comes first in memory.
    pub(super) fn is_swapped(&self) -> bool {
        matches!(self.swapped, Ok(true))
    }

    /// The order as a note names it.
    pub(super) fn settled(self) -> Result<String> {
        Ok(match self.swapped? && self.bytes > 1 {
            true => format!("little-endian words of {} bits", 8 * self.bytes),
            false => "bytes in the order written".into(),
        })
    }
}

fn is_swapped(bytes: usize, shown: Option<bool>, groups: Groups, file: File) -> Result<bool> {
    let stated = match file.options.byte_order.as_deref() {
        None => None,
        Some("little") => Some(true),
        Some("big") => Some(false),
        Some(_) => return Err(Error::option(BYTE_ORDER, "give little or big")),
    };
    // Beyond 8 bytes, only a group of 16 that does not fill its line can be a word.
    let is_string = bytes > 8 && (bytes != 16 || groups == Groups::Lines);
    match (stated, shown) {
        (None, Some(shown)) => Ok(shown),
        (Some(true), _) if is_string => Err(Error::ambiguous(
            file,
            format!("nothing shows where the words end in its strings of {bytes} bytes"),
            format!(
                "put a space between the words, or leave out {BYTE_ORDER} if the bytes are in the order written"
            ),
        )),
        _ if bytes < 2 || is_string => Ok(false),
        (Some(stated), shown) => {
            if shown == Some(!stated) {
                file.note(format!(
                    "its column of text shows another order of bytes than {BYTE_ORDER} states"
                ));
            }
            Ok(stated)
        }
        (None, None) if groups == Groups::Numbers && bytes <= 8 => {
            let big = BYTE_ORDER.with("big");
            file.note(format!(
                "its words are numbers; give {big} if the processor is big-endian"
            ));
            Ok(true)
        }
        (None, None) => Err(Error::ambiguous(
            file,
            format!("nothing shows the order of the {bytes} bytes in each group of digits"),
            format!(
                "give {} for the words of a little-endian processor, as od, hexdump and debuggers write them, or {} for bytes in the order written, as by xxd",
                BYTE_ORDER.with("little"),
                BYTE_ORDER.with("big"),
            ),
        )),
    }
}
