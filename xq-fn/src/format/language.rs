//! The words of the supported languages.

pub(crate) struct Language {
    tag: &'static str,
    pub months: [&'static str; 12],
    /// From Monday.
    pub days: [&'static str; 7],
    /// Before and after the year 1.
    pub(super) eras: [&'static str; 2],
    /// A number below [`WORDS_LIMIT`] in lower-case words. The second argument asks for an ordinal,
    /// and is the variation in the picture, such as `-er`.
    pub(super) words: fn(u64, Option<&str>) -> String,
    /// What follows the digits of an ordinal, by its last two digits.
    pub(super) ordinal_suffix: fn(u64) -> &'static str,
}

pub(super) const WORDS_LIMIT: u64 = 1_000_000_000_000_000;

impl Language {
    pub(super) fn find(tag: &str) -> Option<&'static Self> {
        let primary = tag.split('-').next()?;
        [&ENGLISH, &GERMAN]
            .into_iter()
            .find(|language| primary.eq_ignore_ascii_case(language.tag))
    }
}

pub(crate) static ENGLISH: Language = Language {
    tag: "en",
    months: [
        "January",
        "February",
        "March",
        "April",
        "May",
        "June",
        "July",
        "August",
        "September",
        "October",
        "November",
        "December",
    ],
    days: [
        "Monday",
        "Tuesday",
        "Wednesday",
        "Thursday",
        "Friday",
        "Saturday",
        "Sunday",
    ],
    eras: ["BC", "AD"],
    words: |number, ordinal| {
        if ordinal.is_some() {
            english_ordinal(english(number))
        } else {
            english(number)
        }
    },
    ordinal_suffix: |number| match (number / 10, number % 10) {
        (1, _) => "th",
        (_, 1) => "st",
        (_, 2) => "nd",
        (_, 3) => "rd",
        _ => "th",
    },
};

static GERMAN: Language = Language {
    tag: "de",
    months: [
        "Januar",
        "Februar",
        "März",
        "April",
        "Mai",
        "Juni",
        "Juli",
        "August",
        "September",
        "Oktober",
        "November",
        "Dezember",
    ],
    days: [
        "Montag",
        "Dienstag",
        "Mittwoch",
        "Donnerstag",
        "Freitag",
        "Samstag",
        "Sonntag",
    ],
    eras: ["v. Chr.", "n. Chr."],
    words: |number, ordinal| match ordinal {
        Some(variation) => german_ordinal(number, variation.strip_prefix('-').unwrap_or("e")),
        None if number % 100 == 1 => german(number) + "s",
        None => german(number),
    },
    ordinal_suffix: |_| ".",
};

fn english(number: u64) -> String {
    const SMALL: [&str; 20] = [
        "zero",
        "one",
        "two",
        "three",
        "four",
        "five",
        "six",
        "seven",
        "eight",
        "nine",
        "ten",
        "eleven",
        "twelve",
        "thirteen",
        "fourteen",
        "fifteen",
        "sixteen",
        "seventeen",
        "eighteen",
        "nineteen",
    ];
    const TENS: [&str; 8] = [
        "twenty", "thirty", "forty", "fifty", "sixty", "seventy", "eighty", "ninety",
    ];
    const UNITS: [(u32, &str); 5] = [
        (12, "trillion"),
        (9, "billion"),
        (6, "million"),
        (3, "thousand"),
        (2, "hundred"),
    ];
    let unit = UNITS
        .iter()
        .map(|(zeros, name)| (10u64.pow(*zeros), name))
        .find(|unit| unit.0 <= number);
    let (head, rest) = match unit {
        Some((size, name)) => (format!("{} {name}", english(number / size)), number % size),
        None if number < 20 => return SMALL[number as usize].into(),
        None => (TENS[number as usize / 10 - 2].into(), number % 10),
    };
    match rest {
        0 => head,
        1..100 if number > 100 => format!("{head} and {}", english(rest)),
        _ => format!("{head} {}", english(rest)),
    }
}

fn english_ordinal(cardinal: String) -> String {
    const ENDINGS: [(&str, &str); 7] = [
        ("one", "first"),
        ("two", "second"),
        ("three", "third"),
        ("ve", "fth"),
        ("eight", "eighth"),
        ("nine", "ninth"),
        ("y", "ieth"),
    ];
    let irregular = ENDINGS
        .iter()
        .find_map(|(old, new)| Some(format!("{}{new}", cardinal.strip_suffix(old)?)));
    irregular.unwrap_or(cardinal + "th")
}

/// With a final one as "ein", the form that compounds take.
fn german(number: u64) -> String {
    const SMALL: [&str; 20] = [
        "null",
        "ein",
        "zwei",
        "drei",
        "vier",
        "fünf",
        "sechs",
        "sieben",
        "acht",
        "neun",
        "zehn",
        "elf",
        "zwölf",
        "dreizehn",
        "vierzehn",
        "fünfzehn",
        "sechzehn",
        "siebzehn",
        "achtzehn",
        "neunzehn",
    ];
    const TENS: [&str; 8] = [
        "zwanzig", "dreißig", "vierzig", "fünfzig", "sechzig", "siebzig", "achtzig", "neunzig",
    ];
    const UNITS: [(u32, &str, &str); 5] = [
        (12, "e billion ", " billionen "),
        (9, "e milliarde ", " milliarden "),
        (6, "e million ", " millionen "),
        (3, "tausend", "tausend"),
        (2, "hundert", "hundert"),
    ];
    let index = number as usize;
    match UNITS.iter().find(|unit| 10u64.pow(unit.0) <= number) {
        Some(&(zeros, one, many)) => {
            let (count, rest) = (number / 10u64.pow(zeros), number % 10u64.pow(zeros));
            let head = german(count) + if count % 100 == 1 { one } else { many };
            if rest == 0 {
                head.trim_end().into()
            } else {
                head + &german(rest)
            }
        }
        None if number < 20 => SMALL[index].into(),
        None if number.is_multiple_of(10) => TENS[index / 10 - 2].into(),
        None => format!("{}und{}", SMALL[index % 10], TENS[index / 10 - 2]),
    }
}

fn german_ordinal(number: u64, ending: &str) -> String {
    let cardinal = german(number);
    let (old, new) = match number % 100 {
        1 => ("ein", "erst"),
        3 => ("drei", "dritt"),
        7 => ("sieben", "siebt"),
        8 => ("", ""),
        rest if rest >= 20 || rest == 0 && number > 0 => ("", "st"),
        _ => ("", "t"),
    };
    format!(
        "{}{new}{ending}",
        cardinal.strip_suffix(old).unwrap_or(&cardinal)
    )
}
