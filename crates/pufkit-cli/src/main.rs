//! The pufkit command: stable keys from a noisy analog PUF.
fn main() {}
