//! A surface: `mesh.top`, an entry of `mesh.follow`, or the top of a layer.

use serde::{Deserialize, Serialize};
use toml::Value;

use super::context::Context;
use super::scalars::{FileName, Positive};
use crate::Result;
use crate::deferred::Deferred;
use crate::mesh::Surface;
use crate::problem::join;
use crate::space::Bounds;

#[derive(Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum SurfaceKey {
    Number(f64),
    Table(Box<SurfaceKeys>),
    File(FileName),
}

#[derive(Default, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct SurfaceKeys {
    pub file: Option<FileName>,
    pub values: Option<Value>,
    pub spacing: Option<Vec<Positive>>,
    pub origin: Option<Vec<f64>>,
}

/// The surface at `key`. Only its part over the `window` is needed, if that is known.
pub fn read(
    given: &mut SurfaceKey,
    key: &str,
    _window: Option<Bounds>,
    context: &Context,
) -> Result<Deferred<Surface>> {
    let surface = match given {
        SurfaceKey::Number(depth) => Surface::flat(*depth),
        SurfaceKey::Table(keys) => {
            let values =
                keys.values.as_ref().ok_or_else(|| context.missing(&join(key, "values")))?;
            let values = context.values(key, values)?;
            let spacing =
                keys.spacing.as_ref().ok_or_else(|| context.missing(&join(key, "spacing")))?;
            Surface {
                shape: [values.shape[0], values.shape.get(1).copied().unwrap_or(1)],
                spacing: [spacing[0].0, spacing[1].0],
                origin: keys.origin.as_ref().map_or([0.0; 2], |origin| [origin[0], origin[1]]),
                depths: values.numbers.to_vec(),
            }
        }
        SurfaceKey::File(_) => return Err(context.missing(&join(key, "values"))),
    };
    Ok(Deferred::new(move || Ok(surface.clone())))
}
