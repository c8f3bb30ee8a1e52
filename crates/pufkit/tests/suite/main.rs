//! The tests of the library from outside. They are one program, which is compiled and linked once.

// Simulated sources and devices, and forgers. The benchmarks use them too.
mod attacks;
mod chips;
mod firmware;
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
mod paper;
mod paths;
mod real_data_agree;
mod screening;
mod simulation;
