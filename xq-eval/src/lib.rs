//! Part of xq.
