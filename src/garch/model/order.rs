//! How many lags the variance equation and the mean equation have.

use std::fmt;

use serde::{Serialize, Serializer};

use crate::garch::param::Role;
use crate::support::error::Result;
use crate::support::settings::{Expected, MustBe, require};

/// The most lags of either kind in an ARMA mean, which is two weeks of trading days.
const MAX_ARMA_LAGS: usize = 10;

/// The order of a variance recursion. It is shown as `(p,o,q)`, and serialised as a list.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct Order {
    /// The number of lags of the shock's size.
    pub p: usize,
    /// The number of lags of the shock's sign.
    pub o: usize,
    /// The number of lags of the variance.
    pub q: usize,
}

impl Order {
    /// No lags at all, which is a constant variance.
    pub(crate) const NONE: Self = Self::new(0, 0, 0);

    /// Takes the lags of the shock's size, of its sign and of the variance.
    pub(crate) const fn new(p: usize, o: usize, q: usize) -> Self {
        Self { p, o, q }
    }

    /// Reads `p, o, q`, or `p, q` for a symmetric model.
    pub(crate) fn from_list(lags: &[usize]) -> Result<Self> {
        match *lags {
            [p, q] => Ok(Self::new(p, 0, q)),
            [p, o, q] => Ok(Self::new(p, o, q)),
            _ => Err(MustBe {
                key: "order".to_owned(),
                expected: Expected::rule("p,o,q, or p,q for a symmetric model"),
            }
            .into()),
        }
    }

    /// Returns `[p, o, q]`.
    pub(crate) fn to_array(self) -> [usize; 3] {
        [self.p, self.o, self.q]
    }

    /// Returns the longest lag. Even a constant variance has one, which holds its intercept.
    pub(crate) fn lags(self) -> usize {
        self.p.max(self.o).max(self.q).max(1)
    }

    /// Counts the lags of the parameters in this role, or returns `None` for those that come once.
    pub(in crate::garch) fn lags_of(self, role: Role) -> Option<usize> {
        match role {
            Role::Size => Some(self.p),
            Role::Sign => Some(self.o),
            Role::Memory => Some(self.q),
            Role::Other => None,
        }
    }
}

impl fmt::Display for Order {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        write!(f, "({},{},{})", self.p, self.o, self.q)
    }
}

impl Serialize for Order {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        self.to_array().serialize(serializer)
    }
}

/// The order of an ARMA mean. It is shown as `(ar,ma)`.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct ArmaOrder {
    /// The number of lags of the return.
    pub ar: usize,
    /// The number of lags of the shock.
    pub ma: usize,
}

impl ArmaOrder {
    /// No lags, as in a constant mean.
    pub const NONE: Self = Self::new(0, 0);

    /// The order of an ARMA mean for which none is given.
    pub const FIRST: Self = Self::new(1, 1);

    /// Takes the autoregressive and the moving-average order.
    pub const fn new(ar: usize, ma: usize) -> Self {
        Self { ar, ma }
    }

    /// Reads `ar, ma`, and checks that neither is too high.
    pub(crate) fn from_list(lags: &[usize]) -> Result<Self> {
        let is_valid = lags.len() == 2 && lags.iter().all(|&count| count <= MAX_ARMA_LAGS);
        let rule = format_args!("the AR and the MA order, each from 0 to {MAX_ARMA_LAGS}");
        require("arma", is_valid, rule)?;
        Ok(Self::new(lags[0], lags[1]))
    }

    /// Returns `[ar, ma]`.
    pub(crate) fn to_array(self) -> [usize; 2] {
        [self.ar, self.ma]
    }

    /// Returns the longer of the two.
    pub(crate) fn lags(self) -> usize {
        self.ar.max(self.ma)
    }
}

impl fmt::Display for ArmaOrder {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        write!(f, "({},{})", self.ar, self.ma)
    }
}
