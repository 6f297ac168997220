//! The options of reading whose value is one word out of a few.

use crate::support::choice::choice;

choice! {
    /// What the main column of a table holds.
    #[non_exhaustive]
    pub enum ValueKind {
        /// Prices, from which log returns are taken.
        Prices = "prices",
        /// Returns, which are used as they are.
        Returns = "returns",
        /// Levels that may cross zero, such as yields, spreads and running profit. The model is of
        /// their changes, in their own points.
        Levels = "levels",
    }
}

choice! {
    /// The unit in which data gives its realized measure.
    #[non_exhaustive]
    pub enum RealizedUnit {
        /// A daily variance, for which a volatility of 1% is 1.
        PercentSquared = "percent-squared",
        /// A daily variance, for which a volatility of 1% is 0.0001.
        DecimalSquared = "decimal-squared",
        /// A decimal daily variance times 100, as some packages ship it.
        DecimalSquaredTimes100 = "decimal-squared-x100",
        /// A daily variance, for which a volatility of 1% is 10,000.
        BasisPointsSquared = "basis-points-squared",
        /// A daily volatility, for which 1% is 1.
        Percent = "percent",
        /// A daily volatility, for which 1% is 0.01.
        Decimal = "decimal",
        /// An annualised volatility, for which 16% is 16.
        AnnualPercent = "annual-percent",
        /// An annualised volatility, for which 16% is 0.16.
        AnnualDecimal = "annual-decimal",
    }
}

choice! {
    /// Which end of its interval an intraday bar's timestamp marks.
    #[non_exhaustive]
    pub enum BarStamp {
        /// The bar from 09:30 to 09:35 is stamped 09:30.
        Start = "start",
        /// The bar from 09:30 to 09:35 is stamped 09:35.
        End = "end",
    }
}

choice! {
    /// How a day's variance is estimated from its open, high, low and close.
    #[non_exhaustive]
    pub enum RangeEstimator {
        /// Parkinson's estimator, which needs only the high and the low.
        Parkinson = "parkinson",
        /// Garman and Klass's estimator, which also uses the move from the open to the close.
        GarmanKlass = "garman-klass",
        /// Rogers and Satchell's estimator, which a drift does not bias.
        RogersSatchell = "rogers-satchell",
        /// Yang and Zhang's estimator, the only one that includes the night. It needs several days,
        /// and takes the 22 that end on each.
        YangZhang = "yang-zhang",
    }
}
