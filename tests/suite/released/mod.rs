//! What was written against release 59185c2 keeps working. These tests pass on that commit, and do not change: a later
//! release adds its own.

mod commands;
mod files;
mod program;
