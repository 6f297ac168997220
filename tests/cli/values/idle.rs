//! Days on which the market was closed are left out, and flat days that are real are kept.

use volgrid::jiff::civil::Weekday;

use super::*;

/// Returns prices for every calendar day, which move on this many days in a hundred.
fn seven_day_week(moves_in_100: usize, tick: f64) -> Frame {
    let dates = filled_forward(&Frame::closes()).dates;
    let mut prices = vec![1.0];
    for row in 1..dates.len() {
        let step = if draw(row + 5000, 2) == 0 {
            tick
        } else {
            -tick
        };
        let moves = draw(row, 100) < moves_in_100;
        prices.push(prices[row - 1] * if moves { 1.0 + step } else { 1.0 });
    }
    let columns = vec![("Close", prices)];
    Frame { dates, columns }
}

/// Makes the last `rows` repeat the one before them, with no volume.
fn with_flat_tail(mut frame: Frame, rows: usize) -> Frame {
    let last = frame.dates.len() - rows - 1;
    for (name, values) in &mut frame.columns {
        let value = if *name == "Volume" { 0.0 } else { values[last] };
        values[last + 1..].fill(value);
    }
    frame
}

#[test]
fn filled_weekends_and_the_holidays_that_the_file_shows_are_left_out() {
    for frame in [Frame::of(&["Close", "Volume"]), Frame::bars()] {
        let reading = filled_forward(&frame).read();
        reading.assert_clean();
        assert_eq!(reading.series.days_per_year, 252.0);
        assert_eq!(reading.series.hindsight_days, []);
        assert_contains(&reading.notices, "filled forward");
    }
}

#[test]
fn with_closes_alone_only_the_weekends_are_left_out() {
    let filled = filled_forward(&Frame::closes());
    let is_weekday = |date: &&Date| date.weekday().to_monday_zero_offset() < 5;
    let weekdays = filled.dates[1..].iter().filter(is_weekday).count();
    assert_eq!(filled.read().series.days.len(), weekdays);

    let kept = Reading::of(filled.reader().repair(false));
    assert_eq!(kept.series.days.len(), filled.dates.len() - 1);
    assert_contains(&kept.serious, "filled forward");
}

#[test]
fn a_weekend_of_friday_and_saturday_is_found_too() {
    let mut frame = Frame::of(&["Close", "Volume"]);
    for date in &mut frame.dates {
        *date = date.yesterday().unwrap();
    }
    let reading = filled_forward(&frame).read();
    reading.assert_clean();
    assert_eq!(reading.series.days_per_year, 252.0);
}

#[test]
fn holidays_that_copy_a_whole_row_are_left_out_of_a_five_day_week() {
    let mut filled = filled_forward(&Frame::of(&["High", "Low", "Close", "Volume"]));
    let volumes = filled.column("Volume");
    for row in 1..volumes.len() {
        if volumes[row] == 0.0 {
            volumes[row] = volumes[row - 1];
        }
    }
    for row in (0..filled.dates.len()).rev() {
        if matches!(
            filled.dates[row].weekday(),
            Weekday::Saturday | Weekday::Sunday
        ) {
            filled.dates.remove(row);
            for (_, values) in &mut filled.columns {
                values.remove(row);
            }
        }
    }
    filled.read().assert_clean();
}

#[test]
fn a_coin_or_a_peg_keeps_its_flat_days() {
    for (moves_in_100, tick) in [(95, 0.03), (50, 0.01), (30, 1e-4), (5, 1e-4)] {
        let frame = seven_day_week(moves_in_100, tick);
        let series = frame.read().series;
        assert_eq!(series.days.len(), frame.dates.len() - 1);
        assert_eq!(series.days_per_year, 365.0);
        assert_eq!(series.hindsight_days, []);
    }
    let resting_peg = with_flat_tail(seven_day_week(50, 1e-4), 60);
    let reading = resting_peg.read();
    assert_eq!(reading.series.days.len(), resting_peg.dates.len() - 1);
    assert_contains(&reading.serious, "stale");
}

#[test]
fn a_thin_stock_keeps_its_days_without_a_trade() {
    let mut frame = Frame::of(&["Close", "Volume"]);
    for row in (1..700).filter(|&row| draw(row, 10) < 7) {
        frame.column("Close")[row] = frame.column("Close")[row - 1];
        frame.column("Volume")[row] = 0.0;
    }
    let series = with_flat_tail(frame, 12).read().series;
    assert_eq!(series.days.len(), 699);
}

#[test]
fn the_flat_tail_of_a_delisted_stock_is_cut() {
    for (columns, rows) in [(&["Close", "Volume"][..], 6), (&["Close"], 60)] {
        let frame = with_flat_tail(Frame::of(columns), rows);
        let ending = format!("trading ended on {}", frame.day(699 - rows));
        let reading = frame.read();
        reading.assert_returns(&clean_returns()[..699 - rows]);
        assert_contains(&reading.serious, &ending);

        let kept = Reading::of(frame.reader().repair(false));
        assert_eq!(kept.series.days.len(), 699);
        assert_contains(&kept.serious, &ending);
    }
}

#[test]
fn a_flat_tail_that_is_traded_stays() {
    let mut frame = Frame::of(&["Close", "Volume"]);
    frame.column("Close")[640..].fill(2800.0);
    assert_eq!(frame.read().series.days.len(), 699);
}
