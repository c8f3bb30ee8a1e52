//! Design from measurements.
