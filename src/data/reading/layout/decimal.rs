//! Settling the decimal mark of each column that was read.

use super::detect::Layout;
use super::error::LayoutError;
use crate::data::reading::cells::{DecimalMark, MarkEvidence};
use crate::data::reading::context::Context;
use crate::support::error::Result;

/// Returns the decimal mark of each column whose evidence is given.
///
/// The user's option counts first, then the column's cells, then the other columns' cells, and then
/// the sizes of its numbers. With nothing to go on, the mark is a point.
pub fn decimal_marks(
    columns: &[MarkEvidence],
    layout: &Layout,
    context: &Context,
) -> Result<Vec<DecimalMark>> {
    let proven_elsewhere = columns
        .iter()
        .find_map(MarkEvidence::proven)
        .or(layout.decimal);
    let mut marks = Vec::with_capacity(columns.len());
    let mut guesses_thousands = false;
    let mut shown_mark = DecimalMark::Point;
    for evidence in columns {
        let proven = evidence.proven();
        let given = context.options.decimal;
        let settled = given.or(proven).or(proven_elsewhere).or(evidence.by_size());
        let mark = settled.unwrap_or(DecimalMark::Point);
        if let Some(line) = evidence.contradiction(mark) {
            return Err(context.error_at(line, LayoutError::OtherDecimalMark { mark }));
        }
        if settled.is_none() && evidence.ambiguous == Some(DecimalMark::Comma) {
            guesses_thousands = true;
        }
        let has_marks = proven.is_some() || evidence.ambiguous.is_some();
        if mark == DecimalMark::Comma && has_marks {
            shown_mark = mark;
        }
        marks.push(mark);
    }
    if guesses_thousands {
        context.guess(
            "numbers such as 1,234 are read as thousands (`decimal = comma` reads them as \
             decimals)",
        );
    }
    context.decide(format!("decimal {shown_mark} (`decimal`)"));
    Ok(marks)
}
