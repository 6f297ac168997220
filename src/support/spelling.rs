//! Naming options in messages without knowing who is calling.
//!
//! The command, Rust and an experiment file each spell an option in their own way, so the engine
//! writes no flag into a message. It puts the option's key in backticks, and [`respell`] lets the
//! caller's door replace it. A message that no door respells still reads well.
//!
//! | the engine writes      | the command shows   |
//! |------------------------|---------------------|
//! | `` `date_order` ``     | `--date-order`      |
//! | `` `values = returns` `` | `--values returns` |
//! | `` `describe()` ``     | `` `volgrid describe` `` |

/// Something in a message whose spelling depends on the caller.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Term<'a> {
    /// An option, by its key, such as `date_order`.
    Option(&'a str),
    /// An option, and the value to give it.
    OptionValue(&'a str, &'a str),
    /// A job, such as `describe`.
    Job(&'a str),
}

impl<'a> Term<'a> {
    fn parse(quoted: &'a str) -> Self {
        if let Some(job) = quoted.strip_suffix("()") {
            Self::Job(job)
        } else if let Some((option, value)) = quoted.split_once(" = ") {
            Self::OptionValue(option, value)
        } else {
            Self::Option(quoted)
        }
    }
}

/// Replaces each term in backticks for which `spell` has a spelling, and leaves all else as it is.
pub fn respell(message: &str, spell: impl Fn(&Term) -> Option<String>) -> String {
    let mut spelled = String::with_capacity(message.len());
    let mut rest = message;
    while let Some((before, after_opening)) = rest.split_once('`') {
        spelled.push_str(before);
        let replacement = after_opening
            .split_once('`')
            .and_then(|(quoted, after)| Some((spell(&Term::parse(quoted))?, after)));
        match replacement {
            Some((spelling, after_closing)) => {
                spelled.push_str(&spelling);
                rest = after_closing;
            }
            // Only this backtick is passed over: it may be a stray one in a user's text, and the
            // next may open a term.
            None => {
                spelled.push('`');
                rest = after_opening;
            }
        }
    }
    spelled + rest
}

#[cfg(test)]
mod tests {
    use super::*;

    fn shout(term: &Term) -> Option<String> {
        match *term {
            Term::Option("unit") => Some("UNIT".to_owned()),
            Term::OptionValue("unit", value) => Some(format!("UNIT:{value}")),
            Term::Job(job) => Some(job.to_uppercase()),
            _ => None,
        }
    }

    #[test]
    fn known_terms_are_respelled_and_other_backticks_stay() {
        let message = "column \"a`b\": set `unit` or `unit = percent`, not `trials`; see `fit()`";
        let expected = "column \"a`b\": set UNIT or UNIT:percent, not `trials`; see FIT";
        assert_eq!(respell(message, shout), expected);
    }
}
