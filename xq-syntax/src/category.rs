//! Checks where updating expressions stand.
//!
//! A query either updates or returns a value. An updating expression may only be a branch of a
//! comma, conditional, `switch`, `typeswitch`, `try` or FLWOR expression whose other branches are
//! updating or vacuous, the body of an updating function, or a `modify` clause.

use xq_xdm::internal::with_stack;
use xq_xdm::{Properties, Result, err};

use crate::ir::{Expr, ExprKind, Function, Known, Module};

#[derive(Clone, Copy, PartialEq, Eq)]
enum Category {
    Simple,
    /// It gives neither items nor updates, as `()` and `error()` do.
    Vacuous,
    Updating,
}

/// Tells whether the query body is updating.
pub(crate) fn check(module: &Module) -> Result<bool> {
    module.functions.iter().try_for_each(function)?;
    let values = module
        .globals
        .iter()
        .filter_map(|global| global.value.as_ref());
    values
        .chain(&module.context_item.value)
        .try_for_each(|body| simple(&body.expr))?;
    Ok(category(&module.body.expr)? == Category::Updating)
}

fn function(function: &Function) -> Result<()> {
    let body = &function.body.expr;
    if function.updating {
        return updating(body, "the body of an updating function");
    }
    if category(body)? == Category::Updating {
        return Err(err!(XUST0001, "a function that updates must be `%updating`").at(body.span));
    }
    Ok(())
}

fn simple(expr: &Expr) -> Result<()> {
    match category(expr)? {
        Category::Updating => {
            Err(err!(XUST0001, "an updating expression is not allowed here").at(expr.span))
        }
        _ => Ok(()),
    }
}

fn updating(expr: &Expr, role: &str) -> Result<()> {
    match category(expr)? {
        Category::Simple => Err(err!(XUST0002, "{role} must update, or be `()`").at(expr.span)),
        _ => Ok(()),
    }
}

fn category(expr: &Expr) -> Result<Category> {
    with_stack(|| {
        let branches: Vec<&Expr> = match &expr.kind {
            ExprKind::Sequence(_) | ExprKind::TryCatch(..) => expr.children(),
            ExprKind::If(_, then, otherwise) => vec![then, otherwise],
            ExprKind::Flwor(_, result) => vec![result],
            ExprKind::Switch(switch) => switch
                .cases
                .iter()
                .map(|case| &case.result)
                .chain([&switch.default])
                .collect(),
            ExprKind::Typeswitch(_) => expr.children().split_off(1),
            _ => return of_operation(expr),
        };
        let mut branches = branches.into_iter().peekable();
        let (mut updates, mut value) = (false, None);
        for child in expr.children() {
            if branches
                .next_if(|branch| std::ptr::eq(*branch, child))
                .is_none()
            {
                simple(child)?;
                continue;
            }
            match category(child)? {
                Category::Updating => updates = true,
                Category::Simple => value = value.or(Some(child.span)),
                Category::Vacuous => {}
            }
        }
        match (updates, value) {
            (true, Some(span)) => {
                Err(err!(XUST0001, "a value cannot be returned beside updates").at(span))
            }
            (true, None) => Ok(Category::Updating),
            (false, Some(_)) => Ok(Category::Simple),
            (false, None) => Ok(Category::Vacuous),
        }
    })
}

/// The category of an expression that has no branches.
fn of_operation(expr: &Expr) -> Result<Category> {
    if let ExprKind::CopyModify(copy) = &expr.kind {
        copy.copies
            .iter()
            .try_for_each(|binding| simple(&binding.value))?;
        let modify = match &copy.modify.kind {
            // This is how `transform with` gives its updates their focus.
            ExprKind::SimpleMap(base, updates) if matches!(base.kind, ExprKind::Local(_)) => {
                updates
            }
            _ => &copy.modify,
        };
        updating(modify, "a `modify` clause")?;
        simple(&copy.result)?;
        return Ok(Category::Simple);
    }
    expr.children().into_iter().try_for_each(simple)?;
    Ok(match &expr.kind {
        ExprKind::Update(_) => Category::Updating,
        ExprKind::Call(callee, _) if callee.properties().contains(Properties::UPDATING) => {
            Category::Updating
        }
        ExprKind::Call(callee, _) if callee.known() == Known::Error => Category::Vacuous,
        ExprKind::InlineFunction(inline) => {
            function(&inline.function)?;
            Category::Simple
        }
        _ => Category::Simple,
    })
}
