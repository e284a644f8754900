//! The native module of the Python package `xq_engine`. The package's interface is in Python;
//! `_native.pyi` describes what this crate gives it.

mod arrow;
mod engine;
mod error;
mod extract;
mod interrupt;
mod node;
mod result;
mod value;

use pyo3::prelude::*;

#[global_allocator]
static ALLOCATOR: mimalloc::MiMalloc = mimalloc::MiMalloc;

#[pymodule]
#[pyo3(name = "_native")]
fn native(module: &Bound<'_, PyModule>) -> PyResult<()> {
    interrupt::remember_process();
    module.add("__version__", env!("CARGO_PKG_VERSION"))?;
    module.add_function(wrap_pyfunction!(extract::is_element_name, module)?)?;
    module.add_class::<engine::Database>()?;
    module.add_class::<engine::Documents>()?;
    module.add_class::<engine::Engine>()?;
    module.add_class::<engine::Query>()?;
    module.add_class::<extract::Batches>()?;
    module.add_class::<extract::Extractor>()?;
    module.add_class::<extract::Splitter>()?;
    module.add_class::<node::Node>()?;
    module.add_class::<result::Cursor>()?;
    module.add_class::<result::Items>()?;
    module.add_class::<result::Run>()
}
