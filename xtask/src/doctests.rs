//! Runs the examples in the README and in `docs/` as tests.

#[cfg(doctest)]
#[doc = include_str!("../../README.md")]
struct Readme;

#[cfg(doctest)]
#[doc = include_str!("../../docs/guide.md")]
struct Guide;

#[cfg(doctest)]
#[doc = include_str!("../../docs/reference.md")]
struct Reference;

#[cfg(doctest)]
#[doc = include_str!("../../docs/constraints.md")]
struct Constraints;

#[cfg(doctest)]
#[doc = include_str!("../../docs/new-method.md")]
struct NewMethod;

#[cfg(doctest)]
#[doc = include_str!("../../docs/checkpoints.md")]
struct Checkpoints;

#[cfg(doctest)]
#[doc = include_str!("../../docs/error-bars.md")]
struct ErrorBars;

#[cfg(doctest)]
#[doc = include_str!("../../docs/costly-objectives.md")]
struct CostlyObjectives;
