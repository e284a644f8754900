//! Totals an invoice exactly and finds its due date, by the rules of XQuery but without a query.

use xq_xdm::{ArithmeticOp, Atomic, AtomicType, Result, arithmetic};

fn main() -> Result<()> {
    let mut total = Atomic::integer(0);
    for (price, quantity) in [("0.10", 3), ("19.99", 2)] {
        let price = Atomic::parse(price, AtomicType::Decimal)?;
        let line = arithmetic(ArithmeticOp::Multiply, &price, &quantity.into(), 0)?;
        total = arithmetic(ArithmeticOp::Add, &total, &line, 0)?;
    }
    let issued = Atomic::parse("2024-01-31", AtomicType::Date)?;
    let term = Atomic::parse("P1M", AtomicType::YearMonthDuration)?;
    println!(
        "{total} is due on {}",
        arithmetic(ArithmeticOp::Add, &issued, &term, 0)?
    );

    if let Err(error) = Atomic::parse("2023-02-29", AtomicType::Date) {
        println!("{error}");
    }
    Ok(())
}
