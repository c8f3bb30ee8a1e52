//! Design, simulate and run key generation from analog PUFs.
