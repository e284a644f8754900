//! The state of one thread of a run, and what an island can ask of it.

use xq_syntax::ir::{Callee, Expr, GlobalId, Module, Predicate, Slot};
use xq_xdm::{Focus, Item, ItemType, Receiver, Result, Row, Sequence};

use crate::run::Instance;
use crate::scalar::{Scalar, clear};
use crate::update::Pending;
use crate::{ContentWriter, Run};

/// The units of work between two checks for an interrupt.
const FUEL: usize = 1024;

/// Evaluates expressions in one frame of a [`Run`]. Each thread has its own.
pub struct Evaluator<'r> {
    pub(crate) run: &'r Run,
    pub(crate) instance: &'r Instance,
    pub(crate) module: &'r Module,
    /// The frames of all calls in progress, and above them the arguments of the next. From `top`
    /// on, all slots are empty.
    pub(crate) stack: Vec<Sequence>,
    pub(crate) top: usize,
    /// The value that a [`Scalar::Held`] stands for. At other times it is empty.
    pub(crate) held: Sequence,
    /// Long sequences, each with a type that its items are known to have.
    pub(crate) checked: Vec<(Sequence, ItemType)>,
    /// Where the current frame starts.
    pub(crate) base: usize,
    /// The number of calls in progress.
    pub(crate) depth: usize,
    /// The number of calls of [`Island::push`](crate::Island::push) in progress.
    pub(crate) pushing: usize,
    pub(crate) floor: usize,
    pub(crate) segments: usize,
    pub(crate) timezone: i16,
    fuel: usize,
    /// The global variables whose values are being computed. `None` is the context item.
    pub(crate) initializing: Vec<Option<GlobalId>>,
    pub(crate) pending: Pending,
    /// Emptied buffers, so that a step in a loop allocates nothing.
    spare_rows: Vec<Vec<Row>>,
    spare_text: Vec<String>,
}

impl<'r> Evaluator<'r> {
    pub(crate) fn new(run: &'r Run, instance: &'r Instance, frame: usize) -> Self {
        Self {
            run,
            instance,
            module: &instance.linked.program.module,
            stack: vec![Sequence::empty(); frame],
            top: frame,
            held: Sequence::empty(),
            checked: Vec::new(),
            base: 0,
            depth: 0,
            pushing: 0,
            floor: crate::stack::floor(),
            segments: 0,
            timezone: run.timezone,
            fuel: FUEL,
            initializing: Vec::new(),
            pending: Pending::default(),
            spare_rows: Vec::new(),
            spare_text: Vec::new(),
        }
    }

    /// An evaluator for another thread, with a copy of the current frame.
    pub fn fork(&self) -> Self {
        Self {
            stack: self.stack[self.base..self.top].to_vec(),
            top: self.top - self.base,
            depth: self.depth,
            segments: self.segments,
            initializing: self.initializing.clone(),
            ..Self::new(self.run, self.instance, 0)
        }
    }

    /// The run.
    pub fn run(&self) -> &'r Run {
        self.run
    }

    /// The module whose expressions are being evaluated.
    pub fn module(&self) -> &'r Module {
        self.module
    }

    /// The implicit timezone, in minutes east of UTC.
    #[inline]
    pub fn implicit_timezone(&self) -> i16 {
        self.timezone
    }

    /// The value of a local variable. Panics if the frame has no such slot.
    #[inline(always)]
    pub fn slot(&self, slot: Slot) -> &Sequence {
        &self.stack[self.base + slot.index()]
    }

    /// Sets a local variable.
    #[inline(always)]
    pub fn set_slot(&mut self, slot: Slot, value: Sequence) {
        *self.slot_mut(slot) = value;
    }

    /// Sets a local variable to one item. A node that follows one of the same tree costs no
    /// reference count.
    #[inline]
    pub fn set_item(&mut self, slot: Slot, item: &Item) {
        crate::items::assign(self.slot_mut(slot), item);
    }

    /// Binds a variable to one node. It touches no reference count if the last was of the same tree.
    #[inline]
    pub fn set_node(&mut self, slot: Slot, tree: &std::sync::Arc<xq_xdm::Tree>, row: xq_xdm::Row) {
        let slot = self.slot_mut(slot);
        match slot.as_single_mut() {
            Some(Item::Node(old)) if std::sync::Arc::ptr_eq(old.tree(), tree) => old.set_row(row),
            _ => *slot = Sequence::one(xq_xdm::Node::new(tree.clone(), row)),
        }
    }

    /// The value of `expr`.
    pub fn eval(&mut self, expr: &Expr, focus: Option<&Focus<'_>>) -> Result<Sequence> {
        self.tick()?;
        self.reentered(|this| this.value(expr, focus))
    }

    /// The effective boolean value of `expr`. It computes no more of the value than it needs.
    pub fn eval_boolean(&mut self, expr: &Expr, focus: Option<&Focus<'_>>) -> Result<bool> {
        self.tick()?;
        self.reentered(|this| this.boolean(expr, focus))
    }

    /// Whether the context item passes a predicate.
    pub fn eval_predicate(&mut self, predicate: &Predicate, focus: &Focus<'_>) -> Result<bool> {
        self.reentered(|this| this.accepts(predicate, focus))
    }

    /// Sends the value of `expr` to the top level of `out`. Constructed elements go as events.
    pub fn push(
        &mut self,
        expr: &Expr,
        focus: Option<&Focus<'_>>,
        out: &mut dyn Receiver,
    ) -> Result<()> {
        self.write(expr, focus, &mut ContentWriter::new(out))
    }

    /// Sends the value of `expr` to `out`, as content if an element is open there.
    pub fn write(
        &mut self,
        expr: &Expr,
        focus: Option<&Focus<'_>>,
        out: &mut ContentWriter<'_>,
    ) -> Result<()> {
        self.tick()?;
        self.reentered(|this| this.emit(expr, focus, None, out))
    }

    /// Calls a built-in or declared function. It coerces the arguments and leaves them empty.
    /// Panics if the function does not take that many.
    pub fn call(
        &mut self,
        callee: &Callee,
        arguments: &mut [Sequence],
        focus: Option<&Focus<'_>>,
    ) -> Result<Sequence> {
        self.tick()?;
        self.reentered(|this| match callee {
            Callee::Builtin(builtin) => {
                let result = this.apply_builtin(builtin, arguments, focus);
                arguments.fill(Sequence::empty());
                result
            }
            Callee::User { id, .. } => {
                let function = &this.module.functions[id.index()];
                assert_eq!(
                    arguments.len(),
                    function.parameters.len(),
                    "wrong number of arguments"
                );
                let start = this.reserve(arguments.len());
                for (index, argument) in arguments.iter_mut().enumerate() {
                    let value = this.hold(std::mem::take(argument));
                    this.set_argument(function, start, index, value)?;
                }
                this.enter(function, &[], start)
                    .map(|value| this.take(value))
            }
            _ => Err(xq_xdm::internal::unsupported("function")),
        })
    }

    /// Counts `work` items or rows, and now and then checks for an interrupt.
    #[inline(always)]
    pub fn spend(&mut self, work: usize) -> Result<()> {
        match self.fuel.checked_sub(work) {
            Some(left) => {
                self.fuel = left;
                Ok(())
            }
            None => self.refuel(),
        }
    }

    #[inline(always)]
    pub(crate) fn tick(&mut self) -> Result<()> {
        self.spend(1)
    }

    /// Runs `work` for a caller outside this crate, which may go on after an error.
    #[inline]
    pub(crate) fn reentered<T>(&mut self, work: impl FnOnce(&mut Self) -> T) -> T {
        let top = self.top;
        let result = self.on_this_stack(work);
        self.release(top);
        result
    }

    #[cold]
    fn refuel(&mut self) -> Result<()> {
        self.fuel = FUEL;
        self.run.check_interrupt()
    }

    #[inline(always)]
    pub(crate) fn slot_mut(&mut self, slot: Slot) -> &mut Sequence {
        &mut self.stack[self.base + slot.index()]
    }

    /// Sets a local variable.
    #[inline(always)]
    pub(crate) fn set_scalar(&mut self, slot: Slot, value: Scalar) {
        clear(self.slot_mut(slot));
        self.store(self.base + slot.index(), value);
    }

    /// Puts `count` empty slots on the stack, and returns the index of the first.
    #[inline(always)]
    pub(crate) fn reserve(&mut self, count: usize) -> usize {
        let start = self.top;
        self.raise_top(start + count);
        start
    }

    #[inline(always)]
    pub(crate) fn raise_top(&mut self, top: usize) {
        if top > self.stack.len() {
            self.enlarge_stack(top);
        }
        self.top = top;
    }

    #[cold]
    fn enlarge_stack(&mut self, top: usize) {
        self.stack.resize(top + 16, Sequence::empty());
    }

    /// Empties the stack down to `start`.
    #[inline(always)]
    pub(crate) fn release(&mut self, start: usize) {
        for slot in &mut self.stack[start..self.top] {
            clear(slot);
        }
        self.top = start;
    }

    #[inline]
    pub(crate) fn take_text(&mut self) -> String {
        self.spare_text.pop().unwrap_or_default()
    }

    #[inline]
    pub(crate) fn return_text(&mut self, mut text: String) {
        if self.spare_text.len() < 32 {
            text.clear();
            self.spare_text.push(text);
        }
    }

    #[inline]
    pub(crate) fn take_rows(&mut self) -> Vec<Row> {
        self.spare_rows.pop().unwrap_or_default()
    }

    #[inline]
    pub(crate) fn return_rows(&mut self, mut rows: Vec<Row>) {
        if self.spare_rows.len() < 32 {
            rows.clear();
            self.spare_rows.push(rows);
        }
    }
}
