//! The tree grammar that DTDs and XML Schemas both become.

use std::sync::{Arc, Mutex};

use bincode::{Decode, Encode};
use foldhash::HashMap;
use xq_tree::{NodeKind, QName};

use crate::{Occurs, SchemaError};

/// The first byte of a stored grammar. It changes whenever the types below do.
const FORMAT_VERSION: u8 = 1;

/// The most memory that decoding a grammar may ask for.
const MOST_BYTES: usize = 1 << 28;

/// How deeply content models and derivations may nest.
pub(crate) const MOST_DEPTH: usize = 100;

/// A regular tree grammar: which elements and attributes may occur where, and how often.
#[derive(Debug)]
pub struct Grammar {
    pub(crate) rules: Rules,
    /// For each tag that was asked about, its bounds below each type.
    pub(crate) descendants: Mutex<HashMap<(NodeKind, QName), BoundsByType>>,
}

type BoundsByType = Arc<[Occurs]>;

impl Grammar {
    /// The grammar in a form that a database can keep.
    pub fn to_bytes(&self) -> Vec<u8> {
        bincode::encode_to_vec((FORMAT_VERSION, &self.rules), bincode::config::standard())
            .expect("writing to a vector does not fail")
    }

    /// Reads what [`to_bytes`](Self::to_bytes) wrote.
    pub fn from_bytes(bytes: &[u8]) -> Result<Self, SchemaError> {
        let Some((&FORMAT_VERSION, bytes)) = bytes.split_first() else {
            return Err(SchemaError::new(
                "the stored schema has an unknown format version",
            ));
        };
        let config = bincode::config::standard().with_limit::<MOST_BYTES>();
        match bincode::decode_from_slice::<Rules, _>(bytes, config) {
            Ok((rules, _)) if rules.is_consistent() => Ok(rules.into()),
            _ => Err(SchemaError::new("the stored schema is damaged")),
        }
    }
}

impl From<Rules> for Grammar {
    fn from(rules: Rules) -> Self {
        Self {
            rules,
            descendants: Mutex::default(),
        }
    }
}

/// The productions. They refer to each other by position.
#[derive(Debug, Default, Encode, Decode)]
pub(crate) struct Rules {
    pub elements: Vec<Element>,
    pub types: Vec<Type>,
    /// The parts of all content models. A particle comes after those that it is made of.
    pub particles: Vec<Particle>,
    /// The type of a document node.
    pub document: usize,
    /// Whether `xsi:type`, `xsi:nil` and the other instance attributes have their meaning.
    pub instance_attributes: bool,
}

impl Rules {
    /// Whether every position refers to something.
    fn is_consistent(&self) -> bool {
        let particle_fits = |(at, particle): (usize, &Particle)| match &particle.term {
            Term::Element(element) => *element < self.elements.len(),
            Term::Group(_, members) => members.iter().all(|&member| member < at),
        };
        let mut types = self.elements.iter().flat_map(|element| &element.types);
        self.document < self.types.len()
            && types.all(|&own| own < self.types.len())
            && self
                .types
                .iter()
                .all(|own| own.content < self.particles.len())
            && self.particles.iter().enumerate().all(particle_fits)
    }
}

/// Adds particles to rules, sharing equal ones.
#[derive(Default)]
pub(crate) struct RulesBuilder {
    pub rules: Rules,
    known: HashMap<Particle, usize>,
}

impl RulesBuilder {
    pub fn particle(&mut self, term: Term, occurs: Occurs) -> usize {
        *self
            .known
            .entry(Particle { term, occurs })
            .or_insert_with_key(|particle| {
                self.rules.particles.push(particle.clone());
                self.rules.particles.len() - 1
            })
    }

    /// The model of no elements.
    pub fn empty(&mut self) -> usize {
        self.particle(Term::Group(Group::Sequence, Vec::new()), Occurs::ONE)
    }

    /// The model of any one of these elements.
    pub fn choice(&mut self, elements: impl IntoIterator<Item = usize>, occurs: Occurs) -> usize {
        let leaf = |element| self.particle(Term::Element(element), Occurs::ONE);
        let members = elements.into_iter().map(leaf).collect();
        self.particle(Term::Group(Group::Choice, members), occurs)
    }

    pub fn element(&mut self, name: Name, types: Vec<usize>) -> usize {
        self.rules.elements.push(Element {
            name,
            types,
            nillable: false,
        });
        self.rules.elements.len() - 1
    }

    pub fn add_type(&mut self, own: Type) -> usize {
        self.rules.types.push(own);
        self.rules.types.len() - 1
    }

    /// Ends the grammar, with the elements that a document may have at its root.
    pub fn finish(mut self, roots: impl IntoIterator<Item = usize>) -> Grammar {
        let content = self.choice(roots, Occurs::ONE);
        self.rules.document = self.add_type(Type::new(content, Text::Whitespace));
        self.rules.into()
    }
}

/// An element declaration, or the stand-in for the elements that only a wildcard matches.
#[derive(Debug, Encode, Decode)]
pub(crate) struct Element {
    pub name: Name,
    /// The declared type, then those that `xsi:type` may choose. Empty if the element is abstract
    /// or is named but not declared: then it cannot occur.
    pub types: Vec<usize>,
    pub nillable: bool,
}

/// What an element may contain.
#[derive(Clone, Debug, Encode, Decode)]
pub(crate) struct Type {
    /// The URI and local name by which `xsi:type` chooses it.
    pub name: Option<(String, String)>,
    pub content: usize,
    pub text: Text,
    pub attributes: Vec<Attribute>,
    /// Whether an `xsi:type` that names no known alternative leaves the element with this type.
    pub absorbs_subtypes: bool,
}

impl Type {
    pub fn new(content: usize, text: Text) -> Self {
        Self {
            name: None,
            content,
            text,
            attributes: Vec::new(),
            absorbs_subtypes: false,
        }
    }
}

/// The text that a type allows.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Encode, Decode)]
pub(crate) enum Text {
    None,
    Whitespace,
    Any,
}

#[derive(Clone, Debug, Encode, Decode)]
pub(crate) struct Attribute {
    pub name: Name,
    pub required: bool,
    /// The values that it may have, up to whitespace. Empty means any.
    pub values: Vec<String>,
}

#[derive(Clone, Debug, PartialEq, Eq, Hash, Encode, Decode)]
pub(crate) struct Particle {
    pub term: Term,
    pub occurs: Occurs,
}

#[derive(Clone, Debug, PartialEq, Eq, Hash, Encode, Decode)]
pub(crate) enum Term {
    Element(usize),
    Group(Group, Vec<usize>),
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Encode, Decode)]
pub(crate) enum Group {
    Sequence,
    Choice,
    /// The members in any order.
    All,
}

/// A set of names.
#[derive(Clone, Debug, PartialEq, Eq, Hash, Encode, Decode)]
pub(crate) enum Name {
    /// One expanded name.
    Exact { uri: String, local: String },
    /// A name as it is written, in whatever namespace: DTDs know nothing of namespaces.
    Lexical(String),
    /// Every name in these namespaces, or with `negated` in all others, but for `except`, which is
    /// sorted.
    Wild {
        uris: Vec<String>,
        negated: bool,
        except: Vec<(String, String)>,
    },
}

impl Name {
    pub fn any() -> Self {
        Name::Wild {
            uris: Vec::new(),
            negated: true,
            except: Vec::new(),
        }
    }

    /// Whether a node with this name and prefix belongs.
    pub fn accepts(&self, name: &QName) -> bool {
        match self {
            Name::Lexical(lexical) => lexical == name.lexical(),
            _ => self.may_be(name),
        }
    }

    /// Whether some node that belongs may have this expanded name.
    pub fn may_be(&self, name: &QName) -> bool {
        match self {
            Name::Exact { uri, local } => name.is(uri, local),
            Name::Lexical(lexical) => lexical.rsplit(':').next() == Some(name.local_name()),
            Name::Wild {
                uris,
                negated,
                except,
            } => {
                let key = (name.uri(), name.local_name());
                uris.iter().any(|uri| uri == name.uri()) != *negated
                    && except
                        .binary_search_by(|(uri, local)| (&**uri, &**local).cmp(&key))
                        .is_err()
            }
        }
    }

    /// Whether every node that belongs has this expanded name.
    pub fn must_be(&self, name: &QName) -> bool {
        matches!(self, Name::Exact { uri, local } if name.is(uri, local))
    }

    pub fn is_wild(&self) -> bool {
        matches!(self, Name::Wild { .. })
    }
}

impl std::fmt::Display for Name {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        match self {
            Name::Exact { uri, local } if !uri.is_empty() => write!(f, "Q{{{uri}}}{local}"),
            Name::Exact { local: name, .. } | Name::Lexical(name) => f.write_str(name),
            Name::Wild { .. } => f.write_str("a wildcard's element"),
        }
    }
}
