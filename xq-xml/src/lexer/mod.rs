//! A block of text to tokens. The lexer knows nothing of what came before the block.

mod markup;

use std::sync::{Arc, Mutex};

use crate::error::{describe, excerpt};
use crate::input::Block;
use crate::lexicon::{KEY_BYTES, Lexicon, Spellings};
use crate::simd::Lanes;
use markup::find;
pub(crate) use markup::{
    BARE_AMPERSAND, Reference, comment, doctype, find_bytes, instruction, name_length, reference,
    split_instruction,
};

/// A piece of markup. What lies between two tokens is character data.
#[derive(Clone, Copy)]
pub(crate) struct Token {
    pub(crate) start: u32,
    pub(crate) end: u32,
    /// The spelling of a tag or an entity, or the code of a character.
    pub(crate) value: u32,
    /// The range of a start tag's attributes in [`Tape::attributes`].
    pub(crate) attributes: (u32, u32),
    /// The index of a start tag's end tag, if the lexer could check all that lies between. Else 0.
    pub(crate) partner: u32,
    pub(crate) kind: Kind,
    /// Whether a start tag's attributes have no prefixes and need no normalization.
    pub(crate) plain: bool,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Kind {
    Start,
    Empty,
    End,
    Character,
    Entity,
    Cdata,
    Comment,
    Instruction,
    Doctype,
}

#[derive(Clone, Copy)]
pub(crate) struct RawAttribute {
    pub(crate) spelling: u32,
    pub(crate) start: u32,
    pub(crate) end: u32,
    /// Whether the value has no reference, tab or line end.
    pub(crate) verbatim: bool,
}

/// The tokens of a block.
#[derive(Default)]
pub(crate) struct Tape {
    pub(crate) tokens: Vec<Token>,
    pub(crate) attributes: Vec<RawAttribute>,
    /// Where the tokens and the character data after them end.
    pub(crate) end: usize,
    /// Why `end` is not the end of the block.
    pub(crate) stop: Option<Stop>,
}

pub(crate) enum Stop {
    /// The block ends inside this construct.
    Unfinished(&'static str),
    /// A fault, and its offset.
    Fault(usize, String),
}

type Lexed<T> = Result<T, Box<Stop>>;

pub(crate) struct Lexer {
    pub(crate) lexicon: Lexicon,
    /// The lexicon entry and the token of each element that this block has opened.
    open: Vec<(u32, u32)>,
    tags: u64,
    /// One more than the index of the last token that only its context can check.
    unchecked: usize,
}

/// A block's text, and its bytes with the zeros that follow them.
#[derive(Clone, Copy)]
struct Text<'a> {
    text: &'a str,
    bytes: &'a [u8],
}

impl Lexer {
    pub(crate) fn new(spellings: Arc<Mutex<Spellings>>) -> Self {
        Self {
            lexicon: Lexicon::new(spellings),
            open: Vec::new(),
            tags: 0,
            unchecked: 0,
        }
    }

    /// Fills the block's tape, on the assumption that the block does not start inside markup.
    pub(crate) fn lex(&mut self, block: &mut Block) {
        let mut tape = std::mem::take(&mut block.tape);
        tape.tokens.clear();
        tape.attributes.clear();
        self.open.clear();
        self.unchecked = 0;
        let input = Text {
            text: block.text(),
            bytes: block.padded(),
        };
        let mut at = 0;
        tape.stop = loop {
            at = self.bare_tags(input, at, &mut tape);
            let step = match (input.bytes[at], input.bytes[at + 1]) {
                (b'<', b'/') => self.end_tag(input, at, &mut tape),
                (b'<', b'!' | b'?') => input.declaration(at).map(|(kind, end)| {
                    if kind == Kind::Doctype {
                        self.unchecked = tape.tokens.len() + 1;
                    }
                    tape.push(kind, at, end, 0)
                }),
                (b'<', _) => self.start_tag(input, at, &mut tape),
                (b'&', _) => self.reference(input, at, &mut tape),
                (b']', _) => input.bracket(at, block.last),
                _ => break None,
            };
            match step {
                Ok(next) => at = next,
                Err(stop) => break Some(*stop),
            }
        };
        tape.end = at;
        block.tape = tape;
        block.lexed = true;
    }

    /// Takes text, and tags that are a known name in brackets and nothing else. Returns the offset
    /// of any other markup. Most of a document passes through this loop, so it makes no calls.
    #[inline(never)]
    fn bare_tags(&mut self, input: Text<'_>, mut at: usize, tape: &mut Tape) -> usize {
        let Self {
            lexicon,
            open,
            unchecked,
            ..
        } = self;
        let (entries, tokens) = (&lexicon.entries[..], &mut tape.tokens);
        let is_markup = |lanes: Lanes| {
            lanes
                .is(b'<')
                .or(lanes.is(b'&'))
                .or(lanes.is(b']'))
                .or(lanes.is(0))
        };
        loop {
            if input.bytes[at] != b'<' {
                at = input.find(at, is_markup);
            }
            let tag: &[u8; 2 + KEY_BYTES] = input.bytes[at..]
                .first_chunk()
                .expect("zeros follow the text");
            let index = tokens.len();
            if tag[0] != b'<' || index == tokens.capacity() {
                return at;
            }
            let (kind, entry, len) = if tag[1] == b'/' {
                let Some(&(name, token)) = open.last() else {
                    return at;
                };
                let entry = &entries[name as usize];
                if !entry.closes(tag.last_chunk().expect("the tag is longer")) {
                    return at;
                }
                open.pop();
                if *unchecked <= token as usize + 1 {
                    tokens[token as usize].partner = index as u32;
                }
                (Kind::End, entry, entry.len as usize + 3)
            } else {
                let window: &[u8; KEY_BYTES] = tag[1..].first_chunk().expect("the tag is longer");
                let len = ends_name(Lanes::load(&window.as_chunks().0[0]))
                    .bits()
                    .trailing_zeros() as usize;
                if len >= 16 || window[len] != b'>' || open.len() == open.capacity() {
                    return at;
                }
                let Some(name) = lexicon.tiny(window, len) else {
                    return at;
                };
                if entries[name].namespaced {
                    *unchecked = index + 1;
                }
                open.push((name as u32, index as u32));
                (Kind::Start, &entries[name], len + 2)
            };
            tokens.push(Token {
                start: at as u32,
                end: (at + len) as u32,
                value: entry.spelling,
                attributes: (0, 0),
                partner: 0,
                kind,
                plain: true,
            });
            at += len;
        }
    }

    #[inline(always)]
    fn start_tag(&mut self, input: Text<'_>, start: usize, tape: &mut Tape) -> Lexed<usize> {
        let (name, mut at) = self.name(input, start + 1, "a start tag")?;
        let (first, index) = (tape.attributes.len() as u32, tape.tokens.len());
        let mut plain = true;
        self.tags += 1;
        let kind = loop {
            if input.bytes[at] == b'>' {
                break Kind::Start;
            }
            let next = input.skip_space(at);
            let spaced = std::mem::replace(&mut at, next) < next;
            match input.bytes[at] {
                b'>' => break Kind::Start,
                b'/' if input.bytes[at + 1] == b'>' => {
                    at += 1;
                    break Kind::Empty;
                }
                b'/' => return Err(input.expected(at + 1, "'>' after '/'", "a start tag")),
                _ if spaced => at = self.attribute(input, at, tape, &mut plain)?,
                _ => return Err(input.expected(at, "a space, '>' or '/>'", "a start tag")),
            }
        };
        let entry = &self.lexicon.entries[name];
        if entry.namespaced | !plain {
            self.unchecked = index + 1;
        }
        if kind == Kind::Start {
            self.open.push((name as u32, index as u32));
        }
        tape.tokens.push(Token {
            start: start as u32,
            end: at as u32 + 1,
            value: entry.spelling,
            attributes: (first, tape.attributes.len() as u32),
            partner: 0,
            kind,
            plain,
        });
        Ok(at + 1)
    }

    #[inline(always)]
    fn attribute(
        &mut self,
        input: Text<'_>,
        name_start: usize,
        tape: &mut Tape,
        plain: &mut bool,
    ) -> Lexed<usize> {
        let (name, name_end) = self.name(input, name_start, "a start tag")?;
        let mut at = name_end + 1;
        if input.bytes[name_end] != b'=' || input.bytes[at] != b'"' {
            at = input.opening_quote(name_start, name_end)?;
        }
        let (quote, start) = (input.bytes[at], at + 1);
        let mut verbatim = true;
        loop {
            at = input.find(at + 1, |lanes| {
                lanes
                    .is(quote)
                    .or(lanes.is(b'<'))
                    .or(lanes.is(b'&'))
                    .or(lanes.at_most(0x1F))
            });
            match input.bytes[at] {
                byte if byte == quote => break,
                0 => return Err(unfinished("an attribute value")),
                b'<' => {
                    let message = "'<' is not allowed in an attribute value: write it as &lt;, or add the closing quote";
                    return Err(fault(at, message.into()));
                }
                _ => verbatim = false,
            }
        }
        let entry = &mut self.lexicon.entries[name];
        if std::mem::replace(&mut entry.last_tag, self.tags) == self.tags {
            return Err(input.repeated(name_start, name_end));
        }
        *plain &= verbatim & !entry.namespaced;
        tape.attributes.push(RawAttribute {
            spelling: entry.spelling,
            start: start as u32,
            end: at as u32,
            verbatim,
        });
        Ok(at + 1)
    }

    #[inline(always)]
    fn end_tag(&mut self, input: Text<'_>, start: usize, tape: &mut Tape) -> Lexed<usize> {
        let open = self.open.pop();
        let expected = open.and_then(|(name, _)| {
            let entry = &self.lexicon.entries[name as usize];
            let close = start + 2 + entry.len as usize;
            entry
                .closes(input.window(start + 2))
                .then_some((name as usize, close))
        });
        let (name, close) = match expected {
            Some(found) => found,
            None => self.unexpected_end_tag(input, start)?,
        };
        let index = tape.tokens.len();
        match open {
            Some((opened, token)) if opened as usize == name => {
                let checked = self.unchecked <= token as usize + 1;
                tape.tokens[token as usize].partner = if checked { index as u32 } else { 0 };
            }
            _ => self.unchecked = index + 1,
        }
        Ok(tape.push(
            Kind::End,
            start,
            close + 1,
            self.lexicon.entries[name].spelling,
        ))
    }

    #[inline(never)]
    fn unexpected_end_tag(&mut self, input: Text<'_>, start: usize) -> Lexed<(usize, usize)> {
        let (name, end) = self.name(input, start + 2, "an end tag")?;
        let close = input.skip_space(end);
        if input.bytes[close] != b'>' {
            return Err(input.expected(close, "'>'", "an end tag"));
        }
        Ok((name, close))
    }

    #[inline(never)]
    fn reference(&mut self, input: Text<'_>, start: usize, tape: &mut Tape) -> Lexed<usize> {
        let (kind, value, len) = match reference(&input.text[start..]) {
            Ok((Reference::Character(c), len)) => (Kind::Character, c as u32, len),
            Ok((Reference::Entity(name), len)) => {
                let Some(entry) = self.entry(input, start + 1, name.len()) else {
                    return Err(input.bad_name(start + 1, "a reference"));
                };
                self.unchecked = tape.tokens.len() + 1;
                (Kind::Entity, self.lexicon.entries[entry].spelling, len)
            }
            Err(Stop::Fault(_, message)) => return Err(fault(start, message)),
            Err(stop) => return Err(Box::new(stop)),
        };
        Ok(tape.push(kind, start, start + len, value))
    }

    /// The lexicon entry of the name at `at`, and its end. Whatever precedes the next delimiter
    /// counts as the name: the lexicon holds only valid ones, so a hit needs no check.
    #[inline(always)]
    fn name(&mut self, input: Text<'_>, at: usize, within: &'static str) -> Lexed<(usize, usize)> {
        let window = input.window(at);
        let len = ends_name(Lanes::load(&window.as_chunks().0[0]))
            .bits()
            .trailing_zeros() as usize;
        match (len < 16 && at + len < input.text.len()).then(|| self.lexicon.tiny(window, len)) {
            Some(Some(entry)) => Ok((entry, at + len)),
            _ => self.other_name(input, at, within),
        }
    }

    #[inline(never)]
    fn other_name(
        &mut self,
        input: Text<'_>,
        at: usize,
        within: &'static str,
    ) -> Lexed<(usize, usize)> {
        let end = input.find(at, ends_name);
        match self.entry(input, at, end - at) {
            Some(entry) if end < input.text.len() => Ok((entry, end)),
            _ => Err(input.bad_name(at, within)),
        }
    }

    #[inline(always)]
    fn entry(&mut self, input: Text<'_>, at: usize, len: usize) -> Option<usize> {
        if len < KEY_BYTES {
            self.lexicon.short(input.window(at), len)
        } else {
            self.lexicon.long(&input.bytes[at..at + len])
        }
    }
}

#[inline(always)]
fn ends_name(lanes: Lanes) -> Lanes {
    (lanes.at_most(b' ').or(lanes.is(b'>'))).or(lanes.is(b'/').or(lanes.is(b'=')))
}

impl Tape {
    #[inline(always)]
    fn push(&mut self, kind: Kind, start: usize, end: usize, value: u32) -> usize {
        self.tokens.push(Token {
            start: start as u32,
            end: end as u32,
            value,
            attributes: (0, 0),
            partner: 0,
            kind,
            plain: true,
        });
        end
    }
}

impl<'a> Text<'a> {
    #[inline(always)]
    fn window(self, at: usize) -> &'a [u8; KEY_BYTES] {
        self.bytes[at..]
            .first_chunk()
            .expect("zeros follow the text")
    }

    /// The first offset from `at` that `test` marks. It must mark the zeros after the text.
    #[inline(always)]
    fn find(self, mut at: usize, test: impl Fn(Lanes) -> Lanes) -> usize {
        loop {
            let halves = self.window(at).as_chunks::<16>().0;
            let bits =
                test(Lanes::load(&halves[0])).bits() | test(Lanes::load(&halves[1])).bits() << 16;
            if bits != 0 {
                return at + bits.trailing_zeros() as usize;
            }
            at += KEY_BYTES;
        }
    }

    /// The text has no control characters but whitespace, so one comparison finds them all.
    #[inline(always)]
    fn skip_space(self, mut at: usize) -> usize {
        while self.bytes[at].wrapping_sub(1) < b' ' {
            at += 1;
        }
        at
    }

    #[inline(never)]
    fn opening_quote(self, name_start: usize, name_end: usize) -> Lexed<usize> {
        let name = || excerpt(&self.text[name_start..name_end]);
        let equals = self.skip_space(name_end);
        if self.bytes[equals] != b'=' {
            return Err(self.expected(
                equals,
                &format!("'=' after the attribute {}", name()),
                "a start tag",
            ));
        }
        let quote = self.skip_space(equals + 1);
        if !matches!(self.bytes[quote], b'"' | b'\'') {
            return Err(self.expected(
                quote,
                &format!("a quote around the value of {}", name()),
                "a start tag",
            ));
        }
        Ok(quote)
    }

    #[inline(never)]
    fn bracket(self, at: usize, last: bool) -> Lexed<usize> {
        match self.bytes[at..] {
            [_, b']', b'>', ..] => Err(fault(
                at,
                "']]>' is not allowed in text: write it as ]]&gt;".into(),
            )),
            [_, 0, ..] | [_, b']', 0, ..] if !last => Err(unfinished("text")),
            _ => Ok(at + 1),
        }
    }

    /// The kind and the end of markup that starts with `<!` or `<?`.
    #[inline(never)]
    fn declaration(self, at: usize) -> Lexed<(Kind, usize)> {
        const OPENINGS: [(&str, Kind); 4] = [
            ("<!--", Kind::Comment),
            ("<![CDATA[", Kind::Cdata),
            ("<?", Kind::Instruction),
            ("<!DOCTYPE", Kind::Doctype),
        ];
        let rest = &self.text[at..];
        let Some(&(_, kind)) = OPENINGS
            .iter()
            .find(|(opening, _)| rest.starts_with(opening))
        else {
            if rest.len() < "<![CDATA[".len() {
                return Err(unfinished("markup"));
            }
            let message = match rest.get(..9) {
                Some(word) if word.eq_ignore_ascii_case("<!DOCTYPE") => {
                    "DOCTYPE must be in capitals in XML: is this HTML?"
                }
                _ => "'<!' must start a comment, a CDATA section or the DOCTYPE declaration",
            };
            return Err(fault(at, message.into()));
        };
        let len = match kind {
            Kind::Comment => comment(rest),
            Kind::Cdata => find(rest, 9, "]]>")
                .map(|end| end + 3)
                .ok_or(Stop::Unfinished("a CDATA section")),
            Kind::Instruction => instruction(rest),
            _ => doctype(rest.as_bytes()).ok_or(Stop::Unfinished(DOCTYPE)),
        };
        match len {
            Ok(len) => Ok((kind, at + len)),
            Err(Stop::Fault(offset, message)) => Err(fault(at + offset, message)),
            Err(stop) => Err(Box::new(stop)),
        }
    }

    #[cold]
    fn expected(self, at: usize, what: &str, within: &'static str) -> Box<Stop> {
        if at >= self.text.len() {
            return unfinished(within);
        }
        fault(
            at,
            format!(
                "expected {what} in {within}, found {}",
                describe(&self.text[at..])
            ),
        )
    }

    #[cold]
    fn bad_name(self, at: usize, within: &'static str) -> Box<Stop> {
        match name_length(&self.text[at..]) {
            0 if at < self.text.len() && self.bytes[at - 1] == b'<' => {
                let found = describe(&self.text[at..]);
                fault(
                    at - 1,
                    format!(
                        "'<' is followed by {found}, which cannot start a name: in text, write '<' as &lt;"
                    ),
                )
            }
            0 => self.expected(at, "a name", within),
            len => self.expected(at + len, "the end of the name", within),
        }
    }

    #[cold]
    fn repeated(self, start: usize, end: usize) -> Box<Stop> {
        fault(
            start,
            format!(
                "the attribute {} appears twice in one tag",
                excerpt(&self.text[start..end])
            ),
        )
    }
}

/// What [`Stop::Unfinished`] says for a document type declaration.
pub(crate) const DOCTYPE: &str = "the DOCTYPE declaration";

#[cold]
fn unfinished(what: &'static str) -> Box<Stop> {
    Box::new(Stop::Unfinished(what))
}

#[cold]
fn fault(at: usize, message: String) -> Box<Stop> {
    Box::new(Stop::Fault(at, message))
}
