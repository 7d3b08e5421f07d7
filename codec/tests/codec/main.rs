//! The codec through its public interface.

mod cases;
mod damage;
mod roundtrip;
mod support;
mod tools;
