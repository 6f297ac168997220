//! The text of a model's settings, as it goes into a trial's identity.
//!
//! The text is TOML, with one `key = value` on each line. It is written here and not by the TOML
//! library, because a new release of that library may choose other quotes or spaces. Every
//! finished trial would then be run again.

use toml_edit::{InlineTable, Value};

/// The line that stands for one setting.
pub fn line(key: &str, value: &Value) -> String {
    format!("{} = {}\n", key_text(key), value_text(value))
}

fn value_text(value: &Value) -> String {
    match value {
        Value::String(text) => string_text(text.value()),
        Value::Integer(number) => number.value().to_string(),
        Value::Float(number) => float_text(*number.value()),
        Value::Boolean(switch) => switch.value().to_string(),
        // RFC 3339 fixes this text.
        Value::Datetime(moment) => moment.value().to_string(),
        Value::Array(items) => {
            let texts: Vec<String> = items.iter().map(value_text).collect();
            format!("[{}]", texts.join(", "))
        }
        Value::InlineTable(table) => inline_table_text(table),
    }
}

fn inline_table_text(table: &InlineTable) -> String {
    let mut entries = Vec::new();
    for (key, value) in table {
        entries.push(format!(" {} = {}", key_text(key), value_text(value)));
    }
    if entries.is_empty() {
        "{}".to_owned()
    } else {
        format!("{{{} }}", entries.join(","))
    }
}

/// Writes the fewest digits that read back as the number, with a point and never an exponent.
fn float_text(number: f64) -> String {
    if number % 1.0 == 0.0 {
        format!("{number}.0")
    } else {
        number.to_string()
    }
}

fn key_text(key: &str) -> String {
    let is_bare = |byte: u8| byte.is_ascii_alphanumeric() || byte == b'-' || byte == b'_';
    if !key.is_empty() && key.bytes().all(is_bare) {
        return key.to_owned();
    }
    let suits_single_quotes =
        key.contains(['"', '\\']) && !key.contains(['\'', '\n']) && !key.contains(needs_escape);
    if suits_single_quotes {
        format!("'{key}'")
    } else {
        in_double_quotes(key)
    }
}

/// Writes text in the first kind of quotes that can hold it without escapes, if there is one.
fn string_text(text: &str) -> String {
    let is_multiline = text.contains('\n');
    if !text.contains(needs_escape) {
        if !text.contains(['"', '\\', '\n']) {
            return in_double_quotes(text);
        }
        if !text.contains(['\'', '\n']) {
            return format!("'{text}'");
        }
        if !text.contains('\\') && !text.contains(r#"""""#) {
            return in_triple_double_quotes(text);
        }
        if !text.contains("'''") {
            let line_break = if is_multiline { "\n" } else { "" };
            return format!("'''{line_break}{text}'''");
        }
    }
    if is_multiline {
        in_triple_double_quotes(text)
    } else {
        in_double_quotes(text)
    }
}

/// Says whether a character has to be escaped whatever the quotes.
fn needs_escape(character: char) -> bool {
    character.is_ascii_control() && character != '\t' && character != '\n'
}

fn in_double_quotes(text: &str) -> String {
    let mut quoted = String::from('"');
    for character in text.chars() {
        push_escaped(&mut quoted, character);
    }
    quoted.push('"');
    quoted
}

/// Line breaks stay as they are, and so do double quotes, but for each third one in a row.
fn in_triple_double_quotes(text: &str) -> String {
    const DELIMITER: &str = r#"""""#;
    let mut quoted = String::from(DELIMITER);
    if text.contains('\n') {
        quoted.push('\n');
    }
    let mut quotes_in_a_row = 0;
    for character in text.chars() {
        if character == '"' && quotes_in_a_row + 1 < DELIMITER.len() {
            quoted.push(character);
            quotes_in_a_row += 1;
            continue;
        }
        quotes_in_a_row = 0;
        if character == '\n' {
            quoted.push(character);
        } else {
            push_escaped(&mut quoted, character);
        }
    }
    quoted + DELIMITER
}

fn push_escaped(quoted: &mut String, character: char) {
    match character {
        '"' => quoted.push_str(r#"\""#),
        '\\' => quoted.push_str(r"\\"),
        '\u{8}' => quoted.push_str(r"\b"),
        '\t' => quoted.push_str(r"\t"),
        '\n' => quoted.push_str(r"\n"),
        '\u{c}' => quoted.push_str(r"\f"),
        '\r' => quoted.push_str(r"\r"),
        _ if character.is_ascii_control() => {
            quoted.push_str(&format!(r"\u{:04X}", u32::from(character)));
        }
        _ => quoted.push(character),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn text_of(value: impl Into<Value>) -> String {
        value_text(&value.into())
    }

    #[test]
    fn numbers_and_switches_have_the_text_of_version_1() {
        assert_eq!(line("hidden", &16.into()), "hidden = 16\n");
        assert_eq!(text_of(true), "true");
        assert_eq!(text_of(0.0), "0.0");
        assert_eq!(text_of(-0.0), "-0.0");
        assert_eq!(text_of(0.002), "0.002");
        assert_eq!(text_of(1e-9), "0.000000001");
        assert_eq!(text_of(1e9), "1000000000.0");
    }

    #[test]
    fn lists_and_inline_tables_have_the_text_of_version_1() {
        assert_eq!(text_of(Value::from_iter([1, 0, 1])), "[1, 0, 1]");
        assert_eq!(text_of(toml_edit::Array::new()), "[]");
        let fixed = InlineTable::from_iter([("nu", 5.0), ("alpha[1]", 0.1)]);
        assert_eq!(text_of(fixed), r#"{ nu = 5.0, "alpha[1]" = 0.1 }"#);
        assert_eq!(text_of(InlineTable::new()), "{}");
    }

    #[test]
    fn strings_have_the_quotes_of_version_1() {
        assert_eq!(text_of("forecast@22:har"), r#""forecast@22:har""#);
        assert_eq!(text_of("it's\tnew"), r#""it's\tnew""#);
        assert_eq!(text_of(r"a\b"), r"'a\b'");
        assert_eq!(text_of(r#"it's "a""#), r#""""it's "a"""""#);
        assert_eq!(text_of(r"it's a\b"), r"'''it's a\b'''");
        assert_eq!(text_of("two\nlines"), "\"\"\"\ntwo\nlines\"\"\"");
        assert_eq!(text_of("bell\u{7}"), r#""bell\u0007""#);
    }
}
