//! Scaling a series scales its forecasts, and calm series are forecast soundly.
