//! Compiled patterns, their caches, and the choice of an engine for each search.

use std::cell::RefCell;
use std::ops::Range;
use std::sync::{Arc, Mutex, OnceLock, PoisonError};

use foldhash::HashMap;
use memchr::memmem::Finder;
use regex_automata::util::primitives::NonMaxUsize;
use regex_automata::{Input, meta};
use xq_xdm::{Error, Result, err};

use super::class_run::ClassRun;
use super::syntax::{self, Flags, Parsed, Term};
use super::translate;

const THREAD_CACHE_SIZE: usize = 32;
const SHARED_CACHE_SIZE: usize = 512;
const AUTOMATON_BYTES: usize = 64 << 20;
const BACKTRACKING_STEPS: usize = 20_000_000;

/// A search that needs no automaton.
enum Shortcut {
    Literal(Box<Finder<'static>>),
    ClassRun(Box<ClassRun>),
}

/// A valid pattern. Each engine is built when a search first needs it.
struct Pattern {
    parsed: Parsed,
    flags: Flags,
    shortest_match: usize,
    shortcut: Option<Shortcut>,
    has_large_class: bool,
    /// The automaton for any text, then the one for ASCII text.
    automata: [OnceLock<Option<meta::Regex>>; 2],
    backtracking: OnceLock<Option<fancy_regex::Regex>>,
}

impl Pattern {
    fn shared(source: &str, flags: Flags) -> Result<Arc<Self>> {
        type Patterns = HashMap<(String, Flags), Arc<Pattern>>;
        static SHARED: OnceLock<Mutex<Patterns>> = OnceLock::new();
        let mut shared = SHARED
            .get_or_init(Mutex::default)
            .lock()
            .unwrap_or_else(PoisonError::into_inner);
        let key = (source.to_owned(), flags);
        if let Some(pattern) = shared.get(&key) {
            return Ok(pattern.clone());
        }
        let pattern = Arc::new(Self::new(source, flags)?);
        if shared.len() == SHARED_CACHE_SIZE {
            shared.clear();
        }
        shared.insert(key, pattern.clone());
        Ok(pattern)
    }

    fn new(source: &str, flags: Flags) -> Result<Self> {
        let parsed = syntax::parse(source, flags).map_err(|problem| {
            err!(
                FORX0002,
                "invalid regular expression \"{source}\": {problem}"
            )
        })?;
        let shortcut = match literal(&parsed.term) {
            Some(text) => Some(Shortcut::Literal(Box::new(Finder::new(&text).into_owned()))),
            None => ClassRun::new(&parsed.term).map(|run| Shortcut::ClassRun(Box::new(run))),
        };
        Ok(Self {
            shortest_match: translate::shortest_match(&parsed.term),
            has_large_class: translate::has_large_class(&parsed.term),
            shortcut,
            parsed,
            flags,
            automata: Default::default(),
            backtracking: OnceLock::new(),
        })
    }

    fn automaton(&self, ascii_only: bool) -> Result<&meta::Regex> {
        let build = || {
            let config = meta::Config::new().nfa_size_limit(Some(AUTOMATON_BYTES));
            let hir = translate::to_hir(&self.parsed.term, ascii_only);
            meta::Builder::new()
                .configure(config)
                .build_from_hir(&hir)
                .ok()
        };
        let automaton = self.automata[usize::from(ascii_only)].get_or_init(build);
        automaton.as_ref().ok_or_else(too_large)
    }

    fn backtracking(&self) -> Result<&fancy_regex::Regex> {
        let build = || {
            let mut source = String::new();
            translate::write_backtracking(&self.parsed.term, self.flags.ignore_case, &mut source);
            fancy_regex::RegexBuilder::new(&source)
                .backtrack_limit(BACKTRACKING_STEPS)
                .delegate_size_limit(AUTOMATON_BYTES)
                .build()
                .ok()
        };
        self.backtracking
            .get_or_init(build)
            .as_ref()
            .ok_or_else(too_large)
    }
}

fn too_large() -> Error {
    Error::limit("the compiled regular expression passes the size limit of 64 MB")
}

fn literal(term: &Term) -> Option<String> {
    let Term::Concat(terms) = term else {
        return None;
    };
    let character = |term: &Term| match term {
        Term::Char(c) => Some(*c),
        _ => None,
    };
    terms.iter().map(character).collect()
}

/// One thread's state for searching with a pattern.
pub(super) struct Matcher {
    source: Box<str>,
    flag_letters: Box<str>,
    pattern: Arc<Pattern>,
    caches: [Option<meta::Cache>; 2],
    /// The start and end of each group in the last match.
    slots: Vec<Option<NonMaxUsize>>,
    /// Whether the current text may be searched with the ASCII automaton.
    ascii_only: bool,
}

/// Runs `search` with the matcher for a pattern, prepared for `text`. Recently used patterns are
/// found without a lock or an allocation. `search` must not use another pattern.
pub(super) fn with_matcher<T>(
    source: &str,
    flag_letters: &str,
    text: &str,
    search: impl FnOnce(&mut Matcher) -> Result<T>,
) -> Result<T> {
    thread_local! {
        static RECENT: RefCell<Vec<Matcher>> = const { RefCell::new(Vec::new()) };
    }
    RECENT.with_borrow_mut(|recent| {
        let is_wanted = |m: &Matcher| *m.source == *source && *m.flag_letters == *flag_letters;
        let index = match recent.iter().rposition(is_wanted) {
            Some(index) => index,
            None => {
                let matcher = Matcher::new(source, flag_letters)?;
                if recent.len() == THREAD_CACHE_SIZE {
                    recent.drain(..THREAD_CACHE_SIZE / 2);
                }
                recent.push(matcher);
                recent.len() - 1
            }
        };
        let matcher = &mut recent[index];
        let pattern = &matcher.pattern;
        matcher.ascii_only =
            pattern.has_large_class && pattern.shortcut.is_none() && text.is_ascii();
        search(matcher)
    })
}

impl Matcher {
    fn new(source: &str, flag_letters: &str) -> Result<Self> {
        let flags = Flags::parse(flag_letters).map_err(|letter| {
            err!(
                FORX0001,
                "'{letter}' is not a regular expression flag; the flags are s, m, i, x and q"
            )
        })?;
        let pattern = Pattern::shared(source, flags)?;
        Ok(Self {
            source: source.into(),
            flag_letters: flag_letters.into(),
            slots: vec![None; 2 * pattern.parsed.parents.len()],
            pattern,
            caches: [None, None],
            ascii_only: false,
        })
    }

    /// Whether the flag `q` is set.
    pub fn is_literal(&self) -> bool {
        self.pattern.flags.literal
    }

    /// For each group, the group that encloses it. Group 0 is the whole match.
    pub fn parents(&self) -> &[usize] {
        &self.pattern.parsed.parents
    }

    /// What a group other than 0 captured in the last search that asked for groups.
    pub fn group(&self, number: usize) -> Option<Range<usize>> {
        Some(self.slots[2 * number]?.get()..self.slots[2 * number + 1]?.get())
    }

    /// Fails if the pattern matches the empty string, as splitting and replacing require.
    pub fn require_progress(&mut self) -> Result<()> {
        if self.pattern.shortest_match == 0 && self.is_match("")? {
            return Err(err!(
                FORX0003,
                "the pattern \"{}\" matches the empty string",
                self.source
            ));
        }
        Ok(())
    }

    pub fn is_match(&mut self, text: &str) -> Result<bool> {
        let Pattern {
            parsed, shortcut, ..
        } = &*self.pattern;
        if shortcut.is_some() || parsed.has_back_reference || parsed.has_line_anchor {
            return Ok(self.find(text, 0, false)?.is_some());
        }
        if text.len() < self.pattern.shortest_match {
            return Ok(false);
        }
        let automaton = self.pattern.automaton(self.ascii_only)?;
        let cache = self.caches[usize::from(self.ascii_only)]
            .get_or_insert_with(|| automaton.create_cache());
        let input = Input::new(text).earliest(true);
        Ok(automaton.search_half_with(cache, &input).is_some())
    }

    /// The first match that starts at or after `from`.
    #[inline]
    pub fn find(&mut self, text: &str, from: usize, groups: bool) -> Result<Option<Range<usize>>> {
        match &self.pattern.shortcut {
            Some(Shortcut::Literal(finder)) => {
                let start = finder.find(&text.as_bytes()[from..]).map(|at| from + at);
                Ok(start.map(|start| start..start + finder.needle().len()))
            }
            Some(Shortcut::ClassRun(run)) => Ok(run.find(text, from)),
            None if text.len() - from < self.pattern.shortest_match => Ok(None),
            None if self.pattern.parsed.has_back_reference => self.backtrack(text, from),
            None => self.run_automaton(text, from, groups),
        }
    }

    fn run_automaton(
        &mut self,
        text: &str,
        from: usize,
        groups: bool,
    ) -> Result<Option<Range<usize>>> {
        let automaton = self.pattern.automaton(self.ascii_only)?;
        let cache = self.caches[usize::from(self.ascii_only)]
            .get_or_insert_with(|| automaton.create_cache());
        let input = Input::new(text).range(from..);
        let found = if groups {
            self.slots.fill(None);
            automaton
                .search_slots_with(cache, &input, &mut self.slots)
                .and_then(|_| self.group(0))
        } else {
            automaton
                .search_with(cache, &input)
                .map(|found| found.range())
        };
        // The automaton sees one more, empty line after a final newline, where XPath sees none.
        if self.pattern.parsed.has_line_anchor
            && text.ends_with('\n')
            && found.as_ref().is_some_and(|found| found.end == text.len())
        {
            return self.backtrack(text, from);
        }
        Ok(found)
    }

    fn backtrack(&mut self, text: &str, from: usize) -> Result<Option<Range<usize>>> {
        let captures = self
            .pattern
            .backtracking()?
            .captures_from_pos(text, from)
            .map_err(|_| {
                Error::limit(format!(
                    "the pattern \"{}\" passes the backtracking limit",
                    self.source
                ))
            })?;
        let Some(captures) = captures else {
            return Ok(None);
        };
        for (number, slots) in self.slots.chunks_exact_mut(2).enumerate() {
            let group = captures.get(number);
            slots[0] = group.and_then(|group| NonMaxUsize::new(group.start()));
            slots[1] = group.and_then(|group| NonMaxUsize::new(group.end()));
        }
        Ok(self.group(0))
    }
}
