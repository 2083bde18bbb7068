//! The `cachemip` command.

fn main() -> std::process::ExitCode {
    cachemip::run_command_line()
}
