//! Tests of the library and of the real binary, in one executable so that HiGHS is linked once.

mod certificates;
mod commands;
mod compare;
mod evaluator;
mod faults;
mod files;
mod forgeries;
mod highs_settings;
mod layout;
mod leaderboard;
mod limits;
mod methods;
mod models;
mod moves;
mod oracle;
mod outputs;
mod page;
mod public_data;
mod recipes;
mod released;
mod scripts;
mod shapes;
mod solutions;
mod support;
mod total;
mod worker;
