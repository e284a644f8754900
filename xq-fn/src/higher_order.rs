//! Functions that take, find or describe functions.

use xq_xdm::{Array, Item, Map, QName, Result, Sequence, SequenceBuilder, err};

use crate::convert::poll;
use crate::declare::{Context, builtins};

builtins!(
    /// The function with this name and arity, if there is one.
    #[builtin(
        "fn:function-lookup($name as xs:QName, $arity as xs:integer) as function(*)?",
        FOCUS,
        POSITION,
        LAST,
        CONTEXT
    )]
    fn function_lookup(context: Context, name: &QName, arity: i64) -> Result<Option<Item>> {
        let Ok(arity) = usize::try_from(arity) else {
            return Ok(None);
        };
        Ok(context.lookup_function(name, arity)?.map(Item::Function))
    }

    /// The name of a function, unless it is anonymous.
    #[builtin("fn:function-name($func as function(*)) as xs:QName?")]
    fn function_name(_: Context, function: &Item) -> Option<QName> {
        match function {
            Item::Function(function) => function.name().cloned(),
            _ => None,
        }
    }

    /// The number of a function's parameters.
    #[builtin("fn:function-arity($func as function(*)) as xs:integer")]
    fn function_arity(_: Context, function: &Item) -> Option<usize> {
        function.arity()
    }

    /// The results of a function for each item.
    #[builtin(
        "fn:for-each($seq as item()*, $action as function(item()) as item()*) as item()*",
        HIGHER_ORDER
    )]
    fn for_each(context: Context, items: &Sequence, action: &Item) -> Result<Sequence> {
        let mut results = SequenceBuilder::new();
        for (index, item) in items.iter().enumerate() {
            poll(context, index)?;
            results.append(action.call(context, [item.into()])?);
        }
        Ok(results.finish())
    }

    /// The items for which a function is true.
    #[builtin(
        "fn:filter($seq as item()*, $f as function(item()) as xs:boolean) as item()*",
        HIGHER_ORDER
    )]
    fn filter(context: Context, items: &Sequence, test: &Item) -> Result<Sequence> {
        let mut kept = SequenceBuilder::new();
        for (index, item) in items.iter().enumerate() {
            poll(context, index)?;
            if test
                .call(context, [item.clone().into()])?
                .effective_boolean()?
            {
                kept.push(item);
            }
        }
        Ok(kept.finish())
    }

    /// Combines the items from the first to the last.
    #[builtin(
        "fn:fold-left($seq as item()*, $zero as item()*, $f as function(item()*, item()) as item()*) as item()*",
        HIGHER_ORDER
    )]
    fn fold_left(
        context: Context,
        items: &Sequence,
        zero: &Sequence,
        combine: &Item,
    ) -> Result<Sequence> {
        items
            .iter()
            .enumerate()
            .try_fold(zero.clone(), |result, (index, item)| {
                poll(context, index)?;
                combine.call(context, [result, item.into()])
            })
    }

    /// Combines the items from the last to the first.
    #[builtin(
        "fn:fold-right($seq as item()*, $zero as item()*, $f as function(item(), item()*) as item()*) as item()*",
        HIGHER_ORDER
    )]
    fn fold_right(
        context: Context,
        items: &Sequence,
        zero: &Sequence,
        combine: &Item,
    ) -> Result<Sequence> {
        items
            .iter()
            .rev()
            .enumerate()
            .try_fold(zero.clone(), |result, (index, item)| {
                poll(context, index)?;
                combine.call(context, [item.into(), result])
            })
    }

    /// The results of a function for the items at each position of two sequences.
    #[builtin(
        "fn:for-each-pair($seq1 as item()*, $seq2 as item()*, $action as function(item(), item()) as item()*) as item()*",
        HIGHER_ORDER
    )]
    fn for_each_pair(
        context: Context,
        left: &Sequence,
        right: &Sequence,
        action: &Item,
    ) -> Result<Sequence> {
        let mut results = SequenceBuilder::new();
        for (index, (a, b)) in left.iter().zip(right.iter()).enumerate() {
            poll(context, index)?;
            results.append(action.call(context, [a.into(), b.into()])?);
        }
        Ok(results.finish())
    }

    /// Calls a function with the members of an array as its arguments.
    #[builtin(
        "fn:apply($function as function(*), $array as array(*)) as item()*",
        HIGHER_ORDER
    )]
    fn apply(context: Context, function: &Item, arguments: &Array) -> Result<Sequence> {
        let (wanted, given) = (function.arity().unwrap_or(0), arguments.len());
        if wanted != given {
            return Err(err!(
                FOAP0001,
                "the function takes {wanted} argument(s), but the array has {given}"
            ));
        }
        function.call(context, arguments.iter().cloned().collect::<Vec<_>>())
    }

    /// The public variables and functions of a library module.
    #[builtin(
        "fn:load-xquery-module($module-uri as xs:string, $options as map(*) = map {}) as map(*)",
        CONTEXT,
        NONDETERMINISTIC
    )]
    fn load_xquery_module(context: Context, uri: &str, options: Option<&Map>) -> Result<Map> {
        if uri.is_empty() {
            return Err(err!(FOQM0001, "the module's namespace is the empty string"));
        }
        context.load_module(uri, options.unwrap_or(&Map::default()))
    }

    /// Raises FOXT0004: there is no XSLT processor.
    #[builtin("fn:transform($options as map(*)) as map(*)", NONDETERMINISTIC)]
    fn transform(_: Context, _options: &Map) -> Result<Map> {
        Err(err!(
            FOXT0004,
            "fn:transform is not supported: there is no XSLT processor"
        ))
    }
);
