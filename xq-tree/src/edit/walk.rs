//! Turns edits into steps, visiting only their targets and the targets' ancestors.

use std::borrow::Cow;
use std::collections::BTreeSet;
use std::ops::Range;

use super::{Changes, EditError, Edits, Step, StepNode};
use crate::{ClassFlags, Node, NodeKind, QName, Row, Tree};

/// A prefix and its URI. An empty URI undeclares the prefix.
type Binding<'a> = (&'a str, &'a str);

struct Walk<'a> {
    edits: &'a Edits,
    tree: &'a Tree,
    steps: Vec<Step<'a>>,
    /// The declarations of the open elements of the new tree, outermost first.
    scope: Vec<Binding<'a>>,
    open: Vec<Frame<'a>>,
}

/// An open node of the old tree.
struct Frame<'a> {
    row: Row,
    /// The children that are still to come.
    rest: Range<Row>,
    /// The length of the scope outside this node.
    scope: usize,
    /// Prefixes that this element gained and that its old children must not see.
    hidden: Vec<&'a str>,
}

pub(super) fn steps<'a>(edits: &'a Edits, tree: &'a Tree) -> Result<Vec<Step<'a>>, EditError> {
    let mut touched = BTreeSet::new();
    for (&row, changes) in &edits.targets {
        if row >= tree.len() || !suits(changes, tree, row) {
            return Err(EditError::Unsuitable(row));
        }
        let mut next = Some(row);
        while let Some(row) = next.filter(|&row| touched.insert(row)) {
            next = tree.parent(row);
        }
    }
    let mut walk = Walk {
        edits,
        tree,
        steps: Vec::new(),
        scope: Vec::new(),
        open: Vec::new(),
    };
    let mut roots = 0..tree.len();
    loop {
        let (rest, visit_all) = match walk.open.last_mut() {
            Some(frame) => (&mut frame.rest, !frame.hidden.is_empty()),
            None => (&mut roots, false),
        };
        let start = rest.start;
        // Ancestors are touched too, so the first touched row of the rest is a child.
        let next = if visit_all {
            rest.clone().next()
        } else {
            touched.range(rest.clone()).next().copied()
        };
        rest.start = next.map_or(rest.end, |row| tree.end(row));
        let unchanged = start..next.unwrap_or(rest.end);
        walk.keep(unchanged);
        match next {
            Some(row) => walk.visit(row)?,
            None if walk.open.is_empty() => return Ok(walk.steps),
            None => walk.close(),
        }
    }
}

fn suits(changes: &Changes, tree: &Tree, row: Row) -> bool {
    use NodeKind::{Attribute, Document, Element, Namespace};
    let (kind, has_parent) = (tree.kind(row), tree.parent(row).is_some());
    let are_content = |nodes: &[Node]| nodes.iter().all(|node| !node.kind().is_in_tag());
    let are_attributes = |nodes: &[Node]| nodes.iter().all(|node| node.kind() == Attribute);
    let fits = |nodes: &[Node], place: bool| nodes.is_empty() || (place && are_content(nodes));
    let (is_child, is_parent) = (
        has_parent && !kind.is_in_tag(),
        matches!(kind, Document | Element),
    );
    kind != Namespace
        && fits(&changes.before, is_child)
        && fits(&changes.after, is_child)
        && fits(&changes.first, is_parent)
        && fits(&changes.last, is_parent)
        && (changes.attributes.is_empty()
            || (kind == Element && are_attributes(&changes.attributes)))
        && changes.replacement.as_deref().is_none_or(|nodes| {
            has_parent
                && if kind == Attribute {
                    are_attributes(nodes)
                } else {
                    are_content(nodes)
                }
        })
        && (changes.value.is_none() || kind != Document)
        && (changes.name.is_none() || tree.name(row).is_some())
}

impl<'a> Walk<'a> {
    fn changes(&self, row: Row) -> Option<&'a Changes> {
        self.edits.targets.get(&row)
    }

    fn visit(&mut self, row: Row) -> Result<(), EditError> {
        let changes = self.changes(row);
        self.insert(changes.map(|changes| &changes.before));
        if let Some(nodes) = changes.and_then(|changes| changes.replacement.as_ref()) {
            self.insert(Some(nodes));
        } else if self.open.is_empty() || !changes.is_some_and(|changes| changes.delete) {
            let node = self.edited(row);
            match node.kind {
                NodeKind::Document | NodeKind::Element => return self.enter(row, node),
                _ => self.leaf(node),
            }
        }
        self.insert(changes.map(|changes| &changes.after));
        Ok(())
    }

    /// A node of the old tree, with its new name and value.
    fn edited(&self, row: Row) -> StepNode<'a> {
        let mut node = StepNode::of(self.tree, row);
        let Some(changes) = self.changes(row) else {
            return node;
        };
        node.name = changes.name.clone().or(node.name);
        if let Some(value) = changes
            .value
            .as_deref()
            .filter(|_| node.kind != NodeKind::Element)
        {
            node.value = value.into();
        }
        if node.kind == NodeKind::Attribute && (changes.name.is_some() || changes.value.is_some()) {
            node.flags = ClassFlags::NONE;
        }
        node
    }

    fn enter(&mut self, row: Row, node: StepNode<'a>) -> Result<(), EditError> {
        let (tree, changes, scope) = (self.tree, self.changes(row), self.scope.len());
        self.steps.push(Step::Open(node));
        let hidden = self.start_tag(row)?;
        let value = changes.and_then(|changes| changes.value.as_deref());
        let start = if value.is_some() {
            tree.end(row)
        } else {
            tree.attributes(row).end
        };
        self.open.push(Frame {
            row,
            rest: start..tree.end(row),
            scope,
            hidden,
        });
        match value {
            Some(text) => self.leaf(new_leaf(NodeKind::Text, None, text)),
            None => self.insert(changes.map(|changes| &changes.first)),
        }
        Ok(())
    }

    fn close(&mut self) {
        let Some(&Frame { row, scope, .. }) = self.open.last() else {
            return;
        };
        let changes = self.changes(row);
        self.insert(
            changes
                .filter(|changes| changes.value.is_none())
                .map(|changes| &changes.last),
        );
        self.steps.push(Step::Close);
        self.scope.truncate(scope);
        self.open.pop();
        self.insert(changes.map(|changes| &changes.after));
    }

    /// Writes an old element's declarations and attributes. Returns the prefixes to hide from its
    /// children.
    fn start_tag(&mut self, row: Row) -> Result<Vec<&'a str>, EditError> {
        let tree = self.tree;
        let gained = self.gained_bindings(row)?;
        let is_gained = |prefix| gained.iter().any(|&(gained, _)| gained == prefix);
        let outside = self.scope.len();
        for declaration in tree.namespace_declarations(row) {
            let binding = binding_at(tree, declaration);
            if !is_gained(binding.0) {
                self.scope.push(binding);
                self.keep(declaration..declaration + 1);
            }
        }
        for prefix in self
            .open
            .last()
            .map(|parent| parent.hidden.clone())
            .unwrap_or_default()
        {
            if !is_gained(prefix) && self.scope[outside..].iter().all(|own| own.0 != prefix) {
                self.bind((prefix, ""));
            }
        }
        gained.iter().for_each(|&binding| self.bind(binding));
        self.attributes(row)?;
        // A new default namespace would capture the children's unprefixed names.
        let prefixes = gained.into_iter().map(|(prefix, _)| prefix);
        Ok(prefixes
            .filter(|prefix| prefix.is_empty() || self.edits.no_inherit)
            .collect())
    }

    /// The bindings that an element's new names need and that it does not have.
    fn gained_bindings(&self, row: Row) -> Result<Vec<Binding<'a>>, EditError> {
        let own = self.changes(row);
        let mut names: Vec<&'a QName> = Vec::new();
        names.extend(
            own.iter()
                .flat_map(|own| &own.attributes)
                .filter_map(Node::name),
        );
        for (_, changes) in self.edits.targets.range(self.tree.attributes(row)) {
            match &changes.replacement {
                Some(nodes) => names.extend(nodes.iter().filter_map(Node::name)),
                None => names.extend(changes.name.as_ref().filter(|_| !changes.delete)),
            }
        }
        names.retain(|name| !name.prefix().is_empty());
        names.extend(own.and_then(|own| own.name.as_ref()));
        let mut gained: Vec<Binding<'a>> = Vec::new();
        for name in names {
            let (prefix, uri) = (name.prefix(), name.uri());
            match (
                self.tree.resolve_prefix(row, prefix),
                gained.iter().find(|other| other.0 == prefix),
            ) {
                (Some(old), _) if old != uri => return Err(EditError::PrefixTaken(name.clone())),
                (_, Some(other)) if other.1 != uri => {
                    return Err(EditError::PrefixClash(name.clone()));
                }
                (None, None) if !uri.is_empty() => gained.push((prefix, uri)),
                _ => {}
            }
        }
        Ok(gained)
    }

    fn attributes(&mut self, row: Row) -> Result<(), EditError> {
        let old = self.tree.attributes(row);
        let added = self
            .changes(row)
            .map_or(&[][..], |changes| &changes.attributes);
        if added.is_empty() && self.edits.targets.range(old.clone()).next().is_none() {
            self.keep(old);
            return Ok(());
        }
        let copy = |node: &'a Node| copy_of(node.tree(), node.row());
        let mut attributes = Vec::new();
        for row in old {
            match self.changes(row) {
                Some(Changes {
                    replacement: Some(nodes),
                    ..
                }) => attributes.extend(nodes.iter().map(copy)),
                Some(Changes { delete: true, .. }) => {}
                _ => attributes.push(self.edited(row)),
            }
        }
        attributes.extend(added.iter().map(copy));
        let mut seen = foldhash::HashSet::default();
        if let Some(name) = attributes
            .iter()
            .flat_map(|node| &node.name)
            .find(|&name| !seen.insert(name))
        {
            return Err(EditError::DuplicateAttribute(name.clone()));
        }
        self.steps.extend(attributes.into_iter().map(Step::Leaf));
        Ok(())
    }

    /// Declares a binding on the element that was opened last, unless it is in force.
    fn bind(&mut self, (prefix, uri): Binding<'a>) {
        let current = self
            .scope
            .iter()
            .rfind(|binding| binding.0 == prefix)
            .map_or("", |binding| binding.1);
        if current != uri && prefix != "xml" {
            self.scope.push((prefix, uri));
            self.steps.push(Step::Leaf(new_leaf(
                NodeKind::Namespace,
                Some(QName::local(prefix)),
                uri,
            )));
        }
    }

    fn insert(&mut self, nodes: Option<&'a Vec<Node>>) {
        for node in nodes.into_iter().flatten() {
            let (source, root) = (&**node.tree(), node.row());
            match node.kind() {
                NodeKind::Document => source
                    .children(root)
                    .for_each(|child| self.copy(source, child)),
                _ => self.copy(source, root),
            }
        }
    }

    fn copy(&mut self, source: &'a Tree, root: Row) {
        let parent = self.open.last().map(|parent| self.tree.class(parent.row));
        let stays_typed = parent.is_some_and(|parent| parent.flags.contains(ClassFlags::ANY_TYPE));
        let mut open: Vec<(Row, usize)> = Vec::new();
        for row in root..source.end(root) {
            let mut node = copy_of(source, row);
            match node.kind {
                NodeKind::Element => {
                    if !stays_typed {
                        node.flags = ClassFlags::NONE;
                    }
                    self.steps.push(Step::Open(node));
                    open.push((source.end(row), self.scope.len()));
                    self.declare_copy(source, row, row == root);
                }
                NodeKind::Namespace => {}
                _ => self.leaf(node),
            }
            while let Some((_, scope)) = open.pop_if(|(end, _)| *end == row + 1) {
                self.scope.truncate(scope);
                self.steps.push(Step::Close);
            }
        }
    }

    /// Gives a copied element the namespaces that it had, and those that its names need.
    fn declare_copy(&mut self, source: &'a Tree, row: Row, is_root: bool) {
        let mut bindings: Vec<Binding<'a>> = if is_root {
            source.in_scope_namespaces(row)
        } else {
            source
                .namespace_declarations(row)
                .map(|row| binding_at(source, row))
                .collect()
        };
        let prefixed = source
            .attributes(row)
            .filter_map(|row| source.name(row))
            .filter(|name| !name.prefix().is_empty());
        let needed = source
            .name(row)
            .into_iter()
            .chain(prefixed)
            .map(|name| (name.prefix(), name.uri()));
        let inherited = if is_root && self.edits.no_inherit {
            &self.scope[..]
        } else {
            &[]
        };
        for binding in needed.chain(inherited.iter().map(|&(prefix, _)| (prefix, ""))) {
            if bindings.iter().all(|known| known.0 != binding.0) {
                bindings.push(binding);
            }
        }
        bindings.into_iter().for_each(|binding| self.bind(binding));
    }

    fn keep(&mut self, mut rows: Range<Row>) {
        if rows.is_empty() {
            return;
        }
        if self.tree.kind(rows.start) == NodeKind::Text && self.reopen_text().is_some() {
            self.leaf(self.edited(rows.start));
            rows.start += 1;
        }
        match self.steps.last_mut() {
            Some(Step::Keep(last)) if last.end == rows.start => last.end = rows.end,
            _ if rows.is_empty() => {}
            _ => self.steps.push(Step::Keep(rows)),
        }
    }

    fn leaf(&mut self, node: StepNode<'a>) {
        if node.kind == NodeKind::Text && !self.open.is_empty() {
            if node.value.is_empty() {
                return;
            }
            if let Some(text) = self.reopen_text() {
                text.value.to_mut().push_str(&node.value);
                text.origin = text.origin.or(node.origin);
                return;
            }
        }
        self.steps.push(Step::Leaf(node));
    }

    /// The previous sibling, if it is text, as a step of its own that can be extended.
    fn reopen_text(&mut self) -> Option<&mut StepNode<'a>> {
        let parent = self.open.last()?.row;
        if let Some(Step::Keep(rows)) = self.steps.last_mut() {
            let last = rows.end - 1;
            if self.tree.kind(last) != NodeKind::Text || self.tree.parent(last) != Some(parent) {
                return None;
            }
            rows.end = last;
            if rows.start == last {
                self.steps.pop();
            }
            self.steps.push(Step::Leaf(self.edited(last)));
        }
        match self.steps.last_mut() {
            Some(Step::Leaf(node)) if node.kind == NodeKind::Text => Some(node),
            _ => None,
        }
    }
}

fn binding_at(tree: &Tree, declaration: Row) -> Binding<'_> {
    (
        tree.name(declaration).map_or("", QName::local_name),
        tree.string_value(declaration),
    )
}

pub(super) fn copy_of(tree: &Tree, row: Row) -> StepNode<'_> {
    let class = tree.class(row);
    let is_leaf = !matches!(class.kind, NodeKind::Document | NodeKind::Element);
    let value = if is_leaf { tree.string_value(row) } else { "" };
    StepNode {
        flags: class.flags,
        ..new_leaf(class.kind, class.name.clone(), value)
    }
}

fn new_leaf(kind: NodeKind, name: Option<QName>, value: &str) -> StepNode<'_> {
    StepNode {
        origin: None,
        kind,
        name,
        flags: ClassFlags::NONE,
        value: Cow::Borrowed(value),
    }
}
