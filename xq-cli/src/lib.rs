//! The `xq` command line.
//!
//! It is a library too, so that a program with its own functions, backends or planners gets the
//! whole command by passing its [`EngineBuilder`] to [`main`].

mod allocator;
mod args;
mod commands;
mod limits;
mod output;
mod progress;
mod report;
mod session;
mod spill;

use xq_engine::EngineBuilder;

pub use allocator::Allocator;

/// Runs the command in the process's arguments, with the parts that `builder` has, and ends
/// the process.
pub fn main(builder: EngineBuilder) -> ! {
    limits::catch_exhaustion();
    let cli = args::parse();
    if cli.settings.verbose {
        report::log_phases();
    }
    let outcome = cli.settings.config().and_then(|config| {
        let engine = builder.config(config).build()?;
        let context = commands::Context {
            engine,
            quiet: cli.settings.quiet,
        };
        xq_tree::catch_damage(|| commands::run(&context, cli.command))
            .map_err(xq_engine::Error::from)?
    });
    let status = report::exit_status(outcome);
    let _ = std::io::Write::flush(&mut std::io::stdout());
    limits::exit(status)
}
