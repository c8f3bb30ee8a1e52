//! Profiles and test vectors for firmware and hardware.
