//! What a user can ask of a design.

use pufkit_coding::multistage::MAX_LIST_NODES;
use pufkit_coding::polar::list::{MAX_LIST, MAX_LONG_LIST};
use pufkit_core::host::{MAX_NODES, MIN_SECURE_BITS};
use pufkit_data::Opt::{BITS, HELPER_SCHEME, KEY_BITS};

use crate::source::check_counts;
use crate::{Error, HelperScheme};

/// The choices of a design. Whatever is `None` is chosen for the most secure bits.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct DesignOptions {
    /// The probability with which a reproduction may fail, from 1e-15 to 0.1. The default is 1e-6.
    pub failure: Option<f64>,
    /// The length of the message. If the code misses the failure rate, the design warns where
    /// that is the default and refuses where it was given.
    pub bits: Option<usize>,
    /// The secure bits to get from the fewest raw values or bytes, at least 128. It takes the place of
    /// [`bits`](field@Self::bits), and memory is then enrolled on three boots by default.
    pub key_bits: Option<usize>,
    /// M, a power of two from 2 to 256.
    pub regions: Option<usize>,
    /// S, from 1 to 256, with M·S at most 8,192.
    pub subregions: Option<usize>,
    /// The longest list that the decoder tries, from 1 (SC) to 1,024. The default is 8, and 32
    /// for measured one-bit cells. A list over 128 runs on the host only, and its size times the
    /// nodes may be at most 2²³.
    pub list: Option<usize>,
    /// The default is [`HelperScheme::Syndrome`].
    pub helper_scheme: Option<HelperScheme>,
    /// Spends the gain of list decoding, as found by simulation. The failure rate is then an
    /// estimate and no longer a bound: the upper end of a 95 % interval.
    pub tight: bool,
    /// Keeps to the steps that the [core in logic](crate::export::Rtl) has, and holds its decoder to the
    /// failure rate too. It is for a design from measured counts.
    pub hardware: bool,
}

pufkit_data::builders!(DesignOptions {
    failure: f64,
    bits: usize,
    key_bits: usize,
    regions: usize,
    subregions: usize,
    list: usize,
    helper_scheme: HelperScheme,
    tight: bool,
    hardware: bool
});

impl DesignOptions {
    /// The failure rate to meet.
    pub(crate) fn target(&self) -> f64 {
        self.failure.unwrap_or(1e-6)
    }

    pub(crate) fn list_size(&self) -> usize {
        self.list.unwrap_or(8)
    }

    /// Whether simulation can find a gain from the list.
    pub(super) fn has_list_gain(&self) -> bool {
        self.list_size() > 1 && self.helper_scheme != Some(HelperScheme::Permutation)
    }

    /// Whether a design that counts on its list is made to suit it.
    pub(super) fn has_long_list(&self) -> bool {
        self.list_size() > MAX_LIST && self.has_list_gain()
    }

    /// Refuses a list that would take too much memory with this many `nodes`.
    pub(super) fn check_list_for(&self, nodes: usize) -> Result<(), Error> {
        let (list, most) = (self.list_size(), MAX_LIST_NODES / nodes);
        if list > most {
            let problem =
                format!("{list} paths take too much memory at {nodes} nodes; give at most {most}");
            return Err(Error::parameter("list", problem));
        }
        Ok(())
    }

    /// Refuses [`key_bits`](field@Self::key_bits) in a call that `has` the size settled.
    pub(crate) fn refuse_key_bits(&self, has: &str) -> Result<(), Error> {
        self.key_bits.map_or(Ok(()), |_| {
            let problem = format!("it asks for the fewest raw values, but {has}");
            Err(Error::parameter("key bits", problem))
        })
    }

    /// The same for a source of which nothing is charged, so that a key is a message.
    pub(super) fn uncharged(&self) -> Result<Self, Error> {
        self.check()?;
        Ok(Self {
            bits: self.bits.or(self.key_bits),
            key_bits: None,
            ..self.clone()
        })
    }

    pub(crate) fn check(&self) -> Result<(), Error> {
        Error::unless_in("failure", self.target(), 1e-15..=0.1)?;
        Error::unless_in("list", self.list_size(), 1..=MAX_LONG_LIST)?;
        if self.bits == Some(0) {
            return Err(Error::parameter("bits", "0 is no message; give at least 1"));
        }
        if let Some(key_bits) = self.key_bits {
            Error::unless_in("key bits", key_bits, MIN_SECURE_BITS..=8 * MAX_NODES)?;
            if self.bits.is_some() {
                let problem = format!(
                    "give {KEY_BITS} for a key or {BITS} for the length of the message, and not both"
                );
                return Err(Error::parameter("key bits", problem));
            }
        }
        if self.tight && !self.has_list_gain() {
            return Err(Error::parameter(
                "tight",
                "it needs a list above 1, and conversion or syndrome helper data",
            ));
        }
        let is_syndrome = self
            .helper_scheme
            .is_none_or(|own| own == HelperScheme::Syndrome);
        if self.hardware && (self.tight || !is_syndrome) {
            let problem = format!(
                "the core reads only syndrome helper data, which is the default of {HELPER_SCHEME}, and has no list for a tight design"
            );
            return Err(Error::parameter("hardware", problem));
        }
        check_counts(self.regions.unwrap_or(2), self.subregions.unwrap_or(1))
    }
}
