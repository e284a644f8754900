//! Building a tree from events in document order.

use std::sync::Arc;

use crate::buffer::Faulter;
use crate::layout::{
    DocumentTableBuilder, LARGE, MAX_CLASSES, Parts, class_word, shape_word, word_class,
};
use crate::{Buffer, ClassFlags, ClassId, NodeKind, QName, Row, Synopsis, Tree};

const NONE: u32 = u32::MAX;

/// Up to this many classes are searched one by one, which spares small trees a hash table.
const FEW_CLASSES: usize = 16;

/// Builds a [`Tree`]. A node that starts while none is open is a new root.
///
/// The caller gives an element's namespace declarations first, then its attributes, then its
/// children, and checks names, duplicates and namespace bindings itself. The columns are
/// [`Buffer`]s, so a large tree spills to temporary files.
#[derive(Default)]
pub struct TreeBuilder {
    classes: Buffer<u32>,
    shapes: Buffer<u32>,
    offsets: Buffer<u32>,
    text: Buffer<u8>,
    values: Buffer<u8>,
    text_wraps: Vec<Row>,
    value_wraps: Vec<Row>,
    large: Vec<(Row, u32)>,
    synopsis: Synopsis,
    documents: DocumentTableBuilder,
    base_uri: Option<Arc<str>>,
    hints: Vec<Hints>,
    by_key: foldhash::HashMap<ClassKey, ClassId>,
    open: Vec<Open>,
    /// Whether the last row is a text node that more text would extend.
    in_text: bool,
}

/// What came after the last node of a class. Documents repeat themselves, so it is the best guess
/// at what comes after the next.
#[derive(Clone, Copy)]
struct Hints {
    first_child: u32,
    next_sibling: u32,
    text_child: u32,
    last_parent: Row,
    /// The class's counts. They are kept here, beside what each row reads anyway, until the end.
    count: u32,
    parents: u32,
}

struct Open {
    row: Row,
    class: ClassId,
    last_child: u32,
}

/// The size of a builder at some time.
pub(crate) struct Mark {
    rows: usize,
    text: usize,
    values: usize,
}

#[derive(PartialEq, Eq, Hash)]
struct ClassKey {
    parent: Option<ClassId>,
    kind: NodeKind,
    flags: ClassFlags,
    name: Option<QName>,
    prefix: Box<str>,
}

/// A tree would have more rows or classes than its columns can number.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct TooManyNodes;

impl std::fmt::Display for TooManyNodes {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.write_str("one tree passes the limit of 2^32 nodes or 2^29 distinct paths")
    }
}

impl std::error::Error for TooManyNodes {}

impl TreeBuilder {
    /// A builder with no nodes.
    pub fn new() -> Self {
        Self::default()
    }

    /// The row that the next node will get.
    #[inline]
    pub fn next_row(&self) -> Row {
        self.classes.len() as Row
    }

    /// The number of nodes that have started and not ended.
    #[inline]
    pub fn depth(&self) -> usize {
        self.open.len()
    }

    /// Sets the base URI of the roots that have none of their own.
    pub fn set_base_uri(&mut self, uri: Option<Arc<str>>) {
        self.base_uri = uri;
    }

    /// Starts a document node.
    pub fn start_document(&mut self, uri: Option<&str>, base_uri: Option<&str>) {
        if uri.is_some() || base_uri.is_some() {
            self.documents.push(self.next_row(), uri, base_uri);
        }
        self.start(NodeKind::Document, None, ClassFlags::NONE);
    }

    /// Starts an element.
    #[inline]
    pub fn start_element(&mut self, name: &QName) {
        self.start_element_with(name, ClassFlags::NONE);
    }

    /// Starts an element with flags.
    #[inline]
    pub fn start_element_with(&mut self, name: &QName, flags: ClassFlags) {
        self.start(NodeKind::Element, Some(name), flags);
    }

    /// Ends the innermost open element or document.
    #[inline]
    pub fn end(&mut self) {
        let Some(open) = self.open.pop() else { return };
        let size = self.next_row().wrapping_sub(open.row).wrapping_sub(1);
        self.shapes[open.row as usize] |= shape_word(size, 0);
        if size >= LARGE {
            self.large.push((open.row, size));
        }
        self.in_text = false;
    }

    /// Adds a namespace declaration.
    pub fn namespace(&mut self, prefix: &str, uri: &str) {
        self.leaf(
            NodeKind::Namespace,
            Some(&QName::local(prefix)),
            ClassFlags::NONE,
            uri,
        );
    }

    /// Adds an attribute.
    #[inline]
    pub fn attribute(&mut self, name: &QName, value: &str) {
        self.attribute_with(name, value, ClassFlags::NONE);
    }

    /// Adds an attribute with flags.
    #[inline]
    pub fn attribute_with(&mut self, name: &QName, value: &str, flags: ClassFlags) {
        self.leaf(NodeKind::Attribute, Some(name), flags, value);
    }

    /// Adds text. Inside a parent, adjacent text is merged and empty text is dropped.
    #[inline(always)]
    pub fn text(&mut self, text: &str) {
        if !self.in_text {
            let class = match self.open.last() {
                Some(_) if text.is_empty() => return,
                Some(open) => match self.hints[open.class.index()].text_child {
                    NONE => {
                        let parent = open.class;
                        let class =
                            self.add_class(Some(parent), NodeKind::Text, None, ClassFlags::NONE);
                        self.hints[parent.index()].text_child = class.0;
                        class
                    }
                    class => ClassId(class),
                },
                None => self.find_class(None, NodeKind::Text, None, ClassFlags::NONE),
            };
            self.push_row(NodeKind::Text, class);
            self.in_text = !self.open.is_empty();
        }
        self.text.extend_from_slice(text.as_bytes());
    }

    /// Adds a comment.
    pub fn comment(&mut self, text: &str) {
        self.leaf(NodeKind::Comment, None, ClassFlags::NONE, text);
    }

    /// Adds a processing instruction.
    pub fn processing_instruction(&mut self, target: &str, text: &str) {
        self.leaf(
            NodeKind::ProcessingInstruction,
            Some(&QName::local(target)),
            ClassFlags::NONE,
            text,
        );
    }

    /// Copies a node with its subtree, row for row. It adds no declarations for the namespaces
    /// that the node inherits.
    pub fn copy(&mut self, tree: &Tree, root: Row) {
        let mut ends: Vec<Row> = Vec::new();
        for row in root..tree.end(root) {
            let class = tree.class(row);
            match class.kind {
                NodeKind::Document | NodeKind::Element => {
                    self.start(class.kind, class.name.as_ref(), class.flags);
                    ends.push(tree.end(row));
                }
                NodeKind::Text => self.text(tree.string_value(row)),
                kind => self.leaf(
                    kind,
                    class.name.as_ref(),
                    class.flags,
                    tree.string_value(row),
                ),
            }
            while ends.pop_if(|end| *end == row + 1).is_some() {
                self.end();
            }
        }
    }

    /// Ends what is still open and returns the tree.
    pub fn finish(mut self) -> Result<Tree, TooManyNodes> {
        if self.classes.len() >= Row::MAX as usize || self.hints.len() > MAX_CLASSES {
            return Err(TooManyNodes);
        }
        while !self.open.is_empty() {
            self.end();
        }
        self.large.sort_unstable();
        for (class, hints) in self.synopsis.ids().zip(&self.hints) {
            let (count, parents) = self.synopsis.counts_mut(class);
            (*count, *parents) = (hints.count, hints.parents);
        }
        let parts = Parts {
            classes: self.classes.into(),
            shapes: self.shapes.into(),
            offsets: self.offsets.into(),
            text: self.text.into(),
            values: self.values.into(),
            text_wraps: self.text_wraps,
            value_wraps: self.value_wraps,
            large: self.large,
            synopsis: self.synopsis,
            documents: self.documents.finish(),
            base_uri: self.base_uri,
        };
        // SAFETY: both heaps were written from whole `str` values, and offsets lie between them.
        Ok(unsafe { Tree::from_parts(parts) })
    }

    /// Lets another thread take the page faults of the columns.
    pub(crate) fn fault_ahead(&mut self) {
        let faulter = Faulter::default();
        for column in [&mut self.classes, &mut self.shapes, &mut self.offsets] {
            column.set_faulter(&faulter);
        }
        self.text.set_faulter(&faulter);
        self.values.set_faulter(&faulter);
    }

    /// Returns the tree so far, and goes on with a new one that has the same classes. The nodes
    /// that were open are open there too, with their URIs and namespace declarations alone.
    pub(crate) fn cut(&mut self) -> Result<Tree, TooManyNodes> {
        let open: Vec<Row> = self.open.iter().map(|open| open.row).collect();
        let unused = |hints: &Hints| Hints {
            last_parent: NONE,
            count: 0,
            parents: 0,
            ..*hints
        };
        let next = Self {
            synopsis: self.synopsis.clone(),
            hints: self.hints.iter().map(unused).collect(),
            by_key: std::mem::take(&mut self.by_key),
            ..Self::default()
        };
        let tree = std::mem::replace(self, next).finish()?;
        for row in open {
            if let Some(document) = tree.document(row) {
                self.documents
                    .push(self.next_row(), document.uri, document.base_uri);
            }
            self.start_class(tree.kind(row), tree.class_id(row));
            for declaration in tree.namespace_declarations(row) {
                let (class, uri) = (tree.class_id(declaration), tree.string_value(declaration));
                self.leaf_class(NodeKind::Namespace, class, uri);
            }
        }
        Ok(tree)
    }

    /// The number of classes so far.
    pub(crate) fn class_count(&self) -> usize {
        self.hints.len()
    }

    /// The class of the innermost open node. Panics if none is open.
    #[inline(always)]
    pub(crate) fn open_class(&self) -> ClassId {
        self.open[self.open.len() - 1].class
    }

    /// Starts an element or a document whose class is known.
    #[inline(always)]
    pub(crate) fn start_class(&mut self, kind: NodeKind, class: ClassId) {
        let row = self.next_row();
        self.push_row(kind, class);
        self.open.push(Open {
            row,
            class,
            last_child: NONE,
        });
    }

    /// Adds a node with a value of its own, whose class is known.
    #[inline(always)]
    pub(crate) fn leaf_class(&mut self, kind: NodeKind, class: ClassId, value: &str) {
        self.push_row(kind, class);
        // This is the form of `layout::push_value`.
        let mut len = value.len();
        while len >= 0x80 {
            self.values.push(len as u8 | 0x80);
            len >>= 7;
        }
        self.values.push(len as u8);
        self.values.extend_from_slice(value.as_bytes());
    }

    /// Keeps the next text apart from the last, as a node between them would.
    #[inline(always)]
    pub(crate) fn separate_text(&mut self) {
        self.in_text = false;
    }

    /// The present size, for [`TreeBuilder::roll_back`]. No node may be open.
    pub(crate) fn mark(&self) -> Mark {
        Mark {
            rows: self.classes.len(),
            text: self.text.len(),
            values: self.values.len(),
        }
    }

    /// Removes the roots that started after `mark`. Their classes stay, without nodes.
    pub(crate) fn roll_back(&mut self, mark: &Mark) {
        for &word in &self.classes[mark.rows..] {
            let hints = &mut self.hints[word_class(word).index()];
            (hints.last_parent, hints.count) = (NONE, hints.count.wrapping_sub(1));
        }
        // A row added a parent to its class if it was the first of that class below its parent.
        let mut ancestors: Vec<Row> = Vec::new();
        for (row, &word) in (mark.rows as Row..).zip(&self.classes[mark.rows..]) {
            let class = word_class(word);
            ancestors.truncate(self.synopsis.class(class).level as usize);
            let (parent, hints) = (
                ancestors.last().copied().unwrap_or(row),
                &mut self.hints[class.index()],
            );
            hints.parents = hints
                .parents
                .wrapping_sub(u32::from(hints.last_parent != parent));
            hints.last_parent = parent;
            ancestors.push(row);
        }
        for &word in &self.classes[mark.rows..] {
            self.hints[word_class(word).index()].last_parent = NONE;
        }
        let kept = |row: Row| (row as usize) < mark.rows;
        for column in [&mut self.classes, &mut self.shapes, &mut self.offsets] {
            column.truncate(mark.rows);
        }
        self.text.truncate(mark.text);
        self.values.truncate(mark.values);
        self.text_wraps.retain(|&row| kept(row));
        self.value_wraps.retain(|&row| kept(row));
        while self.large.pop_if(|(row, _)| !kept(*row)).is_some() {}
        self.documents.remove_from(mark.rows);
        self.open.clear();
        self.in_text = false;
    }

    /// The number of rows, which unlike [`TreeBuilder::next_row`] cannot wrap around.
    pub(crate) fn rows(&self) -> usize {
        self.classes.len()
    }

    /// The bytes in all columns.
    pub(crate) fn bytes(&self) -> usize {
        3 * size_of::<u32>() * self.classes.len() + self.text.len() + self.values.len()
    }

    #[inline(always)]
    fn start(&mut self, kind: NodeKind, name: Option<&QName>, flags: ClassFlags) {
        let class = self.child_class(kind, name, flags);
        self.start_class(kind, class);
    }

    #[inline(always)]
    fn leaf(&mut self, kind: NodeKind, name: Option<&QName>, flags: ClassFlags, value: &str) {
        let class = self.child_class(kind, name, flags);
        self.leaf_class(kind, class, value);
    }

    #[inline(always)]
    fn push_row(&mut self, kind: NodeKind, class: ClassId) {
        let row = self.next_row();
        let parent = self.open.last().map_or(row, |open| open.row);
        let (position, wraps) = if kind.has_own_value() {
            (self.values.len() as u64, &mut self.value_wraps)
        } else {
            (self.text.len() as u64, &mut self.text_wraps)
        };
        while position >> 32 > wraps.len() as u64 {
            wraps.push(row);
        }
        self.classes.push(class_word(kind, class));
        self.shapes.push(shape_word(0, row.wrapping_sub(parent)));
        self.offsets.push(position as u32);
        let hints = &mut self.hints[class.index()];
        hints.count = hints.count.wrapping_add(1);
        hints.parents = hints
            .parents
            .wrapping_add(u32::from(hints.last_parent != parent));
        hints.last_parent = parent;
        self.in_text = false;
    }

    #[inline(always)]
    fn child_class(&mut self, kind: NodeKind, name: Option<&QName>, flags: ClassFlags) -> ClassId {
        let Some(&Open {
            class: parent,
            last_child,
            ..
        }) = self.open.last()
        else {
            return self.find_class(None, kind, name, flags);
        };
        let mut class = ClassId(*self.guess(parent, last_child));
        if class.0 == NONE || !self.class_is(class, kind, name, flags) {
            class = self.find_class(Some(parent), kind, name, flags);
            *self.guess(parent, last_child) = class.0;
        }
        if let Some(open) = self.open.last_mut() {
            open.last_child = class.0;
        }
        class
    }

    #[inline(always)]
    fn guess(&mut self, parent: ClassId, last_child: u32) -> &mut u32 {
        match last_child {
            NONE => &mut self.hints[parent.index()].first_child,
            sibling => &mut self.hints[sibling as usize].next_sibling,
        }
    }

    #[inline(always)]
    fn class_is(
        &self,
        id: ClassId,
        kind: NodeKind,
        name: Option<&QName>,
        flags: ClassFlags,
    ) -> bool {
        let class = self.synopsis.class(id);
        class.kind == kind
            && class.flags == flags
            && class
                .name
                .as_ref()
                .zip(name)
                .is_none_or(|(ours, theirs)| ours.is_identical(theirs))
    }

    fn find_class(
        &mut self,
        parent: Option<ClassId>,
        kind: NodeKind,
        name: Option<&QName>,
        flags: ClassFlags,
    ) -> ClassId {
        let found = (self.synopsis.ids().take(FEW_CLASSES)).find(|&id| {
            self.synopsis.class(id).parent == parent && self.class_is(id, kind, name, flags)
        });
        if let Some(class) = found {
            return class;
        }
        if self.hints.len() < FEW_CLASSES {
            return self.add_class(parent, kind, name, flags);
        }
        let prefix = name.map_or("", QName::prefix).into();
        let key = ClassKey {
            parent,
            kind,
            flags,
            name: name.cloned(),
            prefix,
        };
        if let Some(&class) = self.by_key.get(&key) {
            return class;
        }
        let class = self.add_class(parent, kind, name, flags);
        self.by_key.insert(key, class);
        class
    }

    /// Adds a class that is known to be new.
    pub(crate) fn add_class(
        &mut self,
        parent: Option<ClassId>,
        kind: NodeKind,
        name: Option<&QName>,
        flags: ClassFlags,
    ) -> ClassId {
        self.hints.push(Hints {
            first_child: NONE,
            next_sibling: NONE,
            text_child: NONE,
            last_parent: NONE,
            count: 0,
            parents: 0,
        });
        self.synopsis.add(parent, kind, name.cloned(), flags)
    }
}
