//! The core for FPGAs and chips, as a folder that stands alone.

use std::fmt::Write;

use super::{has_a_key, vectors};
use crate::hardware::{Core, DISTANCE_BITS, Mixer, ROW_BITS, WEIGHT_BITS};
use crate::reliability::bound::hardware_sum;
use crate::{Error, Profile, Snr};

/// The Verilog core that reproduces the keys of a profile, with its parameters and memories.
/// A design with [`hardware`](field@crate::DesignOptions::hardware) gives a profile that suits it.
#[derive(Clone, Debug)]
pub struct Rtl(Core);

/// The bits of an address among so many `words`, and at least one.
fn address_bits(words: usize) -> u32 {
    words.next_power_of_two().ilog2().max(1)
}

/// A memory for `$readmemh`, filled up to a power of two. A word is its fields with their widths, the lowest first.
fn memory<const N: usize>(words: impl IntoIterator<Item = [(i64, u32); N]>) -> String {
    let line = |fields: [(i64, u32); N]| {
        let add = |word: u64, &(value, bits): &(i64, u32)| {
            word << bits | value as u64 & ((1 << bits) - 1)
        };
        format!("{:x}\n", fields.iter().rev().fold(0, add))
    };
    let mut lines = Vec::from_iter(words.into_iter().map(line));
    lines.resize(1 << address_bits(lines.len()), "0\n".into());
    lines.concat()
}

impl Rtl {
    /// Refuses a `profile` that the core cannot run, and names the option that mends it.
    pub fn new(profile: &Profile) -> Result<Self, Error> {
        let core = Core::new(profile)?;
        core.check_rounding(0.0, None)?;
        has_a_key(profile).map(|()| Self(core))
    }

    /// An upper bound on the core's failure rate at `snr`, by density evolution on its own LLRs.
    pub fn failure_bound(&self, snr: Snr) -> f64 {
        hardware_sum(&self.0, snr).min(1.0)
    }

    /// The bits of the core's keys: 256, or 128 where only those are secure.
    pub fn key_bits(&self) -> usize {
        self.0.profile.default_key_bits()
    }

    /// The name and the text of each file. The test bench gets so many simulated `devices`, up to 256, from this `seed`.
    pub fn files(&self, devices: usize, seed: u64) -> Result<Vec<(&'static str, String)>, Error> {
        Error::unless_in("count", devices, 1..=256)?;
        let mut files = Vec::from_iter(pufkit_rtl::FILES.map(|(name, text)| (name, text.into())));
        files.push(("pufkit_profile.vh", self.parameters()));
        files.extend(self.memories());
        files.push((
            "vectors.hex",
            vectors::hardware::all(&self.0, devices, seed)?,
        ));
        Ok(files)
    }

    fn reading_bits(&self) -> u32 {
        address_bits(self.0.demapper.highest_reading as usize + 1).max(DISTANCE_BITS + 1)
    }

    fn parameters(&self) -> String {
        let Core {
            profile,
            front,
            demapper,
        } = &self.0;
        let mut text = format!(
            "// The parameters of one profile. `pufkit export --rtl` wrote them; do not edit them.\n// Each module that includes them uses only some.\n/* verilator lint_off UNUSEDPARAM */\nlocalparam [255:0] PROFILE_DIGEST = 256'h{};\n",
            hex::encode(profile.digest())
        );
        let mut put = |name: &str, value: i64| {
            writeln!(text, "localparam integer {name} = {value};").expect("it is a string");
        };
        for (name, size) in [
            ("RAW_VALUES", profile.raw_values()),
            (
                "WHOLE_VALUES",
                profile.whole_values().unwrap_or(profile.raw_values()),
            ),
            ("NODES", profile.nodes()),
            ("LEVELS", profile.level_bits().len()),
            (
                "SUBREGION_BITS",
                profile.spec().channel.regions.subregion_bits() as usize,
            ),
            ("MESSAGE_BITS", profile.message_bits()),
            ("HELPER_BYTES", profile.helper_len()),
            ("KEY_BYTES", self.key_bits() / 8),
            ("DIVIDEND_BITS", front.dividend_bits.unwrap_or(0) as usize),
            ("MIXERS", front.mixers.len()),
            ("IGNORES_SPIKES", front.ignores_spikes.into()),
            ("SCALE_PLACES", front.scale_places as usize),
            ("READING_BITS", self.reading_bits() as usize),
            ("HIGHEST_READING", demapper.highest_reading as usize),
            (
                "ROW_BITS",
                demapper.falls.len().next_power_of_two().ilog2() as usize,
            ),
        ] {
            put(name, size as i64);
        }
        put("SHIFT", front.shift.into());
        put("NARROW_SHIFT", front.narrow_shift.into());
        put("LEAST_VALUE", front.least);
        put("MOST_VALUE", front.most);
        for (index, name) in ["FIRST", "SECOND"].into_iter().enumerate() {
            let sizes = |own: &Mixer| [own.starts.len(), own.terms, own.stride, own.weights.len()];
            let sizes = front.mixers.get(index).map_or([0; 4], sizes);
            for (part, size) in ["OUTPUTS", "TERMS", "STRIDE", "WEIGHTS"]
                .into_iter()
                .zip(sizes)
            {
                put(&format!("{name}_{part}"), size as i64);
            }
        }
        text + &format!(
            "localparam [47:0] ZERO_READING = 48'h{:x};\n/* verilator lint_on UNUSEDPARAM */\n",
            front.zero & ((1 << 48) - 1)
        )
    }

    fn memories(&self) -> Vec<(&'static str, String)> {
        let Core {
            profile,
            front,
            demapper,
        } = &self.0;
        let (reading, frozen) = (
            self.reading_bits(),
            profile.frozen().expect("it is multilevel").concat(),
        );
        let cells = demapper.cells.iter().map(|cell| {
            [
                (cell.low.into(), reading),
                (cell.high.into(), reading),
                (cell.peak.into(), WEIGHT_BITS - 2),
                (cell.row as i64, ROW_BITS),
            ]
        });
        let mut files = vec![
            (
                "standards.hex",
                memory(front.standards.iter().map(|own| [(own.0, 16), (own.1, 16)])),
            ),
            ("cells.hex", memory(cells)),
            (
                "node_rows.hex",
                memory(
                    demapper
                        .node_rows
                        .iter()
                        .map(|&row| [(row as i64, ROW_BITS)]),
                ),
            ),
            (
                "falls.hex",
                memory(
                    demapper
                        .falls
                        .iter()
                        .flatten()
                        .map(|&own| [(own.into(), WEIGHT_BITS)]),
                ),
            ),
            (
                "frozen.hex",
                memory(frozen.into_iter().map(|own| [(own.into(), 1)])),
            ),
        ];
        let names = [
            ["first_starts.hex", "first_weights.hex"],
            ["second_starts.hex", "second_weights.hex"],
        ];
        for (mixer, [starts, weights]) in front.mixers.iter().zip(names) {
            let bits = [mixer.inputs, mixer.weights.len()].map(address_bits);
            let start = |own: &(usize, usize)| [(own.0 as i64, bits[0]), (own.1 as i64, bits[1])];
            files.push((starts, memory(mixer.starts.iter().map(start))));
            files.push((
                weights,
                memory(mixer.weights.iter().map(|&own| [(own, 16)])),
            ));
        }
        files
    }
}
