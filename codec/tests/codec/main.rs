//! The codec through its public interface.

mod cases;
mod damage;
mod interface;
mod roundtrip;
mod support;
mod tools;
