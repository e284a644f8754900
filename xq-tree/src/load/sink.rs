//! Parser events to rows.

use std::sync::Arc;

use foldhash::HashMap;
use xq_xml::dtd::{AttributeKind, Dtd};
use xq_xml::{Error, ErrorKind, Handler, Name, Position, Result, StartTag, Visit};

use super::projection::Wanted;
use super::{Origin, Projection};
use crate::{ClassFlags, ClassId, NodeKind, QName, Row, TooManyNodes, Tree, TreeBuilder};

/// Parts grow by their size for each so many classes.
const CLASSES_FOR_A_PART: usize = 4096;

/// A tree under construction, with what finds the class of a node from the parser's numbers.
#[derive(Default)]
pub(super) struct Build {
    pub(super) builder: TreeBuilder,
    /// From a parent's class and a [`key`] to the child's.
    edges: HashMap<u64, Edge>,
    /// By the parser's name numbers.
    names: Vec<Option<QName>>,
    /// The numbers of prefixes and of the targets of processing instructions.
    words: HashMap<Box<str>, u32>,
    projection: Option<Projection>,
    /// What the projection wants below each class of document or element.
    wanted: Vec<Wanted>,
    /// The innermost open elements, which get their rows only if something below them is kept.
    pending: Vec<ClassId>,
}

#[derive(Clone, Copy)]
struct Edge {
    class: ClassId,
    keep: Keep,
    /// The element is a record that lies in no other.
    is_record: bool,
}

#[derive(Clone, Copy, PartialEq, Eq)]
enum Keep {
    Always,
    IfNeeded,
    Never,
}

const DROPPED: Edge = Edge {
    class: ClassId(u32::MAX),
    keep: Keep::Never,
    is_record: false,
};

/// A class has 29 bits, which leaves three for what sort of node the name belongs to.
#[inline(always)]
fn key(parent: ClassId, sort: u8, name: usize) -> u64 {
    u64::from(parent.0) << 35 | u64::from(sort) << 32 | name as u64
}

impl Build {
    pub(super) fn new(projection: Option<Projection>) -> Self {
        Self {
            projection: projection.filter(|projection| !projection.keeps_all()),
            ..Self::default()
        }
    }

    pub(super) fn is_projecting(&self) -> bool {
        self.projection.is_some()
    }

    pub(super) fn take(&mut self) -> TreeBuilder {
        self.edges.clear();
        self.wanted.clear();
        std::mem::take(&mut self.builder)
    }

    pub(super) fn start_document(&mut self, origin: &Origin) {
        self.pending.clear();
        self.builder
            .start_document(origin.uri.as_deref(), origin.base_uri.as_deref());
        if let Some(wanted) = self.projection.as_ref().map(Projection::below_document) {
            self.want(self.builder.open_class(), wanted);
        }
    }

    pub(super) fn check_size(&self) -> Result<()> {
        if self.builder.rows() >= Row::MAX as usize {
            return Err(too_many(TooManyNodes));
        }
        Ok(())
    }

    fn want(&mut self, class: ClassId, wanted: Wanted) {
        self.wanted
            .resize(self.wanted.len().max(class.index() + 1), Wanted::default());
        self.wanted[class.index()] = wanted;
    }

    #[inline(always)]
    fn parent<const PROJECTING: bool>(&self) -> ClassId {
        match self.pending.last() {
            Some(&class) if PROJECTING => class,
            _ => self.builder.open_class(),
        }
    }

    #[inline(always)]
    fn start_pending(&mut self) {
        if !self.pending.is_empty() {
            for class in self.pending.drain(..) {
                self.builder.start_class(NodeKind::Element, class);
            }
        }
    }

    #[cold]
    fn add_element(&mut self, parent: ClassId, name: &Name) -> Edge {
        let wanted = self
            .projection
            .as_ref()
            .map(|projection| projection.element(&self.wanted[parent.index()], name.local()));
        let mut edge = DROPPED;
        if !matches!(wanted, Some(None)) {
            edge = self.add_class(parent, NodeKind::Element, name, ClassFlags::NONE);
        }
        if let Some((matched, wanted)) = wanted.flatten() {
            edge.keep = if matched {
                Keep::Always
            } else {
                Keep::IfNeeded
            };
            edge.is_record = wanted.in_record && !self.wanted[parent.index()].in_record;
            self.want(edge.class, wanted);
        }
        self.edges.insert(key(parent, 0, name.id().index()), edge);
        edge
    }

    #[cold]
    fn add_attribute(&mut self, key: u64, parent: ClassId, name: &Name, flags: ClassFlags) -> Edge {
        let kept = self.projection.as_ref().is_none_or(|projection| {
            projection.attribute(&self.wanted[parent.index()], name.local())
        });
        let edge = if kept {
            self.add_class(parent, NodeKind::Attribute, name, flags)
        } else {
            DROPPED
        };
        self.edges.insert(key, edge);
        edge
    }

    fn add_class(
        &mut self,
        parent: ClassId,
        kind: NodeKind,
        name: &Name,
        flags: ClassFlags,
    ) -> Edge {
        let index = name.id().index();
        self.names.resize(self.names.len().max(index + 1), None);
        let name = self.names[index]
            .get_or_insert_with(|| QName::new(name.uri(), name.prefix(), name.local()));
        Edge {
            class: self
                .builder
                .add_class(Some(parent), kind, Some(name), flags),
            keep: Keep::Always,
            is_record: false,
        }
    }

    /// Adds a namespace declaration, a comment or a processing instruction.
    #[inline(never)]
    fn leaf(&mut self, kind: NodeKind, word: &str, value: &str) {
        self.start_pending();
        let next = self.words.len() as u32;
        let number = self
            .words
            .get(word)
            .copied()
            .unwrap_or_else(|| *self.words.entry(word.into()).or_insert(next));
        let sort = match kind {
            NodeKind::Namespace => 4,
            NodeKind::Comment => 5,
            _ => 6,
        };
        let parent = self.builder.open_class();
        let edge = self
            .edges
            .entry(key(parent, sort, number as usize))
            .or_insert_with(|| {
                let name = (kind != NodeKind::Comment).then(|| QName::local(word));
                Edge {
                    class: self.builder.add_class(
                        Some(parent),
                        kind,
                        name.as_ref(),
                        ClassFlags::NONE,
                    ),
                    keep: Keep::Always,
                    is_record: false,
                }
            });
        self.builder.leaf_class(kind, edge.class, value);
    }

    fn other<const PROJECTING: bool>(&mut self, kind: NodeKind, word: &str, value: &str) {
        if PROJECTING && !self.wanted[self.parent::<true>().index()].others {
            self.builder.separate_text();
        } else {
            self.leaf(kind, word, value);
        }
    }
}

pub(super) struct Sink<'a, H, const PROJECTING: bool> {
    pub(super) build: &'a mut Build,
    pub(super) observer: &'a mut H,
    pub(super) parts: Option<Parts<'a>>,
}

/// How a document is handed on while it is read.
pub(super) struct Parts<'a> {
    pub(super) bytes: usize,
    pub(super) take: &'a mut dyn FnMut(Tree) -> Result<()>,
}

impl Parts<'_> {
    /// Is called between two records.
    #[inline(always)]
    fn cut_if_full(&mut self, builder: &mut TreeBuilder) -> Result<()> {
        // Each part has all classes and its open elements, which must stay a small share of it.
        let repeated = builder.class_count() + builder.depth();
        if builder.bytes() / self.bytes.max(1) <= repeated / CLASSES_FOR_A_PART {
            return Ok(());
        }
        (self.take)(builder.cut().map_err(too_many)?)
    }
}

pub(super) fn too_many(error: TooManyNodes) -> Error {
    Error::new(ErrorKind::Limit, error.to_string())
}

impl<H: Handler, const PROJECTING: bool> Handler for Sink<'_, H, PROJECTING> {
    const POSITIONS: bool = H::POSITIONS;

    #[inline(always)]
    fn position(&mut self, position: Position) {
        self.observer.position(position);
    }

    fn doctype(&mut self, dtd: &Arc<Dtd>) -> Result<()> {
        self.observer.doctype(dtd)
    }

    #[inline(always)]
    fn start_element(&mut self, tag: &StartTag<'_>) -> Result<Visit> {
        let build = &mut *self.build;
        let parent = build.parent::<PROJECTING>();
        let element = match build.edges.get(&key(parent, 0, tag.name_id().index())) {
            Some(&edge) => edge,
            None => build.add_element(parent, tag.name()),
        };
        if PROJECTING && element.keep != Keep::Always {
            build.builder.separate_text();
            if element.keep == Keep::Never {
                return Ok(Visit::Skip);
            }
            build.pending.push(element.class);
        } else {
            if PROJECTING {
                if element.is_record
                    && let Some(parts) = &mut self.parts
                {
                    parts.cut_if_full(&mut build.builder)?;
                }
                build.start_pending();
            }
            build.builder.start_class(NodeKind::Element, element.class);
        }
        for (prefix, uri) in tag.namespaces() {
            build.leaf(NodeKind::Namespace, prefix, uri);
        }
        for attribute in tag.attributes() {
            let (sort, flags) = match attribute.kind {
                AttributeKind::Id => (2, ClassFlags::ID),
                AttributeKind::Idref | AttributeKind::Idrefs => (3, ClassFlags::IDREFS),
                _ => (1, ClassFlags::NONE),
            };
            let key = key(element.class, sort, attribute.name.id().index());
            let edge = match build.edges.get(&key) {
                Some(&edge) => edge,
                None => build.add_attribute(key, element.class, attribute.name, flags),
            };
            if PROJECTING {
                if edge.keep == Keep::Never {
                    continue;
                }
                build.start_pending();
            }
            build
                .builder
                .leaf_class(NodeKind::Attribute, edge.class, attribute.value);
        }
        self.observer.start_element(tag)?;
        Ok(Visit::Enter)
    }

    #[inline(always)]
    fn end_element(&mut self, name: &Name) -> Result<()> {
        if !PROJECTING || self.build.pending.pop().is_none() {
            self.build.builder.end();
        }
        self.observer.end_element(name)
    }

    #[inline(always)]
    fn text(&mut self, text: &str) -> Result<()> {
        if PROJECTING {
            if !self.build.wanted[self.build.parent::<true>().index()].text {
                return Ok(());
            }
            self.build.start_pending();
        }
        self.build.builder.text(text);
        self.observer.text(text)
    }

    fn comment(&mut self, text: &str) -> Result<()> {
        self.build.other::<PROJECTING>(NodeKind::Comment, "", text);
        self.observer.comment(text)
    }

    fn processing_instruction(&mut self, target: &str, text: &str) -> Result<()> {
        self.build
            .other::<PROJECTING>(NodeKind::ProcessingInstruction, target, text);
        self.observer.processing_instruction(target, text)
    }

    fn progress(&mut self, bytes: u64) -> Result<()> {
        self.build.check_size()?;
        self.observer.progress(bytes)
    }
}
