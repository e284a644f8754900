//! Global variables and the initial context item, which are computed on first use.

use std::sync::atomic::Ordering;

use xq_syntax::ir::{Body, Global, GlobalId};
use xq_xdm::{Focus, Item, Occurrence, Properties, Result, Sequence, SequenceType, err};

use crate::control::check_type;
use crate::{At, Evaluator};

impl<'r> Evaluator<'r> {
    /// The value of a global variable.
    #[inline]
    pub fn global(&mut self, id: GlobalId) -> Result<&'r Sequence> {
        match self.instance.globals[id.index()].get() {
            Some(value) => Ok(value),
            None => self.initialize(id),
        }
    }

    /// The initial context item.
    pub(crate) fn context_item(&mut self) -> Result<Option<&'r Item>> {
        let cell = &self.instance.context_item;
        if let Some(item) = cell.get() {
            return Ok(item.as_ref());
        }
        let declaration = &self.module.context_item;
        let supplied = self
            .instance
            .linked
            .context_item
            .clone()
            .filter(|_| declaration.external);
        let item = match (supplied, &declaration.value) {
            (None, Some(body)) => {
                let value = self.guarded(None, |this| this.in_frame(body, None))?;
                let one = SequenceType::new(xq_xdm::ItemType::Any, Occurrence::One);
                check_type(&value, &one, "the context item")
                    .map_err(|error| error.at(body.expr.span))?;
                value.first()
            }
            (supplied, _) => supplied,
        };
        if let Some(item) = &item
            && let Some(ty) = declaration.types.iter().find(|ty| !ty.matches(item))
        {
            return Err(err!(
                XPTY0004,
                "the context item must be {ty}, but is {}",
                item.describe()
            ));
        }
        Ok(cell.get_or_init(|| item).as_ref())
    }

    /// Threads that need the same variable each compute it, and all take the first result. They
    /// never wait, so work that is stolen during an initializer cannot deadlock.
    #[cold]
    fn initialize(&mut self, id: GlobalId) -> Result<&'r Sequence> {
        let global = &self.module.globals[id.index()];
        match self.on_this_stack(|this| this.guarded(Some(id), |this| this.global_value(global))) {
            Ok(value) => Ok(self.instance.globals[id.index()].get_or_init(|| value)),
            Err(error) => {
                if std::ptr::eq(self.instance, &self.run.main) {
                    self.run.doomed.store(true, Ordering::Relaxed);
                }
                Err(error.at(global.span))
            }
        }
    }

    fn global_value(&mut self, global: &Global) -> Result<Sequence> {
        let variables = &self.instance.linked.variables;
        let supplied = variables
            .iter()
            .rfind(|(name, _)| global.external && *name == global.name);
        let name = format_args!("${}", global.name);
        let value = match (supplied, &global.value) {
            (Some((_, value)), _) => value.clone(),
            (None, Some(body)) => {
                let focused = Properties::FOCUS | Properties::POSITION | Properties::LAST;
                let item = if body.expr.properties().intersects(focused) {
                    self.context_item()?
                } else {
                    None
                };
                let focus = item.map(|item| Focus {
                    item,
                    position: 1,
                    size: 1,
                });
                self.in_frame(body, focus.as_ref())?
            }
            (None, None) => {
                return Err(err!(XPDY0002, "the external variable {name} has no value"));
            }
        };
        if let Some(declared) = &global.declared {
            check_type(&value, declared, name)?;
        }
        Ok(value)
    }

    fn guarded(
        &mut self,
        id: Option<GlobalId>,
        work: impl FnOnce(&mut Self) -> Result<Sequence>,
    ) -> Result<Sequence> {
        if self.initializing.contains(&id) {
            return Err(match id {
                Some(id) => err!(
                    XQDY0054,
                    "${} depends on itself",
                    self.module.globals[id.index()].name
                ),
                None => err!(XQDY0054, "the context item depends on itself"),
            });
        }
        self.initializing.push(id);
        let result = work(self);
        self.initializing.pop();
        result
    }

    fn in_frame(&mut self, body: &Body, focus: At<'_>) -> Result<Sequence> {
        let start = self.reserve(body.frame.size());
        let outer = std::mem::replace(&mut self.base, start);
        let result = self.value(&body.expr, focus);
        self.base = outer;
        self.release(start);
        result
    }
}
