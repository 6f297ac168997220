//! Settings that are one word out of a few, and the error for a word that is none of them.

use std::fmt;

use super::text::{list_some, shorten};

/// A message lists at most this many of the valid names, since a panel may have thousands.
const MAX_NAMES_LISTED: usize = 24;

/// An enum whose variants users spell as words, in flags and in the experiment file.
pub trait Choice: Copy + PartialEq + Send + Sync + 'static {
    /// Every variant, in the order in which help and messages list them.
    const ALL: &'static [Self];

    /// Returns the variant's word.
    fn word(self) -> &'static str;

    /// Finds the variant that has this word.
    fn from_word(word: &str) -> Result<Self, UnknownName> {
        match Self::ALL.iter().find(|choice| choice.word() == word) {
            Some(&choice) => Ok(choice),
            None => {
                let words = Self::ALL.iter().map(|choice| choice.word());
                Err(UnknownName::new("value", word, words))
            }
        }
    }
}

/// Declares an enum whose variants each have a word. It implements [`Choice`], and `Display` and
/// serde's traits use the same words.
///
/// ```text
/// choice! {
///     /// What a forecast is expressed as.
///     pub enum Form {
///         Variance = "variance",
///         Volatility = "volatility",
///     }
/// }
/// ```
macro_rules! choice {
    (
        $(#[$attribute:meta])*
        $visibility:vis enum $name:ident {
            $($(#[$variant_attribute:meta])* $variant:ident = $word:literal),+ $(,)?
        }
    ) => {
        #[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
        $(#[$attribute])*
        $visibility enum $name {
            $($(#[$variant_attribute])* $variant),+
        }

        impl $crate::support::choice::Choice for $name {
            const ALL: &'static [Self] = &[$(Self::$variant),+];

            fn word(self) -> &'static str {
                match self {
                    $(Self::$variant => $word),+
                }
            }
        }

        impl std::fmt::Display for $name {
            fn fmt(&self, f: &mut std::fmt::Formatter) -> std::fmt::Result {
                f.pad($crate::support::choice::Choice::word(*self))
            }
        }

        impl serde::Serialize for $name {
            fn serialize<S: serde::Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
                serializer.serialize_str($crate::support::choice::Choice::word(*self))
            }
        }

        impl<'de> serde::Deserialize<'de> for $name {
            fn deserialize<D: serde::Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
                let word = <String as serde::Deserialize>::deserialize(deserializer)?;
                $crate::support::choice::Choice::from_word(&word).map_err(serde::de::Error::custom)
            }
        }
    };
}
pub(crate) use choice;

/// A key, value, model or series that the user named, and that does not exist.
///
/// Its message is `unknown key "hiden"; did you mean "hidden"? (valid: layers, hidden, batch)`.
#[derive(Clone, Debug, PartialEq)]
pub struct UnknownName {
    /// What kind of thing was named, such as `key`.
    what: &'static str,
    given: String,
    valid: Vec<String>,
}

impl UnknownName {
    /// Describes the name `given`, which should have been one of the `valid` names of a `what`.
    pub fn new<'a>(
        what: &'static str,
        given: &str,
        valid: impl IntoIterator<Item = &'a str>,
    ) -> Self {
        Self {
            what,
            given: shorten(given),
            valid: valid.into_iter().map(str::to_owned).collect(),
        }
    }

    fn nearest(&self) -> Option<&String> {
        let given = self.given.to_lowercase();
        let distance = |name: &&String| strsim::damerau_levenshtein(&given, &name.to_lowercase());
        self.valid.iter().min_by_key(distance)
    }
}

impl fmt::Display for UnknownName {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        write!(f, "unknown {} {:?}", self.what, self.given)?;
        if let Some(nearest) = self.nearest() {
            let valid = list_some(&self.valid, MAX_NAMES_LISTED);
            write!(f, "; did you mean {nearest:?}? (valid: {valid})")?;
        }
        Ok(())
    }
}

impl std::error::Error for UnknownName {}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_misspelt_word_is_given_its_nearest_neighbour() {
        let error = UnknownName::new("key", "hiden", ["layers", "hidden", "batch"]);
        assert_eq!(
            error.to_string(),
            r#"unknown key "hiden"; did you mean "hidden"? (valid: layers, hidden, batch)"#
        );
    }
}
