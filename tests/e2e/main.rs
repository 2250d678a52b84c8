//! Tests of the real binary. They are modules of one target, which is linked once.

mod client;
mod commands;
mod demo;
mod examples;
mod harness;
mod http;
mod limits;
mod observability;
mod security;
mod tls;
mod wire;
