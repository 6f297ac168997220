//! A Parquet file as rows. The columns' names come first, as line 1.

use std::fs::File;

use jiff::Timestamp;
use jiff::tz::TimeZone;
use parquet::basic::{LogicalType, TimeUnit};
use parquet::errors::ParquetError;
use parquet::file::metadata::FileMetaData;
use parquet::file::reader::{FileReader, SerializedFileReader};
use parquet::record::Field;
use parquet::record::reader::RowIter;
use parquet::schema::types::Type;

use super::error::{FormatError, MAX_BYTES, MAX_IDLE_LINES, catch_decoder};
use super::row::{Row, Rows};
use super::typed::{ExactNumber, zoned_text};
use crate::data::reading::cells::DAY;
use crate::data::reading::context::Context;
use crate::data::reading::options::parse_time_zone;
use crate::support::error::Result;

/// The format's name in remarks and errors.
const FORMAT: &str = "Parquet";

/// The rows of a Parquet file.
pub struct ParquetRows<'a> {
    context: &'a Context<'a>,
    records: RowIter<'static>,
    columns: Vec<ColumnType>,
    /// The number of rows that the file says it has.
    stated_rows: Option<usize>,
    /// The line that was given last.
    line: usize,
    /// The size that the rows so far would have in a CSV file, which the limit applies to.
    text_bytes: u64,
    max_bytes: u64,
}

/// What is needed to write a column's cells as text.
struct ColumnType {
    name: String,
    /// Whether it holds timestamps in nanoseconds, which the decoder gives as plain integers.
    is_nanoseconds: bool,
    /// The zone to show its timestamps in, if they are instants and not local times.
    zone: Option<TimeZone>,
}

impl<'a> ParquetRows<'a> {
    /// Reads the file's schema, and starts before its header.
    pub fn open(file: File, context: &'a Context<'a>) -> Result<Self> {
        let rows = catch_decoder(FORMAT, || -> Result<Self, ParquetError> {
            let reader = SerializedFileReader::new(file)?;
            Ok(Self {
                context,
                columns: column_types(reader.metadata().file_metadata()),
                stated_rows: reader.metadata().file_metadata().num_rows().try_into().ok(),
                records: RowIter::from_file_into(Box::new(reader)),
                line: 0,
                text_bytes: 0,
                max_bytes: MAX_BYTES,
            })
        });
        context.decide(FORMAT);
        rows.map_err(|cause| context.error(cause))
    }

    /// Appends the next record's cells to `row`. At the end it returns `false`.
    fn decode_record(&mut self, row: &mut Row) -> Result<bool, ParquetError> {
        let Some(record) = self.records.next() else {
            return Ok(false);
        };
        for ((_, field), column) in record?.get_column_iter().zip(&self.columns) {
            column.push_cell(field, row);
        }
        Ok(true)
    }
}

impl Rows for ParquetRows<'_> {
    fn read_into(&mut self, row: &mut Row) -> Result<bool> {
        for _ in 0..MAX_IDLE_LINES {
            self.line += 1;
            row.clear();
            row.line = self.line;
            if self.line == 1 {
                for column in &self.columns {
                    row.push(&column.name);
                }
                return Ok(true);
            }
            let decoded = catch_decoder(FORMAT, || self.decode_record(row));
            if !decoded.map_err(|cause| self.context.error(cause))? {
                return Ok(false);
            }
            self.text_bytes += (row.text.len() + row.width() + 1) as u64;
            if self.text_bytes > self.max_bytes {
                return Err(self.context.error(FormatError::TooLarge));
            }
            if !row.is_blank() {
                return Ok(true);
            }
        }
        Err(self
            .context
            .error_at(self.line, FormatError::TooManyBlankLines))
    }

    fn known_rows(&self) -> Option<usize> {
        self.stated_rows
    }

    fn lift_size_limit(&mut self) {
        self.max_bytes = u64::MAX;
    }
}

/// Describes each column of the file's schema, in order.
fn column_types(metadata: &FileMetaData) -> Vec<ColumnType> {
    let pandas = pandas_metadata(metadata).unwrap_or_default();
    let fields = metadata.schema().get_fields().iter();
    fields.map(|field| ColumnType::of(field, &pandas)).collect()
}

/// Returns the description of its data frame that pandas stores in a file.
fn pandas_metadata(metadata: &FileMetaData) -> Option<serde_json::Value> {
    let mut entries = metadata.key_value_metadata()?.iter();
    let entry = entries.find(|entry| entry.key == "pandas")?;
    serde_json::from_str(entry.value.as_ref()?).ok()
}

/// Instants are stored in UTC. pandas notes the zone that they had, which decides their dates.
fn pandas_zone(pandas: &serde_json::Value, name: &str) -> Option<TimeZone> {
    let mut columns = pandas["columns"].as_array()?.iter();
    let column = columns.find(|column| column["field_name"] == name)?;
    parse_time_zone(column["metadata"]["timezone"].as_str()?).ok()
}

impl ColumnType {
    fn of(field: &Type, pandas: &serde_json::Value) -> Self {
        let mut column = Self {
            name: field.name().to_owned(),
            is_nanoseconds: false,
            zone: None,
        };
        if let Some(LogicalType::Timestamp(timestamp)) = field.get_basic_info().logical_type_ref() {
            column.is_nanoseconds = timestamp.unit == TimeUnit::NANOS;
            if timestamp.is_adjusted_to_u_t_c {
                column.zone = Some(pandas_zone(pandas, field.name()).unwrap_or(TimeZone::UTC));
            }
        }
        column
    }

    /// Appends one of this column's values to `row`, as text that reads back exactly.
    fn push_cell(&self, field: &Field, row: &mut Row) {
        let zone = self.zone.as_ref();
        match *field {
            Field::Null => row.push(""),
            Field::Float(number) => row.push(ExactNumber(number)),
            Field::Double(number) => row.push(ExactNumber(number)),
            // The exponent keeps the point from being taken for a mark that groups thousands.
            Field::Decimal(_) => row.push(format_args!("{field}e0")),
            Field::Str(ref text) => row.push(text),
            Field::Date(days) => push_time(i128::from(days) * i128::from(DAY), None, row),
            Field::TimestampMillis(count) => push_time(i128::from(count) * 1_000_000, zone, row),
            Field::TimestampMicros(count) => push_time(i128::from(count) * 1000, zone, row),
            Field::Long(count) if self.is_nanoseconds => push_time(count.into(), zone, row),
            _ => row.push(field),
        }
    }
}

/// Appends a time that is given in nanoseconds since 1970. One that is out of range is missing.
fn push_time(nanoseconds: i128, zone: Option<&TimeZone>, row: &mut Row) {
    match (Timestamp::from_nanosecond(nanoseconds), zone) {
        (Ok(instant), Some(zone)) => row.push(zoned_text(instant, zone)),
        (Ok(instant), None) => row.push(TimeZone::UTC.to_datetime(instant)),
        (Err(_), _) => row.push(""),
    }
}
