//! MATLAB's files of versions 5 to 7, which SciPy and Octave write too. They are read whole.

use std::fs::File;

use matfile::{MatFile, NumericData};

use super::{Container, Variable};
use crate::format::array::Store;
use crate::format::raw::Input;
use crate::parallel::memory;
use crate::{Error, Result};

pub const MAGIC: &[u8] = b"MATLAB 5.0";

const SAVE_AGAIN: &str = "save the array alone, or with -v7.3, which is read a part at a time";

pub struct Matlab {
    variables: Vec<Variable>,
    file: MatFile,
}

impl Matlab {
    pub fn open(input: &Input) -> Result<Self> {
        // The bytes, the parser's arrays and the chosen one as doubles.
        if 4 * input.length > memory::available() {
            return Err(input.refuse("it is too large for the memory").cure(SAVE_AGAIN));
        }
        let bytes = File::open(&input.path).map_err(|cause| Error::reading(&input.path, cause))?;
        let file = MatFile::parse(bytes).map_err(|_| {
            input.refuse("it is a damaged MATLAB file, or holds objects").cure(SAVE_AGAIN)
        })?;
        let variable = |array: &matfile::Array| Variable {
            name: array.name().into(),
            shape: array.size().iter().rev().copied().collect(),
            first_is_fastest: true,
            ..Variable::default()
        };
        Ok(Self { variables: file.arrays().iter().map(variable).collect(), file })
    }
}

impl Container for Matlab {
    fn variables(&self) -> &[Variable] {
        &self.variables
    }

    fn store(&self, variable: &Variable) -> Result<Store> {
        macro_rules! real_part {
            ($($kind:ident)*) => {
                match self.file.arrays()[self.number_of(variable)].data() {
                    $(NumericData::$kind { real, imag: None } => {
                        real.iter().map(|&number| number as f64).collect()
                    })*
                    NumericData::Double { real, imag: None } => real.clone(),
                    _ => {
                        let cause = format!("{} holds complex numbers", variable.name);
                        return Err(Error::input(cause).cure("save its real part"));
                    }
                }
            };
        }
        let values: Vec<f64> = real_part!(Int8 UInt8 Int16 UInt16 Int32 UInt32 Int64 UInt64 Single);
        Ok(Store::Memory(values.into()))
    }
}
