//! Vector kernels for the pufkit simulator: polar codes, noise, quantisers and LLR tables.
//!
//! Each kernel is written once, over portable vector types, and compiled for every instruction set.
//! A [`Backend`] picks one at run time. Vectors have the same number of lanes on every back end and
//! no operation is fused or approximated, so all back ends give the same bits.
//!
//! A *batch* holds several words side by side. Its LLRs are stored position by position, with one
//! lane for each word. Its bits are *sliced*: one `u64` for each position, bit `w` for word `w`.
//!
//! These kernels serve simulation and research. They do not wipe their buffers, and [`Random`] is
//! not a cryptographic generator: keys are made by `pufkit-core` alone.
//!
//! ```
//! use pufkit_simd::{Backend, BatchDecoder, Output, PolarCode};
//!
//! let code = PolarCode::new(8, |input| [0, 1, 2, 4].contains(&input))?;
//! let mut codeword = [0; 8];
//! code.encode_words(&[1, 0, 1, 1], &mut codeword)?;
//!
//! let mut llrs = codeword.map(|bit| if bit == 0 { 2.0 } else { -2.0 });
//! llrs[3] *= -0.5;
//! let mut message = [0; 4];
//! BatchDecoder::<f32>::new(Backend::from_env()?, 8)
//!     .decode_words(&code, &llrs, Output::Message, &mut message)?;
//! assert_eq!(message, [1, 0, 1, 1]);
//! # Ok::<(), pufkit_simd::Error>(())
//! ```

mod aligned;
mod backend;
mod code;
mod convolution;
mod demapper;
mod elementary;
mod encoder;
mod error;
mod list;
mod lookup;
mod quantiser;
mod random;
mod sampler;
mod sc;
mod table;
mod tag;

pub use aligned::Aligned;
pub use backend::Backend;
pub use code::{Output, PolarCode};
pub use convolution::{convolve, correlate};
pub use demapper::Demapper;
pub use error::Error;
pub use list::{ListDecoder, Path};
pub use quantiser::Quantiser;
pub use random::Random;
pub use sampler::Sampler;
pub use sc::{BatchDecoder, Llr};
pub use table::{Grid, LlrTable, Place};
pub use tag::Tag;
