//! The `xq` command.

#[global_allocator]
static ALLOCATOR: xq_cli::Allocator = xq_cli::Allocator;

fn main() {
    xq_cli::main(xq_engine::Engine::builder())
}
