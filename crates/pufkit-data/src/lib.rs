//! Reads PUF measurement files as labs save them.
