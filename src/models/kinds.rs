//! The kinds of model that an experiment can name: volgrid's own, and those that a program adds.

use std::sync::Arc;

use super::{
    Forecaster, arimax, blend, ensemble, ewma, garch, har, implied, layers, naive, pooled, svr,
    trees,
};
use crate::garch::FAMILIES;
use crate::support::error::Result;
use crate::support::settings::Keys;

type Built = Result<Box<dyn Forecaster>>;
type Build = fn(&mut Keys) -> Built;

/// Every kind but the GARCH family, whose members come from [`FAMILIES`].
const KINDS: &[(&str, Build)] = &[
    ("random-walk", naive::random_walk),
    ("historical", naive::historical),
    ("ewma", ewma::build),
    ("har", har::build),
    ("arimax", arimax::build),
    ("implied", implied::build),
    ("svr", svr::build),
    ("forest", trees::forest),
    ("boosted-trees", trees::boosted),
    ("dense", layers::dense),
    ("rnn", layers::rnn),
    ("gru", layers::gru),
    ("lstm", layers::lstm),
    ("conv-lstm", layers::conv_lstm),
    ("pooled", pooled::build),
    ("pretrained", pooled::pretrained),
    ("ensemble", ensemble::build),
    ("blend", blend::build),
];

#[derive(Clone)]
pub struct Kind {
    pub name: &'static str,
    /// Reads the keys of one `[[model]]`.
    pub build: Arc<dyn Fn(&mut Keys) -> Built + Send + Sync>,
}

pub struct Kinds(Vec<Kind>);

impl Default for Kinds {
    fn default() -> Self {
        let families = FAMILIES.iter().map(|family| Kind {
            name: family.name,
            build: Arc::new(move |keys| garch::build(family, keys)),
        });
        Self(
            families
                .chain(KINDS.iter().map(|&(name, build)| Kind {
                    name,
                    build: Arc::new(build),
                }))
                .collect(),
        )
    }
}

impl Kinds {
    /// It replaces a kind of the same name, so that one which volgrid adds later cannot displace a program's own.
    pub fn add(
        &mut self,
        name: &'static str,
        build: impl Fn(&mut Keys) -> Built + Send + Sync + 'static,
    ) {
        self.0.retain(|kind| kind.name != name);
        self.0.push(Kind {
            name,
            build: Arc::new(build),
        });
    }

    pub fn names(&self) -> impl Iterator<Item = &'static str> {
        self.0.iter().map(|kind| kind.name)
    }

    pub fn named(&self, name: &str) -> Option<Kind> {
        self.0.iter().find(|kind| kind.name == name).cloned()
    }
}
