//! A pull parser for JSON that keeps its nesting on the heap.

/// A token of the grammar. Strings and keys are the text between the quotes, escapes included.
#[derive(Debug, PartialEq)]
pub(super) enum Event<'a> {
    StartObject,
    StartArray,
    /// The end of the innermost object or array.
    End,
    Key(RawString<'a>),
    String(RawString<'a>),
    Number(&'a str),
    Boolean(bool),
    Null,
}

#[derive(Debug, PartialEq, Clone, Copy)]
pub(super) struct RawString<'a> {
    pub text: &'a str,
    /// The text is printable ASCII without escapes, so it is its own value under all options.
    pub is_plain: bool,
}

#[derive(Clone, Copy, PartialEq)]
enum Expect {
    Value,
    FirstEntry,
    Separator,
}

pub(super) struct Parser<'a> {
    text: &'a str,
    at: usize,
    /// Accepts a comma after the last entry, leading zeros and unescaped control characters.
    liberal: bool,
    /// The closing bracket of each open object or array.
    open: Vec<u8>,
    expect: Expect,
}

type Step<T> = Result<T, &'static str>;

impl<'a> Parser<'a> {
    pub fn new(text: &'a str, liberal: bool) -> Self {
        Self {
            text: text.strip_prefix('\u{FEFF}').unwrap_or(text),
            at: 0,
            liberal,
            open: Vec::new(),
            expect: Expect::Value,
        }
    }

    /// The next event, `None` after the last, or a message with the line and column.
    pub fn next(&mut self) -> Result<Option<Event<'a>>, String> {
        self.step().map_err(|problem| {
            let before = &self.text.as_bytes()[..self.at.min(self.text.len())];
            let line = memchr::memchr_iter(b'\n', before).count() + 1;
            let start = memchr::memrchr(b'\n', before).map_or(0, |at| at + 1);
            let column = before[start..]
                .iter()
                .filter(|&&b| b & 0xC0 != 0x80)
                .count()
                + 1;
            format!("invalid JSON at line {line}, column {column}: {problem}")
        })
    }

    fn peek(&self) -> Option<u8> {
        self.text.as_bytes().get(self.at).copied()
    }

    fn eat(&mut self, byte: u8) -> bool {
        let found = self.peek() == Some(byte);
        self.at += usize::from(found);
        found
    }

    fn skip_space(&mut self) {
        while matches!(self.peek(), Some(b' ' | b'\t' | b'\n' | b'\r')) {
            self.at += 1;
        }
    }

    fn step(&mut self) -> Step<Option<Event<'a>>> {
        self.skip_space();
        if self.expect == Expect::Value {
            return self.value().map(Some);
        }
        let Some(&closer) = self.open.last() else {
            return match self.peek() {
                None => Ok(None),
                Some(_) => Err("text follows the value"),
            };
        };
        if self.expect == Expect::Separator && self.peek() != Some(closer) {
            if !self.eat(b',') {
                return Err("expected a comma or a closing bracket");
            }
            self.skip_space();
            if self.peek() == Some(closer) && !self.liberal {
                return Err("a comma follows the last entry");
            }
        }
        if self.eat(closer) {
            self.open.pop();
            self.expect = Expect::Separator;
            return Ok(Some(Event::End));
        }
        if closer == b']' {
            return self.value().map(Some);
        }
        if !self.eat(b'"') {
            return Err("expected a key in double quotes");
        }
        let key = self.string()?;
        self.skip_space();
        if !self.eat(b':') {
            return Err("expected a colon");
        }
        self.expect = Expect::Value;
        Ok(Some(Event::Key(key)))
    }

    fn value(&mut self) -> Step<Event<'a>> {
        self.expect = Expect::Separator;
        match self
            .peek()
            .ok_or("the text ends where a value is expected")?
        {
            b'{' => Ok(self.start(b'}', Event::StartObject)),
            b'[' => Ok(self.start(b']', Event::StartArray)),
            b'"' => {
                self.at += 1;
                self.string().map(Event::String)
            }
            b'-' | b'0'..=b'9' => self.number(),
            b't' => self.word("true", Event::Boolean(true)),
            b'f' => self.word("false", Event::Boolean(false)),
            _ => self.word("null", Event::Null),
        }
    }

    fn start(&mut self, closer: u8, event: Event<'a>) -> Event<'a> {
        self.at += 1;
        self.open.push(closer);
        self.expect = Expect::FirstEntry;
        event
    }

    fn word(&mut self, word: &str, event: Event<'a>) -> Step<Event<'a>> {
        if !self.text[self.at..].starts_with(word) {
            return Err("expected a value");
        }
        self.at += word.len();
        Ok(event)
    }

    fn digits(&mut self) -> Step<usize> {
        let start = self.at;
        while matches!(self.peek(), Some(b'0'..=b'9')) {
            self.at += 1;
        }
        match self.at - start {
            0 => Err("expected a digit"),
            count => Ok(count),
        }
    }

    fn number(&mut self) -> Step<Event<'a>> {
        let start = self.at;
        self.eat(b'-');
        let leading_zero = self.peek() == Some(b'0');
        if self.digits()? > 1 && leading_zero && !self.liberal {
            return Err("a number has a leading zero");
        }
        if self.eat(b'.') {
            self.digits()?;
        }
        if self.eat(b'e') || self.eat(b'E') {
            let _signed = self.eat(b'+') || self.eat(b'-');
            self.digits()?;
        }
        Ok(Event::Number(&self.text[start..self.at]))
    }

    fn string(&mut self) -> Step<RawString<'a>> {
        let start = self.at;
        let mut is_plain = true;
        loop {
            let rest = &self.text.as_bytes()[self.at..];
            self.at += rest
                .iter()
                .position(|&b| b == b'"' || b == b'\\' || !(0x20..0x7F).contains(&b))
                .ok_or("a string is not closed")?;
            match self.text.as_bytes()[self.at] {
                b'"' => break,
                b'\\' => {
                    self.at += escape_length(&self.text.as_bytes()[self.at..])
                        .ok_or("invalid escape sequence")?;
                }
                ..0x20 if !self.liberal => return Err("a control character must be escaped"),
                _ => self.at += 1,
            }
            is_plain = false;
        }
        let text = &self.text[start..self.at];
        self.at += 1;
        Ok(RawString { text, is_plain })
    }
}

/// The length of the escape sequence at the start of `bytes`, if it is a valid one.
pub(super) fn escape_length(bytes: &[u8]) -> Option<usize> {
    match bytes.get(1)? {
        b'"' | b'\\' | b'/' | b'b' | b'f' | b'n' | b'r' | b't' => Some(2),
        b'u' if bytes.get(2..6)?.iter().all(u8::is_ascii_hexdigit) => Some(6),
        _ => None,
    }
}

/// Splits text whose escapes are valid into code points, each with the text that spelled it.
/// A surrogate without its partner is a code point of its own.
pub(super) fn code_points(mut text: &str) -> impl Iterator<Item = (u32, &str)> {
    fn unit(text: &str) -> Option<u32> {
        u32::from_str_radix(text.strip_prefix("\\u")?.get(..4)?, 16).ok()
    }
    std::iter::from_fn(move || {
        let first = text.chars().next()?;
        let (code, length) = match (first, text.as_bytes().get(1)) {
            ('\\', Some(b'u')) => match (unit(text)?, unit(&text[6..])) {
                (high @ 0xD800..0xDC00, Some(low @ 0xDC00..0xE000)) => {
                    (0x10000 + ((high - 0xD800) << 10) + (low - 0xDC00), 12)
                }
                (code, _) => (code, 6),
            },
            ('\\', Some(b'b')) => (0x8, 2),
            ('\\', Some(b'f')) => (0xC, 2),
            ('\\', Some(b'n')) => (0xA, 2),
            ('\\', Some(b'r')) => (0xD, 2),
            ('\\', Some(b't')) => (0x9, 2),
            ('\\', Some(&other)) => (u32::from(other), 2),
            _ => (u32::from(first), first.len_utf8()),
        };
        let (spelling, rest) = text.split_at(length);
        text = rest;
        Some((code, spelling))
    })
}

/// Appends the shortest escape sequence for a code point of the basic plane.
pub(super) fn push_escape(code: u32, out: &mut String) {
    match code {
        0x8 => out.push_str("\\b"),
        0x9 => out.push_str("\\t"),
        0xA => out.push_str("\\n"),
        0xC => out.push_str("\\f"),
        0xD => out.push_str("\\r"),
        0x22 => out.push_str("\\\""),
        0x2F => out.push_str("\\/"),
        0x5C => out.push_str("\\\\"),
        _ => out.push_str(&format!("\\u{code:04X}")),
    }
}
