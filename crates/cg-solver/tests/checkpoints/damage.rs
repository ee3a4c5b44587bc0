//! Files that are cut short, altered, not ours or from the future.

use crate::common::*;
use cg_solver::{Bounds, Checkpoint, CheckpointError, Minimizer};
use serde_json::{Value, json};

const N: usize = 6;

fn good_file() -> Vec<u8> {
    after_steps(&Minimizer::new().memory(3), N, 4).to_bytes().unwrap()
}

fn edited(edit: impl FnOnce(&mut Value)) -> Vec<u8> {
    let (mut header, data) = take_apart(&good_file());
    edit(&mut header);
    put_together(&header, &data)
}

#[test]
fn every_cut_is_named() {
    let file = good_file();
    for length in 0..file.len() {
        let error = cause(Checkpoint::from_bytes(&file[..length]));
        assert!(matches!(error, CheckpointError::CutShort { .. }), "{length}: {error}");
    }
}

#[test]
fn every_flipped_bit_is_refused() {
    let file = good_file();
    let data_start = file.len() - take_apart(&file).1.len() - 4;
    for (byte, bit) in (0..file.len()).flat_map(|byte| (0..8).map(move |bit| (byte, bit))) {
        let mut altered = file.clone();
        altered[byte] ^= 1 << bit;
        let error = cause(Checkpoint::from_bytes(&altered));
        assert!(byte < data_start || error.to_string().contains("checksum"), "{byte}: {error}");
    }
    let longer = cause(Checkpoint::from_bytes(&[&file[..], b"\n"].concat()));
    assert!(matches!(longer, CheckpointError::Altered { .. }));
}

#[test]
fn other_files_and_later_versions_are_named() {
    let weights = edited(|header| header["__metadata__"] = json!({ "format": "pt" }));
    let others: [&[u8]; 5] =
        [b"hello", b"a,b\n1,2\n3,4\n", b"\x93NUMPY\x01\0v\0{'descr'", &[0; 99], &weights];
    for other in others {
        assert_eq!(cause(Checkpoint::from_bytes(other)), CheckpointError::NotACheckpoint);
    }
    let later = edited(|header| header["__metadata__"]["version"] = json!("2"));
    let error = cause(Checkpoint::from_bytes(&later));
    assert!(matches!(error, CheckpointError::LaterVersion { version: 2, .. }));
}

#[test]
fn huge_claims_are_refused_before_anything_is_allocated() {
    const HUGE: u64 = 1 << 28;
    let mut long_header = good_file();
    long_header[..8].copy_from_slice(&HUGE.to_le_bytes());
    let files = [
        long_header,
        edited(|header| header["s"]["shape"][0] = json!(HUGE)),
        edited(|header| header["x"]["data_offsets"][1] = json!(u64::MAX)),
        edited(|header| {
            header["__metadata__"]["variables"] = json!(HUGE.to_string());
            header["x"] = json!({ "dtype": "F64", "shape": [HUGE], "data_offsets": [0, 8 * HUGE] });
        }),
        edited(|header| header["gradient"] = header["x"].clone()),
    ];
    for file in files {
        let memory = allocation_counter::measure(|| drop(cause(Checkpoint::from_bytes(&file))));
        assert!(memory.bytes_max < 50_000, "{} bytes", memory.bytes_max);
    }
}

/// The checksum is mended after each edit, so that the edits reach the reader and the solver.
/// `FUZZ_CASES` makes the test longer.
#[test]
fn no_edit_panics_or_leads_a_run_astray() {
    let cases = std::env::var("FUZZ_CASES").map_or(3000, |cases| cases.parse().unwrap());
    let mut random = random(5);
    let mut below = |count: usize| (random() * count as f64) as usize;
    let methods = methods();
    let originals = methods.iter().flat_map(|(_, minimizer)| {
        [5, 6, 7].map(|calls| after_steps(&minimizer.clone().max_evaluations(calls), N, 9))
    });
    let originals: Vec<_> = originals.map(|c| take_apart(&c.to_bytes().unwrap())).collect();
    let reals = [0.0, -1.0, 0.5, 3.0, 1e-320, 1e-150, 1e150, f64::MAX, f64::INFINITY, f64::NAN];
    let wholes = [0, 1, 2, 6, 48, 65_536, 1 << 32, u64::MAX / 2, u64::MAX];

    let mut opened = 0;
    for case in 0..cases {
        let (mut header, mut data) = originals[below(originals.len())].clone();
        for _ in 0..1 + below(3) {
            let (real, whole) = (reals[below(reals.len())], wholes[below(wholes.len())]);
            if below(2) == 0 {
                let at = 8 * below(data.len() / 8);
                data[at..at + 8].copy_from_slice(&real.to_le_bytes());
                continue;
            }
            let mut part = if below(2) == 0 { &mut header["__metadata__"] } else { &mut header };
            while let Some(children) =
                part.as_object().map(|o| o.len()).or(part.as_array().map(Vec::len))
            {
                part = match part {
                    Value::Object(entries) => entries.values_mut().nth(below(children)).unwrap(),
                    list => &mut list[below(children)],
                };
                if below(8) == 0 {
                    break;
                }
            }
            let replacements = [
                json!(real.to_string()),
                json!(whole.to_string()),
                json!(whole),
                json!("F32"),
                json!(null),
            ];
            *part = replacements[below(replacements.len())].clone();
        }
        let Ok(checkpoint) = Checkpoint::from_bytes(&put_together(&header, &data)) else {
            continue;
        };
        opened += 1;
        let _ = (checkpoint.inverse_hessian(), checkpoint.inverse_hessian_times(&[1.0; N]));
        let (lower, upper) = [(f64::NEG_INFINITY, f64::INFINITY), (0.0, 1.0)][below(2)];
        let minimizer = methods[below(methods.len())].1.clone().max_evaluations(2000);
        let minimizer = minimizer.bounds(Bounds::uniform(lower, upper).unwrap());
        for minimizer in [minimizer.clone().resume(&checkpoint), minimizer.warm_start(&checkpoint)]
        {
            let out = minimizer.minimize(vec![0.0_f64; N], |x, g| {
                assert!(!x.iter().any(|x| *x < lower || *x > upper), "case {case}");
                chain(x, g)
            });
            let Ok(out) = out else { continue };
            let mut g = vec![0.0; N];
            assert_eq!((out.value, &out.gradient), (chain(&out.x, &mut g), &g), "case {case}");
            assert!(!out.converged() || g.iter().all(|g| g.abs() <= 1e-6), "case {case}");
        }
    }
    assert!((cases / 5..cases * 4 / 5).contains(&opened), "{opened} of {cases} files opened");
}
