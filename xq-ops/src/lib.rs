//! Part of xq.

pub mod structural;
