//! From a PUF's readout to its secret, in constant time and in integers only.
//!
//! Programs use this crate through `pufkit-core`, which re-exports its stable part. The rest serves
//! pufkit's other crates, and may change in any release. `docs/reference/integer-path.md` specifies every step.
//!
//! # Where to read
//!
//! | module | job |
//! |---|---|
//! | [`pipeline`] | the one enrolment and the one reproduction; start here |
//! | [`analog`], [`cells`] | the two front ends, each with its tables, screening and fit test |
//! | [`admission`] | the test of each device's own secret; each front end has its class of flaws |
//! | [`sc`] | the polar decoder |
//! | [`helper`], `secret`, [`wrap`] | helper data with its pin and tag, keys, and wrapped secrets |
//! | `kept` | a secret in RAM over a warm reset |
//! | [`mask`], [`fixed`], `multiply`, `number` | secret conditions, and numbers with their ranges |
//!
//! # Rules
//!
//! - **Secret** are the readout, the random bytes other than the salt, and all that follows from them.
//!   They decide no branch, address or division. The one exception is [`mask::release`], which gives a
//!   call's result. A function whose name ends in `_vartime` is for a host, and no device calls it.
//! - **Public** are the tables, the pin, all lengths, and helper data once it is stored.
//! - **Each number has a stated range.** The type [`fixed::Fixed`] carries it, and debug builds assert
//!   it. The ranges hold for every readout, and for all tables that parse. Debug builds are therefore
//!   not constant-time.
//!
//! Hot loops count with `while`, since a build for size does not always inline an iterator.

#![no_std]

pub mod admission;
pub mod analog;
pub mod cells;
mod error;
pub mod findings;
pub mod fixed;
pub mod helper;
mod kept;
pub mod mask;
mod multiply;
mod number;
pub mod pipeline;
mod random;
pub mod readout;
pub mod sc;
mod secret;
pub mod stored;
mod twos;
pub mod workspace;
pub mod wrap;

pub use error::{Cause, Defect, Error, ErrorKind, Stored};
pub use random::RandomSource;
pub use secret::Secret;
