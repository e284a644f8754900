//! The element, path and CAS indexes: stored, built on demand, or seen through a patch.
//!
//! Each is a list of rows. The path index has one for each class and the element index one for
//! each name, in document order. The CAS index has the rows of a class in the order of their
//! values, and reads the values from the tree, so a lookup touches a page for each step of a
//! binary search. It is bad at wide ranges, whose rows must be sorted back into document order.

mod build;
mod lazy;
mod patched;
mod stored;
mod values;

use xq_tree::{Class, ClassId, NodeKind, QName, Synopsis};

pub(crate) use build::build;
pub use lazy::attach_lazy_index;
pub(crate) use patched::PatchedIndex;
pub(crate) use stored::StoredIndex;
pub(crate) use values::{is_in_range, parse_double, partition_point};

/// Whether the path index lists the nodes of a class.
pub(crate) fn is_listed(class: &Class) -> bool {
    matches!(class.kind, NodeKind::Element | NodeKind::Attribute)
}

/// Whether the CAS index covers a class: attributes, and elements that have no child elements.
fn has_values(synopsis: &Synopsis, id: ClassId) -> bool {
    let is_element = |&child: &ClassId| synopsis.class(child).kind == NodeKind::Element;
    is_listed(synopsis.class(id)) && !synopsis.children(id).iter().any(is_element)
}

/// The classes of elements, grouped by name. Groups are in the order of their first classes.
struct Names {
    numbers: foldhash::HashMap<QName, usize>,
    groups: Vec<Vec<ClassId>>,
}

impl Names {
    fn new(synopsis: &Synopsis) -> Self {
        let mut names = Self {
            numbers: Default::default(),
            groups: Vec::new(),
        };
        for (id, class) in synopsis.ids().zip(synopsis.classes()) {
            if let (NodeKind::Element, Some(name)) = (class.kind, &class.name) {
                let number = *names
                    .numbers
                    .entry(name.clone())
                    .or_insert(names.groups.len());
                names.groups.resize_with(names.numbers.len(), Vec::new);
                names.groups[number].push(id);
            }
        }
        names
    }

    fn find(&self, name: &QName) -> Option<(usize, &[ClassId])> {
        self.numbers
            .get(name)
            .map(|&number| (number, &self.groups[number][..]))
    }
}
