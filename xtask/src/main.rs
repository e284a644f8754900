//! Chores of the project, run as `cargo xtask`.

mod arguments;
mod qt3;
mod report;
mod xmlconf;

use std::process::ExitCode;

use arguments::Arguments;

type Result<T> = std::result::Result<T, Box<dyn std::error::Error + Send + Sync>>;

const USAGE: &str = "\
usage: cargo xtask conformance SUITE [FILTER...] [OPTIONS]

SUITE is the folder of a W3C suite: QT3, XQuery Update or xmlconf.
A FILTER is a test set (fn-abs or fn/abs) or a case; `*` matches any text.

  --set KEY=VALUE  a setting of the engine, such as planner.kind=nav or store.labeling=ordpath
  --jobs N         how many cases run at once (default: one for each core)
  --timeout SECS   how long a case may take (default: 30)
  --quiet          print the figures, but no failure
  --all            also print the failures that are known
  --bless          remove the cases that now pass from the list of known failures";

fn main() -> ExitCode {
    let mut words = std::env::args().skip(1);
    let command = words.next().unwrap_or_default();
    let outcome = match (command.as_str(), Arguments::parse(words)) {
        ("conformance", Ok(arguments)) => conformance(&arguments),
        (qt3::WORKER_COMMAND, Ok(arguments)) => qt3::work(&arguments).map(|()| true),
        (_, parsed) => {
            if let (Err(error), "conformance") = (parsed, command.as_str()) {
                eprintln!("error: {error}");
            }
            eprintln!("{USAGE}");
            return ExitCode::from(2);
        }
    };
    match outcome {
        Ok(true) => ExitCode::SUCCESS,
        Ok(false) => ExitCode::FAILURE,
        Err(error) => {
            eprintln!("error: {error}");
            ExitCode::FAILURE
        }
    }
}

/// Runs a suite, and tells whether the failures are exactly the known ones.
fn conformance(arguments: &Arguments) -> Result<bool> {
    let (name, cases) = if arguments.suite.join(xmlconf::CATALOG).exists() {
        ("xmlconf", xmlconf::run(arguments)?)
    } else {
        qt3::run(arguments)?
    };
    report::report(name, cases, arguments)
}
