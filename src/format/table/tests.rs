use proptest::prelude::*;
use proptest::sample::select;

use super::*;
use crate::test_support::seeded;

fn matrix(text: &str) -> Result<(usize, Vec<f64>)> {
    Table::parse(text.to_owned(), Path::new("table.txt"))?.matrix()
}

#[test]
fn thousands_are_told_from_decimals_by_the_other_cells() {
    for text in ["1.500;2,5", "1,500\t2.5", "\"1,500\",2.5", "1 500;2,5", "1'500.0 2.5"] {
        assert_eq!(matrix(text).unwrap(), (2, vec![1500.0, 2.5]), "{text}");
    }
    for text in ["1,500;2", "1.500,2", "1.500 2", "1.500;2.0", "1,500 2,0"] {
        assert_eq!(matrix(text).unwrap(), (2, vec![1.5, 2.0]), "{text}");
    }
    for text in ["1.500;2", "1,500\t2", "1,500;2.5;2,5"] {
        assert!(matrix(text).unwrap_err().to_string().contains("could be 1.5 or 1500"), "{text}");
    }
}

#[test]
fn a_short_row_is_refused_with_its_line() {
    let error = matrix("title\n1 2 3\n\n4 5\n").unwrap_err().to_string();
    assert!(error.contains("2 cells, but line 2 has 3\n  --> table.txt, line 4"), "{error}");
}

#[test]
fn a_first_row_that_is_not_finite_is_no_title() {
    let error = matrix("nan nan nan\n1 2 3\n").unwrap_err().to_string();
    assert!(error.contains("not a finite number\n  --> table.txt, line 1"), "{error}");
}

proptest! {
    #![proptest_config(seeded())]

    #[test]
    fn any_matrix_in_any_dialect_is_read_back(
        hundredths in prop::collection::vec(-1_000_000..1_000_000, 12),
        columns in select(&[2usize, 3, 4, 6, 12][..]),
        (separator, mark) in select(&[
            (",", "."), (", ", "."), (";", "."), (";", ","), ("\t", "."), ("\t", ","), (" ", "."),
            ("   ", ","), (" | ", "."),
        ][..]),
        title in select(&["", "Velocities\n\n", "# 1 2 3\n", "% made in 2024\n"][..]),
        end in select(&["\n", " \n", "\n\n"][..]),
    ) {
        let values: Vec<f64> = hundredths.iter().map(|&n| f64::from(n) / 100.0).collect();
        let cells: Vec<String> = values.iter().map(|v| v.to_string().replace('.', mark)).collect();
        let rows: String = cells.chunks(columns).map(|row| row.join(separator) + end).collect();
        prop_assert_eq!(matrix(&format!("{title}{rows}")).unwrap(), (columns, values));
    }
}
