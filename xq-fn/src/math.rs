//! Trigonometric and exponential functions.

use crate::declare::{Context, builtins};

builtins!(
    /// The double nearest to pi.
    #[builtin("math:pi() as xs:double")]
    fn pi(_: Context) -> f64 {
        std::f64::consts::PI
    }

    /// e to the power of the argument.
    #[builtin("math:exp($arg as xs:double?) as xs:double?")]
    fn exp(_: Context, arg: Option<f64>) -> Option<f64> {
        arg.map(f64::exp)
    }

    /// 10 to the power of the argument.
    #[builtin("math:exp10($arg as xs:double?) as xs:double?")]
    fn exp10(_: Context, arg: Option<f64>) -> Option<f64> {
        arg.map(|exponent| 10f64.powf(exponent))
    }

    /// The natural logarithm.
    #[builtin("math:log($arg as xs:double?) as xs:double?")]
    fn log(_: Context, arg: Option<f64>) -> Option<f64> {
        arg.map(f64::ln)
    }

    /// The logarithm to base 10.
    #[builtin("math:log10($arg as xs:double?) as xs:double?")]
    fn log10(_: Context, arg: Option<f64>) -> Option<f64> {
        arg.map(f64::log10)
    }

    /// The square root.
    #[builtin("math:sqrt($arg as xs:double?) as xs:double?")]
    fn sqrt(_: Context, arg: Option<f64>) -> Option<f64> {
        arg.map(f64::sqrt)
    }

    /// The sine of an angle in radians.
    #[builtin("math:sin($arg as xs:double?) as xs:double?")]
    fn sin(_: Context, arg: Option<f64>) -> Option<f64> {
        arg.map(f64::sin)
    }

    /// The cosine of an angle in radians.
    #[builtin("math:cos($arg as xs:double?) as xs:double?")]
    fn cos(_: Context, arg: Option<f64>) -> Option<f64> {
        arg.map(f64::cos)
    }

    /// The tangent of an angle in radians.
    #[builtin("math:tan($arg as xs:double?) as xs:double?")]
    fn tan(_: Context, arg: Option<f64>) -> Option<f64> {
        arg.map(f64::tan)
    }

    /// The arc sine, in radians.
    #[builtin("math:asin($arg as xs:double?) as xs:double?")]
    fn asin(_: Context, arg: Option<f64>) -> Option<f64> {
        arg.map(f64::asin)
    }

    /// The arc cosine, in radians.
    #[builtin("math:acos($arg as xs:double?) as xs:double?")]
    fn acos(_: Context, arg: Option<f64>) -> Option<f64> {
        arg.map(f64::acos)
    }

    /// The arc tangent, in radians.
    #[builtin("math:atan($arg as xs:double?) as xs:double?")]
    fn atan(_: Context, arg: Option<f64>) -> Option<f64> {
        arg.map(f64::atan)
    }

    /// The angle of the point (`$x`, `$y`), in radians.
    #[builtin("math:atan2($y as xs:double, $x as xs:double) as xs:double")]
    fn atan2(_: Context, y: f64, x: f64) -> f64 {
        y.atan2(x)
    }

    /// `$x` to the power of `$y`.
    #[builtin("math:pow($x as xs:double?, $y as xs:numeric) as xs:double?")]
    fn pow(_: Context, x: Option<f64>, y: f64) -> Option<f64> {
        x.map(|x| x.powf(y))
    }
);
