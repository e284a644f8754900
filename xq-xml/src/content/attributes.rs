//! The attributes of a start tag: normalization, defaults and namespace declarations.

use std::sync::Arc;

use super::Machine;
use crate::dtd::{AttributeKind, Dtd, Normalizer, collapse_spaces};
use crate::error::excerpt;
use crate::handler::Slot;
use crate::lexer::RawAttribute;
use crate::{Error, Result};

#[derive(Default)]
pub(super) struct Attributes {
    pub(super) slots: Vec<Slot>,
    pub(super) rewritten: String,
    pub(super) declarations: Vec<(Arc<str>, Arc<str>)>,
    /// For the spelling of each element, what the DTD changes about its attributes.
    rules: Vec<Option<Rules>>,
    /// For each rule of the current element, whether its tag has that attribute.
    specified: Vec<bool>,
}

struct Rules {
    /// In the order of declaration.
    list: Vec<Rule>,
    /// The spelling and the index of each rule, sorted.
    by_spelling: Vec<(u32, usize)>,
}

struct Rule {
    spelling: u32,
    kind: AttributeKind,
    default: Option<Box<str>>,
    /// What supplying the default adds to the document.
    cost: usize,
}

impl Attributes {
    /// Whether the DTD is known to change nothing about an element's attributes.
    #[inline(always)]
    pub(super) fn has_no_rules(&self, element: u32) -> bool {
        matches!(self.rules.get(element as usize), Some(Some(rules)) if rules.list.is_empty())
    }

    pub(super) fn forget_rules(&mut self) {
        self.rules.clear();
    }
}

impl Machine {
    #[inline(always)]
    pub(super) fn take_plain_attributes(&mut self, raw: &[RawAttribute]) -> Result<()> {
        self.attributes.slots.clear();
        if !self.attributes.declarations.is_empty() {
            self.attributes.declarations.clear();
        }
        for attribute in raw {
            let name = self
                .namespaces
                .attribute(attribute.spelling, &self.lexer.lexicon)?;
            self.attributes.slots.push(Slot {
                name: name.0,
                ..verbatim(attribute)
            });
        }
        Ok(())
    }

    #[inline(never)]
    pub(super) fn take_attributes(
        &mut self,
        text: &str,
        element: u32,
        raw: &[RawAttribute],
    ) -> Result<()> {
        if self.document.declares_attributes
            && !matches!(self.attributes.rules.get(element as usize), Some(Some(_)))
        {
            self.look_up_rules(element);
        }
        let Attributes {
            slots,
            rewritten,
            declarations,
            rules,
            specified,
        } = &mut self.attributes;
        let rules = rules
            .get(element as usize)
            .and_then(Option::as_ref)
            .filter(|_| self.document.declares_attributes);
        let (list, by_spelling) = rules.map_or((&[][..], &[][..]), |rules| {
            (&rules.list[..], &rules.by_spelling[..])
        });
        slots.clear();
        rewritten.clear();
        declarations.clear();
        specified.clear();
        specified.resize(list.len(), false);
        for attribute in raw {
            let mut slot = verbatim(attribute);
            if let Ok(found) =
                by_spelling.binary_search_by_key(&attribute.spelling, |&(spelling, _)| spelling)
            {
                let rule = by_spelling[found].1;
                (slot.kind, specified[rule]) = (list[rule].kind, true);
            }
            if self
                .namespaces
                .spelling(attribute.spelling, &self.lexer.lexicon)
                .is_xml_id()
            {
                slot.kind = AttributeKind::Id;
            }
            let value = &text[slot.start..slot.end];
            let tokenized = slot.kind != AttributeKind::Cdata;
            if !attribute.verbatim || tokenized && value.as_bytes().contains(&b' ') {
                let start = rewritten.len();
                let (dtd, standalone) = (self.document.dtd.as_deref(), self.document.standalone);
                Normalizer::new(dtd, standalone, &mut self.budget).append(value, rewritten)?;
                if tokenized {
                    collapse_spaces(rewritten, start);
                }
                (slot.start, slot.end, slot.rewritten) = (start, rewritten.len(), true);
            }
            slots.push(slot);
        }
        for (rule, _) in list
            .iter()
            .zip(&*specified)
            .filter(|(_, specified)| !**specified)
        {
            let Some(default) = &rule.default else {
                continue;
            };
            self.budget.spend(rule.cost)?;
            let start = rewritten.len();
            rewritten.push_str(default);
            slots.push(Slot {
                name: rule.spelling,
                start,
                end: rewritten.len(),
                rewritten: true,
                specified: false,
                kind: rule.kind,
            });
        }
        self.resolve_attributes(text)
    }

    /// Applies the namespace declarations among the slots, and gives the others their names.
    fn resolve_attributes(&mut self, text: &str) -> Result<()> {
        let Attributes {
            slots,
            rewritten,
            declarations,
            ..
        } = &mut self.attributes;
        let (mut kept, mut prefixed) = (0, 0);
        for index in 0..slots.len() {
            let slot = slots[index];
            let spelling = self.namespaces.spelling(slot.name, &self.lexer.lexicon);
            if let Some(prefix) = spelling.declares {
                let uri = &(if slot.rewritten {
                    rewritten.as_str()
                } else {
                    text
                })[slot.start..slot.end];
                declarations.extend(self.namespaces.bind(prefix, uri)?);
            } else {
                prefixed += usize::from(spelling.is_prefixed());
                slots[kept] = slot;
                kept += 1;
            }
        }
        slots.truncate(kept);
        for slot in slots.iter_mut() {
            slot.name = self.namespaces.attribute(slot.name, &self.lexer.lexicon)?.0;
        }
        if prefixed > 1 {
            self.check_expanded_names()
        } else {
            Ok(())
        }
    }

    /// Two spellings can mean one name if their prefixes are bound to the same URI.
    fn check_expanded_names(&self) -> Result<()> {
        let slots = &self.attributes.slots;
        let expanded = |slot: &Slot| {
            let name = &self.namespaces.names[slot.name as usize];
            // URIs are interned, so their addresses tell them apart.
            (name.uri().as_ptr(), name.local())
        };
        let repeated = if slots.len() <= 8 {
            (1..slots.len()).find(|&at| {
                slots[..at]
                    .iter()
                    .any(|earlier| expanded(earlier) == expanded(&slots[at]))
            })
        } else {
            let mut seen = foldhash::HashSet::default();
            slots.iter().position(|slot| !seen.insert(expanded(slot)))
        };
        let Some(at) = repeated else { return Ok(()) };
        let name = &self.namespaces.names[slots[at].name as usize];
        let (local, uri) = (excerpt(name.local()), excerpt(name.uri()));
        Err(Error::malformed(format!(
            "two attributes of one tag are named {local} in the namespace {uri}"
        )))
    }

    #[cold]
    fn look_up_rules(&mut self, element: u32) {
        let lexicon = &self.lexer.lexicon;
        let name = &self.namespaces.spelling(element, lexicon).text;
        let declared = self
            .document
            .dtd
            .as_deref()
            .map_or(&[][..], |dtd: &Dtd| dtd.attributes(name));
        let list: Vec<Rule> = (declared
            .iter()
            .filter(|declaration| declaration.has_effect()))
        .map(|declaration| Rule {
            spelling: lexicon.spelling(&declaration.name),
            kind: declaration.kind,
            default: declaration.default.value().map(Into::into),
            cost: declaration.default.value().map_or(0, str::len) + 4,
        })
        .collect();
        let mut by_spelling: Vec<(u32, usize)> =
            list.iter().map(|rule| rule.spelling).zip(0..).collect();
        by_spelling.sort_unstable();
        let rules = &mut self.attributes.rules;
        rules.resize_with(rules.len().max(element as usize + 1), || None);
        rules[element as usize] = Some(Rules { list, by_spelling });
    }
}

/// A slot for the value as it stands in the block. Its name is still a spelling.
#[inline(always)]
fn verbatim(attribute: &RawAttribute) -> Slot {
    Slot {
        name: attribute.spelling,
        start: attribute.start as usize,
        end: attribute.end as usize,
        rewritten: false,
        specified: true,
        kind: AttributeKind::Cdata,
    }
}
