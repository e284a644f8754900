//! Random documents, free or valid against a random schema.
//!
//! `a`, `b`, `c` and `d` nest, `v` and `@k` hold numbers, `t` and `@s` hold strings, and `@n`
//! numbers the elements, so that an answer shows which of them it has.

use crate::random::Random;

const NAMES: [&str; 6] = ["a", "b", "c", "d", "v", "t"];
const NUMBERS: [&str; 12] = [
    "0", "1", "1", "2", "2", "3", "4", "2.0", " 3 ", "-0", "-1.5", "NaN",
];
const STRINGS: [&str; 9] = ["x", "x", "y", "y", "xy", "1", "2", "", "é&amp;"];

#[derive(Clone)]
pub enum Content {
    Element(Element),
    Text(&'static str),
}

#[derive(Clone)]
pub struct Element {
    name: &'static str,
    attributes: Vec<String>,
    children: Vec<Content>,
}

impl Element {
    /// A root with about `size` elements below it, with mixed content and missing children.
    pub fn free(random: &mut Random, size: usize) -> Self {
        let mut maker = Maker { random, made: 0 };
        maker.free("r", size)
    }

    /// The elements that lack one node or one attribute of this one, or have a child's content in
    /// its place. `show` returns true to stop.
    pub fn smaller(&self, show: &mut dyn FnMut(Element) -> bool) -> bool {
        let with = |at: usize, instead: &[Content]| Element {
            children: [&self.children[..at], instead, &self.children[at + 1..]].concat(),
            ..self.clone()
        };
        let without = |at: usize| Element {
            attributes: [&self.attributes[..at], &self.attributes[at + 1..]].concat(),
            ..self.clone()
        };
        (0..self.children.len()).any(|at| show(with(at, &[])))
            || self
                .children
                .iter()
                .enumerate()
                .any(|(at, child)| match child {
                    Content::Element(child) => {
                        show(with(at, &child.children))
                            || child
                                .smaller(&mut |child| show(with(at, &[Content::Element(child)])))
                    }
                    Content::Text(_) => false,
                })
            || (0..self.attributes.len()).any(|at| show(without(at)))
    }
}

impl std::fmt::Display for Element {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        write!(f, "<{}{}>", self.name, self.attributes.concat())?;
        for child in &self.children {
            match child {
                Content::Element(element) => element.fmt(f)?,
                Content::Text(text) => f.write_str(text)?,
            }
        }
        write!(f, "</{}>", self.name)
    }
}

struct Maker<'a> {
    random: &'a mut Random,
    made: usize,
}

impl Maker<'_> {
    /// An element with its attributes, and with its text if it is a leaf.
    fn start(&mut self, name: &'static str, keyed: bool) -> Element {
        self.made += 1;
        let mut attributes = vec![format!(" n='{}'", self.made)];
        if name.starts_with("p:") {
            attributes.push(format!(" xmlns:p='{}'", self.random.pick(&["u", "w"])));
        }
        for (attribute, values, certain) in [("k", &NUMBERS[..], keyed), ("s", &STRINGS, false)] {
            if certain || self.random.chance(55) {
                attributes.push(format!(" {attribute}='{}'", self.random.pick(values)));
            }
        }
        let children = match name {
            "v" => vec![Content::Text(self.random.pick(&NUMBERS))],
            "t" => vec![Content::Text(self.random.pick(&STRINGS))],
            _ => Vec::new(),
        };
        Element {
            name,
            attributes,
            children,
        }
    }

    fn free(&mut self, name: &'static str, mut size: usize) -> Element {
        let mut element = self.start(name, false);
        let most = size.div_ceil(2).min(25);
        while size > 0 {
            if self.random.chance(20) {
                element.children.push(Content::Text(self.random.pick(&[
                    "x",
                    "y",
                    "1",
                    " ",
                    "x<!--c-->y",
                    "<?p x?>",
                ])));
            }
            let child = self.random.pick(&[
                "a", "a", "a", "b", "b", "b", "c", "d", "v", "v", "v", "t", "p:a",
            ]);
            let inside = if matches!(child, "v" | "t") {
                0
            } else {
                self.random.below(most + 1).min(size - 1)
            };
            element
                .children
                .push(Content::Element(self.free(child, inside)));
            size -= inside + 1;
        }
        element
    }
}

/// A content model, and how often it occurs.
struct Model(Term, &'static str);

enum Term {
    Name(usize),
    Sequence(Vec<Model>),
    Choice(Vec<Model>),
}

/// The content of `r`, `a`, `b`, `c` and `d`, and whether each requires `@k`.
pub struct Schema(Vec<(&'static str, Model, bool)>);

impl Schema {
    pub fn new(random: &mut Random) -> Self {
        let declare = |(rank, name)| {
            let model = match rank {
                0 => Model(
                    Term::Choice([0, 1].map(|name| Model(Term::Name(name), "")).into()),
                    "+",
                ),
                _ => Self::model(random, rank, 1),
            };
            (name, model, random.chance(50))
        };
        Self(
            ["r", "a", "b", "c", "d"]
                .into_iter()
                .enumerate()
                .map(declare)
                .collect(),
        )
    }

    /// Only names from `rank` on can be required, so that finite documents exist.
    fn model(random: &mut Random, rank: usize, depth: usize) -> Model {
        let members = (0..1 + random.below(3)).map(|_| {
            let name = if random.chance(85) {
                rank + random.below(NAMES.len() - rank)
            } else {
                random.below(rank)
            };
            let occurs = random.pick(if name < rank {
                &["?", "*"]
            } else {
                &["", "", "", "?", "*", "+"]
            });
            if depth > 0 && random.chance(25) {
                return Model(Self::model(random, rank, depth - 1).0, occurs);
            }
            Model(Term::Name(name), occurs)
        });
        let members = members.collect();
        Model(
            if random.chance(75) {
                Term::Sequence(members)
            } else {
                Term::Choice(members)
            },
            "",
        )
    }

    /// A valid root with roughly `size` elements below it.
    pub fn document(&self, random: &mut Random, size: usize) -> Element {
        let mut maker = Maker { random, made: 0 };
        let mut root = maker.start("r", true);
        while maker.made < size.max(2) {
            let limit = maker.made + 12;
            self.fill(&mut maker, &self.0[0].1, limit, &mut root);
        }
        root
    }

    /// Adds a match of `model`. Past `limit` elements, it adds only what is required.
    fn fill(
        &self,
        maker: &mut Maker<'_>,
        Model(term, occurs): &Model,
        limit: usize,
        parent: &mut Element,
    ) {
        let (least, more) = match *occurs {
            "?" => (0, 1),
            "*" => (0, 3),
            "+" => (1, 2),
            _ => (1, 0),
        };
        for _ in 0..least
            + if maker.made < limit {
                maker.random.below(more + 1)
            } else {
                0
            }
        {
            match term {
                Term::Sequence(all) => all
                    .iter()
                    .for_each(|model| self.fill(maker, model, limit, parent)),
                Term::Choice(any) => {
                    let chosen = &any[maker.random.below(any.len())];
                    self.fill(maker, chosen, limit, parent);
                }
                Term::Name(name) => {
                    let declaration = self.0.get(name + 1);
                    let mut child = maker.start(NAMES[*name], declaration.is_some_and(|own| own.2));
                    if let Some((_, model, _)) = declaration {
                        self.fill(maker, model, limit, &mut child);
                    }
                    parent.children.push(Content::Element(child));
                }
            }
        }
    }

    pub fn to_dtd(&self) -> String {
        fn written(Model(term, occurs): &Model) -> String {
            let group = |members: &[Model], by| {
                format!(
                    "({})",
                    members.iter().map(written).collect::<Vec<_>>().join(by)
                )
            };
            let once = match term {
                Term::Name(name) => NAMES[*name].into(),
                Term::Sequence(all) => group(all, ","),
                Term::Choice(any) => group(any, "|"),
            };
            once + occurs
        }
        let leaves = ["v", "t"].map(|name| (name, "(#PCDATA)".into(), false));
        let declarations = self
            .0
            .iter()
            .map(|(name, model, keyed)| (*name, written(model), *keyed))
            .chain(leaves);
        let declare = |(name, model, keyed): (&str, String, bool)| {
            let presence = if keyed { "REQUIRED" } else { "IMPLIED" };
            format!(
                "<!ELEMENT {name} {model}><!ATTLIST {name} n CDATA #IMPLIED k CDATA #{presence} s CDATA #IMPLIED>"
            )
        };
        declarations.map(declare).collect()
    }

    pub fn to_xsd(&self) -> String {
        fn written(Model(term, occurs): &Model) -> String {
            let least = u8::from(matches!(*occurs, "" | "+"));
            let most = if matches!(*occurs, "*" | "+") {
                "unbounded"
            } else {
                "1"
            };
            let bounds = format!("minOccurs='{least}' maxOccurs='{most}'");
            let group = |members: &[Model], by| {
                format!(
                    "<{by} {bounds}>{}</{by}>",
                    members.iter().map(written).collect::<String>()
                )
            };
            match term {
                Term::Name(name) => format!("<x:element ref='{}' {bounds}/>", NAMES[*name]),
                Term::Sequence(all) => group(all, "x:sequence"),
                Term::Choice(any) => group(any, "x:choice"),
            }
        }
        let leaves = ["v", "t"].map(|name| (name, String::new(), false));
        let declarations = self
            .0
            .iter()
            .map(|(name, model, keyed)| (*name, written(model), *keyed))
            .chain(leaves);
        let declare = |(name, model, keyed): (&str, String, bool)| {
            format!(
                "<x:element name='{name}'><x:complexType mixed='{}'>{model}<x:attribute name='n'/><x:attribute name='s'/>\
                 <x:attribute name='k' use='{}'/></x:complexType></x:element>",
                model.is_empty(),
                if keyed { "required" } else { "optional" }
            )
        };
        format!(
            "<x:schema xmlns:x='http://www.w3.org/2001/XMLSchema'>{}</x:schema>",
            declarations.map(declare).collect::<String>()
        )
    }
}
