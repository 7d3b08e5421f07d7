//! Loop filters.
