//! Document type definitions.
//!
//! The parser applies a DTD's entities, defaults and attribute types, and does not validate.
//! The declarations are here for those who do.

mod cursor;
mod declarations;
mod values;

use std::collections::BTreeMap;
use std::io::Read;
use std::sync::Arc;

use crate::options::Budget;
use crate::{Options, Request, Result};
pub(crate) use cursor::{Context, check_version};
pub(crate) use declarations::read_doctype;
pub(crate) use values::{Normalizer, circular, collapse_spaces, definition};

/// The declarations of a DTD. Names are as written, with their prefixes.
#[derive(Debug, Default)]
pub struct Dtd {
    root: Option<String>,
    external: Option<ExternalId>,
    elements: Vec<ElementDeclaration>,
    attributes: BTreeMap<String, Vec<AttributeDeclaration>>,
    notations: Vec<Notation>,
    instructions: Vec<(String, String)>,
    skipped: Vec<Skipped>,
    entities: foldhash::HashMap<String, Entity>,
    /// Whether any attribute has a default or is not `CDATA`.
    pub(crate) changes_attributes: bool,
    /// Whether any attribute with a default has a prefix or declares a namespace.
    pub(crate) supplies_namespaces: bool,
}

impl Dtd {
    /// Reads a DTD file by itself. `location` is its path or URI.
    pub fn parse(mut input: impl Read + Send, location: &str, options: &Options) -> Result<Self> {
        let context = Context {
            resolver: &*options.resolver,
            budget: &mut Budget::new(options.limits),
            document: Some(location),
            standalone: false,
            later_version: true,
        };
        declarations::read_external(&mut input, location, context)
    }

    /// The name that the DOCTYPE declaration gives the root element.
    pub fn root(&self) -> Option<&str> {
        self.root.as_deref()
    }

    /// The identifiers of the external subset.
    pub fn external_id(&self) -> Option<&ExternalId> {
        self.external.as_ref()
    }

    /// The element declarations, in order.
    pub fn elements(&self) -> &[ElementDeclaration] {
        &self.elements
    }

    /// The attributes that are declared for an element. Of two with one name, the first counts.
    pub fn attributes(&self, element: &str) -> &[AttributeDeclaration] {
        self.attributes.get(element).map_or(&[], Vec::as_slice)
    }

    /// The notation declarations, in order.
    pub fn notations(&self) -> &[Notation] {
        &self.notations
    }

    /// The target and text of each processing instruction inside the DTD.
    pub fn processing_instructions(&self) -> &[(String, String)] {
        &self.instructions
    }

    /// The parts of the DTD that the resolver did not supply.
    pub fn skipped(&self) -> &[Skipped] {
        &self.skipped
    }

    /// The name of an entity that may expand to an element called `element`.
    pub(crate) fn entity_that_may_hold(&self, element: &str) -> Option<&str> {
        let tag = format!("<{element}");
        let may_hold = |entity: &Entity| match &entity.definition {
            Definition::Internal(text) => text.contains(&tag),
            Definition::External(_) => true,
            Definition::Unparsed => false,
        };
        self.entities
            .iter()
            .filter(|(_, entity)| may_hold(entity))
            .map(|(name, _)| name.as_str())
            .min()
    }
}

/// Where an external subset, entity or notation is.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct ExternalId {
    /// The public identifier, with its whitespace normalized.
    pub public_id: Option<String>,
    /// The system identifier as written. Only a notation can lack one.
    pub system_id: Option<String>,
    /// The location of the file that holds the declaration.
    pub base: Option<Arc<str>>,
}

impl ExternalId {
    pub(crate) fn request<'a>(&'a self, document: Option<&'a str>) -> Request<'a> {
        Request {
            public_id: self.public_id.as_deref(),
            system_id: self.system_id.as_deref().unwrap_or_default(),
            base: self.base.as_deref(),
            document,
        }
    }
}

/// An external subset or parameter entity that was not read.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Skipped {
    /// Its system identifier.
    pub system_id: String,
    /// Why, and how to supply it.
    pub reason: String,
}

/// A `<!NOTATION>` declaration.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Notation {
    /// The notation's name.
    pub name: String,
    /// Its identifiers.
    pub id: ExternalId,
}

/// An `<!ELEMENT>` declaration.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct ElementDeclaration {
    /// The element's name.
    pub name: String,
    /// What it may contain.
    pub content: Content,
}

/// What an element may contain.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Content {
    /// `EMPTY`: nothing.
    Empty,
    /// `ANY`: text and any declared elements.
    Any,
    /// `(#PCDATA | ...)*`: text and these elements, in any order.
    Mixed(Vec<String>),
    /// Elements that match a particle, and whitespace.
    Children(Particle),
}

/// A part of a content model. Groups nest at most 100 deep.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Particle {
    /// What occurs.
    pub term: Term,
    /// How often.
    pub occurrence: Occurrence,
}

/// What a [`Particle`] matches once.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Term {
    /// The element with this name.
    Name(String),
    /// `(a, b)`: each in turn.
    Sequence(Vec<Particle>),
    /// `(a | b)`: one of them.
    Choice(Vec<Particle>),
}

/// How often a [`Term`] occurs.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Occurrence {
    /// Exactly once.
    Once,
    /// `?`
    Optional,
    /// `*`
    ZeroOrMore,
    /// `+`
    OneOrMore,
}

/// One attribute of an `<!ATTLIST>` declaration.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct AttributeDeclaration {
    /// The attribute's name.
    pub name: String,
    /// Its type.
    pub kind: AttributeKind,
    /// The values that an enumeration or a notation type allows.
    pub values: Vec<String>,
    /// What holds when a tag lacks it.
    pub default: AttributeDefault,
}

impl AttributeDeclaration {
    /// Whether the declaration matters to a parser that does not validate.
    pub(crate) fn has_effect(&self) -> bool {
        self.kind != AttributeKind::Cdata || self.default.value().is_some()
    }
}

/// The declared type of an attribute.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum AttributeKind {
    /// Any text.
    Cdata,
    /// A name that identifies the element.
    Id,
    /// The ID of an element.
    Idref,
    /// A list of IDs.
    Idrefs,
    /// The name of an unparsed entity.
    Entity,
    /// A list of such names.
    Entities,
    /// A name token.
    Nmtoken,
    /// A list of name tokens.
    Nmtokens,
    /// One of the listed notations.
    Notation,
    /// One of the listed tokens.
    Enumeration,
}

/// The default of an attribute. Values are normalized.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum AttributeDefault {
    /// `#REQUIRED`
    Required,
    /// `#IMPLIED`
    Implied,
    /// `#FIXED`: the only value that it may have.
    Fixed(String),
    /// The value that it has unless a tag gives another.
    Value(String),
}

impl AttributeDefault {
    /// The value that is supplied to a tag without the attribute.
    pub fn value(&self) -> Option<&str> {
        match self {
            Self::Fixed(value) | Self::Value(value) => Some(value),
            Self::Required | Self::Implied => None,
        }
    }
}

#[derive(Debug)]
struct Entity {
    definition: Definition,
    /// Whether the declaration stands outside the document's own text.
    external: bool,
}

#[derive(Clone, Debug)]
pub(crate) enum Definition {
    Internal(Arc<str>),
    External(ExternalId),
    Unparsed,
}
