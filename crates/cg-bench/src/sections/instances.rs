//! The instances of the unconstrained suite.

use crate::instance::{Form, Instance, Perturbation};
use crate::runs::Run;
use crate::selection::Selection;
use anyhow::bail;
use cg_testfns::Definition;

/// The suite consists of the instances for which cg-solver's tests record the peers' counts.
const RECORDED: &str = include_str!("../../../cg-solver/tests/data/peer-counts.csv");

/// Above this n, the work on vectors dominates an iteration. The suite has no n from 61 to 1199.
pub const SMALL: usize = 100;

/// Filters that keep the runs from the standard start, and those from the perturbed one.
pub const STARTS: [fn(&Run) -> bool; 2] =
    [|run| run.instance.form == Form::Standard, |run| run.instance.form != Form::Standard];

/// Each chosen problem from both starts, with the large ones at the nearest size to `size` that they allow.
pub fn suite(
    selection: &Selection,
    size: Option<usize>,
    frequency: u32,
) -> anyhow::Result<Vec<Instance>> {
    let mut instances = Vec::new();
    for record in csv::Reader::from_reader(RECORDED.as_bytes()).records() {
        let (id, n, start): (String, usize, String) = record?.deserialize(None)?;
        let perturbed = Form::Perturbed(Perturbation::Wave(frequency));
        let form = if start == Form::Standard.name() { Form::Standard } else { perturbed };
        let instance = Instance { id, n, form };
        if selection.includes(&instance.id) && !instances.contains(&instance) {
            instances.push(instance);
        }
    }
    if let Some(id) =
        selection.problems.iter().find(|id| instances.iter().all(|known| known.id != **id))
    {
        bail!(
            "`{id}` is not in the suite, whose ids are in crates/cg-solver/tests/data/peer-counts.csv"
        );
    }
    for Instance { id, n, .. } in &mut instances {
        if let Some(size) = size.filter(|_| *n > SMALL) {
            *n = Definition::find(id)?.sizes().nearest(size);
        }
    }
    Ok(instances)
}

/// The large problems, from their perturbed starts, with badly scaled variables.
pub fn in_units(selection: &Selection) -> anyhow::Result<Vec<Instance>> {
    let frequency = selection.frequency.get();
    let (usual, sized) =
        (suite(selection, None, frequency)?, suite(selection, selection.suite_size, frequency)?);
    let in_units = |(usual, sized): (Instance, Instance)| match sized.form {
        Form::Perturbed(by) if usual.n > SMALL => {
            Some(Instance { form: Form::InUnits(by), ..sized })
        }
        _ => None,
    };
    Ok(usual.into_iter().zip(sized).filter_map(in_units).collect())
}

#[cfg(test)]
mod tests {
    use super::*;
    use clap::{Args, FromArgMatches};

    #[test]
    fn the_suite_is_135_legal_problems_from_two_starts_and_113_in_units() {
        let matches =
            Selection::augment_args(clap::Command::new("bench")).get_matches_from(["bench"]);
        let selection = Selection::from_arg_matches(&matches).unwrap();
        let (plain, scaled) =
            (suite(&selection, Some(301), 3).unwrap(), in_units(&selection).unwrap());
        assert_eq!((plain.len(), scaled.len()), (270, 113));
        plain.iter().chain(&scaled).for_each(|instance| drop(instance.set_up().unwrap()));
    }
}
