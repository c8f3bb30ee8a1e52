//! Profiles: one product's conditioning, regions, code and helper scheme.

mod basis;
mod forgery;
mod json;
mod one_bit;
mod released_notes;
mod spec;
mod stored;
mod whole;

use std::fmt;
use std::path::Path;
use std::sync::OnceLock;

use pufkit_coding::polar::Code;
use pufkit_core::host::Threshold;
use pufkit_device::{analog, cells};
use serde::{Deserialize, Serialize};

pub use basis::EntropyBasis;
pub(crate) use basis::{Admission, Basis};
pub(crate) use one_bit::lead;
pub(crate) use spec::{Analog, Assurance, Cells, Fingerprint, Memory, Source, Spec, Weighting};

use crate::scheme::{Codec, Coding, Helper};
use crate::{Error, HelperScheme, Snr, files};

/// Ten times the JSON of the largest profile.
const MAX_FILE_LEN: usize = 64 << 20;

/// With fewer [forgery bits](Profile::forgery_bits), users are told to pin the helper data.
pub(crate) const PIN_BELOW_BITS: usize = 64;

/// What kind of figure a failure rate is.
// The binary form stores the position of a variant: add new ones at the end.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
#[non_exhaustive]
pub enum FailureMethod {
    /// An upper bound: the union bound for SC decoding, by density evolution. Lists only lower
    /// the true rate.
    Bound,
    /// An estimate, from simulation or from an approximate model.
    Estimate,
}

impl fmt::Display for FailureMethod {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(match self {
            Self::Bound => "bound",
            Self::Estimate => "estimate",
        })
    }
}

/// Everything that enrolment and reproduction need to know of a product. It is public, and must
/// be trusted. It lists its limits and frozen sets outright, so a key never depends on a design
/// routine.
///
/// ```
/// use pufkit::{DesignOptions, Profile, Snr};
///
/// let profile = pufkit::design(Snr::from_db(20.0)?, 64, &DesignOptions::default())?.profile;
/// assert_eq!(Profile::from_bytes(profile.to_json().as_bytes())?, profile);
/// assert_eq!(Profile::from_bytes(profile.as_bytes())?, profile);
/// # Ok::<(), pufkit::Error>(())
/// ```
#[derive(Clone)]
pub struct Profile {
    spec: Spec,
    codec: Codec,
    /// The binary form of `spec`, which core has accepted.
    bytes: Vec<u8>,
    /// The integer tables, or why there are none. Those of analog nodes are compiled when first needed.
    tables: OnceLock<Result<Vec<u8>, pufkit_core::Error>>,
    forgery_bits: OnceLock<usize>,
}

/// A profile as the constant-time path reads it.
pub(crate) enum DeviceTables<'a> {
    Analog(analog::Tables<'a>),
    Cells(cells::Tables<'a>),
}

impl Profile {
    pub(crate) fn new(spec: Spec) -> Result<Self, Error> {
        let codec = spec.checked_codec()?;
        let bytes = stored::to_bytes(&spec, &codec)?;
        let bit_tables = spec.bit_tables(pufkit_core::Profile::parse_on_host(&bytes)?.digest())?;
        Ok(Self {
            tables: bit_tables.map(|bytes| Ok(bytes).into()).unwrap_or_default(),
            spec,
            codec,
            bytes,
            forgery_bits: OnceLock::new(),
        })
    }

    pub(crate) fn spec(&self) -> &Spec {
        &self.spec
    }

    pub(crate) fn codec(&self) -> &Codec {
        &self.codec
    }

    /// Whether a device can run the scheme: a multilevel code, on analog nodes or one-bit cells.
    pub(crate) fn is_for_devices(&self) -> bool {
        matches!(self.spec.coding, Coding::Multilevel { .. })
    }

    /// The threshold that the fit test applies.
    pub(crate) fn threshold(&self) -> Threshold {
        let stated = Threshold(self.spec.fit_bits);
        match &self.spec.source {
            Source::Analog(analog) => stated.in_force(self.message_bits(), || {
                Threshold::honest(
                    &analog.conditioning,
                    &self.spec.channel,
                    self.codec.mismatch(),
                )
            }),
            Source::Cells(_) => stated,
        }
    }

    /// The profile as a device sees it.
    #[doc(hidden)]
    pub fn core(&self) -> pufkit_core::Profile<'_> {
        pufkit_core::Profile::parse_on_host(&self.bytes)
            .expect("checked when the profile was built")
    }

    /// The stored tables of the constant-time path.
    pub(crate) fn integer_tables(&self) -> Result<&[u8], Error> {
        let admission = match (&self.spec.source, self.spec.basis.admission) {
            (Source::Analog(analog), Some(own)) => Some((own.most_gain, &analog.flaws)),
            _ => None,
        };
        let compile = || crate::compile::tables(&self.core(), admission);
        let compiled = self.tables.get_or_init(compile);
        Ok(compiled.as_deref().map_err(|&error| error)?)
    }

    /// The same, parsed.
    pub(crate) fn device_tables(&self) -> Result<DeviceTables<'_>, Error> {
        let bytes = self.integer_tables()?;
        Ok(match self.spec.source {
            Source::Analog(_) => DeviceTables::Analog(analog::Tables::parse(bytes)?),
            Source::Cells(_) => DeviceTables::Cells(cells::Tables::parse(bytes)?),
        })
    }

    /// Parses either stored form, JSON or binary.
    pub fn from_bytes(bytes: &[u8]) -> Result<Self, Error> {
        if !bytes.starts_with(&pufkit_core::host::PROFILE_MAGIC) {
            return json::read(bytes);
        }
        let profile = Self::new(stored::from_bytes(bytes)?)?;
        if profile.bytes != bytes {
            return Err(spec::invalid("it is not in canonical form"));
        }
        Ok(profile)
    }

    /// Reads a file in either stored form.
    pub fn load(path: impl AsRef<Path>) -> Result<Self, Error> {
        let path = path.as_ref();
        Self::from_bytes(&files::read(path, "profile", MAX_FILE_LEN)?)
            .map_err(|error| error.in_file(path))
    }

    /// Writes the JSON form atomically. An existing file is an error unless `replace` is set.
    pub fn save(&self, path: impl AsRef<Path>, replace: bool) -> Result<(), Error> {
        files::write(
            path.as_ref(),
            self.to_json().as_bytes(),
            files::Access::Public,
            replace,
        )
    }

    /// The form for people.
    pub fn to_json(&self) -> String {
        json::write(self)
    }

    /// The canonical binary form, for firmware.
    pub fn as_bytes(&self) -> &[u8] {
        &self.bytes
    }

    /// The SHA-256 digest of the binary form, which helper data and keys are bound to.
    pub fn digest(&self) -> [u8; 32] {
        *self.core().digest()
    }

    /// The number of raw values in one readout.
    pub fn raw_values(&self) -> usize {
        self.spec.source.raw_values()
    }

    /// n, the number of nodes.
    pub fn nodes(&self) -> usize {
        self.spec.nodes()
    }

    /// M, the number of regions.
    pub fn regions(&self) -> usize {
        self.spec.channel.regions.count
    }

    /// S, the number of subregions in a region.
    pub fn subregions(&self) -> usize {
        self.spec.channel.regions.subregions
    }

    /// The message bits of each level, or of each component code, from level 0.
    pub fn level_bits(&self) -> Vec<usize> {
        self.codec.level_bits()
    }

    /// Under multilevel coding without shaping, a mask for each level that is true where an input is frozen.
    pub fn frozen(&self) -> Option<Vec<Vec<bool>>> {
        let mask = |code: Code<'_>| (0..self.nodes()).map(|at| code.is_frozen(at)).collect();
        let labels = &self.codec.labels;
        (!labels.shaped && !labels.interleaved).then(|| self.codec.codes().map(mask).collect())
    }

    /// The length of a key for which none is asked, as its secrets [give it](crate::Secret::default_key_bits).
    #[doc(hidden)]
    pub fn default_key_bits(&self) -> usize {
        if self.secure_bits() >= 256 { 256 } else { 128 }
    }

    /// k, the length of the message.
    pub fn message_bits(&self) -> usize {
        self.level_bits().iter().sum()
    }

    /// A lower bound on the smooth min-entropy that is left once profile and helper data are
    /// public, under the source model in the [notes](Self::notes). No key is longer.
    pub fn secure_bits(&self) -> usize {
        self.spec.secure_bits
    }

    /// An estimate of the work that is left to a forger who has read a device's helper data and
    /// can replace it: the base-2 logarithm of the tries on the device that it takes to plant a
    /// key. It errs on the low side. Under 64, [pin](crate::reproduce) the helper data.
    pub fn forgery_bits(&self) -> usize {
        *self.forgery_bits.get_or_init(|| forgery::bits(self))
    }

    /// The advice to pin helper data, if the profile needs it.
    #[doc(hidden)]
    pub fn pin_warning(&self) -> Option<String> {
        let bits = self.forgery_bits();
        // A digest would refuse renewed helper data.
        let pin = match self.spec.source.is_weighted() {
            true => "the secret pin",
            false => "its digest",
        };
        (bits < PIN_BELOW_BITS).then(|| {
            format!(
                "the helper data must be pinned: whoever can read and replace it may plant a key in about 2^{bits} tries. Keep {pin} in trusted storage, and give it as the pin to every reproduction"
            )
        })
    }

    /// The bits of helper data that the scheme needs, without header, salt, tag and checksum.
    pub fn helper_bits(&self) -> usize {
        self.core().helper_bits()
    }

    /// The bytes of a whole helper file.
    pub fn helper_len(&self) -> usize {
        self.core().helper_len()
    }

    /// The helper scheme.
    pub fn helper_scheme(&self) -> HelperScheme {
        match (&self.spec.coding, self.codec.helper) {
            (Coding::Multilevel { helper_scheme, .. }, _) => *helper_scheme,
            (_, Helper::Conversion { .. }) => HelperScheme::Conversion,
            (_, Helper::Permutation { .. }) => HelperScheme::Permutation,
        }
    }

    /// The coded modulation: `mlc`, `bicm` or `dm`.
    pub fn coding(&self) -> &'static str {
        match self.codec.matcher {
            Some(_) => "dm",
            None if self.codec.labels.interleaved => "bicm",
            None => "mlc",
        }
    }

    /// The longest list that the decoder tries; 1 is SC.
    pub fn list(&self) -> usize {
        self.spec.list
    }

    /// The SNR that the profile was designed for, which its decoder assumes.
    pub fn snr(&self) -> Snr {
        Snr::of_sigma(self.spec.channel.noise.sigma)
    }

    /// The probability that a reproduction gives no key at the profile's [SNR](Self::snr). From
    /// measurements it also holds on average over devices and readouts, whose noise differs.
    pub fn failure(&self) -> f64 {
        self.spec.assurance.failure
    }

    /// Whether [`Self::failure`] is a bound or an estimate.
    pub fn failure_method(&self) -> FailureMethod {
        self.spec.assurance.failure_method
    }

    /// The figures that the command line and Python report, by name.
    #[doc(hidden)]
    pub fn figures(&self) -> serde_json::Value {
        let mut figures = serde_json::json!({
            "nodes": self.nodes(),
            "raw_values": self.raw_values(),
            "values_used": self.raw_values(),
            "snr_db": self.snr().db(),
            "regions": self.regions(),
            "subregions": self.subregions(),
            "coding": self.coding(),
            "helper_scheme": self.helper_scheme().to_string(),
            "list": self.list(),
            "level_bits": self.level_bits(),
            "message_bits": self.message_bits(),
            "secure_bits": self.secure_bits(),
            "entropy_basis": self.entropy_basis(),
            "smoothing": self.smoothing(),
            "forgery_bits": self.forgery_bits(),
            "forgery_method": FailureMethod::Estimate.to_string(),
            "helper_bits": self.helper_bits(),
            "helper_bytes": self.helper_len(),
            "failure": self.failure(),
            "failure_method": self.failure_method().to_string(),
            "notes": self.notes(),
        });
        if let Some(bytes) = self.dump_bytes() {
            figures["bit_error"] = self.bit_error().into();
            figures["dump_offset"] = bytes.start.into();
            figures["dump_bytes"] = bytes.len().into();
            figures["cells_address"] = self.cells_address().into();
            figures["enrol_readouts"] = self.enrol_readouts().into();
        }
        if let Some(whole) = self.whole_values() {
            figures["whole_values"] = whole.into();
        }
        if let Some(admission) = self.spec.basis.admission {
            figures["most_gain_bits"] = admission.most_gain.into();
            figures["enrol_refusal"] = admission.enrol_refusal.into();
        }
        if self.enrol_conditions() > 1 {
            figures["enrol_conditions"] = self.enrol_conditions().into();
        }
        figures
    }

    /// The source model and the other assumptions behind the figures, a sentence each. They are
    /// for people, and their wording may change from one release's designs to the next.
    pub fn notes(&self) -> &[String] {
        &self.spec.assurance.notes
    }
}

impl PartialEq for Profile {
    fn eq(&self, other: &Self) -> bool {
        self.bytes == other.bytes
    }
}

impl Eq for Profile {}

impl fmt::Debug for Profile {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Profile")
            .field("nodes", &self.nodes())
            .field("secure_bits", &self.secure_bits())
            .field("digest", &hex::encode(self.digest()))
            .finish_non_exhaustive()
    }
}
