//! Key agreement over a reciprocal radio channel.
//!
//! Two radios that probe each other see nearly the same fading, and a third one elsewhere does not.
//! One end enrols its trace as if it were a PUF and sends an [`Offer`], which is public. The other
//! end reproduces the secret from its own trace, or fails clearly.
//!
//! ```
//! use pufkit::Key;
//! use pufkit::agree::{self, Fading, Offer, OfferOptions, Policy};
//!
//! let traces = Fading::default().simulate(100, 1)?;
//!
//! let offered = agree::offer(&traces.offerer, &OfferOptions::default())?;
//! let received = Offer::from_bytes(offered.offer.as_bytes())?;
//! let accepted = agree::accept(&traces.acceptor, &received, &Policy::default())?;
//! assert_eq!(
//!     Key::derive(&offered.secret, b"link", None)?,
//!     Key::derive(&accepted.secret, b"link", None)?,
//! );
//!
//! assert!(agree::accept(&traces.eavesdropper, &received, &Policy::default()).is_err());
//! # Ok::<(), pufkit::Error>(())
//! ```
//!
//! If the radio hops, give both traces their [channels](pufkit_data::Trace::with_channels). An offer
//! assumes one frequency otherwise.
//!
//! This authenticates nobody: the key is shared with whoever is at the other end of the channel.

mod accepting;
mod alignment;
mod coding;
mod conditioning;
mod entropy;
mod evaluation;
mod fading;
mod fit_test;
mod format;
mod hopping;
mod kriging;
mod offering;
mod planning;
mod predictors;
mod projection;
mod recipe;
mod retracing;
mod screening;

pub use crate::error::agreement::Error;
pub use accepting::{Accepted, Policy, accept};
pub use entropy::Charges;
pub use evaluation::{Evaluation, Outcome, Window, evaluate};
pub use fading::{Fading, Simulated};
pub use format::{Offer, Terms};
pub use offering::{OfferOptions, Offered, offer, probes_needed};
pub use screening::screen;
