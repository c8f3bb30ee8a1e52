//! The order of the bytes in a dump's words. A wrong one enrols a key that the chip cannot reproduce,
//! so the file must show it or the user must state it.

use crate::{
    context::File,
    error::{Error, Result},
    spelling::Opt::*,
};

/// What a dump tells of the order of its bytes.
#[derive(Clone, Copy)]
pub(super) struct Evidence {
    /// The bytes in a group of digits.
    pub(super) bytes: usize,
    /// Whether a column of text shows the last byte of each group first, if there is one that tells.
    pub(super) shown: Option<bool>,
    pub(super) groups: Groups,
}

/// What the groups of digits are, by their looks.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Groups {
    /// They begin with `0x`.
    Numbers,
    /// Each is a line of its own, without an address.
    Lines,
    Other,
}

/// Whether the byte of a group that is written last comes first in memory.
pub(super) fn is_swapped(evidence: Evidence, file: File) -> Result<bool> {
    let stated = match file.options.byte_order.as_deref() {
        None => None,
        Some("little") => Some(true),
        Some("big") => Some(false),
        Some(other) => {
            return Err(Error::option(
                BYTE_ORDER,
                format!("'{other}' is neither little nor big"),
            ));
        }
    };
    let bytes = evidence.bytes;
    // Beyond 8 bytes, only a group of 16 that does not fill its line can be a word.
    let is_string = bytes > 8 && (bytes != 16 || evidence.groups == Groups::Lines);
    match (stated, evidence.shown) {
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
        (None, None) if evidence.groups == Groups::Numbers && bytes <= 8 => {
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
