//! The files of this folder, which `pufkit export --rtl` writes beside those of a profile.

macro_rules! files {
    ($($name:literal),+) => {
        /// The name and the text of each file.
        pub const FILES: [(&str, &str); [$($name),+].len()] = [$(($name, include_str!($name))),+];
    };
}

files!(
    "LICENSE-APACHE",
    "LICENSE-MIT",
    "Makefile",
    "README.md",
    "run.sh",
    "pufkit_centre.v",
    "pufkit_core.v",
    "pufkit_decoder.v",
    "pufkit_demapper.v",
    "pufkit_front.v",
    "pufkit_keys.v",
    "pufkit_mixer.v",
    "pufkit_normaliser.v",
    "pufkit_payload.v",
    "pufkit_ram.v",
    "pufkit_reciprocal.v",
    "pufkit_rom.v",
    "pufkit_saturate.v",
    "pufkit_sc.v",
    "pufkit_sha256.v",
    "pufkit_standardiser.v",
    "pufkit_wishbone.v",
    "run_bench.v",
    "test_bench.v"
);
