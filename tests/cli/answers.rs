//! The headline, and the last check on every answer.
