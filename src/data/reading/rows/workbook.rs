//! An Excel workbook as rows. Unless a sheet is named, the data is on the one with the most cells.

use std::fs::File;
use std::io::BufReader;
use std::iter::Peekable;
use std::vec;

use calamine::{Data, Reader, SheetType, Xls, XlsError, Xlsx, XlsxError};

use super::error::{FormatError, MAX_WORKBOOK_CELLS, MAX_WORKBOOK_TEXT_BYTES, catch_decoder};
use super::row::{Row, Rows};
use super::typed::ExactNumber;
use crate::data::reading::context::Context;
use crate::support::choice::UnknownName;
use crate::support::error::Result;
use crate::support::text::list_some;

/// Excel has no more columns than this, so a cell beyond them is a sign of damage.
const MAX_SHEET_COLUMNS: usize = 16_384;

/// A warning names at most this many of the sheets that are not read.
const MAX_SHEETS_LISTED: usize = 5;

/// A cell that holds something. Rows and columns count from 0.
struct Cell {
    row: usize,
    column: usize,
    text: String,
}

/// How much the sheets that were read so far have held.
#[derive(Default)]
struct Load {
    cells: usize,
    text_bytes: usize,
}

impl Load {
    /// Counts a cell, and says whether the workbook is still within its limits.
    fn admits(&mut self, text: &str) -> bool {
        self.cells += 1;
        self.text_bytes += text.len();
        self.cells <= MAX_WORKBOOK_CELLS && self.text_bytes <= MAX_WORKBOOK_TEXT_BYTES
    }
}

/// Reads the cells of the sheet that has a given name.
type ReadSheet<'a> = &'a mut dyn FnMut(&str) -> Result<Vec<Cell>, FormatError>;

/// The rows of one sheet.
pub struct SheetRows {
    /// The cells that have not been given yet, in the order of reading.
    cells: Peekable<vec::IntoIter<Cell>>,
    width: usize,
}

impl SheetRows {
    /// Reads a workbook in the format that Excel has had since 2007.
    pub fn open_xlsx(file: File, context: &Context) -> Result<Self> {
        let mut book = catch_decoder("xlsx", || Xlsx::new(BufReader::new(file)))
            .map_err(|cause| context.error(cause))?;
        let mut names = Vec::new();
        for sheet in book.sheets_metadata() {
            if sheet.typ == SheetType::WorkSheet {
                names.push(sheet.name.clone());
            }
        }
        let mut load = Load::default();
        let mut read = |name: &str| {
            let cells = catch_decoder("xlsx", || xlsx_cells(&mut book, name, &mut load))?;
            cells.ok_or(FormatError::WorkbookTooLarge)
        };
        Ok(Self::new(choose_sheet(names, &mut read, context)?))
    }

    /// Reads a workbook in Excel's older, binary format.
    pub fn open_xls(file: File, context: &Context) -> Result<Self> {
        let mut book = catch_decoder("xls", || Xls::new(BufReader::new(file)))
            .map_err(|cause| context.error(cause))?;
        let names = book.sheet_names();
        let mut read = |name: &str| catch_decoder("xls", || xls_cells(&mut book, name));
        Ok(Self::new(choose_sheet(names, &mut read, context)?))
    }

    /// Puts the cells in the order of reading. A damaged file may give them in any order, or twice.
    fn new(mut cells: Vec<Cell>) -> Self {
        cells.retain(|cell| cell.column < MAX_SHEET_COLUMNS);
        cells.sort_by_key(|cell| (cell.row, cell.column));
        cells.dedup_by_key(|cell| (cell.row, cell.column));
        Self {
            width: cells.iter().map(|cell| cell.column + 1).max().unwrap_or(0),
            cells: cells.into_iter().peekable(),
        }
    }
}

impl Rows for SheetRows {
    fn read_into(&mut self, row: &mut Row) -> Result<bool> {
        while let Some(first_cell) = self.cells.peek() {
            let sheet_row = first_cell.row;
            row.clear();
            row.line = sheet_row + 1;
            while let Some(cell) = self.cells.next_if(|cell| cell.row == sheet_row) {
                row.pad_to(cell.column);
                row.push(cell.text);
            }
            row.pad_to(self.width);
            if !row.is_blank() {
                return Ok(true);
            }
        }
        Ok(false)
    }
}

/// Reads cell by cell, because a range would allocate the whole rectangle up to a stray cell in the
/// sheet's far corner. It gives `None` once the workbook passes its limits.
fn xlsx_cells(
    book: &mut Xlsx<BufReader<File>>,
    sheet: &str,
    load: &mut Load,
) -> Result<Option<Vec<Cell>>, XlsxError> {
    let mut reader = book.worksheet_cells_reader(sheet)?;
    let mut cells = Vec::new();
    while let Some(cell) = reader.next_cell()? {
        let (row, column) = cell.get_position();
        if let Some(text) = cell_text(&Data::from(cell.get_value().clone())) {
            if !load.admits(&text) {
                return Ok(None);
            }
            cells.push(Cell {
                row: row as usize,
                column: column as usize,
                text,
            });
        }
    }
    Ok(Some(cells))
}

/// Reads a sheet of the older format, which is small enough to be held as a whole rectangle.
fn xls_cells(book: &mut Xls<BufReader<File>>, sheet: &str) -> Result<Vec<Cell>, XlsError> {
    let range = book.worksheet_range(sheet)?;
    let first_row = range.start().map_or(0, |(row, _)| row as usize);
    let mut cells = Vec::new();
    for (row_in_range, column, value) in range.used_cells() {
        if let Some(text) = cell_text(value) {
            let row = first_row + row_in_range;
            cells.push(Cell { row, column, text });
        }
    }
    Ok(cells)
}

/// Writes a cell as text that reads back exactly, or gives `None` for an empty one.
fn cell_text(value: &Data) -> Option<String> {
    match value {
        Data::Empty => None,
        Data::Float(number) => Some(ExactNumber(*number).to_string()),
        Data::DateTime(serial) => {
            let (year, month, day, hour, minute, second, millisecond) = serial.to_ymd_hms_milli();
            let time = format!("{hour:02}:{minute:02}:{second:02}.{millisecond:03}");
            // A serial number under 1 is a time of day without a date.
            if serial.as_f64() < 1.0 {
                Some(time)
            } else {
                Some(format!("{year:04}-{month:02}-{day:02} {time}"))
            }
        }
        other => Some(other.to_string()),
    }
}

/// Returns the cells of the sheet that was asked for, or else of the fullest. It warns of each
/// other sheet that is more than a tenth as full, since that may hold data too.
fn choose_sheet(mut names: Vec<String>, read: ReadSheet, context: &Context) -> Result<Vec<Cell>> {
    if let Some(asked) = &context.options.sheet {
        if !names.contains(asked) {
            let valid = names.iter().map(String::as_str);
            return Err(context.error(UnknownName::new("sheet", asked, valid)));
        }
        names.retain(|name| name == asked);
    }

    let mut chosen = "";
    let mut chosen_cells = Vec::new();
    let mut sizes = Vec::new();
    for name in &names {
        let cells = read(name).map_err(|cause| context.error(cause))?;
        sizes.push(cells.len());
        if cells.len() > chosen_cells.len() {
            chosen = name;
            chosen_cells = cells;
        }
    }
    context.decide(format!("sheet {chosen:?} (`sheet`)"));

    let mut rivals = Vec::new();
    for (name, size) in names.iter().zip(sizes) {
        if name != chosen && size * 10 > chosen_cells.len() {
            rivals.push(name);
        }
    }
    if !rivals.is_empty() {
        context.warn(format!(
            "only the sheet {chosen:?} is read, and not {}; choose with `sheet`",
            list_some(&rivals, MAX_SHEETS_LISTED)
        ));
    }
    Ok(chosen_cells)
}
