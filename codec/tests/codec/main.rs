//! The codec through its public interface.

mod cases;
mod clips;
mod damage;
mod imports;
mod interface;
mod roundtrip;
mod support;
mod tools;
