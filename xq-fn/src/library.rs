//! Finds declarations by name, in a hash table that is built at compile time.

use std::fmt::Write;
use std::sync::{Arc, OnceLock};

use xq_xdm::{FunctionDef, FunctionLibrary, Properties, QName};

use crate::declare::Builtin;
use crate::signature::prefix_of;

/// Every module's declarations, under its heading in the reference.
const FAMILIES: &[(&str, &[Builtin])] = &[
    ("Accessors", crate::accessors::BUILTINS),
    ("Errors and tracing", crate::diagnostics::BUILTINS),
    ("Numbers", crate::numbers::BUILTINS),
    ("Trigonometry and exponentials", crate::math::BUILTINS),
    ("Random numbers", crate::random::BUILTINS),
    ("Aggregates", crate::aggregates::BUILTINS),
    ("Dates, times and durations", crate::dates::BUILTINS),
    ("Formatting numbers and dates", crate::format::BUILTINS),
    ("Strings", crate::strings::BUILTINS),
    (
        "Comparing and searching strings",
        crate::string_search::BUILTINS,
    ),
    ("Regular expressions", crate::regex::BUILTINS),
    ("URIs", crate::uris::BUILTINS),
    ("Booleans", crate::booleans::BUILTINS),
    ("QNames", crate::qnames::BUILTINS),
    ("Nodes", crate::nodes::BUILTINS),
    ("Identifiers", crate::identifiers::BUILTINS),
    ("Sequences", crate::sequences::BUILTINS),
    ("Comparing sequences", crate::equality::BUILTINS),
    ("Sorting", crate::sort::BUILTINS),
    (
        "Documents, text and the environment",
        crate::resources::BUILTINS,
    ),
    ("Parsing and serializing", crate::markup::BUILTINS),
    ("The context", crate::context::BUILTINS),
    ("Higher-order functions", crate::higher_order::BUILTINS),
    ("Maps", crate::maps::BUILTINS),
    ("Arrays", crate::arrays::BUILTINS),
    ("JSON", crate::json::BUILTINS),
];

/// More than twice the number of declarations, so that probes are short and always end.
const SLOTS: usize = 512;

static TABLE: [Option<&Builtin>; SLOTS] = {
    let mut table = [None; SLOTS];
    let mut family = 0;
    while family < FAMILIES.len() {
        let mut rest = FAMILIES[family].1;
        while let [builtin, others @ ..] = rest {
            let mut slot = hash(0, builtin.name()) % SLOTS;
            while table[slot].is_some() {
                slot = (slot + 1) % SLOTS;
            }
            table[slot] = Some(builtin);
            rest = others;
        }
        family += 1;
    }
    table
};

static DEFINITIONS: [OnceLock<Vec<Arc<FunctionDef>>>; SLOTS] = [const { OnceLock::new() }; SLOTS];

const fn hash(mut state: usize, text: &str) -> usize {
    let mut rest = text.as_bytes();
    while let [byte, others @ ..] = rest {
        state = state.wrapping_mul(31).wrapping_add(*byte as usize);
        rest = others;
    }
    state
}

/// The functions of XPath and XQuery Functions and Operators 3.1, in the namespaces `fn`, `math`,
/// `map` and `array`. It costs nothing to make.
#[derive(Clone, Copy, Debug, Default)]
pub struct StandardLibrary;

impl FunctionLibrary for StandardLibrary {
    fn lookup(&self, name: &QName, arity: usize) -> Option<Arc<FunctionDef>> {
        let (prefix, local) = (prefix_of(name.uri())?, name.local_name());
        let mut slot = hash(hash(hash(0, prefix), ":"), local) % SLOTS;
        loop {
            let builtin = TABLE[slot]?;
            if builtin.name().split_once(':') == Some((prefix, local)) {
                let definitions = DEFINITIONS[slot].get_or_init(|| builtin.definitions());
                if let Some(found) = definitions.iter().find(|found| found.accepts(arity)) {
                    return Some(found.clone());
                }
            }
            slot = (slot + 1) % SLOTS;
        }
    }

    fn names(&self) -> Vec<(QName, usize)> {
        let definitions = declarations().flat_map(Builtin::definitions);
        definitions
            .map(|found| (found.name.clone(), found.params.len()))
            .collect()
    }
}

fn declarations() -> impl Iterator<Item = &'static Builtin> {
    FAMILIES.iter().flat_map(|family| family.1)
}

impl StandardLibrary {
    /// A Markdown table for each family of functions, with signatures and descriptions.
    pub fn reference(&self) -> String {
        let notes = [
            (Properties::NONDETERMINISTIC, " Every call is made."),
            (Properties::CONSTRUCTS_NODES, " The nodes are new."),
            (Properties::UPDATING, " It is an updating function."),
        ];
        let mut page = String::new();
        for (heading, builtins) in FAMILIES {
            let _ = write!(page, "\n## {heading}\n\n| function | result |\n|---|---|\n");
            for builtin in *builtins {
                let _ = write!(page, "| `{}` |{}", builtin.signature, builtin.description);
                page.extend(
                    notes
                        .iter()
                        .filter(|note| builtin.properties.contains(note.0))
                        .map(|note| note.1),
                );
                page.push_str(" |\n");
            }
        }
        page
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_declaration_is_found_at_each_arity_and_is_the_only_one() {
        assert!(declarations().count() * 2 < SLOTS);
        let mut seen = std::collections::BTreeSet::new();
        for builtin in declarations() {
            let definitions = builtin.definitions();
            assert!(
                !definitions.is_empty(),
                "cannot parse {}",
                builtin.signature
            );
            for definition in definitions {
                let arity = definition.params.len();
                assert!(
                    seen.insert((builtin.name(), arity)),
                    "{definition:?} is declared twice"
                );
                let found = StandardLibrary.lookup(&definition.name, arity).unwrap();
                assert_eq!(
                    (&found.name, &found.params),
                    (&definition.name, &definition.params)
                );
            }
        }
    }
}
