//! A typed async client for rangecast.
