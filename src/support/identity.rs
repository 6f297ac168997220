//! The names by which finished work is recognised.
//!
//! A checkpoint or a trial is known by a hash of everything that decides its result. Running the
//! same thing again finds that hash in the run folder, and reuses the work. So the bytes that are
//! hashed are a stored format: if they change, users' finished work is silently done again.
//!
//! Each kind of work therefore spells out its own bytes, in a file named `identity.rs` beside it,
//! with the tools here. The labels are string literals, and no `Debug` or `Display` of a type of
//! ours is hashed, so renaming a field or a variant changes nothing. Each encoding has a version,
//! which is hashed too. Raise it when a change alters what the work gives, so that older results
//! are not taken for finished work.
//!
//! Version 1 is text such as `Shape { inputs: 2, hidden: [16], graph: None }`, followed by the
//! data as raw numbers. To add a setting without orphaning stored work, write its field only where
//! it differs from the behaviour before the setting existed.

use xxhash_rust::xxh3::{Xxh3, xxh3_64};

/// A value that has a fixed text in identities.
pub trait Encode {
    /// Returns that text.
    fn encode(&self) -> String;
}

macro_rules! encode_with_format {
    ($format:literal: $($type:ty),+) => {
        $(impl Encode for $type {
            fn encode(&self) -> String {
                format!($format, self)
            }
        })+
    };
}

encode_with_format!("{}": bool, u32, u64, usize);
// A float is the shortest text that reads back as it: `1.0`, `0.002` or `1e-9`.
encode_with_format!("{:?}": f32, f64);
// Text is in double quotes, with backslash escapes.
encode_with_format!("{:?}": str, String);

impl<T: Encode + ?Sized> Encode for &T {
    fn encode(&self) -> String {
        T::encode(self)
    }
}

/// A list is `[1, 2, 3]`.
impl<T: Encode> Encode for [T] {
    fn encode(&self) -> String {
        let items: Vec<String> = self.iter().map(T::encode).collect();
        format!("[{}]", items.join(", "))
    }
}

impl<T: Encode> Encode for Vec<T> {
    fn encode(&self) -> String {
        self.as_slice().encode()
    }
}

/// An optional value is `None` or `Some(1)`.
impl<T: Encode> Encode for Option<T> {
    fn encode(&self) -> String {
        match self {
            Some(value) => format!("Some({})", value.encode()),
            None => "None".to_owned(),
        }
    }
}

/// A range is `100..200`.
impl Encode for std::ops::Range<usize> {
    fn encode(&self) -> String {
        format!("{}..{}", self.start, self.end)
    }
}

/// Text that goes into an identity as it stands, such as the label of an enum's variant.
pub struct Verbatim<T>(pub T);

impl<T: AsRef<str>> Encode for Verbatim<T> {
    fn encode(&self) -> String {
        self.0.as_ref().to_owned()
    }
}

/// Labelled values, which are encoded as `Label { first: 1, second: 2 }`.
#[must_use]
pub struct Record {
    label: &'static str,
    fields: Vec<String>,
}

impl Record {
    /// Starts a record with no fields.
    pub fn new(label: &'static str) -> Self {
        Self {
            label,
            fields: Vec::new(),
        }
    }

    /// Appends a field.
    pub fn field(mut self, label: &'static str, value: impl Encode) -> Self {
        self.fields.push(format!("{label}: {}", value.encode()));
        self
    }
}

impl Encode for Record {
    fn encode(&self) -> String {
        format!("{} {{ {} }}", self.label, self.fields.join(", "))
    }
}

/// A hash that is being built. Nothing separates what one call adds from what the next adds.
#[derive(Clone, Default)]
pub struct Identity(Xxh3);

impl Identity {
    /// Starts with no bytes.
    pub fn new() -> Self {
        Self::default()
    }

    /// Adds the values' texts, with a space between each and the next.
    pub fn add_values(&mut self, values: &[&dyn Encode]) {
        let texts: Vec<String> = values.iter().map(|value| value.encode()).collect();
        self.add_text(&texts.join(" "));
    }

    /// Adds text as it stands.
    pub fn add_text(&mut self, text: &str) {
        self.0.update(text.as_bytes());
    }

    /// Adds numbers as the bytes that they are in memory.
    pub fn add_numbers<T: bytemuck::Pod>(&mut self, numbers: &[T]) {
        self.0.update(bytemuck::cast_slice(numbers));
    }

    /// Returns the XXH3 hash of all that has been added.
    pub fn finish(&self) -> u64 {
        self.0.digest()
    }
}

/// Returns one identity for several, which depends on their order.
pub fn combine(identities: &[u64]) -> u64 {
    xxh3_64(bytemuck::cast_slice(identities))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn floats_have_the_text_of_version_1() {
        let singles = vec![1.0_f32, 0.002, 1e-4, 9.9e-5, 1e16, -0.0, f32::INFINITY];
        assert_eq!(
            singles.encode(),
            "[1.0, 0.002, 0.0001, 9.9e-5, 1e16, -0.0, inf]"
        );
        let doubles = vec![0.1 + 0.2, 1e15, 1e-9_f64];
        assert_eq!(
            doubles.encode(),
            "[0.30000000000000004, 1000000000000000.0, 1e-9]"
        );
    }

    #[test]
    fn a_record_has_the_text_of_version_1() {
        let record = Record::new("Part")
            .field("name", "a \"b\"")
            .field("range", 0..4)
            .field("init", Verbatim("Zero"))
            .field("window", Some(250_usize))
            .field("start", None::<usize>);
        assert_eq!(
            record.encode(),
            r#"Part { name: "a \"b\"", range: 0..4, init: Zero, window: Some(250), start: None }"#
        );
    }

    #[test]
    fn the_hash_is_xxh3_of_the_bytes_in_order() {
        // This is the published hash of no bytes.
        assert_eq!(Identity::new().finish(), 0x2d06_8005_38d3_94c2);

        let mut identity = Identity::new();
        identity.add_values(&[&1_u32, &true]);
        identity.add_numbers(&[1.0_f32]);
        assert_eq!(identity.finish(), xxh3_64(b"1 true\x00\x00\x80\x3f"));
    }
}
