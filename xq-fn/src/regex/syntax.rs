//! Parses the regular expressions of XSD 1.1 with the extensions of XPath.

use regex_syntax::hir::{ClassUnicode, ClassUnicodeRange};

use super::classes;

/// Groups and class subtractions may nest this deep, which bounds every recursion over a `Term`.
const MAX_NESTING: usize = 60;

/// The letters of the `$flags` argument.
#[derive(Clone, Copy, Default, PartialEq, Eq, Hash)]
pub(super) struct Flags {
    pub dot_all: bool,
    pub multi_line: bool,
    pub ignore_case: bool,
    pub extended: bool,
    pub literal: bool,
}

impl Flags {
    /// Fails with the first letter that is no flag.
    pub fn parse(letters: &str) -> Result<Self, char> {
        let mut flags = Self::default();
        for letter in letters.chars() {
            match letter {
                's' => flags.dot_all = true,
                'm' => flags.multi_line = true,
                'i' => flags.ignore_case = true,
                'x' => flags.extended = true,
                'q' => flags.literal = true,
                other => return Err(other),
            }
        }
        Ok(flags)
    }
}

/// A parsed expression. The flags are already applied, except to back-references.
pub(super) enum Term {
    Char(char),
    Class(ClassUnicode),
    TextStart,
    TextEnd,
    LineStart,
    LineEnd,
    Capture(u32, Box<Term>),
    Concat(Vec<Term>),
    Choice(Vec<Term>),
    Repeat {
        term: Box<Term>,
        min: u32,
        max: Option<u32>,
        greedy: bool,
    },
    BackReference(u32),
}

pub(super) struct Parsed {
    pub term: Term,
    /// For each group, the group that encloses it. Group 0 is the whole match.
    pub parents: Vec<usize>,
    pub has_back_reference: bool,
    pub has_line_anchor: bool,
}

/// Parses `pattern`, or says what is wrong with it and where.
pub(super) fn parse(pattern: &str, flags: Flags) -> Result<Parsed, String> {
    let mut parser = Parser {
        chars: pattern.chars().collect(),
        at: 0,
        flags,
        depth: 0,
        in_class: false,
        open: vec![0],
        parents: vec![0],
        has_back_reference: false,
        has_line_anchor: false,
    };
    let term = if flags.literal {
        Term::Concat(pattern.chars().map(|c| parser.character(c)).collect())
    } else {
        parser
            .whole()
            .map_err(|problem| format!("{problem} at character {}", parser.at.max(1)))?
    };
    Ok(Parsed {
        term,
        parents: parser.parents,
        has_back_reference: parser.has_back_reference,
        has_line_anchor: parser.has_line_anchor,
    })
}

type Step<T> = Result<T, &'static str>;

enum Escape {
    Char(char),
    Class(ClassUnicode),
}

struct Parser {
    chars: Vec<char>,
    at: usize,
    flags: Flags,
    depth: usize,
    in_class: bool,
    open: Vec<usize>,
    parents: Vec<usize>,
    has_back_reference: bool,
    has_line_anchor: bool,
}

impl Parser {
    fn peek(&mut self) -> Option<char> {
        if self.flags.extended && !self.in_class {
            while matches!(self.chars.get(self.at), Some(' ' | '\t' | '\n' | '\r')) {
                self.at += 1;
            }
        }
        self.chars.get(self.at).copied()
    }

    fn next(&mut self) -> Option<char> {
        let next = self.peek()?;
        self.at += 1;
        Some(next)
    }

    fn eat(&mut self, expected: char) -> bool {
        let found = self.peek() == Some(expected);
        self.at += usize::from(found);
        found
    }

    fn nested<T>(&mut self, parse: impl FnOnce(&mut Self) -> Step<T>) -> Step<T> {
        if self.depth == MAX_NESTING {
            return Err("brackets nest deeper than the limit of 60");
        }
        self.depth += 1;
        let result = parse(self);
        self.depth -= 1;
        result
    }

    fn whole(&mut self) -> Step<Term> {
        let term = self.choice()?;
        match self.next() {
            None => Ok(term),
            Some(_) => Err("`)` closes no group"),
        }
    }

    fn choice(&mut self) -> Step<Term> {
        let first = self.branch()?;
        if self.peek() != Some('|') {
            return Ok(first);
        }
        let mut branches = vec![first];
        while self.eat('|') {
            branches.push(self.branch()?);
        }
        Ok(Term::Choice(branches))
    }

    fn branch(&mut self) -> Step<Term> {
        let mut pieces = Vec::new();
        while let Some(first) = self.peek().filter(|c| !matches!(c, '|' | ')')) {
            self.at += 1;
            let atom = self.atom(first)?;
            pieces.push(self.quantified(atom)?);
        }
        Ok(Term::Concat(pieces))
    }

    fn quantified(&mut self, atom: Term) -> Step<Term> {
        let (min, max) = if self.eat('?') {
            (0, Some(1))
        } else if self.eat('*') {
            (0, None)
        } else if self.eat('+') {
            (1, None)
        } else if self.eat('{') {
            self.bounds()?
        } else {
            return Ok(atom);
        };
        Ok(Term::Repeat {
            term: Box::new(atom),
            min,
            max,
            greedy: !self.eat('?'),
        })
    }

    fn bounds(&mut self) -> Step<(u32, Option<u32>)> {
        let min = self.number().ok_or("a number must follow `{`")?;
        let max = if self.eat(',') {
            self.number()
        } else {
            Some(min)
        };
        if !self.eat('}') {
            return Err("`}` must end the quantifier");
        }
        if max.is_some_and(|max| max < min) {
            return Err("the quantifier's bounds are in the wrong order");
        }
        Ok((min, max))
    }

    fn digit(&mut self) -> Option<u32> {
        self.peek()?.to_digit(10)
    }

    fn number(&mut self) -> Option<u32> {
        let mut number = None;
        while let Some(digit) = self.digit() {
            self.at += 1;
            let tens = number.unwrap_or(0u32).saturating_mul(10);
            number = Some(tens.saturating_add(digit));
        }
        number
    }

    fn atom(&mut self, first: char) -> Step<Term> {
        Ok(match first {
            '(' => self.nested(Self::group)?,
            '[' => {
                self.in_class = true;
                let class = self.class()?;
                self.in_class = false;
                Term::Class(class)
            }
            '.' if self.flags.dot_all => Term::Class(classes::negated(ClassUnicode::empty())),
            '.' => Term::Class(classes::negated(classes::of_ranges(&[
                ('\n', '\n'),
                ('\r', '\r'),
            ]))),
            '^' | '$' => {
                self.has_line_anchor |= self.flags.multi_line;
                match (first, self.flags.multi_line) {
                    ('^', false) => Term::TextStart,
                    ('^', true) => Term::LineStart,
                    (_, false) => Term::TextEnd,
                    (_, true) => Term::LineEnd,
                }
            }
            '\\' => match self.digit() {
                Some(first @ 1..) => self.back_reference(first)?,
                _ => match self.escape()? {
                    Escape::Char(c) => Term::Char(c),
                    Escape::Class(class) => Term::Class(class),
                },
            },
            '?' | '*' | '+' | '{' => return Err("the quantifier has nothing to repeat"),
            '}' | ']' => return Err("a literal closing bracket needs a backslash"),
            c => self.character(c),
        })
    }

    fn character(&self, c: char) -> Term {
        if !self.flags.ignore_case {
            return Term::Char(c);
        }
        Term::Class(classes::with_case_variants(classes::of_ranges(&[(c, c)])))
    }

    fn group(&mut self) -> Step<Term> {
        let term = if self.eat('?') {
            if !self.eat(':') {
                return Err("only `:` may follow `(?`; XQuery has no look-around or inline flags");
            }
            self.choice()?
        } else {
            let number = self.parents.len();
            self.parents.push(self.open.last().copied().unwrap_or(0));
            self.open.push(number);
            let term = self.choice()?;
            self.open.pop();
            Term::Capture(number as u32, Box::new(term))
        };
        if self.eat(')') {
            Ok(term)
        } else {
            Err("a group is not closed")
        }
    }

    fn back_reference(&mut self, first: u32) -> Step<Term> {
        self.at += 1;
        let mut number = first as usize;
        while let Some(digit) = self.digit() {
            let longer = number * 10 + digit as usize;
            if longer >= self.parents.len() {
                break;
            }
            number = longer;
            self.at += 1;
        }
        if number >= self.parents.len() || self.open.contains(&number) {
            return Err("a back-reference must follow the end of its group");
        }
        self.has_back_reference = true;
        Ok(Term::BackReference(number as u32))
    }

    fn escape(&mut self) -> Step<Escape> {
        Ok(match self.next().ok_or("a backslash ends the pattern")? {
            'n' => Escape::Char('\n'),
            'r' => Escape::Char('\r'),
            't' => Escape::Char('\t'),
            c if r"\|.?*+(){}$-[]^".contains(c) => Escape::Char(c),
            'p' => Escape::Class(self.property()?),
            'P' => Escape::Class(classes::negated(self.property()?)),
            c => Escape::Class(classes::multi_character(c).ok_or("XQuery has no such escape")?),
        })
    }

    fn property(&mut self) -> Step<ClassUnicode> {
        if !self.eat('{') {
            return Err("`{` must follow `\\p`");
        }
        let mut name = String::new();
        loop {
            match self.next().ok_or("`}` must end the property name")? {
                '}' => return classes::property(&name).ok_or("unknown category or block"),
                c => name.push(c),
            }
        }
    }

    /// Parses what follows `[`, up to and including the matching `]`.
    fn class(&mut self) -> Step<ClassUnicode> {
        let negative = self.eat('^');
        // The flag `i` widens listed characters and ranges, but not escapes such as `\p{Lu}`.
        let mut listed = Vec::new();
        let mut escaped = ClassUnicode::empty();
        let mut subtracted = None;
        let mut is_empty = true;
        loop {
            let start = match self.next().ok_or("a character class is not closed")? {
                ']' if is_empty => return Err("a character class is empty"),
                ']' => break,
                '[' => return Err("`[` in a character class needs a backslash"),
                '-' if !is_empty && self.eat('[') => {
                    subtracted = Some(self.nested(Self::class)?);
                    if !self.eat(']') {
                        return Err("a subtraction must end its character class");
                    }
                    break;
                }
                '-' if self.at_range_hyphen() => return Err("`-` cannot start a range"),
                '\\' => self.escape()?,
                c => Escape::Char(c),
            };
            is_empty = false;
            match start {
                Escape::Class(class) => escaped.union(&class),
                Escape::Char(start) => listed.push(self.range(start)?),
            }
        }
        let mut class = ClassUnicode::new(listed);
        if self.flags.ignore_case {
            class = classes::with_case_variants(class);
        }
        class.union(&escaped);
        if negative {
            class.negate();
        }
        if let Some(subtracted) = subtracted {
            class.difference(&subtracted);
        }
        Ok(class)
    }

    /// Whether a hyphen comes next that neither ends the class nor starts a subtraction.
    fn at_range_hyphen(&self) -> bool {
        match self.chars[self.at..] {
            ['-', '[' | ']', ..] | ['-', '-', '[', ..] => false,
            ['-', ..] => true,
            _ => false,
        }
    }

    fn range(&mut self, start: char) -> Step<ClassUnicodeRange> {
        if !self.at_range_hyphen() {
            return Ok(ClassUnicodeRange::new(start, start));
        }
        self.at += 1;
        let end = match self.next().ok_or("a character class is not closed")? {
            '-' => return Err("`-` cannot end a range"),
            '\\' => match self.escape()? {
                Escape::Char(c) => c,
                Escape::Class(_) => return Err("a range must end in a single character"),
            },
            c => c,
        };
        if end < start {
            return Err("the range's ends are in the wrong order");
        }
        Ok(ClassUnicodeRange::new(start, end))
    }
}
