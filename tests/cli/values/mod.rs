//! What the values of a file mean, and how broken ones are repaired.
