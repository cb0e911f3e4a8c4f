//! Pictures of gathers, models, slices and curves.
