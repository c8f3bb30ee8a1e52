//! The tests of the library from outside. They are one program, which is compiled and linked once.

// Simulated sources and devices, and forgers. The benchmarks use them too.
mod attacks;
mod chips;
mod firmware;
#[path = "sources/lives.rs"]
mod lives;
#[path = "sources/memories.rs"]
mod memories;
mod sources;

mod agree;
mod basis;
mod design;
mod floors;
mod forgery;
mod golden;
mod integer;
mod llrs;
mod long_lists;
mod measured;
mod own;
mod paper;
mod paths;
mod real_data_agree;
mod screening;
mod simulation;

/// The folder of the crate under test, which is not that of the package that builds this program.
const CRATE: &str = concat!(env!("CARGO_MANIFEST_DIR"), "/../crates/pufkit");
