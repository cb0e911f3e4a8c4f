//! The high-order absorbing condition: its coefficients and its closures.
