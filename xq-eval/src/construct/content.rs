//! The rules that turn a sequence into the content of an element or a document.

use foldhash::HashSet;
use xq_syntax::ir::CopyNamespaces;
use xq_xdm::internal::with_stack;
use xq_xdm::{Atomic, Item, NodeKind, QName, Receiver, Result, Row, Sequence, Tree, err};

use super::scope::Scope;

/// Up to this many attributes are searched for a duplicate one by one.
const FEW_ATTRIBUTES: usize = 16;

/// A [`Receiver`] that applies the rules of construction in front of another.
///
/// Inside an element or a document it takes any items: it flattens arrays, joins adjacent atomic
/// values with spaces, copies nodes, checks the place and the names of attributes, and gives each
/// name a namespace binding. Items at the top level pass through.
pub struct ContentWriter<'a> {
    out: &'a mut dyn Receiver,
    /// `out` builds a tree row for row, and knows nothing of namespaces.
    building: bool,
    open: Vec<Open>,
    scope: Scope,
    /// The innermost element can still take attributes and namespaces.
    in_tag: bool,
    /// That element's name, if it is held back because a namespace node may yet take its prefix.
    name: Option<QName>,
    /// That element's attributes, each with the end of its value in `values`.
    attributes: Vec<(QName, usize)>,
    attribute_names: HashSet<QName>,
    values: String,
    /// Bindings of outer elements that it does not inherit.
    restore: Option<Restore>,
    after_atomic: bool,
    scratch: String,
}

struct Open {
    kind: Container,
    /// Where the node's own bindings start in the scope.
    start: usize,
    /// The `start` of the outermost constructor that this one is directly nested in.
    base: usize,
}

#[derive(Clone, Copy, PartialEq)]
enum Container {
    Element,
    Document,
    /// A document inside another node, which stands for its children.
    InnerDocument,
}

/// The arguments of [`Scope::restore`].
struct Restore {
    from: usize,
    base: usize,
    keep_default: bool,
}

impl<'a> ContentWriter<'a> {
    /// A writer at the top level of `out`.
    pub fn new(out: &'a mut dyn Receiver) -> Self {
        Self {
            out,
            building: false,
            open: Vec::new(),
            scope: Scope::default(),
            in_tag: false,
            name: None,
            attributes: Vec::new(),
            attribute_names: HashSet::default(),
            values: String::new(),
            restore: None,
            after_atomic: false,
            scratch: String::new(),
        }
    }

    pub(super) fn building(out: &'a mut dyn Receiver) -> Self {
        Self {
            building: true,
            ..Self::new(out)
        }
    }

    /// Ends an enclosed expression: no space comes before the next atomic value.
    #[inline]
    pub fn end_part(&mut self) {
        self.after_atomic = false;
    }

    /// Whether no element or document is open.
    #[inline]
    pub(crate) fn at_top(&self) -> bool {
        self.open.is_empty()
    }

    /// Opens an element whose constructor stands directly in its parent's. It does not inherit
    /// the bindings that the parent got from names and namespace nodes.
    pub(super) fn start_nested(&mut self, name: &QName) -> Result<()> {
        self.start_element(name)?;
        if self.building
            && let [.., parent, element] = &mut self.open[..]
        {
            element.base = parent.base;
            self.restore = Some(Restore {
                from: parent.start,
                base: parent.base,
                keep_default: true,
            });
        }
        Ok(())
    }

    /// Adds a binding that a namespace declaration attribute makes.
    pub(super) fn declare(&mut self, prefix: &str, uri: &str) {
        if prefix != "xml" {
            self.scope.bind(prefix, uri, self.tag_start());
        }
    }

    /// Adds an atomic value to the content.
    pub(crate) fn atomic(&mut self, value: &Atomic) -> Result<()> {
        if self.after_atomic {
            self.text(" ")?;
        }
        if let Some(text) = value.as_str() {
            self.text(text)?;
        } else {
            self.end_tag()?;
            self.scratch.clear();
            value.write_to(&mut self.scratch);
            self.out.text(&self.scratch)?;
        }
        self.after_atomic = true;
        Ok(())
    }

    /// Adds an item to the content, and copies it as `mode` says if it is a node.
    pub(super) fn content(&mut self, item: &Item, mode: CopyNamespaces) -> Result<()> {
        match item {
            Item::Atomic(value) => self.atomic(value),
            Item::Node(node) => self.copy_with(node.tree(), node.row(), mode),
            Item::Array(array) => with_stack(|| {
                array
                    .iter()
                    .try_for_each(|member| member.try_for_each(|item| self.content(item, mode)))
            }),
            other => Err(err!(
                XQTY0105,
                "{} cannot be the content of a node",
                other.describe()
            )),
        }
    }

    /// Copies a node in a copy-namespaces mode.
    pub(crate) fn copy_with(&mut self, tree: &Tree, row: Row, mode: CopyNamespaces) -> Result<()> {
        let local_name = || tree.name(row).map_or("", QName::local_name);
        match (tree.kind(row), tree.name(row)) {
            (NodeKind::Element, _) => self.copy_element(tree, row, mode),
            (NodeKind::Text, _) => self.text(tree.string_value(row)),
            (NodeKind::Attribute, Some(name)) => self.attribute(name, tree.string_value(row)),
            (NodeKind::Namespace, _) => self.namespace(local_name(), tree.string_value(row)),
            (NodeKind::Comment, _) => self.comment(tree.string_value(row)),
            (NodeKind::Document, _) => {
                self.start_document()?;
                tree.children(row)
                    .try_for_each(|child| self.copy_with(tree, child, mode))?;
                self.end_document()
            }
            _ => self.processing_instruction(local_name(), tree.string_value(row)),
        }
    }

    fn copy_element(&mut self, tree: &Tree, top: Row, mode: CopyNamespaces) -> Result<()> {
        self.begin_child()?;
        let plain = !self.building || (!tree.has_namespaces() && self.scope.uri("").is_empty());
        if plain && mode == CopyNamespaces::default() {
            return self.out.copy(tree, top);
        }
        let base = if mode.inherit { self.scope.len() } else { 0 };
        let mut ends: Vec<Row> = Vec::new();
        let mut row = top;
        loop {
            if let (NodeKind::Element, Some(name)) = (tree.kind(row), tree.name(row)) {
                let from = if row == top { base } else { self.tag_start() };
                self.start_element(name)?;
                if row == top || !mode.preserve {
                    self.restore = Some(Restore {
                        from,
                        base,
                        keep_default: false,
                    });
                }
                if mode.preserve && row == top {
                    tree.in_scope_namespaces(row)
                        .into_iter()
                        .for_each(|(prefix, uri)| self.declare(prefix, uri));
                } else if mode.preserve {
                    for declaration in tree.namespace_declarations(row) {
                        let prefix = tree.name(declaration).map_or("", QName::local_name);
                        self.declare(prefix, tree.string_value(declaration));
                    }
                }
                let attributes = tree.attributes(row);
                attributes
                    .clone()
                    .try_for_each(|attribute| self.copy_with(tree, attribute, mode))?;
                self.end_tag()?;
                ends.push(tree.end(row));
                // Where the copy has all the bindings of the original, its children need no changes.
                if mode.preserve
                    && row == top
                    && self.scope.uri("") == tree.resolve_prefix(row, "").unwrap_or("")
                {
                    tree.children(row)
                        .try_for_each(|child| self.out.copy(tree, child))?;
                    row = tree.end(row);
                } else {
                    row = attributes.end;
                }
            } else {
                self.copy_with(tree, row, mode)?;
                row += 1;
            }
            while ends.pop_if(|end| *end == row).is_some() {
                self.end_element()?;
            }
            if ends.is_empty() {
                return Ok(());
            }
        }
    }

    #[inline]
    fn tag_start(&self) -> usize {
        self.open.last().map_or(0, |open| open.start)
    }

    #[inline]
    fn begin_child(&mut self) -> Result<()> {
        self.after_atomic = false;
        self.end_tag()
    }

    #[inline]
    fn end_tag(&mut self) -> Result<()> {
        if !std::mem::take(&mut self.in_tag) {
            return Ok(());
        }
        let restore = self.restore.take();
        if self.name.is_none() && self.attributes.is_empty() && self.scope.len() == 0 {
            return Ok(());
        }
        self.write_tag(restore)
    }

    /// Writes what was held back of a start tag: bindings come before the attributes that use them.
    fn write_tag(&mut self, restore: Option<Restore>) -> Result<()> {
        let start = self.tag_start();
        match self.name.take() {
            Some(name) => {
                let renamed = bind_name(&mut self.scope, &name, start, false);
                self.out.start_element(renamed.as_ref().unwrap_or(&name))?;
            }
            None if self.scope.uri("").is_empty() => {}
            None => self.scope.bind("", "", start),
        }
        for (name, _) in self
            .attributes
            .iter_mut()
            .filter(|(name, _)| !name.uri().is_empty())
        {
            if let Some(renamed) = bind_name(&mut self.scope, name, start, true) {
                *name = renamed;
            }
        }
        if let Some(Restore {
            from,
            base,
            keep_default,
        }) = restore
        {
            self.scope.restore(from, start, base, keep_default);
        }
        for (prefix, uri) in (start..self.scope.len()).filter_map(|at| self.scope.change(at)) {
            self.out.namespace(prefix, uri)?;
        }
        let mut from = 0;
        for (name, end) in self.attributes.drain(..) {
            self.out.attribute(&name, &self.values[from..end])?;
            from = end;
        }
        self.values.clear();
        self.attribute_names.clear();
        Ok(())
    }

    fn check_in_tag(&mut self, what: &str) -> Result<()> {
        self.after_atomic = false;
        match self.open.last() {
            Some(open) if open.kind != Container::Element => {
                Err(err!(XPTY0004, "a document cannot contain {what}"))
            }
            _ if self.in_tag => Ok(()),
            _ => Err(err!(
                XQTY0024,
                "{what} must come before the other content of its element"
            )),
        }
    }

    fn is_duplicate(&mut self, name: &QName) -> bool {
        if self.attributes.len() < FEW_ATTRIBUTES {
            return self.attributes.iter().any(|(other, _)| other == name);
        }
        if self.attribute_names.is_empty() {
            self.attribute_names
                .extend(self.attributes.iter().map(|(name, _)| name.clone()));
        }
        !self.attribute_names.insert(name.clone())
    }
}

/// Binds the prefix of a name in a namespace, on the element whose bindings begin at `start`.
/// Returns the name with another prefix if its own cannot be used.
fn bind_name(scope: &mut Scope, name: &QName, start: usize, attribute: bool) -> Option<QName> {
    let (prefix, uri) = (name.prefix(), name.uri());
    if prefix == "xml" {
        return None;
    }
    let is_free = |scope: &Scope, prefix: &str| {
        scope
            .uri_since(prefix, start)
            .is_none_or(|bound| bound == uri || bound.is_empty())
    };
    if !(attribute && prefix.is_empty()) && is_free(scope, prefix) {
        scope.bind(prefix, uri, start);
        return None;
    }
    let stem = if prefix.is_empty() { "ns" } else { prefix };
    let prefix = (1..)
        .map(|number| format!("{stem}_{number}"))
        .find(|prefix| is_free(scope, prefix))?;
    scope.bind(&prefix, uri, start);
    Some(QName::new(uri, &prefix, name.local_name()))
}

impl Receiver for ContentWriter<'_> {
    fn item(&mut self, item: &Item) -> Result<()> {
        if self.at_top() {
            self.out.item(item)
        } else {
            self.content(item, CopyNamespaces::default())
        }
    }

    fn sequence(&mut self, sequence: &Sequence) -> Result<()> {
        if self.at_top() {
            return self.out.sequence(sequence);
        }
        match sequence.as_rows() {
            Some((tree, rows)) => rows.iter().try_for_each(|&row| self.copy(tree, row)),
            None => sequence.try_for_each(|item| self.content(item, CopyNamespaces::default())),
        }
    }

    fn start_document(&mut self) -> Result<()> {
        self.after_atomic = false;
        let kind = if self.at_top() {
            Container::Document
        } else {
            Container::InnerDocument
        };
        // An inner document shares the start of its element, whose tag may still be open.
        let start = self.tag_start();
        self.open.push(Open {
            kind,
            start,
            base: start,
        });
        if kind == Container::Document {
            self.out.start_document()
        } else {
            Ok(())
        }
    }

    fn end_document(&mut self) -> Result<()> {
        self.after_atomic = false;
        match self.open.pop() {
            Some(Open {
                kind: Container::Document,
                ..
            }) => self.out.end_document(),
            _ => Ok(()),
        }
    }

    #[inline]
    fn start_element(&mut self, name: &QName) -> Result<()> {
        self.begin_child()?;
        let start = self.scope.len();
        self.open.push(Open {
            kind: Container::Element,
            start,
            base: start,
        });
        self.in_tag = true;
        if name.uri().is_empty() {
            return self.out.start_element(name);
        }
        self.name = Some(name.clone());
        Ok(())
    }

    #[inline]
    fn end_element(&mut self) -> Result<()> {
        self.begin_child()?;
        if let Some(open) = self.open.pop() {
            self.scope.truncate(open.start);
        }
        self.out.end_element()
    }

    fn namespace(&mut self, prefix: &str, uri: &str) -> Result<()> {
        if self.at_top() {
            return self.out.namespace(prefix, uri);
        }
        self.check_in_tag("a namespace node")?;
        if prefix.is_empty() && !uri.is_empty() && self.name.is_none() {
            return Err(err!(
                XQDY0102,
                "an element in no namespace cannot have a default namespace"
            ));
        }
        if let Some(bound) = self.scope.uri_since(prefix, self.tag_start())
            && bound != uri
            && !self.scope.is_repeated(prefix)
        {
            return Err(err!(
                XQDY0102,
                "the prefix \"{prefix}\" is bound to both \"{bound}\" and \"{uri}\""
            ));
        }
        self.declare(prefix, uri);
        Ok(())
    }

    fn attribute(&mut self, name: &QName, value: &str) -> Result<()> {
        if self.at_top() {
            return self.out.attribute(name, value);
        }
        self.check_in_tag("an attribute")?;
        if self.is_duplicate(name) {
            return Err(err!(
                XQDY0025,
                "the element has two attributes named {name}"
            ));
        }
        self.values.push_str(value);
        self.attributes.push((name.clone(), self.values.len()));
        Ok(())
    }

    #[inline]
    fn text(&mut self, text: &str) -> Result<()> {
        self.after_atomic = false;
        if text.is_empty() && !self.at_top() {
            return Ok(());
        }
        self.end_tag()?;
        self.out.text(text)
    }

    fn comment(&mut self, text: &str) -> Result<()> {
        self.begin_child()?;
        self.out.comment(text)
    }

    fn processing_instruction(&mut self, target: &str, data: &str) -> Result<()> {
        self.begin_child()?;
        self.out.processing_instruction(target, data)
    }

    fn copy(&mut self, tree: &Tree, row: Row) -> Result<()> {
        self.copy_with(tree, row, CopyNamespaces::default())
    }

    fn accepts_xml(&self) -> bool {
        // Ready-made markup assumes that no default namespace is in scope.
        self.name.is_none() && self.scope.uri("").is_empty() && self.out.accepts_xml()
    }

    fn xml(&mut self, markup: &[u8]) -> Result<()> {
        self.after_atomic = false;
        if markup.is_empty() {
            return Ok(());
        }
        self.end_tag()?;
        self.out.xml(markup)
    }
}
