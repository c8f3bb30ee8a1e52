//! Key agreement over a reciprocal radio channel.
