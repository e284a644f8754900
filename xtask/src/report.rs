//! Figures, failures, and the lists of known failures, which can only shrink.

use std::collections::{BTreeMap, BTreeSet};
use std::path::Path;

use crate::Result;
use crate::arguments::Arguments;

/// How a case came out.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Verdict {
    Pass,
    Fail,
    /// An error was due, and it had another code.
    WrongCode,
    /// A panic, an abort or a hang.
    Crash,
    Inapplicable,
}

impl Verdict {
    pub const ALL: [Self; 5] = [
        Self::Pass,
        Self::Fail,
        Self::WrongCode,
        Self::Crash,
        Self::Inapplicable,
    ];

    fn is_failure(self) -> bool {
        !matches!(self, Self::Pass | Self::Inapplicable)
    }
}

/// A case that has run.
pub struct Case {
    pub set: String,
    pub name: String,
    pub verdict: Verdict,
    /// What went wrong, or why the case is inapplicable.
    pub detail: String,
}

impl Case {
    fn id(&self) -> String {
        format!("{} {}", self.set, self.name)
    }
}

/// Prints the outcome of a suite, and tells whether it agrees with the known failures.
pub fn report(suite: &str, mut cases: Vec<Case>, arguments: &Arguments) -> Result<bool> {
    if cases.is_empty() {
        return Err("no case matches".into());
    }
    cases.sort_by(|a, b| a.set.cmp(&b.set));
    let path = Path::new(env!("CARGO_MANIFEST_DIR")).join(format!("known-failures/{suite}.txt"));
    let list = std::fs::read_to_string(&path).ok();
    let mut known: BTreeSet<String> = list
        .iter()
        .flat_map(|it| it.lines())
        .map(str::to_owned)
        .collect();

    let failures = || cases.iter().filter(|case| case.verdict.is_failure());
    if !arguments.quiet {
        for case in failures().filter(|case| arguments.all || !known.contains(&case.id())) {
            println!(
                "{:?} {}\n    {}",
                case.verdict,
                case.id(),
                case.detail.replace('\n', "\n    ")
            );
        }
    }
    print_figures(suite, &cases);

    if arguments.bless && list.is_none() {
        known.extend(failures().map(Case::id));
    }
    let is_stale = |case: &&Case| !case.verdict.is_failure() && known.contains(&case.id());
    let mut stale: Vec<String> = cases.iter().filter(is_stale).map(Case::id).collect();
    if arguments.bless {
        known.retain(|id| !stale.contains(id));
        stale.clear();
        std::fs::create_dir_all(path.with_file_name(""))?;
        std::fs::write(
            &path,
            known.iter().map(|id| format!("{id}\n")).collect::<String>(),
        )?;
    }
    if !stale.is_empty() {
        println!(
            "known failures that no longer fail; remove them with --bless: {}",
            stale.join(", ")
        );
    }
    // Being on the list excuses a wrong answer, but not a crash.
    let new = failures()
        .filter(|case| case.verdict == Verdict::Crash || !known.contains(&case.id()))
        .count();
    if new > 0 {
        println!("{new} failures are crashes, or are not in known-failures/{suite}.txt");
    }
    Ok(new == 0 && stale.is_empty())
}

fn print_figures(suite: &str, cases: &[Case]) {
    let (mut reasons, mut sets) = (BTreeMap::new(), BTreeMap::new());
    for case in cases {
        if case.verdict == Verdict::Inapplicable {
            *reasons.entry(case.detail.as_str()).or_insert(0) += 1;
        } else if case.verdict.is_failure() {
            *sets.entry(case.set.as_str()).or_insert(0) += 1;
        }
    }
    for (title, counts) in [
        ("failures by set", sets),
        ("inapplicable by reason", reasons),
    ] {
        let mut counts: Vec<(&str, usize)> = counts.into_iter().collect();
        counts.sort_by_key(|&(_, count)| std::cmp::Reverse(count));
        let counts: Vec<String> = counts
            .iter()
            .map(|(name, count)| format!("{name} ({count})"))
            .collect();
        if !counts.is_empty() {
            println!("{title}: {}", counts.join(", "));
        }
    }
    let [pass, fail, wrong_code, crash, inapplicable] =
        Verdict::ALL.map(|verdict| cases.iter().filter(|case| case.verdict == verdict).count());
    let applicable = cases.len() - inapplicable;
    println!(
        "{suite}: {pass} of {applicable} applicable cases pass ({:.2}%); {fail} fail, {wrong_code} give a wrong \
         code, {crash} crash or hang; {inapplicable} are inapplicable",
        100.0 * pass as f64 / applicable.max(1) as f64,
    );
}
