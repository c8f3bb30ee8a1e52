//! A profile's integer tables, for the constant-time calls of a device.

use pufkit_data::Opt::ADDRESS;

use super::linker::Place;
use super::{has_a_key, source, vectors};
use crate::compile::{Probe, widened};
use crate::profile::{DeviceTables, Source};
use crate::reliability::bound::{integer_union, union};
use crate::{Error, Profile, Snr};

/// The tables that `pufkit_ct_enroll`, `pufkit_ct_reproduce` and [`pufkit_core::ct`] take in place
/// of a profile. They carry its digest, so helper data and keys are those of the profile. Those for
/// one-bit cells go to the calls that end in `_bits`, and to [`pufkit_core::ct::bits`].
///
/// ```
/// use pufkit::{DesignOptions, Snr, export::Tables};
///
/// let profile = pufkit::design(Snr::from_db(22.0)?, 64, &DesignOptions::default())?.profile;
/// let tables = Tables::new(&profile)?;
/// assert!(tables.c_header("puf")?.contains("#define PUF_RAW_VALUES 64"));
/// assert!(tables.failure_bound(profile.snr()) <= profile.failure());
/// # Ok::<(), pufkit::Error>(())
/// ```
#[derive(Clone, Debug)]
pub struct Tables {
    /// It holds the tables.
    profile: Profile,
    place: Option<Place>,
    /// The length of a whole readout and the tables for it, if those take the place of the profile's.
    whole: Option<(usize, Vec<u8>)>,
}

const COMPILED: &str = "`new` has compiled and checked them";

impl Tables {
    /// The tables of a `profile` that runs on a device.
    pub fn new(profile: &Profile) -> Result<Self, Error> {
        profile.device_tables()?;
        has_a_key(profile)?;
        let cells = profile.cells_address().zip(profile.dump_bytes());
        let place = cells.map(|(address, bytes)| Place {
            address,
            len: bytes.len(),
        });
        let profile = profile.clone();
        Ok(Self {
            profile,
            place,
            whole: None,
        })
    }

    /// Makes a device take [whole readouts](Profile::whole_values) in place of the values that are used.
    /// Helper data and keys stay the same.
    pub fn for_whole_readouts(mut self) -> Result<Self, Error> {
        let refused = |problem: &str| Err(Error::parameter("whole readouts", problem));
        let (Some(whole), Source::Analog(analog)) =
            (self.profile.whole_values(), &self.profile.spec().source)
        else {
            return refused("this profile already takes whole readouts; leave it out");
        };
        if !analog.flaws.checks.is_empty() {
            return refused("under a table of challenges, a device takes the used values alone");
        }
        self.whole = Some((whole, widened(self.profile.integer_tables()?, whole)?));
        Ok(self)
    }

    /// The raw values in one readout that a device gives with these tables.
    pub fn raw_values(&self) -> usize {
        (self.whole.as_ref()).map_or(self.profile.raw_values(), |whole| whole.0)
    }

    /// Gives one-bit cells the address that their profile lacks, from that of the `first` byte of the
    /// design's dumps. Only the source forms show it: the tables, helper data and keys stay the same.
    pub fn dumped_from(mut self, first: u32) -> Result<Self, Error> {
        /// No microcontroller's dump is this long.
        const LEAST_ADDRESS: usize = 1 << 24;
        let refused = |problem: String| Err(Error::parameter("address", problem));
        let Some(bytes) = self.profile.dump_bytes() else {
            return refused("it is for one-bit cells".into());
        };
        let (offset, len) = (bytes.start, bytes.len());
        // Earlier releases stored whatever the design was given as its offset.
        if first != 0 && offset >= LEAST_ADDRESS && self.place.is_none() {
            let mend = ADDRESS.with(0);
            return refused(format!(
                "the profile's offset, {offset:#x}, is an address already; give {mend}"
            ));
        }
        let Ok(end) = u32::try_from(u64::from(first) + bytes.end as u64) else {
            return refused("the cells would lie beyond 32 bits".into());
        };
        let address = end - len as u32;
        if let Some(own) = self
            .place
            .map(|own| own.address)
            .filter(|&own| own != address)
        {
            return refused(format!(
                "it puts the cells at {address:#x}, and the profile has them at {own:#x}; leave it out"
            ));
        }
        self.place = Some(Place { address, len });
        Ok(self)
    }

    /// For one-bit cells, the address of their first byte, if it is known.
    pub fn cells_address(&self) -> Option<u32> {
        self.place.map(|place| place.address)
    }

    /// A fragment of a GNU linker script, which keeps one-bit cells at their address or fails the link.
    /// It goes with the [header](Self::c_header) of the same `name`.
    pub fn linker_fragment(&self, name: &str) -> Result<String, Error> {
        source::prefix(name)?;
        let problem = match (self.place, self.profile.dump_bytes()) {
            (Some(place), _) => return Ok(place.fragment(&source::title(&self.profile), name)),
            (None, None) => "only one-bit cells have a linker fragment".into(),
            (None, Some(_)) => format!(
                "it does not have the address of its cells; give {ADDRESS} with that of the first byte of the dumps that it was designed on"
            ),
        };
        Err(Error::parameter("profile", problem))
    }

    /// The binary form.
    pub fn as_bytes(&self) -> &[u8] {
        match &self.whole {
            Some((_, bytes)) => bytes,
            None => self.profile.integer_tables().expect(COMPILED),
        }
    }

    fn parsed(&self) -> DeviceTables<'_> {
        self.profile.device_tables().expect(COMPILED)
    }

    /// The bytes of working memory that a device needs.
    pub fn workspace_len(&self) -> usize {
        match self.parsed() {
            DeviceTables::Analog(tables) => tables.workspace_len(),
            DeviceTables::Cells(tables) => tables.workspace_len(),
        }
    }

    /// An upper bound on the failure rate at `snr`, by density evolution on the integer LLRs. It
    /// counts the fit test and screening too.
    pub fn failure_bound(&self, snr: Snr) -> f64 {
        match self.parsed() {
            // Their LLRs are whole numbers on every path.
            DeviceTables::Cells(_) => union(&self.profile, snr).min(1.0),
            DeviceTables::Analog(tables) => integer_union(&self.profile, &Probe::new(&tables), snr),
        }
    }

    /// As [`c_header`](super::c_header), with the tables as the array.
    pub fn c_header(&self, name: &str) -> Result<String, Error> {
        source::c(
            &self.profile,
            self.raw_values(),
            name,
            self.as_bytes(),
            self.workspace_len(),
            self.place,
        )
    }

    /// As [`rust_items`](super::rust_items), with the tables as the constant.
    pub fn rust_items(&self, name: &str) -> Result<String, Error> {
        let module = match self.profile.spec().source {
            Source::Analog(_) => "ct",
            Source::Cells(_) => "ct::bits",
        };
        let workspace = format!(
            "pufkit_core::{module}::workspace_len({}){}",
            self.profile.nodes(),
            source::mixing_len(&self.profile, "pufkit_core::ct"),
        );
        source::rust(
            &self.profile,
            self.raw_values(),
            name,
            (self.as_bytes(), "integer tables"),
            workspace,
            self.place,
        )
    }

    /// As [`test_vectors`](super::test_vectors), with each stage of the integer path bit for bit.
    pub fn test_vectors(&self, count: usize, seed: u64) -> Result<String, Error> {
        if self.whole.is_some() {
            let problem = "test vectors hold the used values alone; leave it out";
            return Err(Error::parameter("whole readouts", problem));
        }
        vectors::all(&self.profile, Some(self.parsed()), count, seed)
    }
}
