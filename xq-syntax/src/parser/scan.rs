//! Tokens. XQuery has no reserved words, so the grammar asks for the token that it expects.

use xq_xdm::lexical::{is_ncname_char, is_ncname_start, is_whitespace, is_xml_char};
use xq_xdm::{Error, ErrorCode, Result, Span};

use super::Parser;

/// The NCName at the start of the text, which may be empty.
pub(super) fn leading_name(text: &str) -> &str {
    if !text.starts_with(is_ncname_start) {
        return "";
    }
    &text[..text.find(|c| !is_ncname_char(c)).unwrap_or(text.len())]
}

/// The text after leading whitespace and comments. It stops at a comment that is not closed.
fn after_trivia(mut text: &str) -> &str {
    loop {
        let bytes = text.as_bytes();
        let mut at = 0;
        while matches!(bytes.get(at), Some(b' ' | b'\t' | b'\n' | b'\r')) {
            at += 1;
        }
        text = &text[at..];
        if !text.starts_with("(:") {
            return text;
        }
        let bytes = text.as_bytes();
        let (mut at, mut open) = (2, 1);
        while open > 0 {
            match bytes.get(at..at + 2) {
                None => return text,
                Some(b"(:") => (at, open) = (at + 2, open + 1),
                Some(b":)") => (at, open) = (at + 2, open - 1),
                Some(_) => at += 1,
            }
        }
        text = &text[at..];
    }
}

/// The text after a token, if it starts with that token.
fn after_token<'t>(text: &'t str, token: &str) -> Option<&'t str> {
    let rest = text.strip_prefix(token)?;
    let is_word = token.as_bytes()[0].is_ascii_alphabetic();
    (!is_word || !rest.starts_with(is_ncname_char)).then_some(rest)
}

impl<'a> Parser<'a, '_> {
    pub(super) fn rest(&self) -> &'a str {
        &self.text[self.position..]
    }

    /// Moves to the next token and returns its position.
    pub(super) fn start(&mut self) -> usize {
        self.position = self.text.len() - after_trivia(self.rest()).len();
        self.position
    }

    /// The first byte of the next token, or zero at the end.
    pub(super) fn peek(&mut self) -> u8 {
        let at = self.start();
        self.text.as_bytes().get(at).copied().unwrap_or(0)
    }

    /// The next token if it is a name, or the empty string.
    pub(super) fn peek_word(&mut self) -> &'a str {
        self.start();
        leading_name(self.rest())
    }

    /// The text from the token after the next one, which is `length` bytes long.
    pub(super) fn following(&self, length: usize) -> &'a str {
        after_trivia(&self.rest()[length..])
    }

    pub(super) fn advance(&mut self, length: usize) {
        self.position += length;
        self.token_end = self.position;
    }

    /// Whether the next tokens are these words or symbols.
    pub(super) fn at(&mut self, tokens: &[&str]) -> bool {
        self.start();
        let next = |text, token: &&str| after_token(after_trivia(text), token);
        tokens.iter().try_fold(self.rest(), next).is_some()
    }

    /// Takes a word or symbol if it is next.
    pub(super) fn eat(&mut self, token: &str) -> bool {
        self.start();
        let found = after_token(self.rest(), token).is_some();
        if found {
            self.advance(token.len());
        }
        found
    }

    /// Takes all of the tokens or none.
    pub(super) fn eat_all(&mut self, tokens: &[&str]) -> bool {
        self.at(tokens) && tokens.iter().all(|token| self.eat(token))
    }

    pub(super) fn expect(&mut self, token: &str) -> Result<()> {
        if self.eat(token) {
            Ok(())
        } else {
            Err(self.expected(&format!("`{token}`")))
        }
    }

    /// Takes one of two words, and tells whether it was the first.
    pub(super) fn either(&mut self, first: &str, second: &str) -> Result<bool> {
        if self.eat(first) {
            Ok(true)
        } else if self.eat(second) {
            Ok(false)
        } else {
            Err(self.expected(&format!("`{first}` or `{second}`")))
        }
    }

    /// Takes the text if it comes next, with nothing before it.
    pub(super) fn eat_raw(&mut self, text: &str) -> bool {
        let found = self.rest().starts_with(text);
        if found {
            self.advance(text.len());
        }
        found
    }

    /// Takes whitespace, but no comments, and tells whether there was any.
    pub(super) fn eat_spaces(&mut self) -> bool {
        let length = self.rest().len() - self.rest().trim_start_matches(is_whitespace).len();
        self.position += length;
        length > 0
    }

    /// Takes any number of digits.
    pub(super) fn digits(&mut self) -> &'a str {
        let rest = self.rest();
        let length = rest.bytes().take_while(u8::is_ascii_digit).count();
        self.advance(length);
        &rest[..length]
    }

    /// Takes the text up to a terminator, and the terminator.
    pub(super) fn until(&mut self, terminator: &str, start: usize) -> Result<&'a str> {
        let rest = self.rest();
        let Some(length) = rest.find(terminator) else {
            return Err(self.syntax_error(start, format!("no `{terminator}` closes this")));
        };
        self.advance(length + terminator.len());
        Ok(&rest[..length])
    }

    /// One or more items, separated by commas.
    pub(super) fn separated<T>(
        &mut self,
        mut item: impl FnMut(&mut Self) -> Result<T>,
    ) -> Result<Vec<T>> {
        let mut items = vec![item(self)?];
        while self.eat(",") {
            items.push(item(self)?);
        }
        Ok(items)
    }

    /// Any number of items, separated by commas, between two brackets.
    pub(super) fn bracketed<T>(
        &mut self,
        open: &str,
        close: &str,
        item: impl FnMut(&mut Self) -> Result<T>,
    ) -> Result<Vec<T>> {
        self.expect(open)?;
        if self.eat(close) {
            return Ok(Vec::new());
        }
        let items = self.separated(item)?;
        if self.eat(close) {
            Ok(items)
        } else {
            Err(self.expected(&format!("`,` or `{close}`")))
        }
    }

    pub(super) fn string_literal(&mut self) -> Result<String> {
        let quote = match self.peek() {
            b'"' => "\"",
            b'\'' => "'",
            _ => return Err(self.expected("a string")),
        };
        let start = self.position;
        self.advance(1);
        let mut value = String::new();
        loop {
            let rest = self.rest();
            let Some(length) = rest
                .bytes()
                .position(|b| b == quote.as_bytes()[0] || b == b'&')
            else {
                return Err(self.syntax_error(start, "this string is not closed"));
            };
            value.push_str(&rest[..length]);
            self.advance(length);
            if !self.eat_raw(quote) {
                value.push(self.reference()?);
            } else if self.eat_raw(quote) {
                value.push_str(quote);
            } else {
                return Ok(value);
            }
        }
    }

    pub(super) fn uri_literal(&mut self) -> Result<String> {
        Ok(xq_xdm::lexical::collapse(&self.string_literal()?).into_owned())
    }

    /// Takes the entity or character reference at the current `&`.
    pub(super) fn reference(&mut self) -> Result<char> {
        let start = self.position;
        let rest = &self.rest()[1..];
        let length = rest.find(|c: char| !c.is_ascii_alphanumeric() && c != '#');
        let name = length
            .filter(|&at| rest.as_bytes()[at] == b';')
            .map_or("", |at| &rest[..at]);
        let character = match name {
            "lt" => Some('<'),
            "gt" => Some('>'),
            "amp" => Some('&'),
            "quot" => Some('"'),
            "apos" => Some('\''),
            _ => {
                let (digits, radix) = match name.strip_prefix("#x") {
                    Some(digits) => (digits, 16),
                    None => (name.strip_prefix('#').unwrap_or(""), 10),
                };
                if digits.is_empty() || !digits.chars().all(|c| c.is_digit(radix)) {
                    let message = "`&` starts no known reference here; write `&amp;` for `&`";
                    return Err(self.syntax_error(start, message));
                }
                let number = u32::from_str_radix(digits, radix).ok();
                number.and_then(char::from_u32).filter(|&c| is_xml_char(c))
            }
        };
        self.advance(name.len() + 2);
        Ok(character.unwrap_or_else(|| {
            self.defer(
                ErrorCode::XQST0090,
                self.span(start),
                format!("&{name}; is no XML character"),
            );
            char::REPLACEMENT_CHARACTER
        }))
    }

    /// The span from `start` to the end of the last token.
    pub(super) fn span(&self, start: usize) -> Span {
        Span::new(self.unit, start as u32, self.token_end.max(start) as u32)
    }

    /// A syntax error at the token that starts at `at`.
    pub(super) fn syntax_error(&self, at: usize, message: impl Into<String>) -> Error {
        let span = Span::new(self.unit, at as u32, (at + self.token_at(at).len()) as u32);
        Error::new(ErrorCode::XPST0003, message).at(span)
    }

    pub(super) fn expected(&self, what: &str) -> Error {
        let at = self.position;
        // Skipping stops at a comment that is not closed, and its `(` may have been taken since.
        let open = at - usize::from(self.rest().starts_with(':') && self.text[..at].ends_with('('));
        let comment = &self.text[open..];
        if comment.starts_with("(:") && after_trivia(comment).len() == comment.len() {
            return self.syntax_error(open, "this comment is not closed");
        }
        match self.token_at(at) {
            "" => self.syntax_error(at, format!("expected {what}, but the query ends")),
            token => self.syntax_error(at, format!("expected {what}, found `{token}`")),
        }
    }

    fn token_at(&self, at: usize) -> &'a str {
        let rest = &self.text[at..];
        match leading_name(rest) {
            "" => &rest[..rest.chars().next().map_or(0, char::len_utf8)],
            name => name,
        }
    }
}
