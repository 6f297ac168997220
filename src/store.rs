//! The checkpoint container: a safetensors file with a format version and a checksum.
//!
//! All metadata is one JSON text under the key `volgrid`, because safetensors writes several keys in random order.

use std::collections::{BTreeMap, HashMap};
use std::path::Path;

use safetensors::tensor::TensorView;
use safetensors::{Dtype, SafeTensors};
use serde::de::DeserializeOwned;
use serde::{Deserialize, Serialize};
use xxhash_rust::xxh3::Xxh3;

use crate::error::{Error, Result};
use crate::files;

const KEY: &str = "volgrid";
const FORMAT: u32 = 1;

#[derive(Serialize, Deserialize)]
struct Envelope {
    format: u32,
    #[serde(default)]
    checksum: String,
    #[serde(default)]
    content: serde_json::Value,
}

pub trait Element: bytemuck::Pod {
    const DTYPE: Dtype;
}

impl Element for f32 {
    const DTYPE: Dtype = Dtype::F32;
}

impl Element for f64 {
    const DTYPE: Dtype = Dtype::F64;
}

impl Element for u32 {
    const DTYPE: Dtype = Dtype::U32;
}

#[derive(Default)]
pub struct Tensors(BTreeMap<String, (Dtype, Vec<usize>, Vec<u8>)>);

impl Tensors {
    pub fn insert<T: Element>(&mut self, name: &str, shape: &[usize], values: &[T]) {
        self.0.insert(
            name.to_owned(),
            (
                T::DTYPE,
                shape.to_vec(),
                bytemuck::cast_slice(values).to_vec(),
            ),
        );
    }

    pub fn get<T: Element>(&self, name: &str, shape: &[usize]) -> Result<Vec<T>, String> {
        match self.0.get(name) {
            Some((dtype, found, bytes)) if *dtype == T::DTYPE && found == shape => Ok(bytes
                .chunks_exact(size_of::<T>())
                .map(bytemuck::pod_read_unaligned)
                .collect()),
            _ => Err(format!("it has no tensor {name} of shape {shape:?}")),
        }
    }

    /// A vector of any length.
    pub fn list<T: Element>(&self, name: &str) -> Result<Vec<T>, String> {
        self.get(
            name,
            &[self
                .0
                .get(name)
                .map_or(0, |tensor| tensor.2.len() / size_of::<T>())],
        )
    }

    fn checksum(&self, content: &serde_json::Value) -> String {
        let mut hash = Xxh3::new();
        hash.update(content.to_string().as_bytes());
        for (name, (_, _, bytes)) in &self.0 {
            hash.update(name.as_bytes());
            hash.update(bytes);
        }
        format!("{:016x}", hash.digest())
    }
}

pub fn save(path: &Path, content: &impl Serialize, tensors: &Tensors) -> Result<()> {
    let encode = || -> Result<Vec<u8>, Box<dyn std::error::Error>> {
        let content = serde_json::to_value(content)?;
        let envelope = Envelope {
            format: FORMAT,
            checksum: tensors.checksum(&content),
            content,
        };
        let mut views = Vec::new();
        for (name, (dtype, shape, bytes)) in &tensors.0 {
            views.push((name, TensorView::new(*dtype, shape.clone(), bytes)?));
        }
        Ok(safetensors::serialize(
            views,
            Some(HashMap::from([(
                KEY.to_owned(),
                serde_json::to_string(&envelope)?,
            )])),
        )?)
    };
    files::write(
        path,
        encode().map_err(|cause| Error::stored(path, cause.to_string()))?,
    )
}

/// Reads a checkpoint, and has `build` turn it into what it holds.
pub fn load<C: DeserializeOwned, T>(
    path: &Path,
    build: impl FnOnce(C, &Tensors) -> Result<T, String>,
) -> Result<T> {
    decode(&std::fs::read(path).map_err(Error::io(path))?, path, build)
}

/// Likewise from memory. `path` names it in errors.
pub fn decode<C: DeserializeOwned, T>(
    bytes: &[u8],
    path: &Path,
    build: impl FnOnce(C, &Tensors) -> Result<T, String>,
) -> Result<T> {
    let damaged = |cause: &dyn std::fmt::Display| {
        Error::stored(path, format!("the checkpoint is damaged: {cause}"))
    };
    let (_, header) = SafeTensors::read_metadata(bytes).map_err(|cause| damaged(&cause))?;
    let text = header
        .metadata()
        .as_ref()
        .and_then(|keys| keys.get(KEY))
        .ok_or_else(|| damaged(&"its metadata is missing"))?;
    let envelope: Envelope = serde_json::from_str(text).map_err(|cause| damaged(&cause))?;
    if envelope.format != FORMAT {
        return Err(Error::stored(
            path,
            format!(
                "the checkpoint has format {}, which needs a newer volgrid",
                envelope.format
            ),
        ));
    }
    let views = SafeTensors::deserialize(bytes)
        .map_err(|cause| damaged(&cause))?
        .tensors();
    let tensors = Tensors(
        views
            .into_iter()
            .map(|(name, view)| {
                (
                    name,
                    (view.dtype(), view.shape().to_vec(), view.data().to_vec()),
                )
            })
            .collect(),
    );
    if tensors.checksum(&envelope.content) != envelope.checksum {
        return Err(damaged(&"its checksum does not match"));
    }
    let content = serde_json::from_value(envelope.content).map_err(|cause| damaged(&cause))?;
    build(content, &tensors).map_err(|cause| damaged(&cause))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn any_truncation_or_flipped_bit_is_detected() {
        let folder = tempfile::tempdir().unwrap();
        let path = folder.path().join("a.safetensors");
        let mut tensors = Tensors::default();
        tensors.insert("w", &[3], &[1.0f32, 2.0, 3.0]);
        save(&path, &[0.1, 7.0], &tensors).unwrap();
        let read = || {
            load(&path, |content: [f64; 2], tensors| {
                Ok((content, tensors.get::<f32>("w", &[3])?))
            })
        };
        assert_eq!(read().unwrap(), ([0.1, 7.0], vec![1.0, 2.0, 3.0]));

        let whole = std::fs::read(&path).unwrap();
        for at in 0..whole.len() {
            let mut flipped = whole.clone();
            flipped[at] ^= 1;
            for broken in [&whole[..at], &flipped] {
                std::fs::write(&path, broken).unwrap();
                assert!(read().is_err(), "byte {at}");
            }
        }
    }
}
