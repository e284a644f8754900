//! The command line.

use std::path::PathBuf;
use std::time::Duration;

use crate::Result;

/// What follows `cargo xtask conformance`.
pub struct Arguments {
    pub suite: PathBuf,
    pub filters: Vec<String>,
    pub settings: Vec<String>,
    pub jobs: usize,
    pub timeout: Duration,
    pub quiet: bool,
    pub all: bool,
    pub bless: bool,
}

impl Arguments {
    pub fn parse(mut words: impl Iterator<Item = String>) -> Result<Self> {
        let mut arguments = Self {
            suite: PathBuf::new(),
            filters: Vec::new(),
            settings: Vec::new(),
            jobs: std::thread::available_parallelism().map_or(1, usize::from),
            timeout: Duration::from_secs(30),
            quiet: false,
            all: false,
            bless: false,
        };
        while let Some(word) = words.next() {
            let mut value = || words.next().ok_or_else(|| format!("{word} needs a value"));
            match word.as_str() {
                "--set" => arguments.settings.push(value()?),
                "--jobs" => arguments.jobs = value()?.parse::<usize>()?.max(1),
                "--timeout" => arguments.timeout = Duration::from_secs(value()?.parse()?),
                "--quiet" => arguments.quiet = true,
                "--all" => arguments.all = true,
                "--bless" => arguments.bless = true,
                _ if word.starts_with("--") => return Err(format!("unknown option {word}").into()),
                _ => arguments.filters.push(word),
            }
        }
        if arguments.filters.is_empty() {
            return Err("name the folder of a suite".into());
        }
        arguments.suite = std::path::absolute(arguments.filters.remove(0))?;
        Ok(arguments)
    }

    /// Whether the filters select something that has these names.
    pub fn selects(&self, names: &[&str]) -> bool {
        self.filters.is_empty()
            || self
                .filters
                .iter()
                .any(|filter| names.iter().any(|name| matches(filter, name)))
    }
}

/// Whether a name fits a pattern in which `*` is any text.
fn matches(pattern: &str, name: &str) -> bool {
    let Some((head, tail)) = pattern.split_once('*') else {
        return pattern == name;
    };
    name.strip_prefix(head).is_some_and(|rest| {
        (0..=rest.len()).any(|at| rest.get(at..).is_some_and(|rest| matches(tail, rest)))
    })
}

#[cfg(test)]
mod tests {
    use super::matches;

    #[test]
    fn a_star_matches_any_text() {
        assert!(matches("fn/*", "fn/abs") && matches("*-a*s", "fn-abs") && matches("a", "a"));
        assert!(!matches("fn/*", "op/fn/abs") && !matches("fn", "fn-abs"));
    }
}
