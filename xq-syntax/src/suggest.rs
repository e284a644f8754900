//! Finds the name that a misspelled one was meant to be.

use xq_xdm::QName;

/// Longer names get no suggestion, which bounds the work.
const LONGEST: usize = 100;

/// The closest name, if any is close. Another namespace counts as half a typing error.
pub(crate) fn nearest<'a>(
    name: &QName,
    known: impl Iterator<Item = &'a QName>,
) -> Option<&'a QName> {
    let fold = |name: &QName| {
        name.local_name()
            .to_lowercase()
            .chars()
            .collect::<Vec<char>>()
    };
    let wanted = fold(name);
    if wanted.len() > LONGEST {
        return None;
    }
    let allowed = wanted.len() / 3;
    known
        .filter_map(|candidate| {
            let letters = fold(candidate);
            let within_reach = letters.len().abs_diff(wanted.len()) <= allowed;
            let errors = within_reach.then(|| distance(&wanted, &letters))?;
            let cost = 2 * errors + usize::from(candidate.uri() != name.uri());
            (errors <= allowed).then_some((cost, candidate))
        })
        .min()
        .map(|(_, candidate)| candidate)
}

/// The number of insertions, deletions, substitutions and swaps of neighbours between two words.
fn distance(a: &[char], b: &[char]) -> usize {
    let mut older: Vec<usize> = Vec::new();
    let mut previous: Vec<usize> = (0..=b.len()).collect();
    for i in 0..a.len() {
        let mut row = vec![i + 1];
        for j in 0..b.len() {
            let substitution = previous[j] + usize::from(a[i] != b[j]);
            let mut best = substitution.min(previous[j + 1] + 1).min(row[j] + 1);
            if i > 0 && j > 0 && a[i] == b[j - 1] && a[i - 1] == b[j] {
                best = best.min(older[j - 1] + 1);
            }
            row.push(best);
        }
        older = std::mem::replace(&mut previous, row);
    }
    previous[b.len()]
}
