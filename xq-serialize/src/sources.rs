//! Parameters from a map and from a `serialization-parameters` element.

use xq_tree::{Node, NodeKind, QName, Row, Tree};
use xq_xdm::{
    Atomic, AtomicType, Error, ErrorCode, Item, ItemType, Map, Occurrence, Result, Sequence,
    SequenceType, err, ns,
};

use crate::Parameters;

impl Parameters {
    /// The parameters that the second argument of `fn:serialize` gives: a map, an
    /// `output:serialization-parameters` element, or nothing.
    pub fn from_item(item: Option<&Item>) -> Result<Self> {
        let mut parameters = Self::default();
        match item {
            None => {}
            Some(Item::Map(map)) => parameters.merge_map(map)?,
            Some(Item::Node(node))
                if node.kind() == NodeKind::Element && is_root_name(node.name()) =>
            {
                parameters.merge_element(node)?;
            }
            Some(_) => {
                return Err(err!(
                    XPTY0004,
                    "expected a map or an output:serialization-parameters element"
                ));
            }
        }
        Ok(parameters)
    }

    /// Adds the entries of a map, by the rules of `fn:serialize`. Unknown keys are ignored.
    pub fn merge_map(&mut self, map: &Map) -> Result<()> {
        self.omit_xml_declaration.get_or_insert(true);
        self.html_version.get_or_insert(5.0);
        for (key, value) in map.iter() {
            let Some(name) = key.as_str() else { continue };
            let typed = |kind: AtomicType, occurrence| {
                SequenceType::new(ItemType::from(kind), occurrence)
                    .coerce(value.clone())
                    .map_err(|error| error.context(name))
            };
            let names = || -> Result<Vec<QName>> {
                let names = typed(AtomicType::QName, Occurrence::ZeroOrMore)?;
                Ok(names
                    .iter()
                    .filter_map(|item| item.as_atomic()?.as_qname().cloned())
                    .collect())
            };
            let kind = match name {
                "cdata-section-elements" => {
                    self.cdata_section_elements = names()?;
                    continue;
                }
                "suppress-indentation" => {
                    self.suppress_indentation = names()?;
                    continue;
                }
                "use-character-maps" => {
                    self.merge_character_map(value)?;
                    continue;
                }
                "method" | "json-node-output-method"
                    if names().is_ok_and(|names| names.len() == 1) =>
                {
                    return Err(err!(
                        SEPM0016,
                        "{name} names an output method that is not supported"
                    ));
                }
                "html-version" => AtomicType::Decimal,
                "allow-duplicate-names"
                | "byte-order-mark"
                | "escape-uri-attributes"
                | "include-content-type"
                | "indent"
                | "omit-xml-declaration"
                | "standalone"
                | "undeclare-prefixes" => AtomicType::Boolean,
                _ if Self::NAMES.contains(&name) => AtomicType::String,
                _ => continue,
            };
            if let Some(Item::Atomic(value)) = typed(kind, Occurrence::ZeroOrOne)?.iter().next() {
                self.set(name, &value.to_str())?;
            }
        }
        Ok(())
    }

    fn merge_character_map(&mut self, value: &Sequence) -> Result<()> {
        let mismatch = || {
            err!(
                XPTY0004,
                "use-character-maps must be a map from strings to strings"
            )
        };
        let string = |atomic: &Atomic| {
            atomic
                .as_str()
                .filter(|_| atomic.ty().is_subtype_of(AtomicType::String))
                .map(str::to_owned)
                .ok_or_else(mismatch)
        };
        let map = match value.iter().next() {
            None => return Ok(()),
            Some(Item::Map(map)) if value.len() == 1 => map,
            Some(_) => return Err(mismatch()),
        };
        for (key, replacement) in map.iter() {
            let replacement = match replacement.iter().next() {
                Some(Item::Atomic(atomic)) if replacement.len() == 1 => string(&atomic)?,
                _ => return Err(mismatch()),
            };
            let key = string(key)?;
            let character = key.parse().map_err(|_| {
                err!(
                    SEPM0016,
                    "\"{key}\" in a character map is not one character"
                )
            })?;
            self.character_map.insert(character, replacement);
        }
        Ok(())
    }

    /// Adds the settings in an `output:serialization-parameters` element, or in a document that
    /// has one at its root.
    pub fn merge_element(&mut self, node: &Node) -> Result<()> {
        let tree = node.tree();
        let root = if node.kind() == NodeKind::Document {
            elements(tree, node.row()).next().map(|(row, _)| row)
        } else {
            Some(node.row())
        };
        let Some(root) = root.filter(|&row| is_root_name(tree.name(row))) else {
            return Err(err!(
                SEPM0017,
                "expected an output:serialization-parameters element"
            ));
        };
        let [] = attributes(tree, root, [])?;
        let mut seen = Vec::new();
        for (row, name) in elements(tree, root) {
            if seen.contains(&name) {
                return Err(err!(
                    SEPM0019,
                    "the serialization parameter {name} is given twice"
                ));
            }
            seen.push(name);
            match (name.uri(), name.local_name()) {
                (ns::OUTPUT, "use-character-maps") => {
                    self.merge_character_map_element(tree, row)?
                }
                (ns::OUTPUT, local) => {
                    let [value] = attributes(tree, row, ["value"])?;
                    let resolve =
                        |prefix: &str| tree.resolve_prefix(row, prefix).map(str::to_owned);
                    self.set_with_namespaces(local, value, &resolve)
                        .map_err(as_invalid_element)?;
                }
                ("", _) => {
                    return Err(err!(
                        SEPM0017,
                        "the serialization parameter {name} is in no namespace"
                    ));
                }
                _ => {}
            }
        }
        Ok(())
    }

    fn merge_character_map_element(&mut self, tree: &Tree, parent: Row) -> Result<()> {
        let [] = attributes(tree, parent, [])?;
        self.character_map.clear();
        for (row, name) in
            elements(tree, parent).filter(|(_, name)| matches!(name.uri(), "" | ns::OUTPUT))
        {
            if !name.is(ns::OUTPUT, "character-map") {
                return Err(err!(
                    SEPM0017,
                    "expected output:character-map, found {name}"
                ));
            }
            let [key, replacement] = attributes(tree, row, ["character", "map-string"])?;
            let character = key.parse().map_err(|_| {
                err!(
                    SEPM0017,
                    "\"{key}\" in a character map is not one character"
                )
            })?;
            if self
                .character_map
                .insert(character, replacement.to_owned())
                .is_some()
            {
                return Err(err!(
                    SEPM0018,
                    "the character \"{character}\" is mapped twice"
                ));
            }
        }
        Ok(())
    }
}

fn is_root_name(name: Option<&QName>) -> bool {
    name.is_some_and(|name| name.is(ns::OUTPUT, "serialization-parameters"))
}

fn as_invalid_element(error: Error) -> Error {
    if error.is(ErrorCode::SESU0011) {
        error
    } else {
        error.with_code(ErrorCode::SEPM0017)
    }
}

fn elements(tree: &Tree, parent: Row) -> impl Iterator<Item = (Row, &QName)> {
    tree.children(parent)
        .filter(|&row| tree.kind(row) == NodeKind::Element)
        .filter_map(|row| Some((row, tree.name(row)?)))
}

/// The values of exactly these attributes. Others are allowed only in a foreign namespace.
fn attributes<'t, const N: usize>(
    tree: &'t Tree,
    element: Row,
    names: [&str; N],
) -> Result<[&'t str; N]> {
    let owner = tree.name(element).map_or("", QName::lexical);
    let mut values = [None; N];
    for row in tree.attributes(element) {
        let Some(name) = tree
            .name(row)
            .filter(|name| matches!(name.uri(), "" | ns::OUTPUT))
        else {
            continue;
        };
        match names.iter().position(|known| name.is("", known)) {
            Some(at) => values[at] = Some(tree.string_value(row)),
            None => return Err(err!(SEPM0017, "{owner} does not take the attribute {name}")),
        }
    }
    match values.iter().position(Option::is_none) {
        Some(at) => Err(err!(SEPM0017, "{owner} lacks the attribute {}", names[at])),
        None => Ok(values.map(Option::unwrap_or_default)),
    }
}
