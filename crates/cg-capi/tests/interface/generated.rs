//! The header is generated, and the Fortran module follows it.

use std::path::Path;

const HEADER: &str = include_str!("../../include/cg_solver.h");
const MODULE: &str = include_str!("../../fortran/cg_solver.f90");

#[test]
fn the_header_is_up_to_date() {
    let root = Path::new(env!("CARGO_MANIFEST_DIR"));
    let config = cbindgen::Config::from_file(root.join("cbindgen.toml")).unwrap();
    let builder = cbindgen::Builder::new().with_config(config).with_src(root.join("src/lib.rs"));
    let mut header = Vec::new();
    builder.generate().unwrap().write(&mut header);
    if std::env::var_os("UPDATE_DOCS").is_some() {
        return std::fs::write(root.join("include/cg_solver.h"), header).unwrap();
    }
    let fresh = String::from_utf8(header).unwrap().lines().eq(HEADER.lines());
    assert!(fresh, "run `UPDATE_DOCS=1 cargo test -p cg-capi`");
}

#[test]
fn the_fortran_module_has_every_function_and_constant() {
    let code = HEADER.lines().map(str::trim).filter(|line| !line.starts_with(['*', '/']));
    let mut checked = 0;
    for line in code {
        let function = line.split_once('(').and_then(|(head, _)| head.rsplit([' ', '*']).next());
        let expected = match function {
            Some(name) if name.starts_with("cgs_") => format!(" {name}("),
            _ if line.starts_with("CGS_") => format!(":: {}\n", line.trim_end_matches(',')),
            _ => continue,
        };
        assert!(MODULE.replace('\r', "").contains(&expected), "the module lacks{expected}");
        checked += 1;
    }
    assert!(checked > 50, "only {checked} names were found");
}
