//! The prices of physical work.

use xq_tree::PAGE_BYTES;

/// Prices the work of operators on one backend and labeling scheme, in nanoseconds.
///
/// Prices are never negative, and never fall when a quantity grows. A model that meets a kind of
/// [`Work`] that it does not know should pass it to [`StandardCost`].
pub trait CostModel: Send + Sync {
    /// The price of the processor's part, with all data at hand.
    fn cpu(&self, work: Work) -> f64;

    /// The price of getting one page from the backend and checking it.
    fn page(&self) -> f64;

    /// The whole price.
    fn price(&self, work: Work) -> f64 {
        self.cpu(work) + self.page() * work.pages()
    }
}

/// An amount of work of one kind.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub enum Work {
    /// Starting to navigate from so many nodes.
    Start(f64),
    /// Stepping over so many siblings or ancestors.
    Step(f64),
    /// Testing so many rows that lie next to each other.
    Scan(f64),
    /// Reading so many rows of an element or path index.
    Read(f64),
    /// Merging index lists with so many rows.
    Merge(f64),
    /// Finding the ends of a range in the CAS index for so many classes.
    Search(f64),
    /// A binary structural join with so many ancestors, list entries and matches.
    Join(f64, f64, f64),
    /// Checking the level of so many descendants, for a child edge.
    Level(f64),
    /// A twig join over so many list entries.
    Twig(f64),
    /// Comparing the string values of so many nodes.
    Compare(f64),
    /// Comparing the values of so many nodes as numbers.
    Parse(f64),
    /// Sorting so many rows.
    Sort(f64),
    /// Building an index that is not stored, for a tree of so many rows.
    Build(f64),
}

impl Work {
    /// About how many pages the work touches.
    pub fn pages(self) -> f64 {
        let in_sequence = |rows: f64| rows * 4.0 / PAGE_BYTES as f64;
        match self {
            Self::Scan(rows) | Self::Read(rows) => in_sequence(rows),
            Self::Step(rows) => in_sequence(4.0 * rows),
            Self::Start(rows) | Self::Level(rows) | Self::Join(rows, ..) => {
                in_sequence(32.0 * rows)
            }
            Self::Compare(rows) | Self::Parse(rows) => in_sequence(128.0 * rows),
            Self::Search(classes) => 4.0 * classes,
            Self::Merge(_) | Self::Twig(_) | Self::Sort(_) | Self::Build(_) => 0.0,
        }
    }
}

/// The prices for the built-in backends and schemes.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct StandardCost {
    page: f64,
    /// How much dearer than region labels it is to compare two labels.
    labels: f64,
}

impl StandardCost {
    /// The prices for a backend and a scheme, by their names. An unknown backend is priced as one
    /// that copies its pages, and an unknown scheme as one whose labels are stored.
    pub fn new(backend: &str, scheme: &str) -> Self {
        // A page is fetched once for a snapshot, and most are used by more than one query.
        let page = match backend {
            "memory" => 0.0,
            "mmap" => 200.0,
            _ => 800.0,
        };
        Self {
            page,
            labels: if scheme == "region" { 1.0 } else { 8.0 },
        }
    }
}

impl CostModel for StandardCost {
    fn cpu(&self, work: Work) -> f64 {
        match work {
            Work::Start(nodes) => 5.0 * nodes,
            Work::Step(nodes) => 3.0 * nodes,
            Work::Scan(rows) => 0.5 * rows,
            Work::Read(rows) => 50.0 + 0.001 * rows,
            Work::Merge(rows) => 3.0 * rows,
            Work::Search(classes) => 1000.0 * classes,
            Work::Join(ancestors, entries, matches) => {
                let skipping = (1.0 + entries / ancestors.max(1.0)).log2();
                100.0
                    + self.labels
                        * (ancestors.min(4.0 * entries + 1.0) * (3.0 + 1.5 * skipping) + ancestors)
                    + 0.3 * matches
            }
            Work::Level(descendants) => 3.0 * self.labels * descendants,
            Work::Twig(entries) => 500.0 + 10.0 * self.labels * entries,
            Work::Compare(nodes) => 9.0 * nodes,
            Work::Parse(nodes) => 18.0 * nodes,
            Work::Sort(rows) => 1.2 * rows * (2.0 + rows).log2(),
            Work::Build(rows) => 1.5 * rows,
        }
    }

    fn page(&self) -> f64 {
        self.page
    }
}
