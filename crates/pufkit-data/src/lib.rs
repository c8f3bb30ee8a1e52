//! Reads PUF measurement files as labs save them.
//!
//! [`read`] gives the [`Dataset`] of a batch, [`read_readout`] one device's [`Readouts`] and
//! [`read_trace`] a radio [`Trace`]. All three take delimited text, serial logs, JSON lists,
//! `.xlsx`, `.ods`, `.npy`, `.npz`, `.mat`, Octave text, HDF5, PNG frames and raw arrays, also inside
//! gzip. With [`ReadOptions::sram`] the files are memory dumps, and [`read_readouts`] takes a file a
//! boot.
//!
//! The reader detects what a file shows and reports it in notes. What a file leaves open is an
//! [`Error`] that names the option in [`ReadOptions`] that settles it. Gaps are never filled in.
//!
//! ```
//! let table = "chip,temp,ro1,ro2,ro3\n1,25,510,720,330\n1,85,498,707,321\n";
//! let dataset = pufkit_data::parse("oven.csv", table.as_bytes(), &Default::default())?;
//! assert_eq!(dataset.enrolment().label(), "temp=25");
//! assert_eq!(dataset.conditions()[1].devices()[0].readouts().values(), [498.0, 707.0, 321.0]);
//! # Ok::<(), pufkit_data::Error>(())
//! ```

mod advice;
mod array;
mod assemble;
mod bits;
mod block;
mod context;
mod counting;
mod dataset;
mod error;
mod export;
mod format;
mod incomplete;
mod label;
mod limits;
mod matrix;
mod naming;
mod options;
mod orientation;
mod origin;
mod parts;
mod paths;
mod probes;
mod read;
mod readouts;
mod resemblance;
mod selection;
mod source;
mod spelling;
mod statistics;
mod store;
mod stray;
mod table;
mod trace;
mod values;
mod word;

pub use dataset::{Condition, Dataset, Device};
pub use error::Error;
pub use matrix::read_matrix;
pub use options::{NodesIn, ReadOptions};
#[doc(hidden)]
pub use paths::temperature;
#[doc(hidden)]
pub use read::files;
pub use read::{parse, read, read_readout, read_readouts, read_trace};
pub use readouts::Readouts;
pub use resemblance::verdict::Stray;
#[doc(hidden)]
pub use source::matching;
pub use spelling::{Opt, Spelling, spell_options};
pub use trace::Trace;
#[doc(hidden)]
pub use values::has_spare_memory;
