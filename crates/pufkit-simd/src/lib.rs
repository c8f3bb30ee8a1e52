//! Vector kernels for the pufkit simulator and decoders.
