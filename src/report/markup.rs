//! HTML and SVG that a user's text can enter only in escaped form.
//!
//! Names of series and models come from files that anyone may have written, and they appear all
//! over a page. So pages and plots are built from [`Markup`], never from strings. The only ways to
//! make one are a constant of the program and the [`markup!`] macro, which fills a constant
//! template and escapes every piece of text that it puts in.
//!
//! The escaping is right between tags and within attributes in double quotes. Templates put text
//! nowhere else: the data that the page's script reads is in an attribute, not in the script.

use std::fmt::{self, Display, Formatter, Write};
use std::ops::AddAssign;

/// A piece of HTML or SVG in which all text has been escaped.
#[derive(Clone, Debug, Default)]
pub struct Markup(String);

impl Markup {
    /// Makes markup that is empty.
    pub fn new() -> Self {
        Self::default()
    }

    /// Takes a constant of the program as it stands.
    pub fn constant(source: &'static str) -> Self {
        Self(source.to_owned())
    }

    /// Takes a template that [`markup!`] has filled. Nothing else may call this.
    pub fn from_filled_template(filled: fmt::Arguments) -> Self {
        Self(fmt::format(filled))
    }

    /// Returns the finished source, to be written to a file.
    pub fn into_string(self) -> String {
        self.0
    }
}

impl AddAssign for Markup {
    fn add_assign(&mut self, more: Self) {
        self.0.push_str(&more.0);
    }
}

/// Fills a template as `format!` does, and escapes the text that goes in.
///
/// ```text
/// markup!(r#"<text x="{x:.0}">{label}</text>"#, x, label = &series.name)
/// ```
///
/// Every value must be named after the template. The template passes through `concat!`, which
/// accepts only constants, and which stops it from capturing a variable without escaping it.
macro_rules! markup {
    (@value $name:ident) => { $name };
    (@value $name:ident $value:expr) => { $value };
    ($template:expr $(, $name:ident $(= $value:expr)?)* $(,)?) => {
        $crate::report::markup::Markup::from_filled_template(format_args!(
            concat!($template),
            $($name = $crate::report::markup::Escaped(&markup!(@value $name $($value)?))),*
        ))
    };
}
pub(super) use markup;

/// A value that can go into a template: text, a number, or other markup.
pub trait Fragment {
    /// Writes the value so that a browser cannot take any of its text for a tag.
    fn write_escaped(&self, out: &mut Formatter) -> fmt::Result;
}

/// Displays a [`Fragment`] in its escaped form.
pub struct Escaped<'a>(pub &'a dyn Fragment);

impl Display for Escaped<'_> {
    fn fmt(&self, out: &mut Formatter) -> fmt::Result {
        self.0.write_escaped(out)
    }
}

impl Fragment for str {
    fn write_escaped(&self, out: &mut Formatter) -> fmt::Result {
        for character in self.chars() {
            match character {
                '&' => out.write_str("&amp;")?,
                '<' => out.write_str("&lt;")?,
                '>' => out.write_str("&gt;")?,
                '"' => out.write_str("&quot;")?,
                _ if is_unwritable(character) => out.write_char(' ')?,
                _ => out.write_char(character)?,
            }
        }
        Ok(())
    }
}

/// XML has no way to write most control characters, or the last two code points below U+10000.
fn is_unwritable(character: char) -> bool {
    character.is_control() || matches!(character, '\u{fffe}' | '\u{ffff}')
}

impl Fragment for String {
    fn write_escaped(&self, out: &mut Formatter) -> fmt::Result {
        self.as_str().write_escaped(out)
    }
}

impl Fragment for Markup {
    fn write_escaped(&self, out: &mut Formatter) -> fmt::Result {
        out.write_str(&self.0)
    }
}

impl Fragment for f64 {
    fn write_escaped(&self, out: &mut Formatter) -> fmt::Result {
        self.fmt(out)
    }
}

impl Fragment for usize {
    fn write_escaped(&self, out: &mut Formatter) -> fmt::Result {
        self.fmt(out)
    }
}

impl<T: Fragment + ?Sized> Fragment for &T {
    fn write_escaped(&self, out: &mut Formatter) -> fmt::Result {
        (**self).write_escaped(out)
    }
}

#[cfg(test)]
mod tests {
    #[test]
    fn text_can_close_neither_an_attribute_nor_an_element() {
        let name = "\"><script>a & b</script>";
        let filled = markup!(r#"<p title="{name}">{name}</p>"#, name);
        let escaped = "&quot;&gt;&lt;script&gt;a &amp; b&lt;/script&gt;";
        assert_eq!(
            filled.into_string(),
            format!(r#"<p title="{escaped}">{escaped}</p>"#)
        );
    }

    #[test]
    fn markup_within_markup_is_not_escaped_or_filled_again() {
        let inner = markup!("<b>{text}</b>", text = "{size} <");
        let outer = markup!("<p>{inner} {size:.1}</p>", inner, size = 0.26);
        assert_eq!(outer.into_string(), "<p><b>{size} &lt;</b> 0.3</p>");
    }

    #[test]
    fn characters_that_xml_cannot_hold_become_spaces() {
        let filled = markup!("{text}", text = "a\0b\u{1b}c\u{ffff}d");
        assert_eq!(filled.into_string(), "a b c d");
    }
}
