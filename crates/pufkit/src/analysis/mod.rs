//! Judging a PUF from measurements.
