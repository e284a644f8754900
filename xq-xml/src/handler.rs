//! The events that a parser reports.

use std::sync::Arc;

use crate::dtd::{AttributeKind, Dtd};
use crate::{Position, Result};

/// Receives a document's content in order. Every method does nothing by default.
///
/// Entities are already expanded, line ends and attribute values normalized, and defaults added.
/// An error that a method returns stops the parser, which gives it the place of the event.
/// Events arrive before the rest of the document is known to be well-formed.
#[allow(unused_variables)]
pub trait Handler {
    /// Whether the parser tracks lines and calls [`Handler::position`].
    const POSITIONS: bool = false;

    /// Gives the place of the next event. Events from an internal entity keep that of its reference.
    fn position(&mut self, position: Position) {}

    /// Reports the document type declaration, with its external subset read.
    fn doctype(&mut self, dtd: &Arc<Dtd>) -> Result<()> {
        Ok(())
    }

    /// Reports a start tag or an empty-element tag.
    fn start_element(&mut self, tag: &StartTag<'_>) -> Result<Visit> {
        Ok(Visit::Enter)
    }

    /// Ends the innermost element that was entered.
    fn end_element(&mut self, name: &Name) -> Result<()> {
        Ok(())
    }

    /// Reports character data. One run of text may arrive in several pieces, none of them empty.
    /// Whitespace outside a document's root element is not reported.
    fn text(&mut self, text: &str) -> Result<()> {
        Ok(())
    }

    /// Reports a comment outside the DTD.
    fn comment(&mut self, text: &str) -> Result<()> {
        Ok(())
    }

    /// Reports a processing instruction outside the DTD.
    fn processing_instruction(&mut self, target: &str, text: &str) -> Result<()> {
        Ok(())
    }

    /// Is called before each block of input with the bytes of UTF-8 read so far. This is the place
    /// to show progress or to cancel.
    fn progress(&mut self, bytes: u64) -> Result<()> {
        Ok(())
    }
}

/// A handler that only lets the parser check well-formedness.
impl Handler for () {
    #[inline]
    fn start_element(&mut self, _: &StartTag<'_>) -> Result<Visit> {
        Ok(Visit::Skip)
    }
}

/// What a handler wants of an element.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Visit {
    /// Report its content and its end.
    Enter,
    /// Report neither. The content is still checked.
    Skip,
}

/// The number of a [`Name`]. Numbers are dense, and hold for all documents that one parser reads.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct NameId(pub(crate) u32);

impl NameId {
    /// The number as an index.
    #[inline(always)]
    pub fn index(self) -> usize {
        self.0 as usize
    }
}

/// The name of an element or attribute: its spelling together with its namespace.
#[derive(Clone, Debug)]
pub struct Name {
    pub(crate) id: NameId,
    pub(crate) qualified: Arc<str>,
    pub(crate) local_start: usize,
    pub(crate) uri: Arc<str>,
}

impl Name {
    /// The name's number.
    #[inline(always)]
    pub fn id(&self) -> NameId {
        self.id
    }

    /// The name as written: `prefix:local`, or `local`.
    #[inline]
    pub fn qualified(&self) -> &str {
        &self.qualified
    }

    /// The prefix, or the empty string.
    #[inline]
    pub fn prefix(&self) -> &str {
        &self.qualified[..self.local_start.saturating_sub(1)]
    }

    /// The local name.
    #[inline]
    pub fn local(&self) -> &str {
        &self.qualified[self.local_start..]
    }

    /// The namespace URI, or the empty string.
    #[inline]
    pub fn uri(&self) -> &str {
        &self.uri
    }
}

/// An element's name, namespace declarations and attributes.
pub struct StartTag<'a> {
    pub(crate) name: NameId,
    pub(crate) names: &'a [Name],
    pub(crate) namespaces: &'a [(Arc<str>, Arc<str>)],
    pub(crate) attributes: &'a [Slot],
    /// The block that the tag is in, and the values that had to be rewritten.
    pub(crate) texts: [&'a str; 2],
}

/// An attribute, with its value as a range of one of [`StartTag::texts`].
#[derive(Clone, Copy)]
pub(crate) struct Slot {
    pub(crate) name: u32,
    pub(crate) start: usize,
    pub(crate) end: usize,
    pub(crate) rewritten: bool,
    pub(crate) specified: bool,
    pub(crate) kind: AttributeKind,
}

/// An attribute that is not a namespace declaration.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub struct Attribute<'a> {
    /// The name.
    pub name: &'a Name,
    /// The normalized value.
    pub value: &'a str,
    /// The declared type. It is `Id` for `xml:id`, and `Cdata` without a declaration.
    pub kind: AttributeKind,
    /// Whether the tag has the attribute, as opposed to the DTD supplying it.
    pub specified: bool,
}

impl<'a> StartTag<'a> {
    /// The element's name.
    #[inline(always)]
    pub fn name(&self) -> &'a Name {
        &self.names[self.name.index()]
    }

    /// The number of the element's name.
    #[inline(always)]
    pub fn name_id(&self) -> NameId {
        self.name
    }

    /// The prefix and URI of each namespace declaration. The default namespace has an empty prefix.
    #[inline]
    pub fn namespaces(&self) -> impl ExactSizeIterator<Item = (&'a str, &'a str)> + use<'a> {
        self.namespaces
            .iter()
            .map(|(prefix, uri)| (&**prefix, &**uri))
    }

    /// The attributes in the order of the tag, followed by those that the DTD supplies.
    #[inline(always)]
    pub fn attributes(&self) -> impl ExactSizeIterator<Item = Attribute<'a>> + use<'a> {
        let (names, texts) = (self.names, self.texts);
        self.attributes.iter().map(move |slot| Attribute {
            name: &names[slot.name as usize],
            value: &texts[usize::from(slot.rewritten)][slot.start..slot.end],
            kind: slot.kind,
            specified: slot.specified,
        })
    }

    /// The value of the attribute with this name as written.
    pub fn attribute(&self, qualified: &str) -> Option<&'a str> {
        self.attributes()
            .find(|attribute| attribute.name.qualified() == qualified)
            .map(|attribute| attribute.value)
    }
}
