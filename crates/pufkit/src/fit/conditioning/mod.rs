//! How are nodes made of raw values?
//!
//! A [`candidate`] names the steps that a device is to run, and [`recipe`] fits their parameters to
//! a batch, with a module for each step that needs one. `docs/method/conditioning.md` describes the steps.

pub(crate) mod candidate;
pub(super) mod challenges;
pub(crate) mod cosines;
pub(super) mod drift;
pub(super) mod elements;
mod matrix;
pub(crate) mod recipe;
mod saturation;
pub(crate) mod spikes;
