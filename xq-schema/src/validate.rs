//! Checking the structure of documents against a grammar, one event at a time.

use foldhash::HashMap;
use xq_tree::QName;

use crate::automaton::{Automaton, DONE, State};
use crate::grammar::{Element, Name, Rules, Text};

/// The namespace of `xsi:type` and `xsi:nil`.
pub(crate) const INSTANCE_NAMESPACE: &str = "http://www.w3.org/2001/XMLSchema-instance";

/// How many alternatives a message lists.
const MOST_LISTED: usize = 8;

/// A start tag, from a parser or from a tree.
pub(crate) trait Start {
    /// A number that only tags with the same name and prefix share.
    fn key(&self) -> usize;
    fn name(&self) -> &QName;
    fn attributes(&self) -> impl Iterator<Item = (&QName, &str)>;
    fn resolve_prefix(&self, prefix: &str) -> Option<&str>;
}

/// The state of validation. Its methods fail with the message for a violation.
pub(crate) struct Checker<'a> {
    rules: &'a Rules,
    automaton: Automaton,
    /// For a state and a tag's key: the next state, and the declaration that matched.
    transitions: HashMap<(State, usize), (State, &'a Element)>,
    current: Open,
    outer: Vec<Open>,
}

/// An element, or the document, whose children are being read.
struct Open {
    name: Option<QName>,
    state: State,
    text: Text,
}

impl<'a> Checker<'a> {
    pub fn new(rules: &'a Rules) -> Self {
        let current = Open {
            name: None,
            state: DONE,
            text: Text::None,
        };
        let automaton = Automaton::new(rules);
        let mut checker = Self {
            rules,
            automaton,
            transitions: HashMap::default(),
            current,
            outer: Vec::new(),
        };
        checker.start_document();
        checker
    }

    pub fn start_document(&mut self) {
        let own = &self.rules.types[self.rules.document];
        self.outer.clear();
        self.current = Open {
            name: None,
            state: self.automaton.start(own.content),
            text: own.text,
        };
    }

    /// The number of open elements.
    pub fn depth(&self) -> usize {
        self.outer.len()
    }

    pub fn start(&mut self, tag: &impl Start) -> Result<(), String> {
        let key = (self.current.state, tag.key());
        let (next, element) = match self.transitions.get(&key) {
            Some(&known) => known,
            None => {
                let found = self.transition(tag.name())?;
                *self.transitions.entry(key).or_insert(found)
            }
        };
        self.current.state = next;
        let (own, nil) = self.choose_type(element, tag)?;
        self.attributes(own, tag)?;
        let own = &self.rules.types[own];
        let (state, text) = if nil {
            (DONE, Text::None)
        } else {
            (self.automaton.start(own.content), own.text)
        };
        let opened = Open {
            name: Some(tag.name().clone()),
            state,
            text,
        };
        self.outer
            .push(std::mem::replace(&mut self.current, opened));
        Ok(())
    }

    /// Ends the innermost element, or else the document.
    pub fn end(&mut self) -> Result<(), String> {
        if !self.automaton.accepts(self.current.state) {
            return Err(format!(
                "{} ends too early{}",
                self.inside(),
                self.expected()
            ));
        }
        if let Some(outer) = self.outer.pop() {
            self.current = outer;
        }
        Ok(())
    }

    /// `text` is asked for only where some text is forbidden.
    pub fn text<'t>(&self, text: impl Fn() -> &'t str) -> Result<(), String> {
        match self.current.text {
            Text::Any => Ok(()),
            Text::Whitespace if text().trim_ascii().is_empty() => Ok(()),
            _ => {
                let start: String = text().trim_ascii().chars().take(20).collect();
                Err(format!(
                    "text is not allowed in {}: {start:?}",
                    self.inside()
                ))
            }
        }
    }

    #[cold]
    fn transition(&mut self, name: &QName) -> Result<(State, &'a Element), String> {
        let elements = &self.rules.elements;
        let candidates = self.automaton.expected(self.current.state).into_iter();
        let best = candidates
            .filter(|&at| elements[at].name.accepts(name))
            .min_by_key(|&at| elements[at].name.is_wild());
        let declares =
            |own: &Element| own.name.accepts(name) && !own.name.is_wild() && !own.types.is_empty();
        match best.filter(|&at| !elements[at].types.is_empty()) {
            Some(at) => Ok((self.automaton.next(self.current.state, at), &elements[at])),
            None if best.is_some() => {
                Err(format!("element {name} is not declared, or is abstract"))
            }
            None if !elements.iter().any(declares) => {
                Err(format!("element {name} is not declared{}", self.expected()))
            }
            None => Err(format!(
                "element {name} is not allowed at this place in {}{}",
                self.inside(),
                self.expected()
            )),
        }
    }

    /// The element's type, and whether it is nil.
    fn choose_type(&self, element: &Element, tag: &impl Start) -> Result<(usize, bool), String> {
        let types = &self.rules.types;
        let (mut own, mut nil) = (element.types[0], false);
        if !self.rules.instance_attributes {
            return Ok((own, nil));
        }
        for (name, value) in tag
            .attributes()
            .filter(|(name, _)| name.uri() == INSTANCE_NAMESPACE)
        {
            let value = value.trim_ascii();
            if name.local_name() == "nil"
                && matches!(value, "true" | "1")
                && !element.name.is_wild()
            {
                if !element.nillable {
                    return Err(format!("element {} is not nillable", tag.name()));
                }
                nil = true;
            } else if name.local_name() == "type" {
                let (prefix, local) = value.split_once(':').unwrap_or(("", value));
                let wanted = (tag.resolve_prefix(prefix).unwrap_or(""), local);
                let name_of = |at: usize| {
                    types[at]
                        .name
                        .as_ref()
                        .map(|(uri, local)| (&**uri, &**local))
                };
                match element
                    .types
                    .iter()
                    .find(|&&at| name_of(at) == Some(wanted))
                {
                    Some(&chosen) => own = chosen,
                    None if types[own].absorbs_subtypes => {}
                    None => {
                        return Err(format!(
                            "{value} is not derived from the type of element {}",
                            tag.name()
                        ));
                    }
                }
            }
        }
        Ok((own, nil))
    }

    fn attributes(&self, own: usize, tag: &impl Start) -> Result<(), String> {
        let declared = &self.rules.types[own].attributes;
        for (name, value) in tag.attributes() {
            let Some(attribute) = declared
                .iter()
                .find(|attribute| attribute.name.accepts(name))
            else {
                if self.rules.instance_attributes && name.uri() == INSTANCE_NAMESPACE {
                    continue;
                }
                return Err(format!(
                    "attribute {name} is not allowed on element {}",
                    tag.name()
                ));
            };
            let equals = |allowed: &String| {
                allowed
                    .split_ascii_whitespace()
                    .eq(value.split_ascii_whitespace())
            };
            if !attribute.values.is_empty() && !attribute.values.iter().any(equals) {
                let allowed = list(
                    attribute
                        .values
                        .iter()
                        .map(|value| format!("\"{value}\""))
                        .collect(),
                );
                return Err(format!(
                    "attribute {name} of element {} is \"{value}\"; expected {allowed}",
                    tag.name()
                ));
            }
        }
        for attribute in declared.iter().filter(|attribute| attribute.required) {
            if !tag
                .attributes()
                .any(|(name, _)| attribute.name.accepts(name))
            {
                return Err(format!(
                    "element {} lacks the required attribute {}",
                    tag.name(),
                    attribute.name
                ));
            }
        }
        Ok(())
    }

    fn inside(&self) -> String {
        self.current
            .name
            .as_ref()
            .map_or("the document".into(), |name| format!("element {name}"))
    }

    fn expected(&self) -> String {
        let elements = self.automaton.expected(self.current.state).into_iter();
        let own_uri = self.current.name.as_ref().map_or("", QName::uri);
        let shown = |at: usize| match &self.rules.elements[at].name {
            Name::Exact { uri, local } if uri == own_uri => local.clone(),
            Name::Exact { uri, local } => format!("Q{{{uri}}}{local}"),
            name => name.to_string(),
        };
        let mut names: Vec<_> = elements.map(shown).collect();
        if self.automaton.accepts(self.current.state) {
            names.push(format!("the end of {}", self.inside()));
        }
        if names.is_empty() {
            String::new()
        } else {
            format!("; expected {}", list(names))
        }
    }
}

/// `a, b or c`, cut short if it is long.
fn list(mut items: Vec<String>) -> String {
    if items.len() > MOST_LISTED + 1 {
        let others = items.drain(MOST_LISTED..).count();
        items.push(format!("one of {others} others"));
    }
    match items.split_last() {
        Some((last, rest)) if !rest.is_empty() => format!("{} or {last}", rest.join(", ")),
        _ => items.concat(),
    }
}
