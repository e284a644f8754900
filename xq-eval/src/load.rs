//! `fn:load-xquery-module`.

use std::sync::Arc;

use foldhash::HashMap;
use xq_syntax::ir::{FunctionId, GlobalId, Module};
use xq_xdm::{
    Atomic, AtomicType, ErrorCode, Item, ItemType, Map, MapBuilder, QName, Result, Sequence,
    SequenceType, err,
};

use crate::run::Linked;
use crate::{Evaluator, Program};

impl Evaluator<'_> {
    pub(crate) fn load_module(
        &mut self,
        namespace: &str,
        options: &Map,
        base: Option<&str>,
    ) -> Result<Map> {
        if namespace.is_empty() {
            return Err(err!(FOQM0001, "the namespace of a module cannot be empty"));
        }
        let option = |name: &str, ty: SequenceType| match options.get_str(name) {
            Some(value) => ty
                .coerce(value.clone())
                .map_err(|error| error.context(format_args!("the option {name}"))),
            None => Ok(Sequence::empty()),
        };
        let by_name = SequenceType::one(ItemType::Map(Some(Arc::new((
            AtomicType::QName,
            SequenceType::ANY,
        )))));
        let version = option("xquery-version", SequenceType::one(AtomicType::Decimal))?;
        let hints = option("location-hints", SequenceType::many(AtomicType::String))?.atomics()?;
        let context_item = option("context-item", SequenceType::optional(ItemType::Any))?.first();
        let variables = option("variables", by_name.clone())?;
        option("vendor-options", by_name)?;
        if let Some(version) = version.as_atomic().filter(|version| version.number() > 3.1) {
            return Err(err!(FOQM0006, "XQuery {version} is not supported"));
        }
        let entries = variables
            .as_single()
            .and_then(Item::as_map)
            .into_iter()
            .flat_map(Map::iter);
        let variables = entries
            .filter_map(|(name, value)| Some((name.as_qname()?.clone(), value.clone())))
            .collect();
        let hints: Vec<String> = hints.iter().map(Atomic::to_string).collect();
        let module = self
            .run
            .host
            .compile_library(namespace, &hints, base)
            .map_err(|error| match error.code() {
                Some(ErrorCode::FOQM0002 | ErrorCode::FOQM0006) => error,
                _ if !error.is_catchable() => error,
                Some(ErrorCode::XQST0059) => error.with_code(ErrorCode::FOQM0002),
                _ => error.with_code(ErrorCode::FOQM0003),
            })?;
        let linked = Arc::new(Linked {
            program: Arc::new(Program::new(module)),
            context_item,
            variables,
        });
        check_inputs(&linked.program.module, &linked)?;
        self.in_program(&linked, |evaluator| evaluator.exports(namespace))
    }

    /// The public variables and functions of the module with this namespace.
    fn exports(&mut self, namespace: &str) -> Result<Map> {
        let module = self.module;
        let mut variables = MapBuilder::new();
        for (index, global) in module.globals.iter().enumerate() {
            if !global.private && global.name.uri() == namespace {
                variables.insert(
                    global.name.clone().into(),
                    self.global(GlobalId(index as u32))?.clone(),
                );
            }
        }
        let mut functions: HashMap<&QName, MapBuilder> = HashMap::default();
        for (index, function) in module.functions.iter().enumerate() {
            if let Some(name) = function
                .name
                .as_ref()
                .filter(|name| !function.private && name.uri() == namespace)
            {
                let item = self.declared_item(FunctionId(index as u32));
                functions
                    .entry(name)
                    .or_default()
                    .insert(function.parameters.len().into(), item.into());
            }
        }
        let functions: Map = functions
            .into_iter()
            .map(|(name, arities)| (name.clone().into(), arities.finish().into()))
            .collect();
        Ok([
            (Atomic::string("variables"), variables.finish().into()),
            (Atomic::string("functions"), functions.into()),
        ]
        .into_iter()
        .collect())
    }
}

fn check_inputs(module: &Module, linked: &Linked) -> Result<()> {
    if let Some(item) = &linked.context_item
        && let Some(ty) = module
            .context_item
            .types
            .iter()
            .find(|ty| !ty.matches(item))
    {
        return Err(err!(
            FOQM0005,
            "the context item must be {ty}, but is {}",
            item.describe()
        ));
    }
    for (name, value) in &linked.variables {
        let global = module
            .globals
            .iter()
            .find(|global| global.external && global.name == *name);
        if let Some(ty) = global
            .and_then(|global| global.declared.as_ref())
            .filter(|ty| !ty.matches(value))
        {
            return Err(err!(
                FOQM0005,
                "${name} must be {ty}, but is {}",
                value.describe()
            ));
        }
    }
    Ok(())
}
