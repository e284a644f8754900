//! Searches for one character, or a run of characters, of a class, as in `\s+` or `[,;]`.
//! Splitting text finds a match every few bytes, where starting an automaton costs more than the scan.

use std::ops::Range;

use regex_syntax::hir::ClassUnicode;

use super::syntax::Term;

pub(super) struct ClassRun {
    ascii: [bool; 128],
    class: ClassUnicode,
    repeats: bool,
}

impl ClassRun {
    pub fn new(term: &Term) -> Option<Self> {
        let Term::Concat(pieces) = term else {
            return None;
        };
        let (class, repeats) = match pieces.as_slice() {
            [Term::Class(class)] => (class, false),
            [
                Term::Repeat {
                    term,
                    min: 1,
                    max: None,
                    greedy: true,
                },
            ] => match &**term {
                Term::Class(class) => (class, true),
                _ => return None,
            },
            _ => return None,
        };
        Some(Self {
            ascii: std::array::from_fn(|code| contains(class, char::from(code as u8))),
            class: class.clone(),
            repeats,
        })
    }

    pub fn find(&self, text: &str, from: usize) -> Option<Range<usize>> {
        let start = self.skip(text, from, false);
        let first = text[start..].chars().next()?;
        let end = start + first.len_utf8();
        Some(
            start..if self.repeats {
                self.skip(text, end, true)
            } else {
                end
            },
        )
    }

    /// Advances past the characters whose membership in the class equals `member`.
    #[inline]
    fn skip(&self, text: &str, mut at: usize, member: bool) -> usize {
        while let Some(&byte) = text.as_bytes().get(at) {
            match self.ascii.get(usize::from(byte)) {
                Some(&found) if found == member => at += 1,
                Some(_) => break,
                None => match text[at..].chars().next() {
                    Some(c) if contains(&self.class, c) == member => at += c.len_utf8(),
                    _ => break,
                },
            }
        }
        at
    }
}

fn contains(class: &ClassUnicode, c: char) -> bool {
    let ranges = class.ranges();
    let index = ranges.partition_point(|range| range.end() < c);
    ranges.get(index).is_some_and(|range| range.start() <= c)
}
