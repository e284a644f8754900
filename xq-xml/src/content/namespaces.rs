//! Prefixes in scope, and the names that they give to spellings.

use std::sync::Arc;

use foldhash::HashMap;

use crate::chars::split_qname;
use crate::error::excerpt;
use crate::lexicon::Lexicon;
use crate::{Error, Name, NameId, Result};

const XML_URI: &str = "http://www.w3.org/XML/1998/namespace";
const XMLNS_URI: &str = "http://www.w3.org/2000/xmlns/";

// The numbers of the strings that every parser starts with.
const EMPTY: u32 = 0;
const XML: u32 = 1;
const XML_NAMESPACE: u32 = 2;
const XMLNS: u32 = 3;
const XMLNS_NAMESPACE: u32 = 4;

/// Stands for the namespace of a name that has not been resolved yet, and equals no binding.
const UNKNOWN: u32 = u32::MAX;

pub(super) struct Namespaces {
    pub(super) names: Vec<Name>,
    name_ids: HashMap<(u32, u32), NameId>,
    spellings: Vec<Spelling>,
    /// Prefixes and URIs, by number.
    strings: Vec<Arc<str>>,
    string_ids: HashMap<Arc<str>, u32>,
    /// For each string, the URI that it is bound to as a prefix.
    bound: Vec<u32>,
    /// The prefixes that open elements have bound, with their earlier URIs.
    shadowed: Vec<(u32, u32)>,
}

pub(super) struct Spelling {
    pub(super) text: Arc<str>,
    valid: bool,
    prefix: u32,
    /// The prefix that an attribute with this spelling declares.
    pub(super) declares: Option<u32>,
    /// The last URI and name that it had as an element, and as an attribute.
    element: (u32, NameId),
    attribute: (u32, NameId),
}

impl Spelling {
    pub(super) fn is_prefixed(&self) -> bool {
        self.prefix != EMPTY
    }

    pub(super) fn is_xml_id(&self) -> bool {
        self.prefix == XML && &*self.text == "xml:id"
    }
}

impl Namespaces {
    pub(super) fn new() -> Self {
        let mut namespaces = Self {
            names: Vec::new(),
            name_ids: HashMap::default(),
            spellings: Vec::new(),
            strings: Vec::new(),
            string_ids: HashMap::default(),
            bound: Vec::new(),
            shadowed: Vec::new(),
        };
        for text in ["", "xml", XML_URI, "xmlns", XMLNS_URI] {
            namespaces.number(text);
        }
        namespaces.bound[XML as usize] = XML_NAMESPACE;
        namespaces
    }

    #[inline(always)]
    pub(super) fn mark(&self) -> usize {
        self.shadowed.len()
    }

    /// Undoes the bindings made since `mark`.
    #[inline(always)]
    pub(super) fn restore(&mut self, mark: usize) {
        while self.shadowed.len() > mark
            && let Some((prefix, uri)) = self.shadowed.pop()
        {
            self.bound[prefix as usize] = uri;
        }
    }

    /// Binds a prefix, and returns it with its URI unless it is `xml`, which is always bound.
    pub(super) fn bind(&mut self, prefix: u32, uri: &str) -> Result<Option<(Arc<str>, Arc<str>)>> {
        let uri = self.number(uri);
        let (prefix_text, uri_text) = (&self.strings[prefix as usize], &self.strings[uri as usize]);
        let message = match (prefix, uri) {
            (XML, XML_NAMESPACE) => return Ok(None),
            (XML, _) | (_, XML_NAMESPACE) => {
                format!("the prefix xml and the namespace {XML_URI} belong only to each other")
            }
            (XMLNS, _) | (_, XMLNS_NAMESPACE) => {
                format!("the prefix xmlns and the namespace {XMLNS_URI} cannot be declared")
            }
            (1.., EMPTY) => format!(
                "the prefix {} cannot be bound to an empty URI in XML 1.0",
                excerpt(prefix_text)
            ),
            _ => {
                self.shadowed.push((
                    prefix,
                    std::mem::replace(&mut self.bound[prefix as usize], uri),
                ));
                return Ok(Some((Arc::clone(prefix_text), Arc::clone(uri_text))));
            }
        };
        Err(Error::malformed(message))
    }

    #[inline(always)]
    pub(super) fn element(&mut self, spelling: u32, lexicon: &Lexicon) -> Result<NameId> {
        match self.spellings.get(spelling as usize) {
            Some(known) if known.element.0 == self.bound[known.prefix as usize] => {
                Ok(known.element.1)
            }
            _ => self.resolve(spelling, true, lexicon),
        }
    }

    #[inline(always)]
    pub(super) fn attribute(&mut self, spelling: u32, lexicon: &Lexicon) -> Result<NameId> {
        match self.spellings.get(spelling as usize) {
            Some(known)
                if known.attribute.0
                    == if known.is_prefixed() {
                        self.bound[known.prefix as usize]
                    } else {
                        EMPTY
                    } =>
            {
                Ok(known.attribute.1)
            }
            _ => self.resolve(spelling, false, lexicon),
        }
    }

    #[inline]
    pub(super) fn spelling(&mut self, spelling: u32, lexicon: &Lexicon) -> &Spelling {
        if spelling as usize >= self.spellings.len() {
            self.learn(lexicon);
        }
        &self.spellings[spelling as usize]
    }

    #[cold]
    fn resolve(&mut self, spelling: u32, element: bool, lexicon: &Lexicon) -> Result<NameId> {
        self.spelling(spelling, lexicon);
        let known = &mut self.spellings[spelling as usize];
        let prefix = &self.strings[known.prefix as usize];
        let uri = if element || known.is_prefixed() {
            self.bound[known.prefix as usize]
        } else {
            EMPTY
        };
        if !known.valid {
            let message = format!(
                "{} is not a valid name: a colon may only stand between a prefix and a name",
                excerpt(&known.text)
            );
            return Err(Error::malformed(message));
        }
        if known.is_prefixed() && uri == EMPTY {
            let (name, prefix) = (excerpt(&known.text), excerpt(prefix));
            let message = format!(
                "the prefix of {name} is not declared: add xmlns:{prefix}=\"...\" to this element or an ancestor"
            );
            return Err(Error::malformed(message));
        }
        let id = *self.name_ids.entry((spelling, uri)).or_insert_with(|| {
            let id = NameId(self.names.len() as u32);
            let local_start = prefix.len() + usize::from(known.is_prefixed());
            let (qualified, uri) = (
                Arc::clone(&known.text),
                Arc::clone(&self.strings[uri as usize]),
            );
            self.names.push(Name {
                id,
                qualified,
                local_start,
                uri,
            });
            id
        });
        *(if element {
            &mut known.element
        } else {
            &mut known.attribute
        }) = (uri, id);
        Ok(id)
    }

    /// Takes over the spellings that lexers have added.
    #[cold]
    fn learn(&mut self, lexicon: &Lexicon) {
        let added = lexicon.spellings().texts[self.spellings.len()..].to_vec();
        for text in added {
            let parts = split_qname(&text);
            let declares = match parts {
                Some(("", "xmlns")) => Some(EMPTY),
                Some(("xmlns", prefix)) => Some(self.number(prefix)),
                _ => None,
            };
            let (valid, prefix) = (
                parts.is_some(),
                parts.map_or(EMPTY, |(prefix, _)| self.number(prefix)),
            );
            let unknown = (UNKNOWN, NameId(0));
            self.spellings.push(Spelling {
                text,
                valid,
                prefix,
                declares,
                element: unknown,
                attribute: unknown,
            });
        }
    }

    fn number(&mut self, text: &str) -> u32 {
        if let Some(&number) = self.string_ids.get(text) {
            return number;
        }
        let (text, number) = (Arc::<str>::from(text), self.strings.len() as u32);
        self.strings.push(Arc::clone(&text));
        self.string_ids.insert(text, number);
        self.bound.push(EMPTY);
        number
    }
}
