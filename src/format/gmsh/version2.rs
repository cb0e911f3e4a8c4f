//! The nodes and elements of MSH 2, where each element carries its own tags.

use super::cursor::Cursor;
use super::listing::Listing;
use super::shapes;
use crate::Result;

pub fn nodes(cursor: &mut Cursor, listing: &mut Listing, parametric: bool) -> Result<()> {
    for _ in 0..count(cursor, "nodes", 4)? {
        listing.nodes.push((cursor.natural()?, cursor.point()?));
        if parametric {
            let (dimension, _entity) = (cursor.natural()?, cursor.int()?);
            cursor.skip_reals(if dimension < 3 { dimension as usize } else { 0 })?;
        }
        cursor.end_record()?;
    }
    Ok(())
}

pub fn elements(cursor: &mut Cursor, listing: &mut Listing) -> Result<()> {
    let mut left = count(cursor, "elements", 2)? as u64;
    while left > 0 {
        // Text gives the type and the number of tags with each element, and binary once for a run.
        let number = cursor.binary.is_none().then(|| cursor.natural()).transpose()?;
        let shape = shapes::of_type(cursor.int()?, cursor)?;
        let run = if number.is_some() { 1 } else { cursor.natural()? };
        let tags = cursor.natural()?;
        left = left
            .checked_sub(run)
            .ok_or_else(|| cursor.error("there are more elements than announced"))?;
        for _ in 0..run {
            let number = number.map_or_else(|| cursor.natural(), Ok)?;
            let physical = if tags > 0 { cursor.int()? } else { 0 };
            (1..tags).try_for_each(|_| cursor.int().map(drop))?;
            listing.read_element(cursor, number, shape, &[physical], Cursor::natural)?;
        }
    }
    Ok(())
}

/// A section's count, which stands on a line of text.
fn count(cursor: &mut Cursor, records: &str, numbers_each: usize) -> Result<usize> {
    let count = cursor.as_text(|cursor| cursor.count(records, numbers_each))?;
    cursor.rest_of_line();
    Ok(count)
}
