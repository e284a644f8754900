//! Builds one column from XQuery values.

use pyo3::IntoPyObjectExt;
use pyo3::prelude::*;
use pyo3::types::PyBytes;
use xq_xdm::{
    Atomic, AtomicType, Error, Item, Node, NodeKind, Result, Rounding, Sequence, SequenceBuilder,
    err, lexical,
};

use super::Layout;

const MICROSECONDS_PER_DAY: i128 = 86_400_000_000;

/// A column under construction.
pub(crate) struct Column {
    layout: Layout,
    valid: Vec<bool>,
    /// Where each value starts and the last one ends, in `data` or in the child. Values of a fixed
    /// width have none.
    offsets: Vec<i32>,
    data: Vec<u8>,
    children: Vec<Column>,
    /// The name of a struct's field.
    name: Atomic,
}

impl Column {
    pub fn new(layout: &Layout) -> Self {
        let field = |(name, layout): &(String, Layout)| Self {
            name: name.as_str().into(),
            ..Self::new(layout)
        };
        let children = match layout {
            Layout::List(member) | Layout::Map(member) => vec![Self::new(member)],
            Layout::Struct(fields) => fields.iter().map(field).collect(),
            _ => Vec::new(),
        };
        let offsets = if width(layout).is_some() {
            Vec::new()
        } else {
            vec![0]
        };
        Self {
            layout: layout.clone(),
            valid: Vec::new(),
            offsets,
            data: Vec::new(),
            children,
            name: "".into(),
        }
    }

    pub fn len(&self) -> usize {
        self.valid.len()
    }

    /// The size of the values, without offsets and validity.
    pub fn bytes(&self) -> usize {
        self.data.len() + self.children.iter().map(Self::bytes).sum::<usize>()
    }

    /// Adds a row for each item, or none if one does not fit. Rows with a single column may be given
    /// as its bare value.
    pub fn push_rows(&mut self, rows: &Sequence) -> Result<()> {
        let before = self.len();
        let pushed = rows.try_for_each(|row| match (&mut self.children[..], row) {
            ([only], Item::Map(map))
                if map.is_empty() || map.contains(&only.name) || only.children.is_empty() =>
            {
                self.push_item(row)
            }
            ([only], Item::Node(node)) if !parts_named(node, &only.name).is_empty() => {
                self.push_item(row)
            }
            ([only], _) if only.children.len() == 1 || row.as_array().is_none() => {
                only.push_item(row).map_err(|error| only.blame(error))?;
                self.close(true)
            }
            _ => self.push_item(row),
        });
        pushed.inspect_err(|_| self.truncate(before))
    }

    pub fn push_null(&mut self) -> Result<()> {
        if matches!(self.layout, Layout::Struct(_)) {
            self.children.iter_mut().try_for_each(Self::push_null)?;
        }
        self.data
            .resize(self.data.len() + width(&self.layout).unwrap_or(0), 0);
        self.close(false)
    }

    fn push(&mut self, value: &Sequence) -> Result<()> {
        match (value.as_single(), &self.layout) {
            (Some(item), _) => self.push_item(item),
            _ if value.is_empty() => self.push_null(),
            (_, Layout::List(_)) => {
                value.try_for_each(|item| self.children[0].push_item(item))?;
                self.close(true)
            }
            _ => Err(err!(
                XPTY0004,
                "expected one value, found {}",
                value.describe()
            )),
        }
    }

    fn push_item(&mut self, item: &Item) -> Result<()> {
        let mut fields = |value: &dyn Fn(&Atomic) -> Sequence| {
            self.children.iter_mut().try_for_each(|field| {
                field
                    .push(&value(&field.name))
                    .map_err(|error| field.blame(error))
            })
        };
        match (&self.layout, item) {
            (Layout::Struct(_), Item::Map(map)) => fields(&|name| {
                // A key that is not a string names the field that has its text.
                let by_text = || {
                    map.iter().find(|entry| {
                        entry.0.as_str().is_none() && Some(&*entry.0.to_str()) == name.as_str()
                    })
                };
                map.get(name)
                    .or_else(|| Some(by_text()?.1))
                    .cloned()
                    .unwrap_or_default()
            })?,
            (Layout::Struct(all), Item::Array(array)) if array.len() == all.len() => {
                for (field, member) in self.children.iter_mut().zip(array.iter()) {
                    field.push(member).map_err(|error| field.blame(error))?;
                }
            }
            (Layout::Struct(_), Item::Node(node)) if node.kind() == NodeKind::Element => {
                fields(&|name| parts_named(node, name))?
            }
            (Layout::Struct(all), _) => {
                return Err(err!(
                    XPTY0004,
                    "expected a map, an element or an array of size {}, found {}",
                    all.len(),
                    item.describe()
                ));
            }
            (Layout::List(_), Item::Array(array)) => array
                .iter()
                .try_for_each(|member| self.children[0].push(member))?,
            (Layout::List(_), _) => self.children[0].push_item(item)?,
            (Layout::Map(_), Item::Map(map)) => map.iter().try_for_each(|(key, value)| {
                self.children[0]
                    .push_item(&xq_xdm::Array::from(vec![key.clone().into(), value.clone()]).into())
            })?,
            (Layout::Map(_), _) => {
                return Err(err!(XPTY0004, "expected a map, found {}", item.describe()));
            }
            (_, Item::Node(node)) => return self.push_text(node.string_value()),
            (_, Item::Atomic(Atomic::Untyped(text))) => return self.push_text(text),
            (_, Item::Atomic(value)) => self.write(value)?,
            _ => {
                return Err(err!(
                    XPTY0004,
                    "expected an atomic value or a node, found {}",
                    item.describe()
                ));
            }
        }
        self.close(true)
    }

    /// Untyped text. Where the column is not text, a blank is a missing value.
    fn push_text(&mut self, text: &str) -> Result<()> {
        match self.layout {
            Layout::Unknown | Layout::Scalar(AtomicType::String) => {
                self.data.extend_from_slice(text.as_bytes())
            }
            // The usual forms of the usual types need no atomic value.
            Layout::Scalar(AtomicType::Long) if let Ok(number) = text.parse::<i64>() => {
                self.data.extend(number.to_le_bytes())
            }
            Layout::Scalar(AtomicType::Double) if let Some(number) = xq_xdm::parse_double(text) => {
                self.data.extend(number.to_le_bytes())
            }
            _ if lexical::trim(text).is_empty() => return self.push_null(),
            _ => self.write(&Atomic::untyped(text))?,
        }
        self.close(true)
    }

    fn write(&mut self, value: &Atomic) -> Result<()> {
        let misfit = || {
            err!(
                FORG0001,
                "{} does not fit the column's type",
                Item::from(value.clone()).describe()
            )
        };
        let target = match self.layout {
            Layout::Scalar(AtomicType::DateTimeStamp) => AtomicType::DateTime,
            Layout::Scalar(ty) => ty,
            Layout::Decimal { .. } => AtomicType::Decimal,
            _ => AtomicType::String,
        };
        let size = width(&self.layout).unwrap_or(0);
        let number = match (value.cast(target)?, &self.layout) {
            (Atomic::Boolean(flag), _) => Some(i128::from(flag)),
            (Atomic::Double(number), _) => Some(number.to_bits().into()),
            (Atomic::Float(number), _) => Some(number.to_bits().into()),
            // A cast would drop a fraction without a word.
            (Atomic::Integer(number, _), _) => number
                .to_i128()
                .filter(|_| value.as_f64().is_none_or(|given| given.fract() == 0.0)),
            (Atomic::Decimal(number), &Layout::Decimal { precision, scale }) => number
                .round(scale as i32, Rounding::HalfEven)
                .to_scaled_i128(scale)
                .filter(|digits| digits.unsigned_abs().checked_ilog10() < Some(precision)),
            (Atomic::DateTime(date, AtomicType::Date), _) => {
                i32::try_from(date.days_since_epoch()).ok().map(i128::from)
            }
            (Atomic::DateTime(time, AtomicType::Time), _) => Some(
                time.instant(0)
                    .div_euclid(1000)
                    .rem_euclid(MICROSECONDS_PER_DAY),
            ),
            (Atomic::DateTime(time, _), _) => i64::try_from(time.instant(0).div_euclid(1000))
                .ok()
                .map(i128::from),
            (Atomic::Duration(duration, _), _) => {
                let has_months = matches!(value, Atomic::Duration(given, _) if given.months() != 0);
                i64::try_from(duration.nanoseconds() / 1000)
                    .ok()
                    .filter(|_| !has_months)
                    .map(i128::from)
            }
            (Atomic::Binary(bytes, _), _) => {
                self.data.extend_from_slice(&bytes);
                return Ok(());
            }
            (text, _) => {
                self.data.extend_from_slice(text.to_str().as_bytes());
                return Ok(());
            }
        };
        self.data
            .extend_from_slice(&number.ok_or_else(misfit)?.to_le_bytes()[..size]);
        Ok(())
    }

    /// Ends a value whose data and children have been written.
    fn close(&mut self, valid: bool) -> Result<()> {
        if !self.offsets.is_empty() {
            let end = self.children.first().map_or(self.data.len(), Self::len);
            let limit = |_| Error::limit("a column passes Arrow's limit of 2 GB for one batch");
            self.offsets.push(i32::try_from(end).map_err(limit)?);
        }
        self.valid.push(valid);
        Ok(())
    }

    fn blame(&self, error: Error) -> Error {
        error.context(format_args!("column {}", self.name))
    }

    /// Keeps the first `len` values, and drops any that is half written.
    fn truncate(&mut self, len: usize) {
        self.valid.truncate(len);
        self.offsets.truncate(len + 1);
        let end = self.offsets.last().map(|&end| end as usize);
        self.data
            .truncate(end.unwrap_or(len * width(&self.layout).unwrap_or(0)));
        self.children
            .iter_mut()
            .for_each(|child| child.truncate(end.unwrap_or(len)));
    }

    /// The length, the buffers and the children, as `pyarrow.Array.from_buffers` takes them.
    pub fn export<'py>(&self, py: Python<'py>) -> PyResult<Bound<'py, PyAny>> {
        let bytes = |bytes: &[u8]| Some(PyBytes::new(py, bytes));
        let has_nulls = self.valid.contains(&false);
        let mut buffers = vec![if has_nulls {
            bytes(&bitmap(&self.valid))
        } else {
            None
        }];
        if !self.offsets.is_empty() {
            buffers.push(bytes(bytemuck::cast_slice(&self.offsets)));
        }
        match self.layout {
            Layout::Scalar(AtomicType::Boolean) => buffers.push(bytes(&bitmap(&self.data))),
            Layout::List(_) | Layout::Map(_) | Layout::Struct(_) => {}
            _ => buffers.push(bytes(&self.data)),
        }
        let children = self
            .children
            .iter()
            .map(|child| child.export(py))
            .collect::<PyResult<Vec<_>>>()?;
        (self.len(), buffers, children).into_bound_py_any(py)
    }
}

/// The bytes that each value takes in `data`, or `None` if values need offsets.
fn width(layout: &Layout) -> Option<usize> {
    use AtomicType as T;
    Some(match layout {
        Layout::Struct(_) => 0,
        Layout::Scalar(T::Boolean | T::Byte | T::UnsignedByte) => 1,
        Layout::Scalar(T::Short | T::UnsignedShort) => 2,
        Layout::Scalar(T::Int | T::UnsignedInt | T::Float | T::Date) => 4,
        Layout::Decimal { .. } => 16,
        Layout::Unknown
        | Layout::Scalar(T::String | T::Base64Binary)
        | Layout::List(_)
        | Layout::Map(_) => return None,
        Layout::Scalar(_) => 8,
    })
}

fn bitmap<T: Copy + Into<u8>>(flags: &[T]) -> Vec<u8> {
    flags
        .chunks(8)
        .map(|eight| {
            eight
                .iter()
                .rev()
                .fold(0, |byte, &flag| byte << 1 | flag.into())
        })
        .collect()
}

/// The child elements with a local name, or else the attribute.
fn parts_named(element: &Node, name: &Atomic) -> Sequence {
    let (tree, row) = (element.tree(), element.row());
    let is_named = |&row: &u32| tree.name(row).map(|own| own.local_name()) == name.as_str();
    let mut parts = SequenceBuilder::new();
    let children = tree
        .children(row)
        .filter(|&child| tree.kind(child) == NodeKind::Element);
    children
        .filter(is_named)
        .for_each(|child| parts.push_row(tree, child));
    if parts.is_empty() {
        tree.attributes(row)
            .filter(is_named)
            .for_each(|attribute| parts.push_row(tree, attribute));
    }
    parts.finish()
}
