//! The format: as another library reads it, and as earlier releases wrote it.

use crate::common::*;
use cg_solver::{Checkpoint, Minimizer};
use safetensors::{Dtype, SafeTensors};
use serde_json::json;

#[test]
fn bytes_and_files_hold_the_same_checkpoint() {
    let file = tempfile::NamedTempFile::new().unwrap();
    for (name, minimizer) in methods() {
        let mut single = minimizer.start(vec![0.0_f32; 7], chain).unwrap();
        single.trace(4);
        let noted = after_steps(&minimizer, 7, 4).with_note(&"\0é\"".repeat(1 << 14)).unwrap();
        for checkpoint in [single.checkpoint().unwrap(), after_steps(&minimizer, 7, 0), noted] {
            checkpoint.save(&file).unwrap();
            assert_eq!(Checkpoint::load(&file).unwrap(), checkpoint, "{name}");
            assert_eq!(std::fs::read(&file).unwrap(), checkpoint.to_bytes().unwrap(), "{name}");
        }
    }
}

#[test]
fn safetensors_reads_the_arrays() {
    let minimizer = Minimizer::new().memory(3).max_iterations(6);
    let out = minimizer.minimize(vec![0.0_f64; 70_001], chain).unwrap();
    let file = after_steps(&minimizer, 70_001, 6).to_bytes().unwrap();
    let tensors = SafeTensors::deserialize(&file).unwrap();
    let elements = |name| {
        let tensor = tensors.tensor(name).unwrap();
        assert_eq!((tensor.dtype(), tensor.shape().last()), (Dtype::F64, Some(&70_001)));
        tensor.data().as_chunks().0.iter().map(|b| f64::from_le_bytes(*b)).collect::<Vec<_>>()
    };
    assert!(elements("x") == out.x && elements("gradient") == out.gradient);
    let metadata = SafeTensors::read_metadata(&file).unwrap().1.metadata().clone().unwrap();
    assert_eq!((metadata["value"].parse(), &*metadata["iterations"]), (Ok(out.value), "6"));

    // The secant equation of the newest pair, which is the last row.
    let [s, y] = ["s", "y"].map(|name| elements(name).rchunks(70_001).next().unwrap().to_vec());
    let hy = Checkpoint::from_bytes(&file).unwrap().inverse_hessian_times(&y).unwrap();
    assert!(s.iter().zip(hy).all(|(s, hy)| (s - hy).abs() < 1e-12));
}

#[test]
fn unknown_arrays_and_numbers_are_passed_over() {
    let checkpoint = after_steps(&Minimizer::new(), 7, 4);
    let (mut header, mut data) = take_apart(&checkpoint.to_bytes().unwrap());
    let end = data.len();
    data.extend([1, 2]);
    header["later"] = json!({ "dtype": "U8", "shape": [2], "data_offsets": [end, end + 2] });
    header["checksum"]["data_offsets"] = json!([end + 2, end + 6]);
    header["__metadata__"]["later"] = json!("text");
    assert_eq!(Checkpoint::from_bytes(&put_together(&header, &data)).unwrap(), checkpoint);
}

/// Files of each kind, named after the version that wrote them. They must never be written again.
/// The steps, f and the sum of H's elements are as NumPy reads them.
#[test]
fn every_earlier_file_opens_and_resumes() {
    for (name, iterations, value, sum) in [
        ("1-bounded", 3, 0.17050165539028575, 4.954024540),
        ("1-dense", 4, 0.1007756495933306, 18.267907952),
        ("1-in-a-search", 3, 0.11190398096903961, 6.0),
        ("1-learning", 4, 0.10063710301760274, 14.822608547),
        ("1-pairs", 4, 0.10370445625449422, 14.827497952),
        ("1-scaled", 4, 0.10991160672125315, 19.254432900),
        ("1-single", 4, 0.10423609614372253, 14.615784095),
        ("1-start", 0, 0.525, 6.0),
    ] {
        let folder = concat!(env!("CARGO_MANIFEST_DIR"), "/tests/data/checkpoints");
        let checkpoint = Checkpoint::load(format!("{folder}/{name}.safetensors")).unwrap();
        assert_eq!((checkpoint.iterations(), checkpoint.value()), (iterations, value), "{name}");
        assert!((checkpoint.inverse_hessian().unwrap().iter().sum::<f64>() - sum).abs() < 1e-8);
        assert_eq!(checkpoint.note(), if name == "1-start" { "six beads" } else { "" });
        for (method, minimizer) in methods() {
            let out = minimizer.resume(&checkpoint).minimize(vec![0.0_f64; 6], chain).unwrap();
            assert!(out.converged() && (out.x[0] - 6.0 / 7.0).abs() < 1e-5, "{name}, {method}");
        }
    }
}
