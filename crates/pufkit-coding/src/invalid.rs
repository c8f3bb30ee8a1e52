//! The error of a description that breaks a rule.

use core::fmt;

/// The rule that some regions or some noise break.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Invalid(pub &'static str);

impl fmt::Display for Invalid {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(self.0)
    }
}

impl core::error::Error for Invalid {}

pub(crate) fn require(holds: bool, rule: &'static str) -> Result<(), Invalid> {
    if holds { Ok(()) } else { Err(Invalid(rule)) }
}
