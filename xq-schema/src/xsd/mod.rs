//! XML Schema to grammar: declarations, and how they refer to each other.
//!
//! A type that uses something not understood, or not read, becomes the type that allows anything.
//! Validation then accepts its elements as they are, and nothing is inferred about them.

mod documents;
mod types;

use std::collections::BTreeMap;
use std::path::Path;

use documents::{Documents, Expanded, Part, SCHEMA_NAMESPACE};
use foldhash::HashMap;
use xq_tree::Row;

use crate::grammar::{Attribute, Grammar, Name, RulesBuilder, Text, Type};
use crate::{Occurs, SchemaError};

pub(crate) fn read(path: &Path, options: &xq_xml::Options) -> Result<Grammar, SchemaError> {
    let documents = Documents::read(path, options)?;
    let mut compiler = Compiler {
        components: documents.components(),
        unread: &documents.unread,
        ..Compiler::default()
    };
    compiler.builder.rules.instance_attributes = true;
    compiler.declare_globals()?;
    let named = compiler
        .components
        .iter()
        .filter(|((space, _), _)| *space == "type");
    for (name, part) in named
        .map(|((_, name), part)| (name.clone(), *part))
        .collect::<Vec<_>>()
    {
        if part.kind() == "complexType" {
            let own = compiler.complex_type(part, 0)?;
            compiler.builder.rules.types[own].name = Some(name.clone());
            compiler.named_types.push((name, own));
        }
    }
    // Element declarations wait in a queue, so that recursive schemas need no recursion here.
    while let Some((element, part)) = compiler.untyped.pop() {
        compiler.builder.rules.elements[element].types = compiler.element_types(part)?;
    }
    Ok(compiler.builder.finish(compiler.globals.into_values()))
}

/// Why a part of a schema was not compiled.
enum Stop {
    NotUnderstood,
    Error(SchemaError),
}

impl From<SchemaError> for Stop {
    fn from(error: SchemaError) -> Self {
        Stop::Error(error)
    }
}

#[derive(Default)]
struct Compiler<'a> {
    builder: RulesBuilder,
    components: BTreeMap<(&'a str, Expanded), Part<'a>>,
    unread: &'a [String],
    globals: BTreeMap<Expanded, usize>,
    /// The direct members of each substitution group.
    members: HashMap<usize, Vec<usize>>,
    named_types: Vec<(Expanded, usize)>,
    /// The types, model groups and local elements that are compiled already.
    compiled: HashMap<(u64, Row), usize>,
    /// The same for the types that no schema document defines, and the stand-ins of wildcards.
    built_in: HashMap<BuiltIn, usize>,
    stand_ins: HashMap<(Name, BuiltIn), usize>,
    untyped: Vec<(usize, Part<'a>)>,
}

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
enum BuiltIn {
    /// Text only.
    Simple,
    /// `xs:anyType`: anything, but what has a global declaration must obey it.
    Lax,
    /// Anything.
    Skip,
}

impl<'a> Compiler<'a> {
    fn declare_globals(&mut self) -> Result<(), SchemaError> {
        let elements = self
            .components
            .iter()
            .filter(|((space, _), _)| *space == "element");
        let elements: Vec<_> = elements
            .map(|((_, name), part)| (name.clone(), *part))
            .collect();
        for (name, part) in &elements {
            let element = self.declare(name.clone(), *part);
            self.globals.insert(name.clone(), element);
        }
        for (name, part) in &elements {
            for head in part
                .get("substitutionGroup")
                .unwrap_or("")
                .split_ascii_whitespace()
            {
                if let Some(&head) = self.globals.get(&part.resolve(head)?) {
                    self.members
                        .entry(head)
                        .or_default()
                        .push(self.globals[name]);
                }
            }
        }
        Ok(())
    }

    fn declare(&mut self, (uri, local): Expanded, part: Part<'a>) -> usize {
        let element = self.builder.element(Name::Exact { uri, local }, Vec::new());
        self.builder.rules.elements[element].nillable =
            part.flag("nillable") || part.is_redefinition();
        if !part.flag("abstract") {
            self.untyped.push((element, part));
        }
        element
    }

    /// The top-level component that a reference on `part` names.
    fn component(&self, space: &'a str, part: Part<'a>, lexical: &str) -> Result<Part<'a>, Stop> {
        let key = (space, part.resolve(lexical)?);
        match self.components.get(&key) {
            Some(found) if !found.is_redefinition() => Ok(*found),
            None if !self.unread.contains(&key.1.0) => Err(part
                .error(format!("the {space} {lexical} is not defined"))
                .into()),
            _ => Err(Stop::NotUnderstood),
        }
    }

    /// The declared type of an element, then the named complex types that are derived from it.
    fn element_types(&mut self, part: Part<'a>) -> Result<Vec<usize>, SchemaError> {
        match self.declared_type(part) {
            Ok((own, None)) => Ok(vec![own]),
            Ok((own, Some(base))) => {
                let derived = self
                    .named_types
                    .iter()
                    .filter(|(name, _)| self.derives(name, &base));
                Ok([own]
                    .into_iter()
                    .chain(derived.map(|&(_, derived)| derived))
                    .collect())
            }
            Err(Stop::NotUnderstood) => Ok(vec![self.built_in(BuiltIn::Skip)]),
            Err(Stop::Error(error)) => Err(error),
        }
    }

    fn declared_type(&mut self, mut part: Part<'a>) -> Result<(usize, Option<Expanded>), Stop> {
        for _ in 0..=self.globals.len() {
            if part.is_redefinition() || part.child(&["alternative"]).is_some() {
                return Err(Stop::NotUnderstood);
            } else if let Some(lexical) = part.get("type") {
                return Ok((
                    self.named_type(part, lexical, 0)?,
                    Some(part.resolve(lexical)?),
                ));
            } else if let Some(inner) = part.child(&["complexType"]) {
                return Ok((self.complex_type(inner, 0)?, None));
            } else if part.child(&["simpleType"]).is_some() {
                return Ok((self.built_in(BuiltIn::Simple), None));
            }
            match part
                .get("substitutionGroup")
                .and_then(|heads| heads.split_ascii_whitespace().next())
            {
                Some(head) => part = self.component("element", part, head)?,
                None => {
                    return Ok((
                        self.built_in(BuiltIn::Lax),
                        Some((SCHEMA_NAMESPACE.into(), "anyType".into())),
                    ));
                }
            }
        }
        Err(part.error("a substitution group contains itself").into())
    }

    fn named_type(&mut self, part: Part<'a>, lexical: &str, depth: usize) -> Result<usize, Stop> {
        let (uri, local) = part.resolve(lexical)?;
        if uri == SCHEMA_NAMESPACE
            && !self
                .components
                .contains_key(&("type", (uri, local.clone())))
        {
            return Ok(self.built_in(if local == "anyType" {
                BuiltIn::Lax
            } else {
                BuiltIn::Simple
            }));
        }
        let definition = self.component("type", part, lexical)?;
        if definition.kind() == "simpleType" {
            return Ok(self.built_in(BuiltIn::Simple));
        }
        Ok(self.complex_type(definition, depth)?)
    }

    /// Whether the type `name` is derived from `base` in one step or more.
    fn derives(&self, name: &Expanded, base: &Expanded) -> bool {
        let base_of = |name: &Expanded| {
            let part = *self.components.get(&("type", name.clone()))?;
            let content = part
                .child(&["simpleContent", "complexContent"])
                .unwrap_or(part);
            let derivation = content.child(&["extension", "restriction"])?;
            derivation.resolve(derivation.get("base")?).ok()
        };
        let mut bases =
            std::iter::successors(base_of(name), base_of).take(crate::grammar::MOST_DEPTH);
        (base.0 == SCHEMA_NAMESPACE && base.1 == "anyType") || bases.any(|own| own == *base)
    }

    fn built_in(&mut self, kind: BuiltIn) -> usize {
        if let Some(&own) = self.built_in.get(&kind) {
            return own;
        }
        let empty = self.builder.empty();
        let own = self.builder.add_type(Type {
            absorbs_subtypes: true,
            ..Type::new(empty, Text::Any)
        });
        self.built_in.insert(kind, own);
        if kind != BuiltIn::Simple {
            let content = self.wildcard(Vec::new(), true, Some(kind), Occurs::UNKNOWN);
            let own = &mut self.builder.rules.types[own];
            own.content = content;
            own.attributes.push(Attribute {
                name: Name::any(),
                required: false,
                values: Vec::new(),
            });
        }
        own
    }

    /// An element wildcard over `uris`, or with `negated` over the other namespaces. `undeclared`
    /// is the type of the elements without a global declaration; a strict wildcard has none.
    fn wildcard(
        &mut self,
        uris: Vec<String>,
        negated: bool,
        undeclared: Option<BuiltIn>,
        occurs: Occurs,
    ) -> usize {
        let covers = |uri: &String| uris.contains(uri) != negated;
        let globals = self
            .globals
            .iter()
            .filter(|((uri, _), _)| covers(uri) && undeclared != Some(BuiltIn::Skip));
        let (except, mut elements): (Vec<_>, Vec<_>) =
            globals.map(|(name, &at)| (name.clone(), at)).unzip();
        let unread: Vec<_> = self
            .unread
            .iter()
            .filter(|uri| covers(uri))
            .cloned()
            .collect();
        match undeclared {
            Some(kind) => elements.push(self.stand_in(
                Name::Wild {
                    uris,
                    negated,
                    except,
                },
                kind,
            )),
            None if unread.is_empty() => {}
            None => elements.push(self.stand_in(
                Name::Wild {
                    uris: unread,
                    negated: false,
                    except,
                },
                BuiltIn::Lax,
            )),
        }
        self.builder.choice(elements, occurs)
    }

    fn stand_in(&mut self, name: Name, kind: BuiltIn) -> usize {
        let own = self.built_in(kind);
        let entry = self.stand_ins.entry((name, kind));
        *entry.or_insert_with_key(|(name, _)| self.builder.element(name.clone(), vec![own]))
    }
}
