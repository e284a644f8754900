//! Random numbers and invented words.

pub(super) const COUNTRIES: [&str; 10] = [
    "United States",
    "Germany",
    "Japan",
    "Brazil",
    "India",
    "Kenya",
    "Norway",
    "Chile",
    "Vietnam",
    "Tonga",
];

const SYLLABLES: [&str; 24] = [
    "an", "bel", "cor", "da", "el", "fin", "gold", "ha", "is", "jor", "ka", "lum", "mi", "nor",
    "o", "pra", "qui", "ros", "sa", "tur", "u", "ven", "wy", "zed",
];

/// SplitMix64. It is written out so that a seed gives the same document in every release.
pub(super) struct Random(pub u64);

impl Random {
    pub fn below(&mut self, bound: u64) -> u64 {
        self.0 = self.0.wrapping_add(0x9e37_79b9_7f4a_7c15);
        let mut bits = (self.0 ^ self.0 >> 30).wrapping_mul(0xbf58_476d_1ce4_e5b9);
        bits = (bits ^ bits >> 27).wrapping_mul(0x94d0_49bb_1331_11eb);
        ((u128::from(bits ^ bits >> 31) * u128::from(bound)) >> 64) as u64
    }

    /// Like `below`, but small numbers are much more frequent.
    pub fn skewed(&mut self, bound: u64) -> u64 {
        let limit = self.below(bound) + 1;
        self.below(limit)
    }

    pub fn chance(&mut self, percent: u64) -> bool {
        self.below(100) < percent
    }

    pub fn pick(&mut self, choices: &[&'static str]) -> &'static str {
        choices[self.below(choices.len() as u64) as usize]
    }

    pub fn skewed_pick(&mut self, choices: &[&'static str]) -> &'static str {
        choices[self.skewed(choices.len() as u64) as usize]
    }

    pub fn date(&mut self) -> String {
        format!(
            "{:02}/{:02}/{}",
            1 + self.below(12),
            1 + self.below(28),
            2020 + self.below(5)
        )
    }

    pub fn words(&mut self, count: u64) -> String {
        let mut words = String::new();
        for _ in 0..count {
            (0..2 + self.below(2)).for_each(|_| words.push_str(self.pick(&SYLLABLES)));
            words.push(' ');
        }
        words.pop();
        words
    }

    pub fn name(&mut self) -> String {
        let mut name = self.words(2);
        name[..1].make_ascii_uppercase();
        name
    }

    /// A `text` element, or a `parlist` that nests at most `depth` deep.
    pub fn block(&mut self, depth: u32) -> String {
        if depth == 0 || self.chance(72) {
            return self.text();
        }
        let items = (0..2 + self.below(2))
            .map(|_| format!("<listitem>\n{}\n</listitem>\n", self.block(depth - 1)));
        format!("<parlist>\n{}</parlist>", items.collect::<String>())
    }

    pub fn text(&mut self) -> String {
        self.mixed("text", 110)
    }

    /// Mixed content, in runs of fewer than `words` words.
    fn mixed(&mut self, name: &str, words: u64) -> String {
        let mut content = String::new();
        loop {
            let count = 1 + self.skewed(words);
            content += &self.words(count);
            if words < 4 || !self.chance(if name == "text" { 67 } else { 12 }) {
                return format!("<{name}>{content}</{name}>");
            }
            let inner = self.pick(&["bold", "keyword", "emph"]);
            content += &format!(" {} ", self.mixed(inner, words / 4));
        }
    }
}
