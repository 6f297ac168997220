//! Settings that are one word out of a few, and the message for a word that is none of them.

/// An enum whose variants users spell as words, in flags and in the experiment file.
pub trait Choice: Copy + PartialEq + Send + Sync + 'static {
    const ALL: &'static [Self];

    fn word(self) -> &'static str;

    fn from_word(word: &str) -> Result<Self, String> {
        let found = Self::ALL.iter().find(|choice| choice.word() == word);
        found
            .copied()
            .ok_or_else(|| unknown("value", word, Self::ALL.iter().map(|choice| choice.word())))
    }
}

/// Declares an enum with its [`Choice`] and `Display` implementations.
macro_rules! choice {
    ($(#[$doc:meta])* $name:ident { $($(#[$variant_doc:meta])* $variant:ident = $word:literal),+ $(,)? }) => {
        $(#[$doc])*
        #[derive(Clone, Copy, Debug, PartialEq, Eq)]
        pub enum $name { $($(#[$variant_doc])* $variant),+ }

        impl $crate::words::Choice for $name {
            const ALL: &'static [Self] = &[$(Self::$variant),+];

            fn word(self) -> &'static str {
                match self { $(Self::$variant => $word),+ }
            }
        }

        impl std::fmt::Display for $name {
            fn fmt(&self, f: &mut std::fmt::Formatter) -> std::fmt::Result {
                f.pad($crate::words::Choice::word(*self))
            }
        }
    };
}
pub(crate) use choice;

/// `unknown key "hiden"; did you mean "hidden"? (valid: ...)`
pub fn unknown<'a>(what: &str, word: &str, valid: impl IntoIterator<Item = &'a str>) -> String {
    let valid: Vec<&str> = valid.into_iter().collect();
    let typed = shorten(word);
    let lower = typed.to_lowercase();
    match valid
        .iter()
        .min_by_key(|name| strsim::damerau_levenshtein(&lower, &name.to_lowercase()))
    {
        Some(nearest) => {
            format!(
                "unknown {what} {typed:?}; did you mean {nearest:?}? (valid: {})",
                some_of(&valid, 24)
            )
        }
        None => format!("unknown {what} {typed:?}"),
    }
}

/// The first `most` items, and how many more there are.
pub fn some_of(items: &[impl std::fmt::Display], most: usize) -> String {
    let shown: Vec<String> = items
        .iter()
        .take(most)
        .map(|item| shorten(&item.to_string()))
        .collect();
    match items.len().saturating_sub(most) {
        0 => shown.join(", "),
        more => format!("{} and {more} more", shown.join(", ")),
    }
}

/// Users' text cut to a length that fits in a message.
pub fn shorten(text: &str) -> String {
    match text.char_indices().nth(60) {
        Some((end, _)) => format!("{}...", &text[..end]),
        None => text.to_owned(),
    }
}

/// `1 row`, `2 rows`
pub fn count(n: usize, noun: &str) -> String {
    format!("{n} {noun}{}", if n == 1 { "" } else { "s" })
}

/// A figure for people: `digits` significant digits, or `n/a` where there is none.
pub fn figure(value: f64, digits: usize) -> String {
    if !value.is_finite() {
        return "n/a".to_owned();
    }
    if value == 0.0 {
        return "0".to_owned();
    }
    match value.abs().log10().floor() as i32 {
        magnitude @ -4..9 => format!(
            "{value:.*}",
            (digits as i32 - 1 - magnitude).max(0) as usize
        ),
        _ => format!("{value:.*e}", digits - 1),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_misspelt_word_is_given_its_nearest_neighbour() {
        let message = unknown("key", "hiden", ["layers", "hidden", "batch"]);
        assert!(
            message.starts_with(r#"unknown key "hiden"; did you mean "hidden"?"#),
            "{message}"
        );
    }

    #[test]
    fn figures_keep_their_significant_digits_at_any_size() {
        let shown = [0.012_345_6, 1234.56, -2.5e-7, f64::NAN].map(|value| figure(value, 4));
        assert_eq!(shown, ["0.01235", "1235", "-2.500e-7", "n/a"]);
    }
}
