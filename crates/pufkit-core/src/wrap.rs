//! Secrets wrapped under a device key.
