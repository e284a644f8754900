//! The `xq` command, with this crate's parts registered.

fn main() -> std::process::ExitCode {
    xq_cli::main(xq_example::builder(&xq_example::Counters::default()))
}
