//! The path synopsis: one class for each distinct path from a root to a node.

use std::sync::OnceLock;

use crate::{NodeKind, QName};

/// The number of a [`Class`] in its [`Synopsis`]. A parent's is lower than its children's.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct ClassId(pub u32);

impl ClassId {
    /// The number as an index.
    #[inline(always)]
    pub fn index(self) -> usize {
        self.0 as usize
    }
}

/// Properties that set apart nodes with the same path. The bits are part of the stored format.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub struct ClassFlags(pub u8);

impl ClassFlags {
    /// No property.
    pub const NONE: Self = Self(0);
    /// An attribute that a DTD declares as `ID`.
    pub const ID: Self = Self(1);
    /// An attribute that a DTD declares as `IDREF` or `IDREFS`.
    pub const IDREFS: Self = Self(2);
    /// An element whose type is `xs:anyType` and not `xs:untyped`.
    pub const ANY_TYPE: Self = Self(4);

    /// Whether all of `flags` are set.
    #[inline]
    pub fn contains(self, flags: Self) -> bool {
        self.0 & flags.0 == flags.0
    }
}

/// The nodes that have the same kind, name, prefix and flags, and parents of the same class.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Class {
    /// The class of the nodes' parents. Roots have none.
    pub parent: Option<ClassId>,
    /// The nodes' kind.
    pub kind: NodeKind,
    /// The nodes' flags.
    pub flags: ClassFlags,
    /// The nodes' name, if their kind has one.
    pub name: Option<QName>,
    /// The number of ancestors that each node has.
    pub level: u32,
    /// The number of nodes. It can be 0 after an update.
    pub count: u32,
    /// The number of distinct parents that the nodes have. When it equals `count`, no parent has
    /// two. When it equals the parent class's `count`, every parent has one or more.
    pub parents: u32,
}

/// All classes of one tree.
#[derive(Clone, Debug, Default)]
pub struct Synopsis {
    classes: Vec<Class>,
    /// For each class the start of its run in the second list, which groups classes by parent.
    children: OnceLock<(Vec<u32>, Vec<ClassId>)>,
    by_name: OnceLock<foldhash::HashMap<QName, Vec<ClassId>>>,
    roots: Vec<ClassId>,
}

impl Synopsis {
    /// Adds a class without nodes. Panics if `parent` is not yet a class.
    #[doc(hidden)]
    pub fn add(
        &mut self,
        parent: Option<ClassId>,
        kind: NodeKind,
        name: Option<QName>,
        flags: ClassFlags,
    ) -> ClassId {
        let level = parent.map_or(0, |parent| self.class(parent).level + 1);
        self.children.take();
        self.by_name.take();
        if parent.is_none() {
            self.roots.push(ClassId(self.classes.len() as u32));
        }
        self.classes.push(Class {
            parent,
            kind,
            flags,
            name,
            level,
            count: 0,
            parents: 0,
        });
        ClassId(self.classes.len() as u32 - 1)
    }

    /// The `count` and `parents` of a class, to change them.
    #[inline(always)]
    #[doc(hidden)]
    pub fn counts_mut(&mut self, id: ClassId) -> (&mut u32, &mut u32) {
        let class = &mut self.classes[id.index()];
        (&mut class.count, &mut class.parents)
    }

    /// The class with this number.
    #[inline(always)]
    pub fn class(&self, id: ClassId) -> &Class {
        &self.classes[id.index()]
    }

    /// All classes, by number.
    #[inline(always)]
    pub fn classes(&self) -> &[Class] {
        &self.classes
    }

    /// The numbers of all classes, parents before their children.
    pub fn ids(&self) -> impl DoubleEndedIterator<Item = ClassId> + ExactSizeIterator + use<> {
        (0..self.classes.len() as u32).map(ClassId)
    }

    /// The classes whose parent is `id`, attributes and namespace declarations among them.
    pub fn children(&self, id: ClassId) -> &[ClassId] {
        let (starts, children) = self.children.get_or_init(|| self.group_by_parent());
        &children[starts[id.index()] as usize..starts[id.index() + 1] as usize]
    }

    /// The classes of any kind that have this name, whatever their prefix, in ascending order.
    pub fn named(&self, name: &QName) -> &[ClassId] {
        let by_name = self.by_name.get_or_init(|| {
            let mut by_name = foldhash::HashMap::<_, Vec<_>>::default();
            for id in self.ids() {
                if let Some(name) = &self.class(id).name {
                    by_name.entry(name.clone()).or_default().push(id);
                }
            }
            by_name
        });
        by_name.get(name).map_or(&[], Vec::as_slice)
    }

    /// The classes that have no parent, in ascending order.
    pub fn roots(&self) -> &[ClassId] {
        &self.roots
    }

    /// The path of a class in XPath notation, such as `/book/@id`.
    pub fn path(&self, id: ClassId) -> String {
        let upwards = std::iter::successors(Some(self.class(id)), |class| {
            Some(self.class(class.parent?))
        });
        let mut steps: Vec<String> = upwards
            .map(|class| {
                let name = class.name.as_ref().map_or("", QName::lexical);
                match class.kind {
                    NodeKind::Document => String::new(),
                    NodeKind::Element => name.into(),
                    NodeKind::Text => "text()".into(),
                    NodeKind::Comment => "comment()".into(),
                    NodeKind::ProcessingInstruction => format!("processing-instruction({name})"),
                    NodeKind::Attribute => format!("@{name}"),
                    NodeKind::Namespace => format!("namespace::{name}"),
                }
            })
            .collect();
        steps.reverse();
        if steps == [""] {
            "/".into()
        } else {
            steps.join("/")
        }
    }

    fn group_by_parent(&self) -> (Vec<u32>, Vec<ClassId>) {
        let mut starts = vec![0u32; self.classes.len() + 1];
        for parent in self.classes.iter().filter_map(|class| class.parent) {
            starts[parent.index()] += 1;
        }
        let mut total = 0;
        for start in &mut starts {
            total += *start;
            *start = total;
        }
        let mut children = vec![ClassId(0); total as usize];
        for id in self.ids().rev() {
            if let Some(parent) = self.class(id).parent {
                starts[parent.index()] -= 1;
                children[starts[parent.index()] as usize] = id;
            }
        }
        (starts, children)
    }
}
