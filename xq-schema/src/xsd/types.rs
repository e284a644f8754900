//! Complex types: derivation, content models and attributes.

use foldhash::HashSet;

use super::documents::Part;
use super::{BuiltIn, Compiler, Stop};
use crate::grammar::{Attribute, Group, MOST_DEPTH, Name, Term, Text, Type};
use crate::{Occurs, SchemaError};

impl<'a> Compiler<'a> {
    pub(super) fn complex_type(
        &mut self,
        part: Part<'a>,
        depth: usize,
    ) -> Result<usize, SchemaError> {
        if let Some(&own) = self.compiled.get(&part.id()) {
            return Ok(own);
        }
        let own = match self.define(part, deeper(part, depth)?) {
            Ok(own) => own,
            Err(Stop::Error(error)) => return Err(error),
            Err(Stop::NotUnderstood) => {
                let anything = self.built_in(BuiltIn::Skip);
                self.builder.rules.types[anything].clone()
            }
        };
        let own = self.builder.add_type(own);
        self.compiled.insert(part.id(), own);
        Ok(own)
    }

    fn define(&mut self, part: Part<'a>, depth: usize) -> Result<Type, Stop> {
        let schema = part.schema();
        if schema.child(&["defaultOpenContent"]).is_some()
            || schema.get("defaultAttributes").is_some()
        {
            return Err(Stop::NotUnderstood);
        }
        let wrapper = part.child(&["simpleContent", "complexContent"]);
        let body = match wrapper {
            Some(wrapper) => wrapper
                .child(&["extension", "restriction"])
                .ok_or(Stop::NotUnderstood)?,
            None => part,
        };
        let simple = wrapper.is_some_and(|wrapper| wrapper.kind() == "simpleContent");
        let mixed = wrapper
            .filter(|wrapper| wrapper.get("mixed").is_some())
            .unwrap_or(part)
            .flag("mixed");
        let text = if simple || mixed {
            Text::Any
        } else {
            Text::Whitespace
        };
        let mut own = Type::new(self.builder.empty(), text);
        for child in body.children().filter(|_| !simple) {
            match child.kind() {
                "attribute" | "attributeGroup" | "anyAttribute" | "assert" => {}
                _ => own.content = self.particle(child, depth)?,
            }
        }
        if let Some(lexical) = body.get("base") {
            let base = self.named_type(body, lexical, depth)?;
            let base = self.builder.rules.types[base].clone();
            let extends = body.kind() == "extension";
            let anything = self.built_in.get(&BuiltIn::Skip);
            if anything.is_some_and(|&own| self.builder.rules.types[own].content == base.content) {
                return Err(Stop::NotUnderstood);
            }
            own.attributes = base.attributes;
            own.attributes
                .retain(|attribute| extends || !attribute.name.is_wild());
            if extends {
                own.content = self.extend(base.content, own.content);
                own.text = if base.text == Text::Any {
                    Text::Any
                } else {
                    text
                };
            }
        }
        self.attributes(body, &mut own.attributes)?;
        Ok(own)
    }

    /// The content of a base type, followed by that of its extension.
    fn extend(&mut self, base: usize, more: usize) -> usize {
        let is_all = |at: usize| {
            matches!(
                self.builder.rules.particles[at].term,
                Term::Group(Group::All, _)
            )
        };
        let group = if is_all(base) && is_all(more) {
            Group::All
        } else {
            Group::Sequence
        };
        self.builder
            .particle(Term::Group(group, vec![base, more]), Occurs::ONE)
    }

    fn particle(&mut self, part: Part<'a>, depth: usize) -> Result<usize, Stop> {
        let (occurs, depth) = (occurs(part)?, deeper(part, depth)?);
        let group = match part.kind() {
            "element" => return self.element(part, occurs),
            "any" => {
                let (uris, negated) = namespaces(part)?;
                let undeclared = match part.get("processContents") {
                    Some("lax") => Some(BuiltIn::Lax),
                    Some("skip") => Some(BuiltIn::Skip),
                    _ => None,
                };
                return Ok(self.wildcard(uris, negated, undeclared, occurs));
            }
            "group" => {
                let definition = self.component("group", part, part.get("ref").unwrap_or(""))?;
                let model = match self.compiled.get(&definition.id()) {
                    Some(&model) => model,
                    None => self.particle(
                        definition.children().next().ok_or(Stop::NotUnderstood)?,
                        depth,
                    )?,
                };
                self.compiled.insert(definition.id(), model);
                let model = self.builder.rules.particles[model].term.clone();
                return Ok(self.builder.particle(model, occurs));
            }
            "sequence" => Group::Sequence,
            "choice" => Group::Choice,
            "all" => Group::All,
            _ => return Err(Stop::NotUnderstood),
        };
        let members = part
            .children()
            .map(|child| self.particle(child, depth))
            .collect::<Result<_, _>>()?;
        Ok(self.builder.particle(Term::Group(group, members), occurs))
    }

    fn element(&mut self, part: Part<'a>, occurs: Occurs) -> Result<usize, Stop> {
        let Some(lexical) = part.get("ref") else {
            let element = self.declare(part.declared_name()?, part);
            return Ok(self.builder.particle(Term::Element(element), occurs));
        };
        let Some(&head) = self.globals.get(&part.resolve(lexical)?) else {
            return self
                .component("element", part, lexical)
                .and(Err(Stop::NotUnderstood));
        };
        let (mut group, mut seen, mut next) = (vec![head], HashSet::from_iter([head]), 0);
        while let Some(&member) = group.get(next) {
            let members = self.members.get(&member).into_iter().flatten();
            group.extend(members.filter(|&&member| seen.insert(member)));
            next += 1;
        }
        Ok(self.builder.choice(group, occurs))
    }

    /// Applies the attribute declarations of a type to those that it inherits.
    fn attributes(&self, body: Part<'a>, attributes: &mut Vec<Attribute>) -> Result<(), Stop> {
        let (mut pending, mut seen) = (vec![body], HashSet::default());
        while let Some(holder) = pending.pop() {
            for part in holder.children() {
                let name = match (part.kind(), part.get("ref")) {
                    ("attributeGroup", lexical) => {
                        let group =
                            self.component("attributeGroup", part, lexical.unwrap_or(""))?;
                        pending.extend(seen.insert(group.id()).then_some(group));
                        continue;
                    }
                    ("anyAttribute", _) => {
                        let (uris, negated) = namespaces(part)?;
                        Name::Wild {
                            uris,
                            negated,
                            except: Vec::new(),
                        }
                    }
                    ("attribute", lexical) => {
                        let (uri, local) = lexical
                            .map_or_else(|| part.declared_name(), |own| part.resolve(own))?;
                        Name::Exact { uri, local }
                    }
                    _ => continue,
                };
                attributes.retain(|inherited| inherited.name != name);
                if part.get("use") != Some("prohibited") {
                    let required = part.get("use") == Some("required");
                    attributes.push(Attribute {
                        name,
                        required,
                        values: Vec::new(),
                    });
                }
            }
        }
        Ok(())
    }
}

fn deeper(part: Part<'_>, depth: usize) -> Result<usize, SchemaError> {
    if depth < MOST_DEPTH {
        return Ok(depth + 1);
    }
    Err(part.error(format!(
        "a definition refers to itself, or nests beyond the limit of {MOST_DEPTH} levels"
    )))
}

fn occurs(part: Part<'_>) -> Result<Occurs, SchemaError> {
    let bound = |attribute| match part.get(attribute) {
        None => Ok(1),
        Some("unbounded") if attribute == "maxOccurs" => Ok(Occurs::UNBOUNDED),
        Some(text) => match text.parse::<u128>() {
            Ok(number) => Ok(u32::try_from(number).unwrap_or(Occurs::UNBOUNDED)),
            Err(_) => Err(part.error(format!("{attribute} is \"{text}\", which is not a count"))),
        },
    };
    let occurs = Occurs::new(bound("minOccurs")?, bound("maxOccurs")?);
    if occurs.min > occurs.max {
        return Err(part.error("minOccurs is greater than maxOccurs"));
    }
    Ok(occurs)
}

/// The namespaces that a wildcard lists, and whether it means all the others.
fn namespaces(part: Part<'_>) -> Result<(Vec<String>, bool), Stop> {
    let (list, negated) = match (part.get("namespace"), part.get("notNamespace")) {
        _ if part.get("notQName").is_some() => return Err(Stop::NotUnderstood),
        (_, Some(list)) => (list, true),
        (None | Some("##any"), _) => ("", true),
        (Some("##other"), _) => ("##targetNamespace ##local", true),
        (Some(list), _) => (list, false),
    };
    let uris = list.split_ascii_whitespace().map(|uri| match uri {
        "##targetNamespace" => part.target().to_owned(),
        "##local" => String::new(),
        _ => uri.to_owned(),
    });
    Ok((uris.collect(), negated))
}
