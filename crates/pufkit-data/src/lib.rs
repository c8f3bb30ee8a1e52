//! Reads PUF measurement files as labs save them.
#![allow(dead_code)]

mod dataset;
mod error;
mod label;
mod options;
mod readouts;
mod trace;
mod values;

pub use dataset::{Condition, Dataset, Device};
pub use error::Error;
pub use options::{NodesIn, ReadOptions};
pub use readouts::Readouts;
pub use trace::Trace;
