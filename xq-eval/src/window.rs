//! Tumbling and sliding windows.

use xq_syntax::ir::{Window, WindowCondition};
use xq_xdm::{Result, Sequence};

use crate::flwor::TupleVisitor;
use crate::{At, Evaluator};

impl<'r> Evaluator<'r> {
    pub(crate) fn windows(
        &mut self,
        window: &Window,
        focus: At<'_>,
        visit: TupleVisitor<'_, 'r>,
    ) -> Result<bool> {
        let items = self.value(&window.binding.value, focus)?;
        let mut start = self.next_edge(&window.start, &items, 0, focus)?;
        while let Some(first) = start {
            let last = match &window.end {
                Some(end) => match self.next_edge(end, &items, first, focus)? {
                    None if window.only_end => None,
                    // A failed search leaves the variables at the last item, as they should be.
                    found => Some(found.unwrap_or(items.len() - 1)),
                },
                None => {
                    start = self.next_edge(&window.start, &items, first + 1, focus)?;
                    self.bind_edge(&window.start, &items, first);
                    Some(start.unwrap_or(items.len()) - 1)
                }
            };
            if let Some(last) = last {
                self.set_slot(window.binding.slot, items.slice(first..last + 1));
                self.check_binding(&window.binding)?;
                if visit(self)? {
                    return Ok(true);
                }
            }
            if window.end.is_some() {
                let from = if window.sliding {
                    first + 1
                } else {
                    last.map_or(items.len(), |last| last + 1)
                };
                start = self.next_edge(&window.start, &items, from, focus)?;
            }
        }
        Ok(false)
    }

    /// The first index at or after `from` where `edge` holds. Its variables are left bound there.
    fn next_edge(
        &mut self,
        edge: &WindowCondition,
        items: &Sequence,
        from: usize,
        focus: At<'_>,
    ) -> Result<Option<usize>> {
        for index in from..items.len() {
            self.tick()?;
            self.bind_edge(edge, items, index);
            if self.boolean(&edge.when, focus)? {
                return Ok(Some(index));
            }
        }
        Ok(None)
    }

    fn bind_edge(&mut self, edge: &WindowCondition, items: &Sequence, index: usize) {
        for (slot, at) in [
            (edge.current, Some(index)),
            (edge.previous, index.checked_sub(1)),
            (edge.next, Some(index + 1)),
        ] {
            if let Some(slot) = slot {
                self.set_slot(slot, at.and_then(|at| items.get(at)).into());
            }
        }
        if let Some(slot) = edge.position {
            self.set_slot(slot, (index as i64 + 1).into());
        }
    }
}
