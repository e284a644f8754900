//! Items, and their atomization.

use std::sync::Arc;

use crate::error::excerpt;
use crate::internal::with_stack;
use crate::{
    Array, Atomic, AtomicType, CallContext, Function, Map, Node, NodeKind, Result, Row, Sequence,
    SequenceType, Str, Tree, err,
};

/// One item of a sequence.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub enum Item {
    /// An atomic value.
    Atomic(Atomic),
    /// A node.
    Node(Node),
    /// A function other than a map or an array.
    Function(Function),
    /// A map.
    Map(Map),
    /// An array.
    Array(Array),
}

impl Atomic {
    /// The typed value of the node at `row`.
    #[inline]
    pub fn of_node(tree: &Arc<Tree>, row: Row) -> Self {
        let text = Str::in_tree(tree, row);
        match tree.kind(row) {
            NodeKind::Comment | NodeKind::ProcessingInstruction | NodeKind::Namespace => {
                Self::string(text)
            }
            _ => Self::Untyped(text),
        }
    }
}

impl Item {
    /// The atomic value, if the item is one.
    #[inline]
    pub fn as_atomic(&self) -> Option<&Atomic> {
        if let Self::Atomic(value) = self {
            Some(value)
        } else {
            None
        }
    }

    /// The node, if the item is one.
    #[inline]
    pub fn as_node(&self) -> Option<&Node> {
        if let Self::Node(node) = self {
            Some(node)
        } else {
            None
        }
    }

    /// The map, if the item is one.
    pub fn as_map(&self) -> Option<&Map> {
        if let Self::Map(map) = self {
            Some(map)
        } else {
            None
        }
    }

    /// The array, if the item is one.
    pub fn as_array(&self) -> Option<&Array> {
        if let Self::Array(array) = self {
            Some(array)
        } else {
            None
        }
    }

    /// The number of parameters of a function, a map or an array.
    pub fn arity(&self) -> Option<usize> {
        match self {
            Self::Function(function) => Some(function.arity()),
            Self::Map(_) | Self::Array(_) => Some(1),
            Self::Atomic(_) | Self::Node(_) => None,
        }
    }

    /// The result of `fn:string`, or `FOTY0014` for a function, a map or an array.
    #[inline]
    pub fn string_value(&self) -> Result<Str> {
        match self {
            Self::Atomic(value) => Ok(value.to_str()),
            Self::Node(node) => Ok(Str::in_tree(node.tree(), node.row())),
            _ => Err(err!(FOTY0014, "{} has no string value", self.describe())),
        }
    }

    /// The effective boolean value of the item alone.
    #[inline]
    pub fn effective_boolean(&self) -> Result<bool> {
        match self {
            Self::Atomic(value) => value.effective_boolean(),
            Self::Node(_) => Ok(true),
            _ => Err(err!(
                FORG0006,
                "{} has no effective boolean value",
                self.describe()
            )),
        }
    }

    /// Passes each atomized value to `visit`. Only an array has other than one.
    #[inline]
    pub fn for_each_atomic(&self, visit: &mut dyn FnMut(Atomic) -> Result<()>) -> Result<()> {
        match self {
            Self::Atomic(value) => visit(value.clone()),
            Self::Node(node) => visit(Atomic::of_node(node.tree(), node.row())),
            Self::Array(array) => with_stack(|| {
                array
                    .iter()
                    .try_for_each(|member| member.try_for_each(|item| item.for_each_atomic(visit)))
            }),
            _ => Err(err!(FOTY0013, "{} cannot be atomized", self.describe())),
        }
    }

    /// Calls a function, a map or an array, after checking and coercing the arguments.
    pub fn call(
        &self,
        context: &mut dyn CallContext,
        mut args: impl AsMut<[Sequence]>,
    ) -> Result<Sequence> {
        let args = args.as_mut();
        match (self, &args[..]) {
            (Self::Function(function), _) => function.call(context, args),
            (Self::Map(map), [key]) => match key.atomize_optional()? {
                Some(key) => Ok(map.get(&key).cloned().unwrap_or_default()),
                None => Err(err!(
                    XPTY0004,
                    "the key of a map cannot be an empty sequence"
                )),
            },
            (Self::Array(array), [position]) => {
                let position = SequenceType::one(AtomicType::Integer).coerce(position.clone())?;
                let position = position.as_atomic().and_then(Atomic::as_integer);
                array.at(position.unwrap_or(&0.into())).cloned()
            }
            (Self::Map(_) | Self::Array(_), _) => Err(err!(
                XPTY0004,
                "{} takes one argument, not {}",
                self.describe(),
                args.len()
            )),
            _ => Err(err!(
                XPTY0004,
                "expected a function, found {}",
                self.describe()
            )),
        }
    }

    /// A short phrase for an error message, such as `xs:integer("7")` or `element(a)`.
    pub fn describe(&self) -> String {
        match self {
            Self::Atomic(value) => format!("{}({})", value.ty(), excerpt(&value.to_str())),
            Self::Node(node) => {
                let kind = match node.kind() {
                    NodeKind::Document => "document-node",
                    NodeKind::Element => "element",
                    NodeKind::Attribute => "attribute",
                    NodeKind::Text => "text",
                    NodeKind::Comment => "comment",
                    NodeKind::ProcessingInstruction => "processing-instruction",
                    NodeKind::Namespace => return "namespace-node()".into(),
                };
                format!("{kind}({})", node.name().map_or("", |name| name.lexical()))
            }
            Self::Function(function) => format!("the function {function}"),
            Self::Map(_) => "a map".into(),
            Self::Array(_) => "an array".into(),
        }
    }
}

macro_rules! conversions {
    ($($variant:ident),*) => {$(
        impl From<$variant> for Item {
            #[inline]
            fn from(value: $variant) -> Self {
                Self::$variant(value)
            }
        }
    )*};
}

conversions!(Atomic, Node, Function, Map, Array);
