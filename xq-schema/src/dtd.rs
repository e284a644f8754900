//! DTD to grammar.

use foldhash::HashMap;
use xq_tree::XML_NAMESPACE;
use xq_xml::dtd::{self, AttributeDeclaration, AttributeDefault, Content, Dtd, Occurrence};

use crate::grammar::{Attribute, Group, Name, RulesBuilder, Term, Text, Type};
use crate::{Grammar, Occurs, SchemaError};

impl Grammar {
    /// The grammar of a DTD. Unless the DTD names its root, any declared element may be the root.
    pub fn from_dtd(dtd: &Dtd) -> Result<Self, SchemaError> {
        if let Some(part) = dtd.skipped().first() {
            let message = format!("the DTD needs {}, but {}", part.system_id, part.reason);
            return Err(SchemaError::new(message));
        }
        if dtd.elements().is_empty() {
            return Err(SchemaError::new("the DTD declares no elements"));
        }
        let mut attributes = dtd
            .elements()
            .iter()
            .flat_map(|own| dtd.attributes(&own.name));
        let mut compiler = Compiler {
            builder: RulesBuilder::default(),
            elements: HashMap::default(),
            default_namespace: attributes.any(|attribute| attribute.name == "xmlns"),
        };
        let declared: Vec<usize> = dtd
            .elements()
            .iter()
            .map(|own| compiler.element(&own.name))
            .collect();
        for (declaration, &element) in dtd.elements().iter().zip(&declared) {
            if !compiler.builder.rules.elements[element].types.is_empty() {
                return Err(SchemaError::new(format!(
                    "element {} is declared twice",
                    declaration.name
                )));
            }
            let mut own = match &declaration.content {
                Content::Empty => Type::new(compiler.builder.empty(), Text::None),
                Content::Any => Type::new(
                    compiler.builder.choice(declared.clone(), Occurs::UNKNOWN),
                    Text::Any,
                ),
                Content::Mixed(names) => {
                    let elements: Vec<_> =
                        names.iter().map(|name| compiler.element(name)).collect();
                    Type::new(
                        compiler.builder.choice(elements, Occurs::UNKNOWN),
                        Text::Any,
                    )
                }
                Content::Children(model) => Type::new(compiler.particle(model), Text::Whitespace),
            };
            own.attributes = dtd
                .attributes(&declaration.name)
                .iter()
                .filter_map(attribute)
                .collect();
            let own = compiler.builder.add_type(own);
            compiler.builder.rules.elements[element].types.push(own);
        }
        let roots = dtd
            .root()
            .map_or(declared, |root| vec![compiler.element(root)]);
        Ok(compiler.builder.finish(roots))
    }
}

struct Compiler<'a> {
    builder: RulesBuilder,
    elements: HashMap<&'a str, usize>,
    /// Whether the DTD lets an element without a prefix be in a namespace.
    default_namespace: bool,
}

impl<'a> Compiler<'a> {
    fn element(&mut self, lexical: &'a str) -> usize {
        let add = || {
            self.builder
                .element(name(lexical, self.default_namespace), Vec::new())
        };
        *self.elements.entry(lexical).or_insert_with(add)
    }

    fn particle(&mut self, particle: &'a dtd::Particle) -> usize {
        let mut group = |group, members: &'a [dtd::Particle]| {
            Term::Group(
                group,
                members.iter().map(|member| self.particle(member)).collect(),
            )
        };
        let term = match &particle.term {
            dtd::Term::Sequence(members) => group(Group::Sequence, members),
            dtd::Term::Choice(members) => group(Group::Choice, members),
            dtd::Term::Name(name) => Term::Element(self.element(name)),
        };
        let occurs = match particle.occurrence {
            Occurrence::Once => Occurs::ONE,
            Occurrence::Optional => Occurs::OPTIONAL,
            Occurrence::ZeroOrMore => Occurs::UNKNOWN,
            Occurrence::OneOrMore => Occurs::new(1, Occurs::UNBOUNDED),
        };
        self.builder.particle(term, occurs)
    }
}

/// Namespace declarations are not attributes of the data model, and are left out.
fn attribute(declaration: &AttributeDeclaration) -> Option<Attribute> {
    (declaration.name.split(':').next() != Some("xmlns")).then(|| Attribute {
        name: name(&declaration.name, false),
        required: declaration.default == AttributeDefault::Required,
        values: match &declaration.default {
            AttributeDefault::Fixed(value) => vec![value.clone()],
            _ => declaration.values.clone(),
        },
    })
}

/// An expanded name where the namespace is certain, and otherwise the name as written.
fn name(lexical: &str, default_namespace: bool) -> Name {
    match lexical.split_once(':') {
        None if !default_namespace => Name::Exact {
            uri: String::new(),
            local: lexical.into(),
        },
        Some(("xml", local)) => Name::Exact {
            uri: XML_NAMESPACE.into(),
            local: local.into(),
        },
        _ => Name::Lexical(lexical.into()),
    }
}
