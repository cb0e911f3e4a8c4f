//! The devices that do the arithmetic, behind one trait.
