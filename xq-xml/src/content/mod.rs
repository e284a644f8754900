//! Replaying tokens in order, with all that depends on what came before them.

mod attributes;
mod entities;
mod namespaces;
mod stream;

use std::sync::Arc;

use crate::dtd::Dtd;
use crate::error::{describe, excerpt};
use crate::input::Block;
use crate::lexer::{Kind, Lexer, Token, split_instruction};
use crate::options::Budget;
use crate::{Error, ErrorKind, Handler, NameId, Options, Position, Result, StartTag, Visit};
use attributes::Attributes;
use entities::Entities;
use namespaces::Namespaces;

/// The state of a parser. Names and the last DTD outlive a document; the rest does not.
pub(crate) struct Machine {
    options: Options,
    lexer: Lexer,
    namespaces: Namespaces,
    attributes: Attributes,
    entities: Entities,
    budget: Budget,
    document: Document,
    open: Vec<Open>,
    /// The number of elements that were open when the current entity started.
    floor: usize,
    /// The number of open elements from the outermost one that the handler skipped.
    muted: usize,
    spare_blocks: Vec<Block>,
}

#[derive(Default)]
struct Document {
    location: Option<Arc<str>>,
    dtd: Option<Arc<Dtd>>,
    fragment: bool,
    standalone: bool,
    later_version: bool,
    has_root: bool,
    /// Whether the DTD changes any attribute, and whether it supplies any with a prefix.
    declares_attributes: bool,
    supplies_namespaces: bool,
}

struct Open {
    spelling: u32,
    name: NameId,
    bindings: usize,
}

/// An error, and the offset in the block of the token that caused it.
type Placed<T> = std::result::Result<T, (Error, usize)>;

impl Machine {
    pub(crate) fn new(options: Options) -> Self {
        Self {
            lexer: Lexer::new(Arc::default()),
            namespaces: Namespaces::new(),
            attributes: Attributes::default(),
            entities: Entities::default(),
            budget: Budget::new(options.limits),
            document: Document::default(),
            open: Vec::new(),
            floor: 0,
            muted: 0,
            spare_blocks: Vec::new(),
            options,
        }
    }

    pub(crate) fn options(&self) -> &Options {
        &self.options
    }

    /// Reports the tokens of a block. `origin` is its place, which the text of an entity lacks.
    fn replay<H: Handler>(
        &mut self,
        block: &Block,
        origin: Option<Position>,
        handler: &mut H,
    ) -> Placed<()> {
        let (text, tokens) = (block.text(), &block.tape.tokens[..]);
        let mut cursor = origin.map(|origin| (0, origin));
        let mut place = |handler: &mut H, offset: usize| {
            if let Some((from, position)) = cursor.as_mut().filter(|_| H::POSITIONS) {
                *position = position.after(&text.as_bytes()[*from..offset]);
                *from = offset;
                handler.position(*position);
            }
        };
        let (mut index, mut at) = (0, 0);
        loop {
            let token = tokens.get(index);
            let start = token.map_or(block.tape.end, |token| token.start as usize);
            if start > at {
                place(handler, at);
                if self.is_outside_root() {
                    self.check_space(text, at, start)?;
                } else if self.muted == 0 {
                    handler
                        .text(&text[at..start])
                        .map_err(|error| (error, at))?;
                }
            }
            let Some(mut token) = token else {
                return Ok(());
            };
            place(handler, start);
            let outcome = match token.kind {
                Kind::Start | Kind::Empty => match self.start_tag(block, token, handler) {
                    Ok(true) => {
                        index = token.partner as usize;
                        token = &tokens[index];
                        Ok(())
                    }
                    other => other.map(drop),
                },
                Kind::End => self.end_tag(token.value, handler),
                _ => self.other(text, token, origin, handler),
            };
            outcome.map_err(|error| (error, start))?;
            (index, at) = (index + 1, token.end as usize);
        }
    }

    /// Returns whether the element is done with, up to the token's partner.
    #[inline(always)]
    fn start_tag<H: Handler>(
        &mut self,
        block: &Block,
        token: &Token,
        handler: &mut H,
    ) -> Result<bool> {
        if self.open.len().wrapping_sub(1) >= self.options.limits.depth.saturating_sub(1) {
            self.check_depth()?;
        }
        let bindings = self.namespaces.mark();
        let raw = &block.tape.attributes[token.attributes.0 as usize..token.attributes.1 as usize];
        if token.plain
            && (!self.document.declares_attributes || self.attributes.has_no_rules(token.value))
        {
            self.take_plain_attributes(raw)?;
        } else {
            self.take_attributes(block.text(), token.value, raw)?;
        }
        let name = self.namespaces.element(token.value, &self.lexer.lexicon)?;
        let entered = self.muted == 0 && {
            let tag = StartTag {
                name,
                names: &self.namespaces.names,
                namespaces: &self.attributes.declarations,
                attributes: &self.attributes.slots,
                texts: [block.text(), &self.attributes.rewritten],
            };
            handler.start_element(&tag)? == Visit::Enter
        };
        // The partner's index bounds how deep the content can be.
        let shallow = self.open.len() + token.partner as usize / 2 < self.options.limits.depth;
        let leap = !entered && token.partner != 0 && shallow && !self.document.supplies_namespaces;
        if token.kind == Kind::Empty || leap {
            self.namespaces.restore(bindings);
            if entered {
                handler.end_element(&self.namespaces.names[name.index()])?;
            }
        } else {
            self.open.push(Open {
                spelling: token.value,
                name,
                bindings,
            });
            self.muted += usize::from(!entered);
        }
        Ok(leap)
    }

    #[inline(always)]
    fn end_tag<H: Handler>(&mut self, spelling: u32, handler: &mut H) -> Result<()> {
        let inside = self.open.len() > self.floor;
        let Some(open) = self.open.pop_if(|open| inside && open.spelling == spelling) else {
            return Err(self.mismatch(spelling));
        };
        self.namespaces.restore(open.bindings);
        if self.muted > 0 {
            self.muted -= 1;
            return Ok(());
        }
        handler.end_element(&self.namespaces.names[open.name.index()])
    }

    #[inline(never)]
    fn other<H: Handler>(
        &mut self,
        text: &str,
        token: &Token,
        origin: Option<Position>,
        handler: &mut H,
    ) -> Result<()> {
        let markup = &text[token.start as usize..token.end as usize];
        match token.kind {
            Kind::Doctype => {
                let dtd = self.doctype(
                    markup,
                    origin.map(|origin| origin.after(&text.as_bytes()[..token.start as usize])),
                )?;
                handler.doctype(&dtd)
            }
            Kind::Character | Kind::Entity | Kind::Cdata if self.is_outside_root() => {
                Err(Error::malformed(
                    "references and CDATA sections are only allowed inside the root element",
                ))
            }
            Kind::Entity => self.expand(token.value, handler),
            _ if self.muted > 0 => Ok(()),
            Kind::Character => handler.text(
                char::from_u32(token.value)
                    .unwrap_or_default()
                    .encode_utf8(&mut [0; 4]),
            ),
            Kind::Cdata => match &markup[9..markup.len() - 3] {
                "" => Ok(()),
                text => handler.text(text),
            },
            Kind::Comment => handler.comment(&markup[4..markup.len() - 3]),
            _ => {
                let (target, text) = split_instruction(markup);
                handler.processing_instruction(target, text)
            }
        }
    }

    #[inline(always)]
    fn is_outside_root(&self) -> bool {
        self.open.is_empty() && !self.document.fragment
    }

    #[cold]
    fn check_space(&self, text: &str, start: usize, end: usize) -> Placed<()> {
        let rest = text[start..end].trim_ascii_start();
        let message = match rest.chars().next() {
            None => return Ok(()),
            Some(_) if self.document.has_root => {
                format!("found {} after the end of the root element", describe(rest))
            }
            Some('{' | '[') => format!(
                "expected the root element, found {}: is this JSON?",
                describe(rest)
            ),
            Some('\u{FEFF}') => {
                "a byte order mark is only allowed once, at the very start: remove this one".into()
            }
            Some(_) => format!(
                "expected the root element, found {}: this is not XML, or text precedes it",
                describe(rest)
            ),
        };
        Err((Error::malformed(message), end - rest.len()))
    }

    /// Checks an element that is at the top or at the limit.
    #[cold]
    fn check_depth(&mut self) -> Result<()> {
        let limit = self.options.limits.depth;
        if self.open.len() >= limit {
            return Err(Error::new(
                ErrorKind::Limit,
                format!("elements nest deeper than the limit of {limit}"),
            ));
        }
        if std::mem::replace(&mut self.document.has_root, true) && !self.document.fragment {
            return Err(Error::malformed(
                "a document has only one root element: wrap the elements in one, or split the file",
            ));
        }
        Ok(())
    }

    #[cold]
    fn mismatch(&self, spelling: u32) -> Error {
        let found = excerpt(&self.lexer.lexicon.spellings().texts[spelling as usize]);
        Error::malformed(match self.innermost() {
            Some(open) => {
                format!("the end tag </{found}> does not match the open element <{open}>")
            }
            None => format!("the end tag </{found}> has no start tag"),
        })
    }

    /// The name of the innermost element that the current entity has opened.
    fn innermost(&self) -> Option<String> {
        let open = self.open[self.floor..].last()?;
        Some(excerpt(
            self.namespaces.names[open.name.index()].qualified(),
        ))
    }
}
