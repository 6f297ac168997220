//! The file format of every checkpoint: safetensors, with a format version and a checksum.
//!
//! A checkpoint is a header, which is any serde type, and named tensors. The header is one JSON
//! text under the metadata key `volgrid`, because safetensors writes several keys in random order.

use std::collections::{BTreeMap, HashMap};
use std::path::Path;

use safetensors::tensor::TensorView;
use safetensors::{Dtype, SafeTensorError, SafeTensors};
use serde::de::DeserializeOwned;
use serde::{Deserialize, Serialize};
use xxhash_rust::xxh3::Xxh3;

use super::error::{BoxedCause, Error, Result};
use super::store::Store;

const METADATA_KEY: &str = "volgrid";
const FORMAT_VERSION: u32 = 1;

/// What is wrong with a checkpoint's content.
#[derive(Debug, thiserror::Error)]
pub enum Damage {
    #[error("{0}")]
    Tensors(#[from] SafeTensorError),
    #[error("{0}")]
    Header(#[from] serde_json::Error),
    #[error("its metadata is missing")]
    NoMetadata,
    #[error("its checksum does not match")]
    WrongChecksum,
    #[error("it has no tensor {name} of shape {shape:?}")]
    MissingTensor { name: String, shape: Vec<usize> },
    /// The tensors make no model, for a reason that their reader gives.
    #[error("{0}")]
    Content(BoxedCause),
    /// The file is sound, but what it holds is not what its reader expects. The text says how.
    #[error("{0}")]
    Unexpected(&'static str),
}

#[derive(Debug, thiserror::Error)]
enum Unreadable {
    #[error("the checkpoint is damaged: {0}")]
    Damaged(#[from] Damage),
    #[error("the checkpoint has format {0}, which needs a newer volgrid")]
    NewerFormat(u32),
}

/// The JSON text in the file's metadata.
#[derive(Serialize, Deserialize)]
struct Envelope {
    format: u32,
    #[serde(default)]
    checksum: String,
    #[serde(default)]
    content: serde_json::Value,
}

/// A type of number that a tensor can hold.
pub trait Element: bytemuck::Pod {
    /// The type's name in a safetensors file.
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

struct Tensor {
    dtype: Dtype,
    shape: Vec<usize>,
    bytes: Vec<u8>,
}

/// The tensors of one checkpoint, by name.
#[derive(Default)]
pub struct Tensors(BTreeMap<String, Tensor>);

impl Tensors {
    /// Adds a tensor whose `values` are in row-major order.
    pub fn insert<T: Element>(&mut self, name: &str, shape: &[usize], values: &[T]) {
        let tensor = Tensor {
            dtype: T::DTYPE,
            shape: shape.to_vec(),
            bytes: bytemuck::cast_slice(values).to_vec(),
        };
        self.0.insert(name.to_owned(), tensor);
    }

    /// Returns the values of a tensor that must have this type and shape.
    pub fn get<T: Element>(&self, name: &str, shape: &[usize]) -> Result<Vec<T>, Damage> {
        match self.0.get(name) {
            Some(tensor) if tensor.dtype == T::DTYPE && tensor.shape == shape => {
                let numbers = tensor.bytes.chunks_exact(size_of::<T>());
                Ok(numbers.map(bytemuck::pod_read_unaligned).collect())
            }
            _ => Err(Damage::MissingTensor {
                name: name.to_owned(),
                shape: shape.to_vec(),
            }),
        }
    }

    /// Returns the values of a tensor that has one dimension, of any length.
    pub fn vector<T: Element>(&self, name: &str) -> Result<Vec<T>, Damage> {
        let bytes = self.0.get(name).map_or(0, |tensor| tensor.bytes.len());
        self.get(name, &[bytes / size_of::<T>()])
    }

    fn checksum(&self, header: &serde_json::Value) -> String {
        let mut hash = Xxh3::new();
        hash.update(header.to_string().as_bytes());
        for (name, tensor) in &self.0 {
            hash.update(name.as_bytes());
            hash.update(&tensor.bytes);
        }
        format!("{:016x}", hash.digest())
    }
}

/// Writes a checkpoint into the store.
pub fn save(store: &Store, name: &Path, header: &impl Serialize, tensors: &Tensors) -> Result<()> {
    match encode(header, tensors) {
        Ok(bytes) => store.write(name, bytes),
        Err(cause) => Err(Error::stored(&store.location(name), cause)),
    }
}

/// Reads a checkpoint from the store, and has `build` turn it into what it holds.
pub fn load<Header: DeserializeOwned, T>(
    store: &Store,
    name: &Path,
    build: impl FnOnce(Header, &Tensors) -> Result<T, Damage>,
) -> Result<T> {
    decode(&store.read(name)?, &store.location(name), build)
}

/// Does what [`load`] does with bytes that are already in memory. Errors name them as `location`.
pub fn decode<Header: DeserializeOwned, T>(
    bytes: &[u8],
    location: &Path,
    build: impl FnOnce(Header, &Tensors) -> Result<T, Damage>,
) -> Result<T> {
    let damaged = |damage| Error::stored(location, Unreadable::Damaged(damage));

    let envelope = read_envelope(bytes).map_err(damaged)?;
    if envelope.format != FORMAT_VERSION {
        let cause = Unreadable::NewerFormat(envelope.format);
        return Err(Error::stored(location, cause));
    }
    let tensors = read_tensors(bytes).map_err(damaged)?;
    if tensors.checksum(&envelope.content) != envelope.checksum {
        return Err(damaged(Damage::WrongChecksum));
    }
    let header = serde_json::from_value(envelope.content).map_err(|cause| damaged(cause.into()))?;
    build(header, &tensors).map_err(damaged)
}

fn encode(header: &impl Serialize, tensors: &Tensors) -> Result<Vec<u8>, Damage> {
    let content = serde_json::to_value(header)?;
    let envelope = Envelope {
        format: FORMAT_VERSION,
        checksum: tensors.checksum(&content),
        content,
    };
    let metadata = HashMap::from([(METADATA_KEY.to_owned(), serde_json::to_string(&envelope)?)]);

    let mut views = Vec::new();
    for (name, tensor) in &tensors.0 {
        let view = TensorView::new(tensor.dtype, tensor.shape.clone(), &tensor.bytes)?;
        views.push((name, view));
    }
    Ok(safetensors::serialize(views, Some(metadata))?)
}

fn read_envelope(bytes: &[u8]) -> Result<Envelope, Damage> {
    let (_, description) = SafeTensors::read_metadata(bytes)?;
    let metadata = description.metadata().as_ref().ok_or(Damage::NoMetadata)?;
    let text = metadata.get(METADATA_KEY).ok_or(Damage::NoMetadata)?;
    Ok(serde_json::from_str(text)?)
}

fn read_tensors(bytes: &[u8]) -> Result<Tensors, Damage> {
    let mut tensors = Tensors::default();
    for (name, view) in SafeTensors::deserialize(bytes)?.tensors() {
        let tensor = Tensor {
            dtype: view.dtype(),
            shape: view.shape().to_vec(),
            bytes: view.data().to_vec(),
        };
        tensors.0.insert(name, tensor);
    }
    Ok(tensors)
}

#[cfg(test)]
mod tests {
    use super::*;

    fn read(bytes: &[u8]) -> Result<([f64; 2], Vec<f32>)> {
        decode(bytes, Path::new("test"), |header, tensors| {
            Ok((header, tensors.get("weights", &[3])?))
        })
    }

    #[test]
    fn any_truncation_or_flipped_bit_is_detected() {
        let mut tensors = Tensors::default();
        tensors.insert("weights", &[3], &[1.0_f32, 2.0, 3.0]);
        let whole = encode(&[0.1, 7.0], &tensors).unwrap();
        assert_eq!(read(&whole).unwrap(), ([0.1, 7.0], vec![1.0, 2.0, 3.0]));

        for position in 0..whole.len() {
            let mut flipped = whole.clone();
            flipped[position] ^= 1;
            assert!(read(&flipped).is_err(), "flipped at byte {position}");
            assert!(read(&whole[..position]).is_err(), "cut at byte {position}");
        }
    }
}
