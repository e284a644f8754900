//! The namespaces that the specifications reserve.

/// The `xml` prefix.
pub const XML: &str = "http://www.w3.org/XML/1998/namespace";
/// Namespace declarations.
pub const XMLNS: &str = "http://www.w3.org/2000/xmlns/";
/// XML Schema types.
pub const XS: &str = "http://www.w3.org/2001/XMLSchema";
/// XML Schema instance attributes.
pub const XSI: &str = "http://www.w3.org/2001/XMLSchema-instance";
/// The standard functions.
pub const FN: &str = "http://www.w3.org/2005/xpath-functions";
/// Trigonometric and exponential functions.
pub const MATH: &str = "http://www.w3.org/2005/xpath-functions/math";
/// Functions on maps.
pub const MAP: &str = "http://www.w3.org/2005/xpath-functions/map";
/// Functions on arrays.
pub const ARRAY: &str = "http://www.w3.org/2005/xpath-functions/array";
/// Error codes.
pub const ERR: &str = "http://www.w3.org/2005/xqt-errors";
/// Functions of a main module.
pub const LOCAL: &str = "http://www.w3.org/2005/xquery-local-functions";
/// Serialization parameters.
pub const OUTPUT: &str = "http://www.w3.org/2010/xslt-xquery-serialization";
/// Annotations and options of the language itself.
pub const XQUERY: &str = "http://www.w3.org/2012/xquery";
