//! The commands as a user runs them, on tiny selections.

use std::collections::HashMap;
use std::fs;
use std::path::Path;
use std::process::Command;
use tempfile::{TempDir, tempdir};

struct Ran {
    ok: bool,
    stdout: String,
    stderr: String,
}

fn xtask(folder: &TempDir, line: &str, log: &str) -> Ran {
    let mut command = Command::new(env!("CARGO_BIN_EXE_xtask"));
    command.current_dir(folder).args(line.split(' ')).env("RUST_LOG", log);
    let output = command.output().unwrap();
    let [stdout, stderr] = [output.stdout, output.stderr].map(|s| String::from_utf8(s).unwrap());
    Ran { ok: output.status.success(), stdout, stderr }
}

/// Returns what it printed. Off a terminal there is no progress bar, so nothing else is written.
fn succeeds(folder: &TempDir, line: &str) -> String {
    let ran = xtask(folder, line, "");
    assert!(ran.ok && ran.stderr.is_empty(), "{line}: {}", ran.stderr);
    ran.stdout
}

/// The rows of a CSV file, without their times.
fn counts(file: &Path) -> Vec<HashMap<String, String>> {
    let untimed = |row: csv::Result<HashMap<String, String>>| {
        let mut row = row.unwrap();
        assert!(row.remove("seconds").unwrap().parse::<f64>().unwrap() >= 0.0);
        row
    };
    csv::Reader::from_path(file).unwrap().deserialize().map(untimed).collect()
}

#[test]
fn reproduce_writes_each_paper_and_one_offline_page() {
    let folder = tempdir().unwrap();
    let printed = succeeds(&folder, "reproduce li2015 liu2013 jiang2022 --max-n 4 --out first");
    assert!(printed.trim_end().ends_with("index.html"), "{printed}");
    let root = folder.path().join("first");
    for (paper, plot) in
        [("li2015", "profile-ng"), ("liu2013", "small-seconds"), ("jiang2022", "recent-iterations")]
    {
        let runs = counts(&root.join(paper).join("runs.csv"));
        assert!(runs.iter().any(|run| run["solved"] == "true"), "{paper}");
        let svg = fs::read_to_string(root.join(paper).join(format!("{plot}.svg"))).unwrap();
        assert!(svg.starts_with("<svg") && svg.contains("<polyline"), "{paper}");
    }
    let page = fs::read_to_string(root.join("index.html")).unwrap();
    assert!(page.contains("NHLYCG1 is best in iterations") && page.contains("Not run yet"));
    assert!(!page.contains(" src=") && !page.contains("<link") && !page.contains("href=\"http"));

    succeeds(&folder, "reproduce li2015 --max-n 4 --out second");
    let again = counts(&folder.path().join("second/li2015/runs.csv"));
    assert_eq!(counts(&root.join("li2015/runs.csv")), again);
}

#[test]
fn a_later_run_keeps_the_papers_that_had_finished() {
    let folder = tempdir().unwrap();
    succeeds(&folder, "reproduce arzuka2016 --max-n 70 --out .");
    succeeds(&folder, "reproduce chen2019 --max-n 500 --out .");
    let page = fs::read_to_string(folder.path().join("index.html")).unwrap();
    assert!(
        page.contains("Table 1 of the paper, beside ours") && page.contains("NACG rarely restarts")
    );
}

#[test]
fn a_replay_has_the_runs_and_columns_of_the_stated_experiment() {
    let folder = tempdir().unwrap();
    let printed = succeeds(&folder, "reproduce jiang2022 --max-n 3 --out .");
    assert!(printed.contains("holds on the paper's own table"), "{printed}");
    let files =
        ["runs.csv", "replay-runs.csv"].map(|name| folder.path().join("jiang2022").join(name));
    for file in &files {
        let header =
            "id,n,method,status,solved,iterations,nf,ng,restarts,seconds,f,gradient_norm,marks\n";
        assert!(fs::read_to_string(file).unwrap().starts_with(header));
    }
    let [stated, replay] = files.map(|file| counts(&file));
    assert_ne!(stated, replay);
    let [stated, replay] = [stated, replay].map(|runs| {
        Vec::from_iter(runs.iter().map(|run| ["id", "n", "method"].map(|key| run[key].clone())))
    });
    assert_eq!(stated, replay);
    let claims = fs::read_to_string(folder.path().join("jiang2022/claims.csv")).unwrap();
    assert!(claims.starts_with("claim,paper,ours,verdict,rule,remark\n"));
}

#[test]
fn every_verdict_names_the_sizes_that_it_holds_for() {
    let folder = tempdir().unwrap();
    succeeds(&folder, "reproduce arzuka2016 --max-n 70 --out .");
    let read = |name: &str| fs::read_to_string(folder.path().join(name)).unwrap();
    for (file, sizes) in [("claims.csv", "n = 70."), ("table-claims.csv", "all sizes")] {
        let claims = read(&format!("arzuka2016/{file}"));
        assert!(claims.lines().skip(1).all(|line| line.contains(sizes)), "{claims}");
    }
    let page = read("index.html");
    let opening = page.split_once("</table>").unwrap().0;
    assert!(opening.contains("STCG is best in iterations") && opening.contains("n\u{a0}=\u{a0}70"));
}

#[test]
fn resume_makes_only_the_runs_that_are_missing() {
    let folder = tempdir().unwrap();
    // No two timings agree to the nanosecond, so equal lines were not run again.
    let runs = |flags: &str| {
        succeeds(&folder, &format!("reproduce li2015 --out . {flags}"));
        fs::read_to_string(folder.path().join("li2015/runs.csv")).unwrap()
    };
    let (first, wider) = (runs("--max-n 3"), runs("--max-n 4 --resume"));
    assert!(wider.len() > first.len() && first.lines().all(|line| wider.contains(line)));
    assert_ne!(runs("--max-n 3"), first);
}

#[test]
fn compare_ranks_any_methods_on_any_problems() {
    let folder = tempdir().unwrap();
    let printed = succeeds(&folder, "compare -m fr,default,hybrid -p wood,tridia:50 --out .");
    assert!(printed.lines().nth(1).unwrap().starts_with("default"), "{printed}");
    let runs = counts(&folder.path().join("runs.csv"));
    assert_eq!(runs.len(), 6);
    for run in runs {
        let small = run["gradient_norm"].parse::<f64>().unwrap() <= 1e-6;
        assert_eq!(run["solved"] == "true", small);
    }
    assert!(folder.path().join("profile-nf.svg").is_file());
}

#[test]
fn a_comparison_gives_files_for_a_paper_which_redraw_makes_again() {
    let folder = tempdir().unwrap();
    succeeds(&folder, "compare -m ly,all -p wood,beale,tridia:20 --max-evaluations 900 --out a");
    let read = |name: &str| fs::read_to_string(folder.path().join(name)).unwrap();
    let summary = read("a/summary.csv");
    let ranked: Vec<_> =
        summary.lines().skip(1).map(|row| row.split(',').next().unwrap()).collect();
    assert!(ranked.len() == 36 && !ranked[..6].contains(&"ly"), "{summary}");

    // The first method is drawn although it ranks low, beside the five best.
    let figure = read("a/figure-nf.svg");
    let drawn = ranked.iter().copied().filter(|name| figure.contains(&format!(">{name}<")));
    assert_eq!(drawn.collect::<Vec<_>>(), [&ranked[..5], &["ly"]].concat());
    assert!(figure.contains(r#"font-weight="bold">ly<"#) && !figure.contains("score"));

    succeeds(&folder, "redraw a/runs.csv --out b");
    for file in ["figure-nf.svg", "figure-seconds.svg", "table.tex", "summary.csv", "profiles.csv"]
    {
        assert_eq!(read(&format!("a/{file}")), read(&format!("b/{file}")), "{file}");
    }
}

#[test]
fn redraw_takes_any_runs_and_names_what_is_wrong_with_them() {
    let folder = tempdir().unwrap();
    let runs = "id,n,method,solved,iterations,nf,ng,seconds\n\
        p,2,old,true,5,10,10,1\np,2,my_cg,true,5,40,40,1\n\
        q,2,old,false,9,90,90,1\nq,2,my_cg,true,5,30,30,1\n";
    let write = |runs: &str| fs::write(folder.path().join("runs.csv"), runs).unwrap();
    let read = |name: &str| fs::read_to_string(folder.path().join(name)).unwrap();
    write(runs);
    succeeds(&folder, "redraw runs.csv -m my_cg,all");
    assert!(read("profiles.csv").contains("nf,my_cg,1.0,0.5\nnf,my_cg,4.0,1.0\nnf,old,1.0,0.5\n"));
    assert!(read("summary.csv").contains("\nmy_cg,2,2,0,100.0,75.0,75.0,100.0\nold,2,1,0,50.0,"));
    assert!(read("table.tex").contains(r"\textbf{my\_cg} & 2 & 100.0 & 75.0 & 75.0 & 100.0 \\"));

    for (runs, flags, expected) in [
        (runs.to_owned(), " -m odl", "`old`"),
        (runs.replace("q,2,old", "p,2,old"), "", "`old` on `p:2` twice"),
        (runs.replace("q,2,old", "r,2,old"), "", "lacks `old` on `q:2`"),
        (runs.replace("10,1\n", "10,NaN\n"), "", "NaN seconds"),
        (runs.replace(",nf,", ",calls,"), "", "`nf`"),
        (String::new(), "", "no runs"),
    ] {
        write(&runs);
        let ran = xtask(&folder, &format!("redraw runs.csv{flags}"), "");
        assert!(!ran.ok && ran.stderr.contains(expected), "{expected}: {}", ran.stderr);
    }
}

#[test]
fn a_method_takes_its_parameters_after_its_name() {
    let folder = tempdir().unwrap();
    succeeds(&folder, "compare -m dl:t=0,dl:t=2,hs -p wood --out .");
    let runs = counts(&folder.path().join("runs.csv"));
    // At t = 0, Dai and Liao's β is that of Hestenes and Stiefel.
    assert!(runs[0]["method"] == "dl:t=0" && runs[0]["f"] == runs[2]["f"], "{runs:?}");
    assert_ne!(runs[1]["f"], runs[2]["f"]);
    assert!(succeeds(&folder, "solve wood -m kd:xi=0.2:eta=0.3").starts_with("kd:xi=0.2:eta=0.3"));
}

#[test]
fn runs_say_when_recovery_stepped_in_and_it_can_be_turned_off() {
    let folder = tempdir().unwrap();
    let [with, without] = ["", " --no-recovery"].map(|flag| {
        succeeds(
            &folder,
            &format!("compare -m fr -p mgh -n 8 --max-evaluations 3000 --out .{flag}"),
        );
        counts(&folder.path().join("runs.csv"))
    });
    let is_marked = |run: &HashMap<String, String>| run["marks"].contains("recovered");
    assert!(!without.iter().any(is_marked));
    let pairs = || with.iter().zip(&without);
    assert!(pairs().all(|(with, without)| is_marked(with) || with == without));
    let (rescued, _) =
        pairs().find(|(a, b)| a["solved"] == "true" && b["solved"] == "false").unwrap();
    let printed = succeeds(&folder, &format!("solve {} -n {} -m fr", rescued["id"], rescued["n"]));
    assert!(printed.contains("Recovery was used"));
}

#[test]
fn solve_prints_its_steps_plots_them_and_logs_its_trials() {
    let folder = tempdir().unwrap();
    let line = "solve rosenbrock -m hz -l strong-wolfe --plot steps.svg";
    let printed = succeeds(&folder, line);
    assert!(printed.contains("f = 2.420000e1") && printed.contains("converged"), "{printed}");
    assert!(fs::read_to_string(folder.path().join("steps.svg")).unwrap().contains("gradient norm"));
    assert!(xtask(&folder, line, "trace").stderr.contains("trial alpha="));
}

#[test]
fn solve_and_compare_keep_to_the_bounds() {
    let folder = tempdir().unwrap();
    let printed = succeeds(&folder, "solve torsion --bounded -n 99");
    assert!(printed.contains("torsion, n = 100") && printed.contains("converged"), "{printed}");
    succeeds(&folder, "compare --bounded -m default,dk -p gulf,obstacle:25 --out .");
    let runs = counts(&folder.path().join("runs.csv"));
    assert!(runs.len() == 4 && runs.iter().all(|run| run["solved"] == "true"), "{runs:?}");
    // SciPy's minimum in the box. Without the box it is 0.
    for run in runs.iter().filter(|run| run["id"] == "gulf") {
        assert!((run["f"].parse::<f64>().unwrap() - 6.783_857_976_5).abs() < 1e-8);
    }
}

#[test]
fn list_shows_every_name() {
    let folder = tempdir().unwrap();
    let lines = |kind| succeeds(&folder, &format!("list {kind}")).lines().count() - 1;
    assert_eq!([lines("problems"), lines("bounded"), lines("papers")], [149, 63, 5]);
    assert!(lines("methods") > 36);
}

#[test]
fn bad_input_is_refused_before_anything_is_written() {
    let folder = tempdir().unwrap();
    fs::write(folder.path().join("file"), "").unwrap();
    for (line, expected) in [
        ("reproduce chen2091 --out new", "`chen2019`"),
        ("reproduce --out file/inside", "cannot write to the folder"),
        ("reproduce li2015 --update-docs --out new", "needs every paper"),
        ("reproduce --skip tirdia --out new", "`tridia`"),
        ("reproduce chen2019 --max-n 4 --out new", "--max-n 4"),
        ("compare -m ncag --out new", "`nacg`"),
        ("compare -m kd:t=1 --out new", "`kd:eta=0.1:xi=0.5`"),
        ("compare -m dl:t=-1 --out new", "t = -1"),
        ("compare -m dl:t=x --out new", "must be a number"),
        ("compare -m dl:0.5 --out new", "`dl:t=0.1`"),
        ("compare -m dl:t=1:t=2 --out new", "twice"),
        ("solve wood -m fr:t=1", "has no parameters"),
        ("redraw runs.csv --out new", "cannot use `runs.csv`"),
        ("compare -p tirdia --out new", "`tridia`"),
        ("compare -p extended-rosenbrock:7 --out new", "n = 7"),
        ("compare --tolerance -1 --out new", "-1"),
        ("compare -p obstacle --out new", "add --bounded"),
        ("compare --bounded -p torsoin --out new", "`torsion`"),
        ("solve obstacle", "add --bounded"),
        ("solve obstacle --bounded --start perturbed", "--start"),
        ("solve wood -n 5", "n = 5"),
        ("solve wood -l wolfe --c1 0.9 --c2 0.1", "c1 = 0.9"),
        ("bench --sizes 1.5 --out new", "whole number"),
        ("bench --out file/inside", "cannot write to the folder"),
    ] {
        let ran = xtask(&folder, line, "");
        assert!(!ran.ok && ran.stderr.contains(expected), "{line}: {}", ran.stderr);
    }
    assert_eq!(fs::read_dir(&folder).unwrap().count(), 1);
}
