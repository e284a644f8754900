//! XQuery values to Python objects, and back.

use pyo3::IntoPyObjectExt;
use pyo3::exceptions::{PyRecursionError, PyTypeError, PyValueError};
use pyo3::prelude::*;
use pyo3::sync::PyOnceLock;
use pyo3::types::{PyBool, PyBytes, PyDict, PyFloat, PyInt, PyList, PyString, PyTuple, PyType};
use xq_xdm::{Array, Atomic, AtomicType, DateTime, Duration, Item, MapBuilder, NodeKind, Sequence};

use crate::error::raise;
use crate::node::Node;

/// How deeply maps and arrays may nest. It also stops at a list that contains itself.
const MAX_DEPTH: usize = 500;

macro_rules! classes {
    ($($function:ident = $module:literal $name:literal,)*) => {$(
        fn $function(py: Python<'_>) -> PyResult<&Bound<'_, PyType>> {
            static CLASS: PyOnceLock<Py<PyType>> = PyOnceLock::new();
            CLASS.import(py, $module, $name)
        }
    )*};
}

classes! {
    decimal = "decimal" "Decimal",
    date = "datetime" "date",
    datetime = "datetime" "datetime",
    time = "datetime" "time",
    timedelta = "datetime" "timedelta",
    timezone = "datetime" "timezone",
}

fn deeper(depth: usize) -> PyResult<usize> {
    if depth == MAX_DEPTH {
        return Err(PyRecursionError::new_err(format!(
            "the value passes the limit of {MAX_DEPTH} nested levels"
        )));
    }
    Ok(depth + 1)
}

/// A list with an object for each item.
pub(crate) fn to_list<'py>(
    py: Python<'py>,
    items: &Sequence,
    depth: usize,
) -> PyResult<Bound<'py, PyList>> {
    let list = PyList::empty(py);
    items.try_for_each(|item| {
        if list.len() % 65_536 == 65_535 {
            py.check_signals()?;
        }
        list.append(item_to_python(py, item, depth)?)
    })?;
    Ok(list)
}

/// The value of a map's entry or of an array's member.
fn member_to_python<'py>(
    py: Python<'py>,
    value: &Sequence,
    depth: usize,
) -> PyResult<Bound<'py, PyAny>> {
    match value.as_single() {
        Some(item) => item_to_python(py, item, deeper(depth)?),
        None if value.is_empty() => Ok(py.None().into_bound(py)),
        None => Ok(to_list(py, value, deeper(depth)?)?.into_any()),
    }
}

fn item_to_python<'py>(py: Python<'py>, item: &Item, depth: usize) -> PyResult<Bound<'py, PyAny>> {
    match item {
        Item::Atomic(value) => atomic_to_python(py, value),
        Item::Node(node) if matches!(node.kind(), NodeKind::Text | NodeKind::Attribute) => {
            node.string_value().into_bound_py_any(py)
        }
        Item::Node(node) => Node(node.clone()).into_bound_py_any(py),
        Item::Map(map) => {
            let dict = PyDict::new(py);
            for (key, value) in map.iter() {
                dict.set_item(
                    atomic_to_python(py, key)?,
                    member_to_python(py, value, depth)?,
                )?;
            }
            if dict.len() < map.len() {
                return Err(PyValueError::new_err(
                    "a map has distinct keys that are equal in Python, such as 1 and true()",
                ));
            }
            Ok(dict.into_any())
        }
        Item::Array(array) => {
            let members = array
                .iter()
                .map(|member| member_to_python(py, member, depth));
            members.collect::<PyResult<Vec<_>>>()?.into_bound_py_any(py)
        }
        Item::Function(function) => Err(PyTypeError::new_err(format!(
            "the function {function} has no Python value"
        ))),
        _ => Err(PyTypeError::new_err(format!(
            "{} has no Python value",
            item.describe()
        ))),
    }
}

fn atomic_to_python<'py>(py: Python<'py>, value: &Atomic) -> PyResult<Bound<'py, PyAny>> {
    let zone = |at: &DateTime| {
        at.timezone()
            .map(|minutes| {
                timezone(py)?.call1((timedelta(py)?.call1((0, i32::from(minutes) * 60))?,))
            })
            .transpose()
    };
    let has_year = |at: &DateTime| (1..=9999).contains(&at.year());
    match value {
        Atomic::Boolean(flag) => flag.into_bound_py_any(py),
        Atomic::Double(_) | Atomic::Float(_) => value.number().into_bound_py_any(py),
        Atomic::Integer(number, _) => match number.to_i64() {
            Some(small) => small.into_bound_py_any(py),
            // Python limits the digits that `int` reads from text, but not those of a decimal.
            None => py
                .get_type::<PyInt>()
                .call1((decimal(py)?.call1((number.to_string(),))?,)),
        },
        Atomic::Decimal(number) => decimal(py)?.call1((number.to_string(),)),
        Atomic::Binary(bytes, _) => Ok(PyBytes::new(py, bytes).into_any()),
        Atomic::QName(name) => clark(name).into_bound_py_any(py),
        Atomic::DateTime(at, AtomicType::Date) if has_year(at) => {
            date(py)?.call1((at.year(), at.month(), at.day()))
        }
        Atomic::DateTime(at, AtomicType::Time) => time(py)?.call1((
            at.hour(),
            at.minute(),
            at.second(),
            at.nanosecond() / 1000,
            zone(at)?,
        )),
        Atomic::DateTime(at, AtomicType::DateTime | AtomicType::DateTimeStamp) if has_year(at) => {
            datetime(py)?.call1((
                at.year(),
                at.month(),
                at.day(),
                at.hour(),
                at.minute(),
                at.second(),
                at.nanosecond() / 1000,
                zone(at)?,
            ))
        }
        Atomic::Duration(span, AtomicType::DayTimeDuration)
            if span.nanoseconds().abs() < 999_999_999 * 86_400_000_000_000 =>
        {
            let microseconds = span.nanoseconds() / 1000;
            timedelta(py)?.call1((
                0,
                (microseconds / 1_000_000) as i64,
                (microseconds % 1_000_000) as i64,
            ))
        }
        _ => value.to_str().as_str().into_bound_py_any(py),
    }
}

/// A name as ElementTree writes it: `{uri}local`.
pub(crate) fn clark(name: &xq_xdm::QName) -> String {
    match name.uri() {
        "" => name.local_name().to_owned(),
        uri => format!("{{{uri}}}{}", name.local_name()),
    }
}

/// The value of a variable. A list or a tuple is a sequence; one inside it or a dict is an array.
pub(crate) fn to_sequence(object: &Bound<'_, PyAny>) -> PyResult<Sequence> {
    if !is_list(object) {
        return Ok(from_python(object, 0)?.into());
    }
    object
        .try_iter()?
        .filter_map(|member| {
            member
                .and_then(|member| from_python(&member, 1))
                .transpose()
        })
        .collect()
}

fn is_list(object: &Bound<'_, PyAny>) -> bool {
    object.is_instance_of::<PyList>() || object.is_instance_of::<PyTuple>()
}

fn from_python(object: &Bound<'_, PyAny>, depth: usize) -> PyResult<Option<Item>> {
    let member =
        |member: &Bound<'_, PyAny>| Ok(Sequence::from(from_python(member, deeper(depth)?)?));
    Ok(Some(if object.is_none() {
        return Ok(None);
    } else if let Ok(node) = object.cast::<Node>() {
        node.get().0.clone().into()
    } else if is_list(object) {
        object
            .try_iter()?
            .map(|value| member(&value?))
            .collect::<PyResult<Array>>()?
            .into()
    } else if let Ok(dict) = object.cast::<PyDict>() {
        let mut map = MapBuilder::with_capacity(dict.len());
        for (key, value) in dict {
            map.insert(atomic_from_python(&key)?, member(&value)?);
        }
        map.finish().into()
    } else {
        atomic_from_python(object)?.into()
    }))
}

fn atomic_from_python(object: &Bound<'_, PyAny>) -> PyResult<Atomic> {
    let py = object.py();
    let parse =
        |text: Bound<'_, PyAny>, ty| Atomic::parse(&text.extract::<String>()?, ty).map_err(raise);
    let exact = |ty| {
        parse(
            decimal(py)?
                .call1((object,))?
                .call_method1("__format__", ("f",))?,
            ty,
        )
    };
    let iso = |ty| parse(object.call_method0("isoformat")?, ty);
    if object.is_instance_of::<PyString>() {
        Ok(object.extract::<String>()?.into())
    } else if object.is_instance_of::<PyBool>() {
        Ok(object.is_truthy()?.into())
    } else if object.is_instance_of::<PyInt>() {
        object
            .extract::<i64>()
            .map(Atomic::from)
            .or_else(|_| exact(AtomicType::Integer))
    } else if object.is_instance_of::<PyFloat>() {
        Ok(object.extract::<f64>()?.into())
    } else if let Ok(bytes) = object.cast::<PyBytes>() {
        Ok(Atomic::Binary(
            bytes.as_bytes().into(),
            AtomicType::Base64Binary,
        ))
    } else if object.is_instance(decimal(py)?)? {
        exact(AtomicType::Decimal)
    } else if object.is_instance(datetime(py)?)? {
        iso(AtomicType::DateTime)
    } else if object.is_instance(date(py)?)? {
        iso(AtomicType::Date)
    } else if object.is_instance(time(py)?)? {
        iso(AtomicType::Time)
    } else if object.is_instance(timedelta(py)?)? {
        let part = |name: &str| object.getattr(name)?.extract::<i64>().map(i128::from);
        let microseconds =
            (part("days")? * 86_400 + part("seconds")?) * 1_000_000 + part("microseconds")?;
        Ok(Atomic::Duration(
            Duration::new(0, microseconds * 1000).map_err(raise)?,
            AtomicType::DayTimeDuration,
        ))
    } else {
        Err(PyTypeError::new_err(format!(
            "a value of type {} has no XQuery equivalent",
            object.get_type().name()?
        )))
    }
}
