//! The rule that no element ends up with two attributes of one name.

use foldhash::{HashMap, HashSet};
use xq_tree::edit::Edit;
use xq_xdm::{NodeKind, QName, Result, Row, err};

use super::pending::{Change, Primitive, new_names};

/// Checks every element whose attributes change, even one that is deleted or replaced: its
/// subtree is still a part of the data model.
pub(super) fn check_distinct(primitives: &[Primitive]) -> Result<()> {
    let changes = primitives.iter().filter_map(|primitive| match primitive {
        Primitive::Edit(change) => Some(change),
        Primitive::Put(_) => None,
    });
    let key = |change: &Change| (change.target.tree().id(), change.target.row());
    let of_attributes = || {
        changes
            .clone()
            .filter(|change| change.target.kind() == NodeKind::Attribute)
    };
    let removed: HashSet<_> = of_attributes()
        .filter(|change| matches!(change.edit, Edit::Delete | Edit::Replace(_)))
        .map(key)
        .collect();
    let renamed: HashSet<_> = of_attributes()
        .filter(|change| matches!(change.edit, Edit::Rename(_)))
        .map(key)
        .collect();

    let mut taken: HashMap<(u64, Row), HashSet<QName>> = HashMap::default();
    for change in changes {
        if matches!(change.edit, Edit::Rename(_))
            && (change.target.kind() != NodeKind::Attribute || removed.contains(&key(change)))
        {
            continue;
        }
        let Some((element, names)) = new_names(change) else {
            continue;
        };
        let tree = element.tree();
        let taken = taken.entry((tree.id(), element.row())).or_insert_with(|| {
            let stays = |&row: &Row| {
                !removed.contains(&(tree.id(), row)) && !renamed.contains(&(tree.id(), row))
            };
            tree.attributes(element.row())
                .filter(stays)
                .filter_map(|row| tree.name(row).cloned())
                .collect()
        });
        if let Some(name) = names.into_iter().find(|&name| !taken.insert(name.clone())) {
            return Err(err!(
                XUDY0021,
                "an element would have two attributes named {name}"
            )
            .at(change.span));
        }
    }
    Ok(())
}
