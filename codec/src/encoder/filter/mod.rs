//! Chooses the parameters of the loop filters.
