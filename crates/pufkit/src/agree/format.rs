//! The stored form of an offer.
//!
//! | bytes | field |
//! |---|---|
//! | 4 | magic value |
//! | 2 | version |
//! | 4 | the length of the profile |
//! | any | a binary profile, whose extension is the magic value and version again, and the recipe |
//! | any | helper data for that profile |
//!
//! Tag and keys are bound to the profile's digest and the helper data, and so to every byte.

use pufkit_core::Profile;
use pufkit_core::host::{Description, Helper, Reader, Writer};

use super::entropy::{BASIS, SMOOTHING};
use super::recipe::Recipe;
use crate::error::agreement::{Error, require};
use crate::profile::PIN_BELOW_BITS;

/// The version of an offer on one frequency, and of one whose recipe counts its channels.
const ONE_FREQUENCY: u16 = 1;
const HOPPING: u16 = 2;
const HEADER_LEN: usize = 6;

/// A forger who knows nothing of the trace passes the accepting side's test once in 2 to this power.
pub(super) const FORGERY_BITS: usize = 128;

/// What one end sends to the other. It is public. It is well formed, but not to be trusted until
/// [`accept`](super::accept) has opened it.
#[derive(Clone, Debug, PartialEq)]
pub struct Offer {
    bytes: Vec<u8>,
    recipe: Recipe,
    terms: Terms,
}

/// What an offer says of itself.
#[derive(Clone, Debug, PartialEq, serde::Serialize)]
#[non_exhaustive]
pub struct Terms {
    /// The probes that it is made from.
    pub probes: usize,
    /// The real or complex values of a probe.
    pub subcarriers: usize,
    /// The channels that the probes are on, whose levels are removed. It is 1 if the trace names none.
    pub channels: usize,
    /// What `secure_bits` assumes of the frequencies, in words.
    pub assumption: &'static str,
    /// How many probes, or subcarriers of a snapshot, are averaged into one.
    pub thinning: usize,
    /// The delay components that are kept.
    pub components: usize,
    /// The number of nodes.
    pub nodes: usize,
    /// M.
    pub regions: usize,
    /// S.
    pub subregions: usize,
    /// The length of the message.
    pub message_bits: usize,
    /// The offerer's lower bound on the min-entropy left once the offer is public.
    pub secure_bits: usize,
    /// The probability of the traces that `secure_bits` sets aside.
    pub smoothing: f64,
    entropy_basis: &'static str,
    /// The bits of helper data.
    pub helper_bits: usize,
    /// An estimate, on the low side, of the work that is left to a forger who has read this offer
    /// and sends another in its place: the base-2 logarithm of the tries.
    pub forgery_bits: usize,
}

// The smoothing is a constant, and so equals itself.
impl Eq for Terms {}

impl Terms {
    /// The advice to compare digests, if the offer needs it.
    #[doc(hidden)]
    pub fn digest_warning(&self) -> Option<String> {
        let bits = self.forgery_bits;
        (bits < PIN_BELOW_BITS).then(|| {
            format!(
                "whoever can read and replace this offer may plant a key in about 2^{bits} tries; compare the offer digest of the two ends over a trusted path"
            )
        })
    }
}

/// The forger may choose any code and any nodes, so each label bit that she guesses is taken to
/// bring her one bit nearer to the accepting side's threshold, at the price of the lowest rate among
/// the levels. Subregions are free.
fn forgery_bits(profile: &Profile<'_>) -> usize {
    let description = profile.description();
    let fewest = description
        .code()
        .ok()
        .filter(|_| description.channel.regions.subregions == 1)
        .and_then(|code| code.levels().map(|level| level.dimension()).min());
    FORGERY_BITS * fewest.unwrap_or(0) / profile.nodes()
}

/// See [`Terms::assumption`].
pub(super) fn assumption(hops: bool) -> &'static str {
    match hops {
        true => "the channel of each probe is as the log says",
        false => "all probes are on one frequency",
    }
}

fn header(recipe: &Recipe) -> Writer {
    let version = if recipe.hops() {
        HOPPING
    } else {
        ONE_FREQUENCY
    };
    Writer([&Offer::MAGIC[..], &version.to_le_bytes()].concat())
}

/// The binary profile `description`, with `recipe` in its extension.
pub(super) fn profile_with(description: Description<'_, Vec<f32>>, recipe: &Recipe) -> Vec<u8> {
    let mut extension = header(recipe);
    recipe.write(&mut extension);
    Description {
        extension: &extension.0,
        ..description
    }
    .to_bytes()
}

/// The profile and the helper data of an offer that is as long as its header.
fn split(bytes: &[u8]) -> Result<(&[u8], &[u8]), Error> {
    let mut reader = Reader(&bytes[HEADER_LEN..]);
    let profile = reader
        .bytes()
        .map_err(|_| Error::Damaged("it is cut short"))?;
    Ok((profile, reader.0))
}

impl Offer {
    /// What an offer starts with.
    pub const MAGIC: [u8; 4] = *b"PUFO";
    /// The most bytes of an offer.
    pub const MAX_LEN: usize = 1 << 18;

    /// The offer of a binary `profile` from [`profile_with`] that `recipe`, and its `helper` data.
    pub(super) fn assemble(recipe: &Recipe, profile: &[u8], helper: &[u8]) -> Result<Self, Error> {
        let mut writer = header(recipe);
        writer.bytes(profile);
        writer.0.extend(helper);
        Self::from_bytes(&writer.0)
    }

    /// Parses an offer and checks its format, its checksums and its size limits.
    ///
    /// ```
    /// use pufkit::agree::{Error, Offer};
    ///
    /// assert_eq!(Offer::from_bytes(b"PUFO\x09\x00"), Err(Error::Version(9)));
    /// ```
    pub fn from_bytes(bytes: &[u8]) -> Result<Self, Error> {
        let version = match bytes.strip_prefix(&Self::MAGIC).map(<[u8]>::first_chunk) {
            None => return Err(Error::Magic),
            Some(None) => return Err(Error::Damaged("it is cut short")),
            Some(Some(&version)) => u16::from_le_bytes(version),
        };
        if ![ONE_FREQUENCY, HOPPING].contains(&version) {
            return Err(Error::Version(version));
        }
        require(bytes.len() <= Self::MAX_LEN, "it is longer than 256 KiB")?;
        let (profile, helper) = split(bytes)?;
        let profile = Profile::parse(profile)?;
        let description = profile.description();
        require(!description.is_version_3, "its profile is not an offer's")?;
        let recipe = description.extension.strip_prefix(&bytes[..HEADER_LEN]);
        let recipe = recipe.ok_or(Error::Damaged("its profile is not an offer's"))?;
        let recipe = Recipe::parse(recipe, version == HOPPING)?;
        require(
            recipe.nodes() == profile.nodes(),
            "its recipe and its profile differ in their nodes",
        )?;
        Helper::open(&profile, helper, None)?
            .payload()
            .check_subregions()?;
        let terms = Terms {
            probes: recipe.span.count(),
            subcarriers: recipe.subcarriers,
            channels: recipe.channels,
            assumption: assumption(recipe.hops()),
            thinning: recipe.thinning,
            components: recipe.components.len(),
            nodes: profile.nodes(),
            regions: description.channel.regions.count,
            subregions: description.channel.regions.subregions,
            message_bits: description.message_bits,
            secure_bits: profile.secure_bits(),
            smoothing: SMOOTHING,
            entropy_basis: BASIS,
            helper_bits: profile.helper_bits(),
            forgery_bits: forgery_bits(&profile),
        };
        Ok(Self {
            bytes: bytes.into(),
            recipe,
            terms,
        })
    }

    /// The bytes to send.
    pub fn as_bytes(&self) -> &[u8] {
        &self.bytes
    }

    /// What the offer says of itself.
    pub fn terms(&self) -> &Terms {
        &self.terms
    }

    /// The SHA-256 digest. Two ends that compare it over a trusted path know that the offer was
    /// not replaced.
    pub fn digest(&self) -> [u8; 32] {
        pufkit_core::helper_digest(&self.bytes)
    }

    pub(super) fn recipe(&self) -> &Recipe {
        &self.recipe
    }

    /// The binary profile and the helper data.
    pub(super) fn parts(&self) -> (&[u8], &[u8]) {
        split(&self.bytes).expect("checked when the offer was parsed")
    }
}
