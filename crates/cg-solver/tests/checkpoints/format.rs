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
