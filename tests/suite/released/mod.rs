//! What was written against a release keeps working. Each test passes on the commit of its release, and does not change:
//! a later release adds its own.
//!
//! Release 0.1.0 is commit 59185c2, and 0.2.0 is commit 77310c5. pytest runs the Python program in this folder.

mod commands;
mod files;
mod program;
mod program_77310c5;
