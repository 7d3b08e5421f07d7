//! What goes wrong for people who encode screens, each case through real elements.

mod containers;
mod lifecycle;
mod live;
mod pictures;
mod properties;
mod rate;
mod recordings;
mod repair;
mod seeking;
mod support;
