//! Stable keys from a noisy analog PUF, without std or a heap.
