//! Auction documents of any size, with the element names of the XMark benchmark and our own text.

mod prose;

use std::io::{self, BufWriter, Write};

use prose::{COUNTRIES, Random};

use crate::NamedQuery;

/// The regions, each with its share of the items in thousandths.
const REGIONS: [(&str, u64); 6] = [
    ("africa", 25),
    ("asia", 92),
    ("australia", 101),
    ("europe", 276),
    ("namerica", 460),
    ("samerica", 46),
];

macro_rules! queries {
    ($($name:literal),* $(,)?) => {
        [$(($name, include_str!(concat!("../../queries/", $name, ".xq")))),*]
    };
}

const QUERIES: [(&str, &str); 14] = queries![
    "lookup",
    "path",
    "descendants",
    "twig",
    "recursive",
    "negation",
    "optional",
    "range",
    "quantifier",
    "equi-join",
    "theta-join",
    "group",
    "sort",
    "copy",
];

/// A generator of one auction site. The same size and seed give the same bytes.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Auction {
    factor: f64,
    seed: u64,
}

impl Auction {
    /// A DTD that every generated document obeys.
    pub const DTD: &str = include_str!("auction.dtd");

    /// A site of about `factor` times 100 MB.
    pub fn new(factor: f64, seed: u64) -> Self {
        Self { factor, seed }
    }

    /// Queries for these documents, one for each kind of work.
    pub fn queries() -> Vec<NamedQuery> {
        QUERIES
            .iter()
            .map(|(name, text)| NamedQuery::new(*name, *text))
            .collect()
    }

    /// Writes the document, in constant memory.
    pub fn write(&self, out: impl Write) -> io::Result<()> {
        let scaled = |at_factor_one: f64| ((at_factor_one * self.factor) as u64).max(2);
        let mut site = Site {
            out: BufWriter::with_capacity(1 << 16, out),
            random: Random(self.seed),
            categories: scaled(1_000.0),
            people: scaled(25_000.0),
            open: scaled(12_000.0),
            closed: scaled(10_000.0),
        };
        site.write()?;
        site.out.flush()
    }
}

struct Site<W: Write> {
    out: BufWriter<W>,
    random: Random,
    categories: u64,
    people: u64,
    open: u64,
    closed: u64,
}

/// Writes a line, as `writeln!` does, and returns at an error.
macro_rules! emit {
    ($site:ident, $($format:tt)*) => { writeln!($site.out, $($format)*)? };
}

impl<W: Write> Site<W> {
    fn write(&mut self) -> io::Result<()> {
        emit!(self, "<site>\n<regions>");
        let (mut share, mut first) = (0, 0);
        for (region, thousandths) in REGIONS {
            share += thousandths;
            let end = (self.open + self.closed) * share / 1000;
            self.list(region, first..end, Self::item)?;
            first = end;
        }
        emit!(self, "</regions>");
        self.list("categories", 0..self.categories, Self::category)?;
        self.list("catgraph", 0..self.categories, Self::edge)?;
        self.list("people", 0..self.people, Self::person)?;
        self.list("open_auctions", 0..self.open, Self::open_auction)?;
        self.list("closed_auctions", 0..self.closed, Self::closed_auction)?;
        writeln!(self.out, "</site>")
    }

    fn list(
        &mut self,
        name: &str,
        ids: std::ops::Range<u64>,
        member: fn(&mut Self, u64) -> io::Result<()>,
    ) -> io::Result<()> {
        emit!(self, "<{name}>");
        ids.into_iter().try_for_each(|id| member(self, id))?;
        writeln!(self.out, "</{name}>")
    }

    fn item(&mut self, id: u64) -> io::Result<()> {
        let featured = if self.random.chance(10) {
            " featured=\"yes\""
        } else {
            ""
        };
        emit!(self, "<item id=\"item{id}\"{featured}>");
        emit!(
            self,
            "<location>{}</location>",
            self.random.skewed_pick(&COUNTRIES)
        );
        emit!(self, "<quantity>{}</quantity>", 1 + self.random.skewed(4));
        emit!(self, "<name>{}</name>", self.random.words(3));
        emit!(
            self,
            "<payment>{}</payment>",
            self.random
                .pick(&["Cash", "Card", "Transfer", "Cash, Card"])
        );
        self.description()?;
        emit!(
            self,
            "<shipping>{}</shipping>",
            self.random
                .pick(&["Collection only", "Ships anywhere", "Buyer pays"])
        );
        for _ in 0..=self.random.below(6) {
            emit!(
                self,
                "<incategory category=\"category{}\"/>",
                self.random.below(self.categories)
            );
        }
        let mails = self.random.skewed(5);
        self.list("mailbox", 0..mails, Self::mail)?;
        writeln!(self.out, "</item>")
    }

    fn mail(&mut self, _: u64) -> io::Result<()> {
        emit!(
            self,
            "<mail>\n<from>{}</from>\n<to>{}</to>",
            self.random.name(),
            self.random.name()
        );
        emit!(self, "<date>{}</date>", self.random.date());
        writeln!(self.out, "{}\n</mail>", self.random.text())
    }

    fn category(&mut self, id: u64) -> io::Result<()> {
        emit!(
            self,
            "<category id=\"category{id}\">\n<name>{}</name>",
            self.random.words(2)
        );
        self.description()?;
        writeln!(self.out, "</category>")
    }

    fn edge(&mut self, from: u64) -> io::Result<()> {
        writeln!(
            self.out,
            "<edge from=\"category{from}\" to=\"category{}\"/>",
            self.random.below(self.categories)
        )
    }

    fn person(&mut self, id: u64) -> io::Result<()> {
        emit!(
            self,
            "<person id=\"person{id}\">\n<name>{}</name>",
            self.random.name()
        );
        emit!(
            self,
            "<emailaddress>mailto:{}{id}@example.org</emailaddress>",
            self.random.words(1)
        );
        if self.random.chance(50) {
            emit!(
                self,
                "<phone>+0 {:09}</phone>",
                self.random.below(1_000_000_000)
            );
        }
        if self.random.chance(50) {
            emit!(
                self,
                "<address>\n<street>{} {}</street>",
                1 + self.random.below(99),
                self.random.name()
            );
            emit!(self, "<city>{}</city>", self.random.words(1));
            emit!(
                self,
                "<country>{}</country>",
                self.random.skewed_pick(&COUNTRIES)
            );
            if self.random.chance(40) {
                emit!(self, "<province>{}</province>", self.random.words(1));
            }
            emit!(
                self,
                "<zipcode>{}</zipcode>\n</address>",
                self.random.below(100)
            );
        }
        if self.random.chance(50) {
            emit!(self, "<homepage>https://example.org/{id}</homepage>");
        }
        if self.random.chance(50) {
            emit!(
                self,
                "<creditcard>0000 {:08}</creditcard>",
                self.random.below(100_000_000)
            );
        }
        if self.random.chance(50) {
            self.profile()?;
        }
        if self.random.chance(50) {
            let watches = self.random.skewed(12);
            self.list("watches", 0..watches, |site, _| {
                writeln!(
                    site.out,
                    "<watch open_auction=\"open_auction{}\"/>",
                    site.random.below(site.open)
                )
            })?;
        }
        writeln!(self.out, "</person>")
    }

    fn profile(&mut self) -> io::Result<()> {
        emit!(
            self,
            "<profile income=\"{}\">",
            money(900_000 + self.random.skewed(11_000_000))
        );
        for _ in 0..self.random.skewed(10) {
            emit!(
                self,
                "<interest category=\"category{}\"/>",
                self.random.below(self.categories)
            );
        }
        if self.random.chance(50) {
            emit!(
                self,
                "<education>{}</education>",
                self.random.pick(&["School", "College", "Other"])
            );
        }
        if self.random.chance(50) {
            emit!(
                self,
                "<gender>{}</gender>",
                self.random.pick(&["female", "male"])
            );
        }
        emit!(
            self,
            "<business>{}</business>",
            self.random.pick(&["Yes", "No"])
        );
        if self.random.chance(50) {
            emit!(self, "<age>{}</age>", 18 + self.random.skewed(60));
        }
        writeln!(self.out, "</profile>")
    }

    fn open_auction(&mut self, id: u64) -> io::Result<()> {
        let mut cents = 100 + self.random.skewed(30_000);
        emit!(
            self,
            "<open_auction id=\"open_auction{id}\">\n<initial>{}</initial>",
            money(cents)
        );
        if self.random.chance(50) {
            emit!(self, "<reserve>{}</reserve>", money(cents * 2));
        }
        for _ in 0..self.random.skewed(16) {
            let increase = 150 * (1 + self.random.skewed(30));
            cents += increase;
            emit!(self, "<bidder>\n<date>{}</date>", self.random.date());
            emit!(
                self,
                "<time>{:02}:{:02}:00</time>",
                self.random.below(24),
                self.random.below(60)
            );
            self.reference("personref")?;
            emit!(self, "<increase>{}</increase>\n</bidder>", money(increase));
        }
        emit!(self, "<current>{}</current>", money(cents));
        if self.random.chance(50) {
            emit!(
                self,
                "<privacy>{}</privacy>",
                self.random.pick(&["Yes", "No"])
            );
        }
        emit!(self, "<itemref item=\"item{}\"/>", self.sold_item(id));
        self.reference("seller")?;
        self.annotation()?;
        self.terms()?;
        emit!(
            self,
            "<interval>\n<start>{}</start>\n<end>{}</end>",
            self.random.date(),
            self.random.date()
        );
        writeln!(self.out, "</interval>\n</open_auction>")
    }

    fn closed_auction(&mut self, id: u64) -> io::Result<()> {
        emit!(self, "<closed_auction>");
        self.reference("seller")?;
        self.reference("buyer")?;
        emit!(
            self,
            "<itemref item=\"item{}\"/>",
            self.sold_item(self.open + id)
        );
        emit!(
            self,
            "<price>{}</price>",
            money(100 + self.random.skewed(40_000))
        );
        emit!(self, "<date>{}</date>", self.random.date());
        self.terms()?;
        self.annotation()?;
        writeln!(self.out, "</closed_auction>")
    }

    /// Multiplying by a prime above the number of items sells each of them once, in mixed order.
    fn sold_item(&self, auction: u64) -> u128 {
        u128::from(auction) * ((1 << 61) - 1) % u128::from(self.open + self.closed)
    }

    fn reference(&mut self, name: &str) -> io::Result<()> {
        writeln!(
            self.out,
            "<{name} person=\"person{}\"/>",
            self.random.below(self.people)
        )
    }

    fn terms(&mut self) -> io::Result<()> {
        emit!(self, "<quantity>{}</quantity>", 1 + self.random.skewed(4));
        writeln!(
            self.out,
            "<type>{}</type>",
            self.random.pick(&["Regular", "Featured"])
        )
    }

    fn annotation(&mut self) -> io::Result<()> {
        emit!(self, "<annotation>");
        self.reference("author")?;
        self.description()?;
        writeln!(
            self.out,
            "<happiness>{}</happiness>\n</annotation>",
            1 + self.random.below(10)
        )
    }

    fn description(&mut self) -> io::Result<()> {
        writeln!(
            self.out,
            "<description>\n{}\n</description>",
            self.random.block(3)
        )
    }
}

fn money(cents: u64) -> String {
    format!("{}.{:02}", cents / 100, cents % 100)
}
