//! Readers of single values. Each leaves the value in one spelling, so that `5` and `5.0` resolve
//! to the same case.

use toml::Value;

use crate::format::text;
use crate::space::Point;
use crate::words::nearest;

/// Numbers stay within this factor of 1, so that a product of three cannot overflow.
pub const LARGEST: f64 = 1e100;

/// What a value should have been.
pub struct Expected {
    pub what: String,
    pub cure: Option<String>,
}

impl<T: Into<String>> From<T> for Expected {
    fn from(what: T) -> Self {
        Self { what: what.into(), cure: None }
    }
}

pub type Reading<T> = Result<T, Expected>;

/// Reads a value of one kind.
pub trait Reader<T>: Fn(&mut Value) -> Reading<T> {}
impl<T, F: Fn(&mut Value) -> Reading<T>> Reader<T> for F {}

fn as_number(value: &Value) -> Option<f64> {
    match value {
        Value::Float(number) => Some(*number),
        Value::Integer(number) => Some(*number as f64),
        Value::String(word) => text::number(word),
        _ => None,
    }
}

fn number_where(value: &mut Value, what: &str, holds: fn(f64) -> bool) -> Reading<f64> {
    let number = as_number(value).filter(|&n| n.is_finite() && holds(n)).ok_or(what)?;
    if number.abs() > LARGEST || (!holds(0.0) && number.abs() < 1.0 / LARGEST) {
        return Err(format!("between {:e} and {LARGEST:e} in size", 1.0 / LARGEST).into());
    }
    *value = number.into();
    Ok(number)
}

pub fn number(value: &mut Value) -> Reading<f64> {
    number_where(value, "a finite number", |_| true)
}

pub fn positive(value: &mut Value) -> Reading<f64> {
    number_where(value, "a positive, finite number", |number| number > 0.0)
}

pub fn not_negative(value: &mut Value) -> Reading<f64> {
    number_where(value, "zero or a positive, finite number", |number| number >= 0.0)
}

pub fn not_zero(value: &mut Value) -> Reading<f64> {
    number_where(value, "a finite number other than zero", |number| number != 0.0)
}

/// A whole number from `least` to `most`.
pub fn whole(least: usize, most: usize) -> impl Reader<usize> {
    move |value: &mut Value| {
        let fits = |n: &f64| n.fract() == 0.0 && (least as f64..=most as f64).contains(n);
        let what = || format!("a whole number from {least} to {most}");
        let number = as_number(value).filter(fits).ok_or_else(what)?;
        *value = (number as i64).into();
        Ok(number as usize)
    }
}

/// One value for each of x, y and z.
pub fn triple<T>(read: impl Reader<T>) -> impl Reader<[T; 3]> {
    move |value: &mut Value| {
        let Some([x, y, z]) = value.as_array_mut().map(Vec::as_mut_slice) else {
            return Err("three numbers, as [x, y, z]".into());
        };
        let each = |value| read(value).map_err(|one| format!("[x, y, z], each {}", one.what));
        Ok([each(x)?, each(y)?, each(z)?])
    }
}

pub fn point(value: &mut Value) -> Reading<Point> {
    triple(number)(value)
}

/// A list of lists.
pub fn list(value: &mut Value) -> Reading<()> {
    let nested =
        value.as_array().is_some_and(|entries| entries.first().is_none_or(Value::is_array));
    if nested { Ok(()) } else { Err("a list of points, as [[x, y, z], [x, y, z]]".into()) }
}

pub fn flag(value: &mut Value) -> Reading<bool> {
    let spelled = value.as_str().and_then(|word| word.to_lowercase().parse().ok());
    let flag = value.as_bool().or(spelled).ok_or("true or false")?;
    *value = flag.into();
    Ok(flag)
}

pub fn words(value: &mut Value) -> Reading<String> {
    Ok(value.as_str().filter(|text| !text.trim().is_empty()).ok_or("text in quotes")?.to_owned())
}

/// A path, with either kind of slash.
pub fn path(value: &mut Value) -> Reading<String> {
    let path = words(value).map_err(|_| "a path in quotes")?.replace('\\', "/");
    if path.contains(char::is_control) {
        let cure = "in double quotes \\n and \\t are escapes: write the path with / instead";
        return Err(Expected { what: "a path".into(), cure: Some(cure.into()) });
    }
    Ok(path)
}

/// One of some words, in any case.
pub fn choice<T: Copy>(options: &[(&str, T)]) -> impl Reader<T> {
    move |value: &mut Value| {
        let word = value.as_str().unwrap_or_default().trim().to_lowercase();
        if let Some(&(name, chosen)) = options.iter().find(|(name, _)| *name == word) {
            *value = name.into();
            return Ok(chosen);
        }
        let names: Vec<&str> = options.iter().map(|&(name, _)| name).collect();
        let quoted: Vec<String> = names.iter().map(|name| format!("{name:?}")).collect();
        let cure = nearest(&word, &names).map(|near| format!("did you mean {near:?}?"));
        Err(Expected { what: quoted.join(" or "), cure })
    }
}

/// One of some words, or a number.
pub fn choice_or<T: Copy>(
    options: &[(&str, T)],
    number: fn(&mut Value) -> Reading<f64>,
    wrap: fn(f64) -> T,
) -> impl Reader<T> {
    move |value: &mut Value| {
        choice(options)(value).or_else(|word| {
            let either =
                |n: Expected| Expected { what: format!("{} or {}", word.what, n.what), ..word };
            number(value).map(wrap).map_err(either)
        })
    }
}
