//! Translates a parsed expression for the two engines.

use std::fmt::Write;

use regex_syntax::hir::{Capture, Class, Hir, Look, Repetition};

use super::classes;
use super::syntax::Term;

/// The form for finite automata. With `ascii_only` it is right for ASCII text alone, and classes
/// such as `\w` shrink from hundreds of states to one.
///
/// Automata cannot follow a back-reference: the caller sends such patterns to the other engine.
pub(super) fn to_hir(term: &Term, ascii_only: bool) -> Hir {
    let all = |terms: &[Term]| terms.iter().map(|term| to_hir(term, ascii_only)).collect();
    match term {
        Term::Char(c) => Hir::literal(c.encode_utf8(&mut [0; 4]).as_bytes()),
        Term::Class(class) => {
            let mut class = class.clone();
            if ascii_only {
                class.intersect(&classes::of_ranges(&[('\0', '\x7F')]));
            }
            Hir::class(Class::Unicode(class))
        }
        Term::TextStart => Hir::look(Look::Start),
        Term::TextEnd => Hir::look(Look::End),
        Term::LineStart => Hir::look(Look::StartLF),
        Term::LineEnd => Hir::look(Look::EndLF),
        Term::Capture(index, term) => Hir::capture(Capture {
            index: *index,
            name: None,
            sub: Box::new(to_hir(term, ascii_only)),
        }),
        Term::Concat(terms) => Hir::concat(all(terms)),
        Term::Choice(terms) => Hir::alternation(all(terms)),
        Term::Repeat {
            term,
            min,
            max,
            greedy,
        } => Hir::repetition(Repetition {
            min: *min,
            max: *max,
            greedy: *greedy,
            sub: Box::new(to_hir(term, ascii_only)),
        }),
        Term::BackReference(_) => Hir::empty(),
    }
}

/// The fewest characters in any match.
pub(super) fn shortest_match(term: &Term) -> usize {
    match term {
        Term::Char(_) | Term::Class(_) => 1,
        Term::Capture(_, term) => shortest_match(term),
        Term::Concat(terms) => terms
            .iter()
            .map(shortest_match)
            .fold(0, usize::saturating_add),
        Term::Choice(terms) => terms.iter().map(shortest_match).min().unwrap_or(0),
        Term::Repeat { term, min, .. } => shortest_match(term).saturating_mul(*min as usize),
        _ => 0,
    }
}

/// Whether a class has so many ranges that its automaton is slow to build.
pub(super) fn has_large_class(term: &Term) -> bool {
    match term {
        Term::Class(class) => class.ranges().len() > 12,
        Term::Capture(_, term) | Term::Repeat { term, .. } => has_large_class(term),
        Term::Concat(terms) | Term::Choice(terms) => terms.iter().any(has_large_class),
        _ => false,
    }
}

/// Appends the expression in the syntax of the backtracking engine.
pub(super) fn write_backtracking(term: &Term, ignore_case: bool, out: &mut String) {
    let code = |c: char| format!(r"\x{{{:X}}}", u32::from(c));
    match term {
        Term::Char(c) => out.push_str(&code(*c)),
        Term::Class(class) if class.ranges().is_empty() => out.push_str(r"[^\x00-\x{10FFFF}]"),
        Term::Class(class) => {
            out.push('[');
            for range in class.ranges() {
                let _ = write!(out, "{}-{}", code(range.start()), code(range.end()));
            }
            out.push(']');
        }
        Term::TextStart => out.push_str(r"\A"),
        Term::TextEnd => out.push_str(r"\z"),
        Term::LineStart => out.push_str(r"(?:\A|(?<=\n)(?!\z))"),
        Term::LineEnd => out.push_str(r"(?:(?=\n)|(?<!\n)\z)"),
        Term::Capture(_, term) => {
            out.push('(');
            write_backtracking(term, ignore_case, out);
            out.push(')');
        }
        Term::Concat(terms) => {
            for term in terms {
                write_backtracking(term, ignore_case, out);
            }
        }
        Term::Choice(terms) => {
            for (index, term) in terms.iter().enumerate() {
                out.push_str(if index == 0 { "(?:" } else { "|" });
                write_backtracking(term, ignore_case, out);
            }
            out.push(')');
        }
        Term::Repeat {
            term,
            min,
            max,
            greedy,
        } => {
            out.push_str("(?:");
            write_backtracking(term, ignore_case, out);
            // The engine refuses to repeat a bare anchor or nothing, so add an impossible choice.
            if shortest_match(term) == 0 {
                out.push_str(r"|[^\x00-\x{10FFFF}]");
            }
            let max = max.map(|max| max.to_string()).unwrap_or_default();
            let _ = write!(out, "){{{min},{max}}}{}", if *greedy { "" } else { "?" });
        }
        // A group that took no part in the match stands for the empty string.
        Term::BackReference(number) => {
            let flag = if ignore_case { "i" } else { "" };
            let _ = write!(out, r"(?({number})(?{flag}:\{number}))");
        }
    }
}
