//! What every other layer needs, and none owns. Nothing here knows about volatility.
//!
//! - Failing: [`error`].
//! - Talking to the caller: [`observer`], [`reporter`], [`spelling`] and [`cancel`].
//! - Reading settings: [`settings`] and [`choice`].
//! - Keeping work: [`store`], [`container`], [`identity`] and [`files`].
//! - Small tools: [`random`], [`text`], [`csv`] and [`sync`].

pub mod cancel;
pub mod choice;
pub mod container;
pub mod csv;
pub mod error;
pub mod files;
pub mod identity;
pub mod observer;
pub mod random;
pub mod reporter;
pub mod settings;
pub mod spelling;
pub mod store;
pub mod sync;
pub mod text;
