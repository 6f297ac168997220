//! Parquet files. The column names come as the first row.

use std::fs::File;

use jiff::Timestamp;
use jiff::tz::TimeZone;
use parquet::basic::{LogicalType, TimeUnit};
use parquet::file::reader::{FileReader, SerializedFileReader};
use parquet::record::Field;
use parquet::record::reader::RowIter;

use super::row::{Row, Rows, typed};
use super::{MOST_BYTES, Reading, guarded};
use crate::support::error::Result;

pub struct Table<'a> {
    reading: Reading<'a>,
    records: RowIter<'static>,
    columns: Vec<Column>,
    line: usize,
    /// The text that the rows have come to, while there is a limit on it.
    bytes: Option<u64>,
}

struct Column {
    name: String,
    /// The reader gives nanosecond timestamps as plain integers.
    nanoseconds: bool,
    /// Where timestamps are instants, the zone to show them in.
    zone: Option<TimeZone>,
}

pub fn open<'a>(file: File, reading: Reading<'a>) -> Result<Table<'a>> {
    let reader = guarded(reading, "Parquet", || SerializedFileReader::new(file))?;
    let about = reader.metadata().file_metadata();
    // Instants are stored in UTC. pandas notes the zone that they had, which decides their day.
    let pandas = about
        .key_value_metadata()
        .into_iter()
        .flatten()
        .find(|pair| pair.key == "pandas");
    let pandas: serde_json::Value = pandas
        .and_then(|pair| serde_json::from_str(pair.value.as_ref()?).ok())
        .unwrap_or_default();
    let zone = |name: &str| {
        let column = pandas["columns"]
            .as_array()?
            .iter()
            .find(|column| column["field_name"] == name)?;
        crate::data::request::time_zone(column["metadata"]["timezone"].as_str()?).ok()
    };
    let column = |field: &parquet::schema::types::TypePtr| {
        let stamp = if let Some(LogicalType::Timestamp(stamp)) =
            field.get_basic_info().logical_type_ref()
        {
            Some(stamp)
        } else {
            None
        };
        Column {
            name: field.name().to_owned(),
            nanoseconds: stamp.is_some_and(|stamp| stamp.unit == TimeUnit::NANOS),
            zone: stamp
                .filter(|stamp| stamp.is_adjusted_to_u_t_c)
                .map(|_| zone(field.name()).unwrap_or(TimeZone::UTC)),
        }
    };
    let columns = guarded(reading, "Parquet", || {
        Ok::<_, String>(about.schema().get_fields().iter().map(column).collect())
    })?;
    reading.remarks.decide("Parquet");
    let records = guarded(reading, "Parquet", || {
        Ok::<_, String>(RowIter::from_file_into(Box::new(reader)))
    })?;
    Ok(Table {
        reading,
        records,
        columns,
        line: 0,
        bytes: Some(0),
    })
}

impl Column {
    fn text(&self, field: &Field) -> String {
        let stamp = |nanoseconds: i128, zone: Option<&TimeZone>| match (
            Timestamp::from_nanosecond(nanoseconds),
            zone,
        ) {
            (Ok(instant), Some(zone)) => instant
                .display_with_offset(zone.to_offset(instant))
                .to_string(),
            (Ok(instant), None) => TimeZone::UTC.to_datetime(instant).to_string(),
            (Err(_), _) => String::new(),
        };
        match *field {
            Field::Null => String::new(),
            Field::Float(number) => typed(number),
            Field::Double(number) => typed(number),
            Field::Decimal(_) => format!("{field}e0"),
            Field::Str(ref text) => text.clone(),
            Field::Date(days) => stamp(i128::from(days) * 86_400_000_000_000, None),
            Field::TimestampMillis(count) => {
                stamp(i128::from(count) * 1_000_000, self.zone.as_ref())
            }
            Field::TimestampMicros(count) => stamp(i128::from(count) * 1000, self.zone.as_ref()),
            Field::Long(count) if self.nanoseconds => stamp(count.into(), self.zone.as_ref()),
            _ => field.to_string(),
        }
    }
}

impl Rows for Table<'_> {
    fn next(&mut self, row: &mut Row) -> Result<bool> {
        loop {
            self.line += 1;
            row.start(self.line);
            if self.line == 1 {
                self.columns
                    .iter()
                    .for_each(|column| row.push(&column.name));
                return Ok(true);
            }
            let fill = |record: parquet::record::Row| {
                record
                    .get_column_iter()
                    .zip(&self.columns)
                    .for_each(|((_, field), column)| row.push(column.text(field)))
            };
            if guarded(self.reading, "Parquet", || {
                self.records
                    .next()
                    .transpose()
                    .map(|record| record.map(fill))
            })?
            .is_none()
            {
                return Ok(false);
            }
            self.bytes = self
                .bytes
                .map(|bytes| bytes + (row.text.len() + row.width() + 1) as u64);
            if self.bytes > Some(MOST_BYTES) {
                return Err(self.reading.too_large());
            }
            if !row.is_blank() {
                return Ok(true);
            }
        }
    }

    fn unlimit(&mut self) {
        self.bytes = None;
    }
}
