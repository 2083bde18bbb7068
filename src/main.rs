//! The `cachemip` command.

#[global_allocator]
static ALLOCATOR: cachemip::CommandAllocator = cachemip::CommandAllocator;

fn main() -> std::process::ExitCode {
    cachemip::run_command_line()
}
