//! The rangecast server.
