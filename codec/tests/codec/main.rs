//! The codec through its public interface.

mod animations;
mod cases;
mod changes;
mod clips;
mod damage;
mod exact_text;
mod imports;
mod interface;
mod measure;
mod recordings;
mod roundtrip;
mod support;
mod tools;
