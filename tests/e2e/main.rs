//! Tests of the real binary. They are modules of one target, which is linked once.

mod harness;
