//! Repeatable random numbers.

use std::sync::{Arc, LazyLock};

use xq_xdm::{
    Atomic, AtomicType, Function, FunctionType, Item, ItemType, Map, Sequence, SequenceType,
};

use crate::declare::{Context, builtins};

builtins!(
    /// A map of a random `number` in [0, 1), the `next` generator, and a function to `permute` a sequence.
    #[builtin(
        "fn:random-number-generator($seed as xs:anyAtomicType? = ()) as map(xs:string, item())",
        CONTEXT
    )]
    fn random_number_generator(context: Context, seed: Option<&Atomic>) -> Item {
        let state = match seed {
            Some(seed) => seed
                .to_str()
                .bytes()
                .fold(0, |state, byte| next(&mut (state ^ u64::from(byte)))),
            None => context.current_date_time().instant(0) as u64,
        };
        generator(state).into()
    }
);

/// One step of SplitMix64, which is not fit for cryptography.
fn next(state: &mut u64) -> u64 {
    *state = state.wrapping_add(0x9E37_79B9_7F4A_7C15);
    let bits = (*state ^ (*state >> 30)).wrapping_mul(0xBF58_476D_1CE4_E5B9);
    let bits = (bits ^ (bits >> 27)).wrapping_mul(0x94D0_49BB_1331_11EB);
    bits ^ (bits >> 31)
}

fn generator(mut state: u64) -> Map {
    static NEXT: LazyLock<Arc<FunctionType>> = LazyLock::new(|| {
        let map = ItemType::Map(Some(Arc::new((
            AtomicType::String,
            SequenceType::one(ItemType::Any),
        ))));
        Arc::new(FunctionType::new(Vec::new(), SequenceType::one(map)))
    });
    static PERMUTE: LazyLock<Arc<FunctionType>> = LazyLock::new(|| {
        Arc::new(FunctionType::new(
            vec![SequenceType::ANY],
            SequenceType::ANY,
        ))
    });

    let number = (next(&mut state) >> 11) as f64 / (1u64 << 53) as f64;
    let shuffle = next(&mut state);
    let following = Function::native(None, NEXT.clone(), move |_, _| Ok(generator(state).into()));
    let permute = Function::native(None, PERMUTE.clone(), move |_, args| {
        Ok(permute(&args[0], shuffle))
    });
    let entries = [
        ("number", Item::from(number)),
        ("next", following.into()),
        ("permute", permute.into()),
    ];
    entries
        .into_iter()
        .map(|(key, value)| (key.into(), value.into()))
        .collect()
}

fn permute(sequence: &Sequence, mut state: u64) -> Sequence {
    let mut items = sequence.clone().into_vec();
    for last in (1..items.len()).rev() {
        items.swap(
            last,
            ((u128::from(next(&mut state)) * (last as u128 + 1)) >> 64) as usize,
        );
    }
    items.into()
}
