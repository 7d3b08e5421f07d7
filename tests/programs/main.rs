//! The examples and the documented pipelines, run as a user would run them.

#![cfg(target_os = "linux")]

mod desk;
mod documented;
mod examples;
mod relay;
