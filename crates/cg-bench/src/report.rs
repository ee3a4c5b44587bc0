//! The benchmark's results. `cg-bench` writes them as JSON, and `cargo xtask bench` reads them.
//! Both programs compile this file.

use serde::{Deserialize, Serialize};

/// The name of the JSON file in the output folder.
pub const REPORT_FILE: &str = "report.json";
/// The name of the file that lists every run of the unconstrained suite.
pub const RUNS_FILE: &str = "runs.csv";

#[derive(Debug, Deserialize, Serialize)]
pub struct Report {
    /// The README's table. A row whose section did not run has only its first cell.
    pub headline: Table,
    pub chapters: Vec<Chapter>,
    /// The solvers of [`RUNS_FILE`], in the groups that share a performance profile.
    pub profiles: Vec<Group>,
    /// One message for each peer that could not be set up.
    pub omissions: Vec<String>,
    /// One message for each section that ended with an error.
    pub failures: Vec<String>,
}

/// The tables of one section of the benchmark.
#[derive(Debug, Deserialize, Serialize)]
pub struct Chapter {
    pub title: String,
    pub introduction: String,
    pub tables: Vec<Table>,
}

#[derive(Debug, Deserialize, Serialize)]
pub struct Group {
    pub title: String,
    /// The id and the display name of each.
    pub solvers: Vec<[String; 2]>,
}

#[derive(Clone, Debug, Default, Deserialize, Serialize)]
pub struct Table {
    /// `--update-docs` writes the table into the generated passage of this name, if there is one.
    pub key: String,
    pub title: String,
    /// A table without headings consists of its notes alone.
    pub head: Vec<String>,
    pub rows: Vec<Vec<String>>,
    pub notes: Vec<String>,
    /// Whether the terminal and the HTML page leave it out, because it summarises other tables.
    pub docs_only: bool,
}
