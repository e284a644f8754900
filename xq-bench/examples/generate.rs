//! Writes an auction document to standard output: `generate [FACTOR [SEED]]`.

use xq_bench::Auction;

fn main() -> Result<(), Box<dyn std::error::Error>> {
    let mut arguments = std::env::args().skip(1);
    let factor = arguments.next().map_or(Ok(0.001), |text| text.parse())?;
    let seed = arguments.next().map_or(Ok(1), |text| text.parse())?;
    Ok(Auction::new(factor, seed).write(std::io::stdout().lock())?)
}
