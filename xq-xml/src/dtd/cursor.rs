//! Reading DTD text through parameter entities.

use std::io::Read;
use std::sync::Arc;

use foldhash::HashMap;

use super::values::whole_reference;
use super::{Definition, ExternalId, Skipped, circular};
use crate::chars::{is_name_char, is_whitespace};
use crate::error::{describe, excerpt};
use crate::input::{Decoder, Role};
use crate::lexer::{Reference, name_length};
use crate::options::{Budget, MAX_NESTING, too_nested};
use crate::{Error, ErrorKind, Position, Resolution, Resolver, Result};

/// What a DTD needs to know of its document.
pub(crate) struct Context<'a> {
    pub(crate) resolver: &'a dyn Resolver,
    pub(crate) budget: &'a mut Budget,
    pub(crate) document: Option<&'a str>,
    pub(crate) standalone: bool,
    pub(crate) later_version: bool,
}

/// A document in XML 1.0 cannot include an entity in a later version.
pub(crate) fn check_version(
    decoder: &Decoder<'_>,
    later_version: bool,
    location: &str,
) -> Result<()> {
    if decoder.declaration.later_version && !later_version {
        let error =
            Error::malformed("a document in XML 1.0 cannot include an entity in a later version");
        return Err(error.at(Some(location), Some(Position::START)));
    }
    Ok(())
}

/// A text that is being read: the DOCTYPE declaration, a file, or a parameter entity.
#[derive(Clone)]
pub(super) struct Frame {
    text: Arc<str>,
    at: usize,
    /// The place of the text in its file. An internal entity has none.
    origin: Option<Position>,
    /// The file that the text is in, or that refers to it.
    location: Option<Arc<str>>,
    entity: Option<Arc<str>>,
    /// Whether that file is not the document.
    external: bool,
    /// Whether the reference stood inside a declaration, which may then go on after the text.
    inline: bool,
    /// The conditional sections that the text has opened.
    sections: usize,
}

impl Frame {
    pub(super) fn new(
        text: &str,
        location: Option<&str>,
        origin: Position,
        external: bool,
    ) -> Self {
        let location = location.map(Into::into);
        Self {
            text: text.into(),
            at: 0,
            origin: Some(origin),
            location,
            entity: None,
            external,
            inline: false,
            sections: 0,
        }
    }

    /// Reads a file. Its bytes count as input.
    pub(super) fn read(
        reader: &mut (dyn Read + Send),
        location: &str,
        context: &mut Context<'_>,
    ) -> Result<Self> {
        let decoder = Decoder::open(reader, Role::ENTITY, Some(location))?;
        check_version(&decoder, context.later_version, location)?;
        let origin = decoder.start;
        let text = decoder.read_all(location)?;
        context.budget.earn(text.len());
        Ok(Self::new(&text, Some(location), origin, true))
    }
}

pub(super) struct Cursor<'a> {
    pub(super) context: Context<'a>,
    top: Frame,
    outer: Vec<Frame>,
    parameters: HashMap<String, Definition>,
    /// The files that have been read, by location.
    files: HashMap<String, Frame>,
    pub(super) skipped: Vec<Skipped>,
    /// How many references could not be followed. Their entities may hold any declarations.
    pub(super) unread: usize,
}

impl<'a> Cursor<'a> {
    pub(super) fn new(top: Frame, context: Context<'a>) -> Self {
        Self {
            context,
            top,
            outer: Vec::new(),
            parameters: HashMap::default(),
            files: HashMap::default(),
            skipped: Vec::new(),
            unread: 0,
        }
    }

    /// What is left of the innermost text.
    pub(super) fn rest(&self) -> &str {
        &self.top.text[self.top.at..]
    }

    pub(super) fn advance(&mut self, len: usize) {
        self.top.at += len;
    }

    pub(super) fn eat(&mut self, word: &str) -> bool {
        let found = self.rest().starts_with(word);
        self.advance(if found { word.len() } else { 0 });
        found
    }

    pub(super) fn expect(&mut self, word: &str) -> Result<()> {
        if self.eat(word) {
            Ok(())
        } else {
            Err(self.expected(&format!("'{word}'")))
        }
    }

    pub(super) fn expected(&self, what: &str) -> Error {
        Error::malformed(format!(
            "expected {what} in the DTD, found {}",
            describe(self.rest())
        ))
    }

    /// Gives an error the place that reading has reached.
    pub(super) fn place(&self, mut error: Error) -> Error {
        for frame in std::iter::once(&self.top).chain(self.outer.iter().rev()) {
            error = match frame.origin {
                Some(origin) => {
                    return error.at(
                        frame.location.as_deref(),
                        Some(origin.after(&frame.text.as_bytes()[..frame.at])),
                    );
                }
                None => error.in_entity('%', frame.entity.as_deref().unwrap_or_default()),
            };
        }
        error
    }

    pub(super) fn location(&self) -> Option<Arc<str>> {
        self.top.location.clone()
    }

    /// Whether the text is in, or was referred to from, a file other than the document.
    pub(super) fn is_external(&self) -> bool {
        self.top.external
    }

    pub(super) fn is_in_entity(&self) -> bool {
        !self.outer.is_empty()
    }

    /// The number of open conditional sections in the innermost text of whole declarations.
    pub(super) fn sections(&mut self) -> &mut usize {
        match self.outer.iter_mut().rfind(|frame| !frame.inline) {
            Some(frame) if self.top.inline => &mut frame.sections,
            _ => &mut self.top.sections,
        }
    }

    pub(super) fn declare_parameter(&mut self, name: String, definition: Definition) {
        self.parameters.entry(name).or_insert(definition);
    }

    pub(super) fn name(&mut self) -> Result<String> {
        self.take(name_length(self.rest()), "a name")
    }

    pub(super) fn name_token(&mut self) -> Result<String> {
        let rest = self.rest();
        self.take(
            rest.find(|c| !is_name_char(c)).unwrap_or(rest.len()),
            "a name token",
        )
    }

    pub(super) fn quoted(&mut self) -> Result<String> {
        let Some(quote) = self
            .rest()
            .chars()
            .next()
            .filter(|c| matches!(c, '"' | '\''))
        else {
            return Err(self.expected("a quoted value"));
        };
        let Some((value, _)) = self.rest()[1..].split_once(quote) else {
            return Err(Error::malformed(
                "the quote that starts here is never closed",
            ));
        };
        let value = value.to_owned();
        self.advance(value.len() + 2);
        Ok(value)
    }

    /// Skips whitespace without following references, and returns whether there was any.
    pub(super) fn plain_space(&mut self) -> bool {
        let len = self.rest().len() - self.rest().trim_start_matches(is_whitespace).len();
        self.advance(len);
        len > 0
    }

    /// Skips whitespace inside a declaration. The start and the end of an entity count as such.
    pub(super) fn space(&mut self) -> Result<bool> {
        let mut found = false;
        loop {
            found |= self.plain_space();
            if self
                .rest()
                .strip_prefix('%')
                .is_some_and(|rest| name_length(rest) > 0)
            {
                self.check_inline_reference()?;
                self.enter(true)?;
            } else if !self.leave_inline() {
                return Ok(found);
            }
            found = true;
        }
    }

    pub(super) fn required_space(&mut self) -> Result<()> {
        if self.space()? {
            Ok(())
        } else {
            Err(self.expected("a space"))
        }
    }

    /// Moves to the next declaration, or to the end of the outermost text.
    pub(super) fn next_declaration(&mut self) -> Result<()> {
        loop {
            self.plain_space();
            if self.rest().starts_with('%') {
                self.enter(false)?;
            } else if !self.rest().is_empty() {
                return Ok(());
            } else if self.top.sections > 0 {
                return Err(self.expected("']]>' to end a conditional section"));
            } else if let Some(frame) = self.outer.pop() {
                self.top = frame;
            } else {
                return Ok(());
            }
        }
    }

    /// Leaves an entity that was referred to inside a declaration, if it is at its end.
    pub(super) fn leave_inline(&mut self) -> bool {
        let done = self.top.inline && self.rest().is_empty();
        self.outer
            .pop_if(|_| done)
            .map(|frame| self.top = frame)
            .is_some()
    }

    /// Goes on with the external subset. Returns false if it is skipped.
    pub(super) fn start_external_subset(&mut self, id: &ExternalId) -> Result<bool> {
        Ok(self.fetch(id)?.map(|frame| self.top = frame).is_some())
    }

    /// Reads a quoted entity value, and gives its replacement text (XML 1.0, section 4.5).
    pub(super) fn entity_value(&mut self) -> Result<String> {
        let start = self.top.at;
        self.quoted()?;
        let (end, depth) = (self.top.at - 1, self.outer.len());
        self.top.at = start + 1;
        let mut value = String::new();
        loop {
            let outermost = self.outer.len() == depth;
            let rest = if outermost {
                &self.top.text[self.top.at..end]
            } else {
                self.rest()
            };
            let plain = rest.find(['%', '&']).unwrap_or(rest.len());
            value += &rest[..plain];
            let (next, mut len) = (rest[plain..].chars().next(), plain);
            if next == Some('&') {
                let (reference, reference_len) = whole_reference(&rest[plain..])?;
                match reference {
                    Reference::Character(c) if rest[plain..].starts_with("&#") => value.push(c),
                    _ => value += &rest[plain..plain + reference_len],
                }
                len += reference_len;
            }
            self.advance(len);
            match next {
                Some('%') => {
                    self.check_inline_reference()?;
                    self.enter(true)?;
                }
                Some(_) => {}
                None if outermost => break,
                None => drop(self.leave_inline()),
            }
        }
        self.advance(1);
        Ok(value)
    }

    fn take(&mut self, len: usize, what: &str) -> Result<String> {
        if len == 0 {
            return Err(self.expected(what));
        }
        let word = self.rest()[..len].to_owned();
        self.advance(len);
        Ok(word)
    }

    fn check_inline_reference(&self) -> Result<()> {
        if self.is_external() {
            return Ok(());
        }
        Err(Error::malformed(
            "in the internal subset, '%' may only start a reference between declarations: write a literal '%' as &#37;",
        ))
    }

    /// Follows the parameter entity reference that comes next.
    fn enter(&mut self, inline: bool) -> Result<()> {
        self.advance(1);
        let name = self.name()?;
        self.expect(";")?;
        if std::iter::once(&self.top)
            .chain(&self.outer)
            .any(|frame| frame.entity.as_deref() == Some(&name))
        {
            return Err(circular('%', &name));
        }
        if self.outer.len() >= MAX_NESTING {
            return Err(too_nested("parameter entities"));
        }
        let frame = match self.parameters.get(&name).cloned() {
            Some(Definition::Internal(text)) => Some(Frame {
                text,
                at: 0,
                origin: None,
                sections: 0,
                ..self.top.clone()
            }),
            Some(Definition::External(id)) => self.fetch(&id)?,
            _ if self.context.standalone && !self.is_external() => {
                return Err(Error::new(
                    ErrorKind::Entity,
                    format!("the parameter entity %{}; is not declared", excerpt(&name)),
                ));
            }
            _ => None,
        };
        let Some(frame) = frame else {
            self.unread += 1;
            return Ok(());
        };
        // Following a reference takes time even if its text is short.
        self.context.budget.spend(frame.text.len() + 32)?;
        self.outer.push(std::mem::replace(
            &mut self.top,
            Frame {
                entity: Some(name.into()),
                inline,
                ..frame
            },
        ));
        Ok(())
    }

    fn fetch(&mut self, id: &ExternalId) -> Result<Option<Frame>> {
        let request = id.request(self.context.document);
        self.context.budget.spend(crate::options::REOPEN_COST)?;
        match self.context.resolver.resolve(&request)? {
            Resolution::Found {
                location,
                mut reader,
            } => {
                if !self.files.contains_key(&location) {
                    let frame = Frame::read(&mut reader, &location, &mut self.context)?;
                    self.files.insert(location.clone(), frame);
                }
                Ok(self.files.get(&location).cloned())
            }
            Resolution::Skipped(reason) => {
                self.skipped.push(Skipped {
                    system_id: request.system_id.to_owned(),
                    reason,
                });
                Ok(None)
            }
        }
    }
}
