//! What the crates of xq share among themselves. It is no part of the API, and any release may
//! change it.

use crate::ir::{Clause, Expr, ExprKind, Slot};

/// Adds `shift` to every variable that the expression reads or binds.
pub fn shift_slots(expr: &mut Expr, shift: u32) {
    let visit = &mut |slot: &mut Slot| slot.0 += shift;
    match &mut expr.kind {
        ExprKind::Local(slot) => visit(slot),
        ExprKind::Flwor(clauses, _) => clauses
            .iter_mut()
            .for_each(|clause| clause_slots(clause, visit)),
        ExprKind::Quantified(_, bindings, _) => bindings
            .iter_mut()
            .for_each(|binding| visit(&mut binding.slot)),
        ExprKind::CopyModify(copy) => copy
            .copies
            .iter_mut()
            .for_each(|binding| visit(&mut binding.slot)),
        ExprKind::Typeswitch(switch) => {
            let cases = switch.cases.iter_mut().chain([&mut switch.default]);
            cases.filter_map(|case| case.slot.as_mut()).for_each(visit);
        }
        ExprKind::TryCatch(_, catches) => catches
            .iter_mut()
            .flat_map(|catch| &mut catch.slots)
            .for_each(visit),
        ExprKind::InlineFunction(inline) => inline
            .captures
            .iter_mut()
            .for_each(|capture| visit(&mut capture.from)),
        _ => {}
    }
    expr.for_each_child_mut(&mut |child| shift_slots(child, shift));
}

fn clause_slots(clause: &mut Clause, visit: &mut dyn FnMut(&mut Slot)) {
    match clause {
        Clause::For(each) => std::iter::once(&mut each.binding.slot)
            .chain(&mut each.position)
            .for_each(visit),
        Clause::Let(binding) => visit(&mut binding.slot),
        Clause::Window(window) => {
            visit(&mut window.binding.slot);
            for edge in std::iter::once(&mut window.start).chain(&mut window.end) {
                let slots = [
                    &mut edge.current,
                    &mut edge.position,
                    &mut edge.previous,
                    &mut edge.next,
                ];
                slots.into_iter().flatten().for_each(&mut *visit);
            }
        }
        Clause::GroupBy(group) => {
            let keys = group
                .keys
                .iter_mut()
                .flat_map(|key| [&mut key.from, &mut key.to]);
            keys.chain(
                group
                    .others
                    .iter_mut()
                    .flat_map(|other| [&mut other.from, &mut other.to]),
            )
            .for_each(visit);
        }
        Clause::OrderBy(order) => order.slots.iter_mut().for_each(visit),
        Clause::Count(slot) => visit(slot),
        Clause::Where(_) => {}
    }
}
