//! The command, the examples and the documented lines, run as a user would run them.

#![cfg(target_os = "linux")]

mod command;
mod convert;
mod desk;
mod documented;
mod examples;
mod relay;
