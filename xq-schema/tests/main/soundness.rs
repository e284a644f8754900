//! Random DTDs and documents: whatever is inferred is true of every valid document.

use xq_schema::{Constraints, Grammar, Tag};
use xq_tree::{QName, Row, Tree};
use xq_xml::dtd::{Content, Dtd, Occurrence, Particle, Term};

use crate::parse;

const NAMES: [&str; 4] = ["a", "b", "c", "d"];

struct Random(u64);

impl Random {
    fn below(&mut self, bound: usize) -> usize {
        self.0 = self
            .0
            .wrapping_mul(6_364_136_223_846_793_005)
            .wrapping_add(1);
        (self.0 >> 33) as usize % bound
    }

    fn model(&mut self, depth: usize) -> String {
        let separator = [",", "|"][self.below(2)];
        let member = |_| {
            let term = if depth > 0 && self.below(4) == 0 {
                self.model(depth - 1)
            } else {
                NAMES[self.below(4)].into()
            };
            term + ["", "", "?", "?", "*", "+"][self.below(6)]
        };
        format!(
            "({})",
            (0..2).map(member).collect::<Vec<_>>().join(separator)
        )
    }

    /// Writes a valid element, or gives up when the document grows too long.
    fn element(&mut self, dtd: &Dtd, name: &str, xml: &mut String) -> Option<()> {
        *xml += &format!("<{name}>");
        if let Content::Children(model) =
            &dtd.elements().iter().find(|own| own.name == name)?.content
        {
            self.content(dtd, model, xml)?;
        }
        *xml += &format!("</{name}>");
        Some(())
    }

    fn content(&mut self, dtd: &Dtd, model: &Particle, xml: &mut String) -> Option<()> {
        let times = match model.occurrence {
            _ if xml.len() > 200 => return None,
            Occurrence::Once => 1,
            Occurrence::Optional => self.below(2),
            Occurrence::ZeroOrMore => self.below(3),
            Occurrence::OneOrMore => 1 + self.below(2),
        };
        (0..times).try_for_each(|_| match &model.term {
            Term::Name(name) => self.element(dtd, name, xml),
            Term::Sequence(all) => all
                .iter()
                .try_for_each(|member| self.content(dtd, member, xml)),
            Term::Choice(any) => {
                let member = &any[self.below(any.len())];
                self.content(dtd, member, xml)
            }
        })
    }
}

fn assert_true_of(tree: &Tree, constraints: &dyn Constraints, context: &str) {
    let names = NAMES.map(QName::local);
    let tag = |row: Row| tree.name(row).map_or(Tag::Document, Tag::Element);
    for top in 0..tree.len() {
        for name in &names {
            let lower = Tag::Element(name);
            let below = || (top + 1..tree.end(top)).filter(|&row| tag(row) == lower);
            let children = below().filter(|&row| tree.parent(row) == Some(top)).count();
            let claims = [
                constraints.children(tag(top), lower),
                constraints.descendants(tag(top), lower),
            ];
            for (claim, count) in claims.into_iter().zip([children, below().count()]) {
                assert!(
                    (claim.min..=claim.max).contains(&(count as u32)),
                    "{claim} {lower} below row {top}: {context}"
                );
            }
            assert!(
                children == below().count() || !constraints.always_child(tag(top), lower),
                "{context}"
            );
            for through in names.iter().map(Tag::Element) {
                let passes = |row| {
                    (top + 1..row).any(|above| tree.end(above) > row && tag(above) == through)
                };
                assert!(
                    below().all(passes) || !constraints.always_through(tag(top), through, lower),
                    "{context}"
                );
            }
        }
    }
}

#[test]
fn inferred_constraints_hold_in_valid_documents() {
    let (mut random, mut checked) = (Random(1), 0);
    for _ in 0..150 {
        let declare = |name| {
            let content = if random.below(3) == 0 {
                "EMPTY".into()
            } else {
                random.model(2)
            };
            format!("<!ELEMENT {name} {content}>")
        };
        let text = NAMES.map(declare).concat();
        let dtd = Dtd::parse(text.as_bytes(), "random.dtd", &Default::default()).unwrap();
        let grammar = Grammar::from_dtd(&dtd).unwrap();
        for root in NAMES {
            let mut xml = String::new();
            if random.element(&dtd, root, &mut xml).is_some() {
                let (tree, context) = (parse(&xml), format!("{text} {xml}"));
                assert_eq!(grammar.validate(&tree), Ok(()), "{context}");
                assert_true_of(&tree, &grammar, &context);
                assert_true_of(&tree, tree.synopsis(), &context);
                checked += 1;
            }
        }
    }
    assert!(checked > 300);
}
