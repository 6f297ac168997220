//! Choosing the devices to compute on, and finding out whether they can be trusted.
//!
//! A GPU with a faulty driver may give wrong numbers and no error. So a device is given seeded
//! work, and its answers are compared with those of the portable CPU path. [`DeviceChoice::select`]
//! runs a quick comparison before any GPU is used. An [`Examination`] runs the full one, and times
//! each device too.

mod answer;
mod choice;
mod comparison;
mod examination;
mod likelihood;
mod networks;
mod throughput;

pub use choice::{DeviceChoice, ParseDeviceError};
pub use examination::{Examination, Examined};
