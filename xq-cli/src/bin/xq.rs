//! The `xq` command.

#[global_allocator]
static ALLOCATOR: xq_cli::Allocator = xq_cli::Allocator;

fn main() -> std::process::ExitCode {
    xq_cli::Allocator::tune();
    xq_cli::main(xq_engine::Engine::builder())
}
