//! Results as the buffers of Arrow arrays, which `pyarrow` wraps on the Python side.

mod column;
mod layout;

pub(crate) use column::Column;
pub(crate) use layout::Layout;
