//! Reads the signature in a declaration. It knows only the types that built-in functions use.

use std::sync::Arc;

use xq_xdm::{
    AtomicType, FunctionType, ItemType, NameTest, NodeTest, Occurrence, QName, SequenceType, ns,
};

const PREFIXES: [(&str, &str); 4] = [
    ("fn", ns::FN),
    ("math", ns::MATH),
    ("map", ns::MAP),
    ("array", ns::ARRAY),
];

/// The prefix that declarations use for a namespace.
pub(crate) fn prefix_of(uri: &str) -> Option<&'static str> {
    PREFIXES
        .iter()
        .find(|pair| pair.1 == uri)
        .map(|pair| pair.0)
}

pub(crate) struct Signature {
    pub name: QName,
    pub params: Vec<Parameter>,
    pub variadic: bool,
    pub result: SequenceType,
}

pub(crate) struct Parameter {
    pub ty: SequenceType,
    /// What an omitted argument stands for.
    pub default: Option<&'static str>,
}

impl Signature {
    /// Parses `prefix:name($a as type, $b as type = default, ...) as type`.
    pub fn parse(text: &'static str) -> Option<Self> {
        let mut cursor = Cursor(text);
        let prefix = cursor.until(":")?;
        let uri = PREFIXES.iter().find(|pair| pair.0 == prefix)?.1;
        let name = QName::new(uri, prefix, cursor.until("(")?);
        let mut params = Vec::new();
        while cursor.eat("$") {
            cursor.until(" as ")?;
            let ty = cursor.sequence_type()?;
            let default = if cursor.eat(" = ") {
                Some(cursor.expression()?)
            } else {
                None
            };
            params.push(Parameter { ty, default });
            cursor.eat(", ");
        }
        let variadic = cursor.eat("...");
        cursor.expect(") as ")?;
        let result = cursor.sequence_type()?;
        cursor.0.is_empty().then_some(Self {
            name,
            params,
            variadic,
            result,
        })
    }

    /// The number of parameters without a default.
    pub fn required(&self) -> usize {
        self.params
            .iter()
            .take_while(|param| param.default.is_none())
            .count()
    }
}

struct Cursor(&'static str);

impl Cursor {
    fn expect(&mut self, text: &str) -> Option<()> {
        self.0 = self.0.strip_prefix(text)?;
        Some(())
    }

    fn eat(&mut self, text: &str) -> bool {
        self.expect(text).is_some()
    }

    fn until(&mut self, delimiter: &str) -> Option<&'static str> {
        let (before, after) = self.0.split_once(delimiter)?;
        self.0 = after;
        Some(before)
    }

    fn take(&mut self, length: usize) -> &'static str {
        let (taken, rest) = self.0.split_at(length);
        self.0 = rest;
        taken
    }

    /// The text up to the next comma or closing parenthesis that is not nested.
    fn expression(&mut self) -> Option<&'static str> {
        let mut depth = 0;
        let length = self.0.find(|c| {
            let ends = depth == 0 && matches!(c, ',' | ')');
            depth += i32::from(c == '(') - i32::from(c == ')');
            ends
        })?;
        Some(self.take(length))
    }

    fn sequence_type(&mut self) -> Option<SequenceType> {
        if self.eat("empty-sequence()") {
            return Some(SequenceType::EMPTY);
        }
        let item = self.item_type()?;
        let occurrence = if self.eat("?") {
            Occurrence::ZeroOrOne
        } else if self.eat("*") {
            Occurrence::ZeroOrMore
        } else if self.eat("+") {
            Occurrence::OneOrMore
        } else {
            Occurrence::One
        };
        Some(SequenceType::new(item, occurrence))
    }

    fn atomic_type(&mut self) -> Option<AtomicType> {
        self.expect("xs:")?;
        let length = self.0.bytes().take_while(u8::is_ascii_alphanumeric).count();
        AtomicType::from_local_name(self.take(length))
    }

    fn item_type(&mut self) -> Option<ItemType> {
        if self.0.starts_with("xs:") {
            return self.atomic_type().map(ItemType::Atomic);
        }
        let item = match self.until("(")? {
            "item" => ItemType::Any,
            "node" => NodeTest::Any.into(),
            "element" if self.eat("fn:") => {
                let name = QName::new(ns::FN, "fn", self.expression()?);
                NodeTest::Element(NameTest::Name(name), None).into()
            }
            "element" => {
                self.eat("*");
                NodeTest::Element(NameTest::Any, None).into()
            }
            "document-node" if self.eat("element(*)") => {
                NodeTest::Document(Some(Box::new(NodeTest::Element(NameTest::Any, None)))).into()
            }
            "document-node" => NodeTest::Document(None).into(),
            "array" if self.eat("*") => ItemType::Array(None),
            "map" if self.eat("*") => ItemType::Map(None),
            "map" => {
                let key = self.atomic_type()?;
                self.expect(", ")?;
                ItemType::Map(Some(Arc::new((key, self.sequence_type()?))))
            }
            "function" if self.eat("*") => ItemType::Function(None),
            "function" => {
                let mut params = Vec::new();
                while !self.eat(") as ") {
                    params.push(self.sequence_type()?);
                    self.eat(", ");
                }
                let result = self.sequence_type()?;
                return Some(ItemType::Function(Some(Arc::new(FunctionType::new(
                    params, result,
                )))));
            }
            _ => return None,
        };
        self.expect(")")?;
        Some(item)
    }
}
