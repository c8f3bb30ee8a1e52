//! The tests of the command. They are one program, which is compiled and linked once.

mod evidence;
mod harness;

mod advice;
mod agree;
mod analysis_search;
mod cells;
mod convert;
mod device;
mod eavesdropper;
mod hardware;
mod judging;
mod keys;
mod modelling;
mod outputs;
mod paper;
mod radio_logs;
mod reading;
mod readme;
mod real_data_models;
mod real_data_paper;
mod simulate;
mod sizes;
mod sram;
