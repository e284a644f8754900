//! The parts of a document that a query can reach.

/// A set of paths from the document node.
///
/// A loader keeps the nodes that any of the paths reaches, their ancestors, and the namespace
/// declarations of all those. Text nodes that were apart stay apart. Names match by their local
/// part in any namespace, which keeps what a hint about a missing namespace needs.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Projection {
    paths: Vec<Path>,
    records: Option<PathId>,
}

/// One path of a [`Projection`].
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct PathId(usize);

/// What the last step of a path matches. A name of `None` matches any.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Test {
    /// Elements with this local name.
    Element(Option<String>),
    /// Attributes with this local name.
    Attribute(Option<String>),
    /// Text nodes.
    Text,
    /// Comments and processing instructions.
    Other,
    /// Elements, text nodes, comments and processing instructions.
    Node,
}

#[derive(Clone, Debug, PartialEq, Eq)]
struct Path {
    test: Test,
    descendant: bool,
    subtree: bool,
    next: Vec<PathId>,
}

/// What is wanted below the nodes of one class.
#[derive(Clone, Default)]
pub(super) struct Wanted {
    /// The steps that a child or an attribute can take.
    steps: Vec<PathId>,
    everything: bool,
    pub(super) text: bool,
    /// Comments and processing instructions.
    pub(super) others: bool,
    /// The nodes are records, or lie inside one.
    pub(super) in_record: bool,
}

impl Default for Projection {
    fn default() -> Self {
        Self {
            paths: vec![Path {
                test: Test::Node,
                descendant: false,
                subtree: false,
                next: Vec::new(),
            }],
            records: None,
        }
    }
}

impl Projection {
    /// The path without steps, which reaches the document node.
    pub const ROOT: PathId = PathId(0);

    /// Adds the path that goes on from `from` to its children or attributes. With `descendant`, it
    /// goes on to those of all nodes below it too.
    pub fn step(&mut self, from: PathId, descendant: bool, test: Test) -> PathId {
        let same = |id: &&PathId| {
            self.paths[id.0].descendant == descendant && self.paths[id.0].test == test
        };
        if let Some(&known) = self.paths[from.0].next.iter().find(same) {
            return known;
        }
        let id = PathId(self.paths.len());
        self.paths.push(Path {
            test,
            descendant,
            subtree: false,
            next: Vec::new(),
        });
        self.paths[from.0].next.push(id);
        id
    }

    /// Also keeps all that is below the nodes that `path` reaches.
    pub fn keep_subtree(&mut self, path: PathId) {
        self.paths[path.0].subtree = true;
    }

    /// Names the elements that [`Loader::add_in_parts`](super::Loader::add_in_parts) keeps whole.
    pub fn set_records(&mut self, path: PathId) {
        self.records = Some(path);
    }

    /// Whether the whole document is kept.
    pub fn keeps_all(&self) -> bool {
        self.paths[0].subtree
    }

    pub(super) fn below_document(&self) -> Wanted {
        self.wanted(self.paths[0].next.clone(), self.keeps_all())
    }

    /// Whether an element is kept for its own sake, and what is wanted below it. `None` if nothing
    /// of it is.
    pub(super) fn element(&self, parent: &Wanted, local: &str) -> Option<(bool, Wanted)> {
        let (mut matched, mut everything, mut steps) =
            (parent.everything, parent.everything, Vec::new());
        let mut in_record = parent.in_record;
        for &id in &parent.steps {
            let path = &self.paths[id.0];
            steps.extend(path.descendant.then_some(id));
            if matches!(&path.test, Test::Element(name) if allows(name, local))
                || path.test == Test::Node
            {
                (matched, everything) = (true, everything || path.subtree);
                in_record |= self.records == Some(id);
                steps.extend(&path.next);
            }
        }
        (matched || !steps.is_empty()).then(|| {
            (
                matched,
                Wanted {
                    in_record,
                    ..self.wanted(steps, everything)
                },
            )
        })
    }

    pub(super) fn attribute(&self, parent: &Wanted, local: &str) -> bool {
        parent.everything
            || parent.steps.iter().any(
                |id| matches!(&self.paths[id.0].test, Test::Attribute(name) if allows(name, local)),
            )
    }

    fn wanted(&self, mut steps: Vec<PathId>, everything: bool) -> Wanted {
        if everything {
            return Wanted {
                steps: Vec::new(),
                everything,
                text: true,
                others: true,
                in_record: false,
            };
        }
        steps.sort_unstable();
        steps.dedup();
        let has = |test: Test| steps.iter().any(|id| self.paths[id.0].test == test);
        let (text, others) = (
            has(Test::Node) || has(Test::Text),
            has(Test::Node) || has(Test::Other),
        );
        Wanted {
            text,
            others,
            everything,
            steps,
            in_record: false,
        }
    }
}

fn allows(name: &Option<String>, local: &str) -> bool {
    name.as_deref().is_none_or(|name| name == local)
}
