//! The expressions of the XQuery Update Facility.

mod attributes;
mod pending;

pub(crate) use pending::Pending;
pub use pending::{Put, Updates};

use std::sync::Arc;

use xq_syntax::ir::{CopyModify, CopyNamespaces, Expr, InsertPosition, Update};
use xq_tree::edit::Edit;
use xq_xdm::internal::with_stack;
use xq_xdm::{
    Error, ErrorCode, Item, Node, NodeKind, QName, Receiver, Result, Sequence, Span, StaticContext,
    err,
};

use crate::construct::{check_comment, check_instruction, node_name, target_name};
use crate::{At, Evaluator, build};
use pending::{Change, Primitive, check, edit_error, lower, new_names};

/// The kinds of node that an expression can change, and the error for any other value.
struct Target {
    kinds: &'static [NodeKind],
    code: ErrorCode,
    wanted: &'static str,
}

const PARENT: Target = Target {
    kinds: &[NodeKind::Element, NodeKind::Document],
    code: ErrorCode::XUTY0005,
    wanted: "element or document",
};
const SIBLING: Target = Target {
    kinds: &[
        NodeKind::Element,
        NodeKind::Text,
        NodeKind::Comment,
        NodeKind::ProcessingInstruction,
    ],
    code: ErrorCode::XUTY0006,
    wanted: "element, text, comment or processing instruction",
};
const REPLACED: Target = Target {
    kinds: &[
        NodeKind::Element,
        NodeKind::Attribute,
        NodeKind::Text,
        NodeKind::Comment,
        NodeKind::ProcessingInstruction,
    ],
    code: ErrorCode::XUTY0008,
    wanted: "element, attribute, text, comment or processing instruction",
};
const RENAMED: Target = Target {
    kinds: &[
        NodeKind::Element,
        NodeKind::Attribute,
        NodeKind::ProcessingInstruction,
    ],
    code: ErrorCode::XUTY0012,
    wanted: "element, attribute or processing instruction",
};

impl Evaluator<'_> {
    #[inline(never)]
    pub(crate) fn update(
        &mut self,
        update: &Update,
        span: Span,
        focus: At<'_>,
    ) -> Result<Sequence> {
        let change = |target, edit, mode: &CopyNamespaces| Change {
            target,
            edit,
            anywhere: false,
            inherit: mode.inherit,
            span,
        };
        let usual = CopyNamespaces::default();
        match update {
            Update::Invoke {
                function,
                arguments,
                ..
            } => {
                return self
                    .call_dynamic(function, arguments, focus, true)
                    .map(|value| self.take(value));
            }
            Update::Insert {
                source,
                position,
                target,
                copy_namespaces,
                ..
            } => {
                let nodes = self.new_nodes(source, *copy_namespaces, focus)?;
                for (target, edit) in self.insertions(nodes, *position, target, focus)? {
                    self.request(Change {
                        anywhere: *position == InsertPosition::Into,
                        ..change(target, edit, copy_namespaces)
                    })?;
                }
            }
            Update::Delete(targets) => {
                for item in self.value(targets, focus)? {
                    match item {
                        Item::Node(node) if node.parent().is_none() => {}
                        Item::Node(node) => self.request(change(node, Edit::Delete, &usual))?,
                        other => {
                            return Err(err!(
                                XUTY0007,
                                "only nodes can be deleted, not {}",
                                other.describe()
                            ));
                        }
                    }
                }
            }
            Update::Replace {
                target,
                source,
                copy_namespaces,
                ..
            } => {
                let nodes = self.new_nodes(source, *copy_namespaces, focus)?;
                let target = self.target(target, &REPLACED, focus)?;
                check_replacement(&target, &nodes)?;
                self.request(change(target, Edit::Replace(nodes), copy_namespaces))?;
            }
            Update::ReplaceValue { target, value, .. } => {
                let mut text = String::new();
                self.join(value, &mut text, focus)?;
                let target = self.target(target, &REPLACED, focus)?;
                let text = match target.kind() {
                    NodeKind::Comment => check_comment(&text)?.into(),
                    NodeKind::ProcessingInstruction => check_instruction(&text)?.into(),
                    _ => text,
                };
                self.request(change(target, Edit::ReplaceValue(text), &usual))?;
            }
            Update::Rename {
                target,
                name,
                copy_namespaces,
                context,
                ..
            } => {
                let target = self.target(target, &RENAMED, focus)?;
                let name = self
                    .new_name(&target, name, context, focus)
                    .map_err(|error| error.at(name.span))?;
                self.request(change(target, Edit::Rename(name), copy_namespaces))?;
            }
            _ => return Err(xq_xdm::internal::unsupported("update")),
        }
        Ok(Sequence::empty())
    }

    #[inline(never)]
    pub(crate) fn copy_modify(&mut self, copy: &CopyModify, focus: At<'_>) -> Result<Sequence> {
        let mut trees = Vec::with_capacity(copy.copies.len());
        for binding in &copy.copies {
            let value = self.value(&binding.value, focus)?;
            let Some(Item::Node(node)) = value.as_single() else {
                return Err(err!(
                    XUTY0013,
                    "`copy` needs one node, but has {}",
                    value.describe()
                )
                .at(binding.value.span));
            };
            let node = copy_node(node, copy.copy_namespaces)?;
            self.spend(node.tree().len() as usize)?;
            trees.push(node.tree().id());
            self.set_slot(binding.slot, node.into());
        }
        let start = self.pending.len();
        self.pending.copies += 1;
        let outcome = self.value(&copy.modify, focus);
        self.pending.copies -= 1;
        outcome?;
        let primitives = self.pending.split_off(start);
        for primitive in &primitives {
            match primitive {
                Primitive::Edit(change) if trees.contains(&change.target.tree().id()) => {}
                Primitive::Edit(change) => {
                    return Err(err!(
                        XUDY0014,
                        "`modify` can change only the nodes that `copy` made"
                    )
                    .at(change.span));
                }
                Primitive::Put(_) => return Err(err!(XUDY0037, "`modify` cannot call fn:put")),
            }
        }
        check(&primitives)?;
        attributes::check_distinct(&primitives)?;
        for (tree, mut edits) in lower(primitives) {
            edits.set_inherit_namespaces(copy.copy_namespaces.inherit);
            let changed = Arc::new(edits.apply(&tree).map_err(edit_error)?);
            if let Some((binding, _)) = copy
                .copies
                .iter()
                .zip(&trees)
                .find(|(_, id)| **id == tree.id())
            {
                self.set_slot(binding.slot, Node::new(changed, 0).into());
            }
        }
        self.value(&copy.result, focus)
    }

    /// Adds a change to the pending update list, unless its names conflict with bindings in scope.
    fn request(&mut self, change: Change) -> Result<()> {
        self.tick()?;
        if let Some((element, names)) = new_names(&change) {
            let renamed =
                change.target.kind() == NodeKind::Element && matches!(change.edit, Edit::Rename(_));
            for name in names
                .into_iter()
                .filter(|name| renamed || !name.prefix().is_empty())
            {
                if let Some(bound) = element
                    .tree()
                    .resolve_prefix(element.row(), name.prefix())
                    .filter(|&uri| uri != name.uri())
                {
                    let prefix = name.prefix();
                    return Err(err!(
                        XUDY0023,
                        "the name {name} conflicts with the binding of \"{prefix}\" to \"{bound}\""
                    ));
                }
            }
        }
        self.pending.push(change);
        Ok(())
    }

    fn insertions(
        &mut self,
        mut nodes: Vec<Node>,
        position: InsertPosition,
        target: &Expr,
        focus: At<'_>,
    ) -> Result<Vec<(Node, Edit)>> {
        let children = nodes.split_off(
            nodes
                .iter()
                .take_while(|node| node.kind() == NodeKind::Attribute)
                .count(),
        );
        if children
            .iter()
            .any(|node| node.kind() == NodeKind::Attribute)
        {
            return Err(err!(
                XUTY0004,
                "inserted attributes must come before the other inserted nodes"
            ));
        }
        let beside = matches!(position, InsertPosition::Before | InsertPosition::After);
        let target = self.target(target, if beside { &SIBLING } else { &PARENT }, focus)?;
        let parent = if beside {
            target.parent()
        } else {
            Some(target.clone())
        };
        let parent = parent.ok_or_else(|| {
            err!(
                XUDY0029,
                "nothing can be inserted beside a node that has no parent"
            )
        })?;
        let mut edits = Vec::new();
        if !nodes.is_empty() {
            if parent.kind() == NodeKind::Document {
                let code = if beside {
                    ErrorCode::XUDY0030
                } else {
                    ErrorCode::XUTY0022
                };
                return Err(Error::new(code, "a document cannot have attributes"));
            }
            edits.push((parent, Edit::InsertAttributes(nodes)));
        }
        if !children.is_empty() {
            let edit = match position {
                InsertPosition::Into | InsertPosition::Last => Edit::InsertLast(children),
                InsertPosition::First => Edit::InsertFirst(children),
                InsertPosition::Before => Edit::InsertBefore(children),
                InsertPosition::After => Edit::InsertAfter(children),
            };
            edits.push((target, edit));
        }
        Ok(edits)
    }

    fn target(&mut self, expr: &Expr, target: &Target, focus: At<'_>) -> Result<Node> {
        let value = self.value(expr, focus)?;
        let error = match value.as_single() {
            Some(Item::Node(node)) if target.kinds.contains(&node.kind()) => {
                return Ok(node.clone());
            }
            _ if value.is_empty() => {
                err!(XUDY0027, "the target of the update is an empty sequence")
            }
            _ => Error::new(
                target.code,
                format!(
                    "the target must be one {}, but is {}",
                    target.wanted,
                    value.describe()
                ),
            ),
        };
        Err(error.at(expr.span))
    }

    fn new_name(
        &mut self,
        target: &Node,
        name: &Expr,
        context: &StaticContext,
        focus: At<'_>,
    ) -> Result<QName> {
        let name = self.atom(name, focus)?;
        match (target.kind(), name) {
            (NodeKind::ProcessingInstruction, Some(xq_xdm::Atomic::QName(name)))
                if name.uri().is_empty() =>
            {
                target_name(Some(xq_xdm::Atomic::string(name.local_name()))).map(|_| name)
            }
            (NodeKind::ProcessingInstruction, name) => Ok(QName::local(&target_name(name)?)),
            (kind, name) => node_name(name, kind, context),
        }
    }

    /// The value of `source` as the content of an element would have it: nodes, but no documents.
    fn new_nodes(
        &mut self,
        source: &Expr,
        mode: CopyNamespaces,
        focus: At<'_>,
    ) -> Result<Vec<Node>> {
        let value = self.value(source, focus)?;
        self.check_length(value.len())?;
        let mut content = Content {
            nodes: Vec::new(),
            text: None,
            mode,
        };
        content
            .add(&value)
            .and_then(|()| content.end_text())
            .map_err(|error| error.at(source.span))?;
        Ok(content.nodes)
    }
}

struct Content {
    nodes: Vec<Node>,
    /// The adjacent atomic values at the end.
    text: Option<String>,
    mode: CopyNamespaces,
}

impl Content {
    fn add(&mut self, value: &Sequence) -> Result<()> {
        value.try_for_each(|item| match item {
            Item::Atomic(value) => {
                let text = self.text.take().map_or_else(String::new, |text| text + " ");
                value.write_to(self.text.insert(text));
                Ok(())
            }
            Item::Node(node) if node.kind() == NodeKind::Document => {
                self.end_text()?;
                node.tree()
                    .children(node.row())
                    .try_for_each(|child| self.add_node(&node.at(child)))
            }
            Item::Node(node) => self.end_text().and_then(|()| self.add_node(node)),
            Item::Array(array) => {
                with_stack(|| array.iter().try_for_each(|member| self.add(member)))
            }
            other => Err(err!(
                XQTY0105,
                "{} cannot be the content of a node",
                other.describe()
            )),
        })
    }

    fn add_node(&mut self, node: &Node) -> Result<()> {
        self.nodes.push(match node.kind() {
            NodeKind::Namespace => {
                return Err(err!(XPTY0004, "a namespace node cannot be inserted"));
            }
            NodeKind::Element if !self.mode.preserve => copy_node(node, self.mode)?,
            _ => node.clone(),
        });
        Ok(())
    }

    fn end_text(&mut self) -> Result<()> {
        if let Some(text) = self.text.take() {
            self.nodes
                .push(only_node(build(None, |out| out.text(&text))?));
        }
        Ok(())
    }
}

fn check_replacement(target: &Node, nodes: &[Node]) -> Result<()> {
    let is_attribute = |node: &Node| node.kind() == NodeKind::Attribute;
    if target.parent().is_none() {
        Err(err!(
            XUDY0009,
            "a node that has no parent cannot be replaced"
        ))
    } else if is_attribute(target) && !nodes.iter().all(is_attribute) {
        Err(err!(
            XUTY0011,
            "an attribute can be replaced only by attributes"
        ))
    } else if !is_attribute(target) && nodes.iter().any(is_attribute) {
        Err(err!(
            XUTY0010,
            "only an attribute can be replaced by attributes"
        ))
    } else {
        Ok(())
    }
}

/// A copy of `node` that is the only root of a new tree.
fn copy_node(node: &Node, mode: CopyNamespaces) -> Result<Node> {
    let (tree, row) = (node.tree(), node.row());
    build(tree.root_base_uri(tree.root(row)), |out| {
        out.copy_with(tree, row, mode)
    })
    .map(only_node)
}

fn only_node(built: Sequence) -> Node {
    match built.into_single() {
        Ok(Item::Node(node)) => node,
        _ => unreachable!("one node was written"),
    }
}
