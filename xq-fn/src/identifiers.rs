//! Finding nodes by ID and IDREF.

use std::cell::RefCell;
use std::hash::BuildHasher;

use foldhash::fast::FixedState;
use xq_tree::{Class, ClassFlags, XML_NAMESPACE};
use xq_xdm::{NodeKind, Result, Row, Sequence, Str, Tree, err};
use xq_xml::chars::is_ncname;

use crate::convert::{NodeRef, atomics};
use crate::declare::{Context, builtins};

builtins!(
    /// The elements with these IDs: `xml:id` attributes, and those that a DTD declares.
    #[builtin("fn:id($arg as xs:string*, $node as node() = .) as element()*")]
    fn id(_: Context, references: &Sequence, node: NodeRef) -> Result<Sequence> {
        search(node, Role::Id, |table, found| {
            for value in atomics(references) {
                let tokens = value
                    .as_str()
                    .into_iter()
                    .flat_map(|text| text.split_ascii_whitespace());
                found.extend(
                    tokens.filter_map(|id| node.tree.parent(table.find(node.tree, id).next()?)),
                );
            }
        })
    }

    /// The same as `fn:id`, since only attributes can be IDs in untyped documents.
    #[builtin("fn:element-with-id($arg as xs:string*, $node as node() = .) as element()*")]
    fn element_with_id(context: Context, references: &Sequence, node: NodeRef) -> Result<Sequence> {
        id(context, references, node)
    }

    /// The attributes, declared as IDREF or IDREFS in a DTD, that refer to these IDs.
    #[builtin("fn:idref($arg as xs:string*, $node as node() = .) as node()*")]
    fn idref(_: Context, ids: &Sequence, node: NodeRef) -> Result<Sequence> {
        search(node, Role::Reference, |table, found| {
            for value in atomics(ids) {
                found.extend(
                    value
                        .as_str()
                        .into_iter()
                        .flat_map(|id| table.find(node.tree, id.trim_ascii())),
                );
            }
        })
    }

    /// A name that no other node has during this run.
    #[builtin("fn:generate-id($arg as node()? = .) as xs:string")]
    fn generate_id(_: Context, node: Option<NodeRef>) -> Str {
        node.map(|node| format!("d{}n{}", node.tree.id(), node.row).into())
            .unwrap_or_default()
    }
);

#[derive(Clone, Copy, PartialEq)]
enum Role {
    Id,
    Reference,
}

impl Role {
    fn is_played_by(self, class: &Class) -> bool {
        let is_xml_id = || {
            class
                .name
                .as_ref()
                .is_some_and(|name| name.is(XML_NAMESPACE, "id"))
        };
        class.kind == NodeKind::Attribute
            && match self {
                Self::Id => class.flags.contains(ClassFlags::ID) || is_xml_id(),
                Self::Reference => class.flags.contains(ClassFlags::IDREFS),
            }
    }
}

/// The attributes of one document that play a role, sorted by the hash of each name they hold.
struct Table {
    /// The tree's number and the document's row. Trees never change and numbers are not reused.
    document: (u64, Row),
    role: Role,
    entries: Vec<(u64, Row)>,
}

impl Table {
    fn new(tree: &Tree, root: Row, role: Role) -> Self {
        let plays: Vec<bool> = tree
            .synopsis()
            .classes()
            .iter()
            .map(|class| role.is_played_by(class))
            .collect();
        let mut entries = Vec::new();
        if plays.contains(&true) {
            for row in (root..tree.end(root)).filter(|&row| plays[tree.class_id(row).index()]) {
                entries.extend(
                    tree.string_value(row)
                        .split_ascii_whitespace()
                        .map(|name| (hash(name), row)),
                );
            }
        }
        entries.sort_unstable();
        Self {
            document: (tree.id(), root),
            role,
            entries,
        }
    }

    /// The attributes that hold `name`, in document order.
    fn find(&self, tree: &Tree, name: &str) -> impl Iterator<Item = Row> {
        let (wanted, is_name) = (hash(name), is_ncname(name));
        let first = self.entries.partition_point(|entry| entry.0 < wanted);
        let candidates = self.entries[first..]
            .iter()
            .take_while(move |entry| is_name && entry.0 == wanted);
        candidates
            .map(|entry| entry.1)
            .filter(move |&row| match self.role {
                Role::Id => tree.string_value(row).trim_ascii() == name,
                Role::Reference => tree
                    .string_value(row)
                    .split_ascii_whitespace()
                    .any(|held| held == name),
            })
    }
}

fn hash(name: &str) -> u64 {
    FixedState::default().hash_one(name)
}

/// Collects rows with the table of the node's document. A thread keeps its last few tables, so
/// that calls in a loop do not each scan the document.
fn search(
    node: NodeRef,
    role: Role,
    collect: impl FnOnce(&Table, &mut Vec<Row>),
) -> Result<Sequence> {
    const KEPT_TABLES: usize = 4;
    thread_local! {
        static TABLES: RefCell<Vec<Table>> = const { RefCell::new(Vec::new()) };
    }
    let root = node.tree.root(node.row);
    if node.tree.kind(root) != NodeKind::Document {
        return Err(err!(
            FODC0001,
            "IDs can be looked up only in a tree whose root is a document node"
        ));
    }
    let mut found = Vec::new();
    TABLES.with_borrow_mut(|tables| {
        let kept = tables
            .iter()
            .position(|table| table.document == (node.tree.id(), root) && table.role == role);
        let table = kept.map_or_else(
            || Table::new(node.tree, root, role),
            |index| tables.remove(index),
        );
        collect(&table, &mut found);
        tables.truncate(KEPT_TABLES - 1);
        tables.insert(0, table);
    });
    found.sort_unstable();
    found.dedup();
    Ok(Sequence::from_rows(node.tree, found))
}
