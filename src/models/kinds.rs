//! The kinds of model that an experiment can name: volgrid's own, and those that a program adds.

use std::sync::Arc;

use super::arimax::Arimax;
use super::blend::Blend;
use super::ensemble::Ensemble;
use super::ewma::Ewma;
use super::garch::Garch;
use super::har::Har;
use super::historical::Historical;
use super::implied::Implied;
use super::interface::{FitCodec, Model, Scheduling, SimpleForecaster};
use super::pooled::Pooled;
use super::random_walk::RandomWalk;
use super::{network, tabular};
use crate::garch::FAMILIES;
use crate::support::error::Result;
use crate::support::settings::Keys;

/// Turns the keys of one `[[model]]` table into a model.
type Build = dyn Fn(&mut Keys) -> Result<Model> + Send + Sync;

/// Reads a forecaster's settings from the keys of one `[[model]]` table.
type FromKeys<F> = fn(&mut Keys) -> Result<F>;

/// One value of the key `kind`, such as `har`.
#[derive(Clone)]
pub struct Kind {
    pub name: &'static str,
    build: Arc<Build>,
}

impl Kind {
    /// Reads the keys of one `[[model]]` table, and returns the model that they describe.
    pub fn build(&self, keys: &mut Keys) -> Result<Model> {
        (self.build)(keys)
    }
}

/// All the kinds that a program knows, in the order in which messages list them.
#[derive(Clone)]
pub struct Kinds(Vec<Kind>);

/// The default is volgrid's own kinds. A new forecaster gets its line here.
impl Default for Kinds {
    fn default() -> Self {
        let mut kinds = Self(Vec::new());
        for family in FAMILIES {
            kinds.add(family.name, move |keys| {
                Garch::from_keys(family, keys).map(Model::new)
            });
        }
        kinds.add_simple("random-walk", |_| Ok(RandomWalk));
        kinds.add_simple("historical", Historical::from_keys);
        kinds.add_batched("ewma", Ewma::from_keys);
        kinds.add_batched("har", Har::from_keys);
        kinds.add_batched("arimax", Arimax::from_keys);
        kinds.add_batched("implied", Implied::from_keys);
        kinds.add_batched("svr", tabular::svr_from_keys);
        kinds.add_batched("forest", tabular::forest_from_keys);
        kinds.add_batched("boosted-trees", tabular::boosting_from_keys);
        kinds.add("dense", network::dense);
        kinds.add("rnn", network::rnn);
        kinds.add("gru", network::gru);
        kinds.add("lstm", network::lstm);
        kinds.add("conv-lstm", network::conv_lstm);
        kinds.add_batched("pooled", Pooled::from_keys);
        kinds.add_batched("pretrained", Pooled::pretrained_from_keys);
        kinds.add_batched("ensemble", Ensemble::from_keys);
        kinds.add_batched("blend", Blend::from_keys);
        kinds
    }
}

impl Kinds {
    /// Adds a kind, whose `build` reads the keys of one `[[model]]` table.
    ///
    /// It replaces any kind of the same name, so a program keeps working when a later volgrid has a
    /// kind with the name of one of the program's.
    pub fn add(
        &mut self,
        name: &'static str,
        build: impl Fn(&mut Keys) -> Result<Model> + Send + Sync + 'static,
    ) {
        self.insert(Kind {
            name,
            build: Arc::new(build),
        });
    }

    /// Adds a kind that implements [`SimpleForecaster`].
    fn add_simple<S: SimpleForecaster>(&mut self, name: &'static str, from_keys: FromKeys<S>) {
        self.add(name, move |keys| from_keys(keys).map(Model::simple));
    }

    /// Adds a kind that deals with whole batches itself.
    fn add_batched<F>(&mut self, name: &'static str, from_keys: FromKeys<F>)
    where
        F: Scheduling + FitCodec,
    {
        self.add(name, move |keys| from_keys(keys).map(Model::new));
    }

    fn insert(&mut self, kind: Kind) {
        self.0.retain(|existing| existing.name != kind.name);
        self.0.push(kind);
    }

    /// Lists the kinds' names.
    pub fn names(&self) -> impl Iterator<Item = &'static str> {
        self.0.iter().map(|kind| kind.name)
    }

    /// Finds the kind of this name.
    pub fn named(&self, name: &str) -> Option<Kind> {
        self.0.iter().find(|kind| kind.name == name).cloned()
    }
}
