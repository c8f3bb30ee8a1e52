//! Failure rates too small to count.
