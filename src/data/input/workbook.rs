//! Excel workbooks. The data is taken to be on the sheet with the most cells.

use std::fs::File;
use std::io::BufReader;

use calamine::{Data, Reader, Xls, Xlsx};

use super::row::{Row, Rows, typed};
use super::{Reading, guarded};
use crate::support::choice::UnknownName;
use crate::support::error::Result;
use crate::support::text::list_some;

/// Excel's own limit.
const MOST_COLUMNS: usize = 16_384;

/// Row, column and text of the cells that hold something, in reading order.
type Cells = Vec<(usize, usize, String)>;

pub struct Sheet {
    cells: std::iter::Peekable<std::vec::IntoIter<(usize, usize, String)>>,
    width: usize,
}

pub fn open_xlsx(file: File, reading: Reading) -> Result<Sheet> {
    let mut book: Xlsx<_> = guarded(reading, "xlsx", || Xlsx::new(BufReader::new(file)))?;
    let worksheets = book
        .sheets_metadata()
        .iter()
        .filter(|sheet| sheet.typ == calamine::SheetType::WorkSheet);
    let names = worksheets.map(|sheet| sheet.name.clone()).collect();
    // Cell by cell: a range would allocate the whole rectangle up to a stray cell in the far corner.
    choose(names, reading, |name| {
        guarded(reading, "xlsx", || {
            let (mut reader, mut cells) = (book.worksheet_cells_reader(name)?, Vec::new());
            while let Some(cell) = reader.next_cell()? {
                let (row, column) = cell.get_position();
                cells.extend(
                    text(&cell.get_value().clone().into())
                        .map(|text| (row as usize, column as usize, text)),
                );
            }
            Ok::<_, calamine::XlsxError>(cells)
        })
    })
}

pub fn open_xls(file: File, reading: Reading) -> Result<Sheet> {
    let mut book: Xls<_> = guarded(reading, "xls", || Xls::new(BufReader::new(file)))?;
    choose(book.sheet_names(), reading, |name| {
        let range = guarded(reading, "xls", || book.worksheet_range(name))?;
        let first = range.start().map_or(0, |(row, _)| row as usize);
        Ok(range
            .used_cells()
            .filter_map(|(row, column, value)| Some((first + row, column, text(value)?)))
            .collect())
    })
}

fn text(value: &Data) -> Option<String> {
    match value {
        Data::Empty => None,
        Data::Float(number) => Some(typed(*number)),
        Data::DateTime(stamp) => {
            let (year, month, day, hour, minute, second, milli) = stamp.to_ymd_hms_milli();
            let time = format!("{hour:02}:{minute:02}:{second:02}.{milli:03}");
            Some(if stamp.as_f64() < 1.0 {
                time
            } else {
                format!("{year:04}-{month:02}-{day:02} {time}")
            })
        }
        other => Some(other.to_string()),
    }
}

fn choose(
    names: Vec<String>,
    reading: Reading,
    mut read: impl FnMut(&str) -> Result<Cells>,
) -> Result<Sheet> {
    let asked = reading.request.sheet.as_ref();
    if let Some(asked) = asked.filter(|asked| !names.contains(asked)) {
        return Err(reading.error(UnknownName::new(
            "sheet",
            asked,
            names.iter().map(String::as_str),
        )));
    }
    let (mut best, mut sizes) = (("", Cells::new()), Vec::new());
    for name in names
        .iter()
        .filter(|name| asked.is_none_or(|asked| asked == *name))
    {
        let cells = read(name)?;
        sizes.push((name, cells.len()));
        if cells.len() > best.1.len() {
            best = (name, cells);
        }
    }
    let (name, mut cells) = best;
    reading.remarks.decide(format!("sheet {name:?} (--sheet)"));
    let rivals: Vec<&String> = sizes
        .iter()
        .filter(|(other, size)| *other != name && size * 10 > cells.len())
        .map(|(other, _)| *other)
        .collect();
    if !rivals.is_empty() {
        reading.remarks.warn(format!(
            "only the sheet {name:?} is read, and not {}; choose with --sheet",
            list_some(&rivals, 5)
        ));
    }
    cells.retain(|cell| cell.1 < MOST_COLUMNS);
    cells.sort_by_key(|cell| (cell.0, cell.1));
    cells.dedup_by_key(|cell| (cell.0, cell.1));
    Ok(Sheet {
        width: cells.iter().map(|cell| cell.1 + 1).max().unwrap_or(0),
        cells: cells.into_iter().peekable(),
    })
}

impl Rows for Sheet {
    fn next(&mut self, row: &mut Row) -> Result<bool> {
        while let Some(&(line, ..)) = self.cells.peek() {
            row.start(line + 1);
            while let Some((_, column, text)) = self.cells.next_if(|cell| cell.0 == line) {
                row.cells.resize(column, 0..0);
                row.push(text);
            }
            row.cells.resize(self.width, 0..0);
            if !row.is_blank() {
                return Ok(true);
            }
        }
        Ok(false)
    }
}
