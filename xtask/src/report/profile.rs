//! Performance profiles (Dolan and Moré 2002).

use super::plot::{Axis, Figure, MAX_SERIES, Plot, Series};

/// The factor up to which [`Profile::score`] averages.
pub const SCORE_RANGE: f64 = 16.0;

/// Each method's cost on each instance, as a multiple of the best method's.
pub struct Profile {
    /// By method and then instance; infinite for a failure.
    ratios: Vec<Vec<f64>>,
}

impl Profile {
    /// `costs[method][instance]` is `None` for a failure. Costs are raised to `floor`, which must be
    /// positive, so that an instance solved at its start gives no 0/0.
    pub fn new(costs: &[Vec<Option<f64>>], floor: f64) -> Self {
        let best = |instance: usize| {
            let costs = costs.iter().filter_map(|method| method[instance]);
            costs.fold(f64::INFINITY, f64::min).max(floor)
        };
        let ratio = |(instance, cost): (usize, &Option<f64>)| {
            cost.map_or(f64::INFINITY, |cost| cost.max(floor) / best(instance))
        };
        Self {
            ratios: costs.iter().map(|row| row.iter().enumerate().map(ratio).collect()).collect(),
        }
    }

    /// The share of all instances that `method` solves within `tau` times the best cost.
    pub fn share(&self, method: usize, tau: f64) -> f64 {
        self.mean(method, |ratio| f64::from(ratio.is_finite() && ratio <= tau))
    }

    /// The mean height of the curve over log τ, for τ from 1 to [`SCORE_RANGE`], out of 100.
    pub fn score(&self, method: usize) -> f64 {
        100.0 * self.mean(method, |ratio| (1.0 - ratio.log2() / SCORE_RANGE.log2()).max(0.0))
    }

    /// The methods, from the highest score down.
    pub fn ranking(&self) -> Vec<usize> {
        let mut methods: Vec<usize> = (0..self.ratios.len()).collect();
        methods.sort_by(|&a, &b| self.score(b).total_cmp(&self.score(a)));
        methods
    }

    /// The instances on which `method` is the cheapest. Methods that tie share an instance equally.
    pub fn wins(&self, method: usize) -> f64 {
        let tied = |instance: usize| self.ratios.iter().filter(|row| row[instance] == 1.0).count();
        let won = self.ratios[method].iter().enumerate().filter(|(_, ratio)| **ratio == 1.0);
        won.fold(0.0, |sum, (instance, _)| sum + 1.0 / tied(instance) as f64)
    }

    /// 1, and every τ up to `limit` at which some curve rises, in order.
    pub fn corners(&self, limit: f64) -> Vec<f64> {
        let within = self.ratios.iter().flatten().copied().filter(|&ratio| ratio <= limit);
        let mut corners: Vec<f64> = within.chain([1.0]).collect();
        corners.sort_by(f64::total_cmp);
        corners.dedup();
        corners
    }

    /// The (τ, share) of `method` at τ = 1 and wherever its curve rises.
    pub fn curve(&self, method: usize) -> Vec<(f64, f64)> {
        let own = Self { ratios: vec![self.ratios[method].clone()] };
        own.corners(f64::MAX).into_iter().map(|tau| (tau, self.share(method, tau))).collect()
    }

    /// A figure for a paper: the first method, and as many of its highest-scoring rivals as can be
    /// told apart. The ratios are still to the cheapest of all the methods.
    pub fn first_among_rivals(&self, cost: &str, labels: &[String]) -> Figure {
        let rivals = self.ranking().into_iter().filter(|&method| method != 0);
        let doublings = self.doublings().min(SCORE_RANGE.log2() as i32);
        let limit = 2_f64.powi(doublings);
        let series = |method: usize| {
            let mut points = self.curve(method);
            points.retain(|&(tau, _)| tau < limit);
            points.push((limit, self.share(method, limit)));
            Series { label: labels[method].clone(), figures: Vec::new(), points }
        };
        let plot = Plot::new(
            format!("Performance profile of {cost}"),
            Axis::doublings(&format!("τ: {cost} as a multiple of the least"), doublings),
            Axis::share("instances solved within τ"),
            [0].into_iter().chain(rivals).take(MAX_SERIES).map(series).collect(),
        );
        Plot { stepped: true, ..plot }.draw_for_print()
    }

    /// The number of times that τ doubles along an axis that is long enough for the curves.
    fn doublings(&self) -> i32 {
        let widest = self.corners(f64::MAX).last().copied().unwrap_or(1.0);
        (widest.log2().ceil() as i32).clamp(2, 7)
    }

    /// The curves, as one panel. If they are too many to tell apart, then as several panels in order
    /// of score, each over a band that spans all the methods.
    pub fn panels(&self, title: &str, labels: &[impl AsRef<str>]) -> Vec<Figure> {
        let doublings = self.doublings();
        let limit = 2_f64.powi(doublings);
        let taus: Vec<f64> = self.corners(limit).into_iter().chain([limit]).collect();
        let series = |&method: &usize| Series {
            label: labels[method].as_ref().to_owned(),
            figures: vec![
                format!("{:.0}%", 100.0 * self.share(method, 1.0)),
                format!("{:.0}%", 100.0 * self.share(method, f64::INFINITY)),
                format!("{:.1}", self.score(method)),
            ],
            points: taus.iter().map(|&tau| (tau, self.share(method, tau))).collect(),
        };
        let plot = |title: String, series: Vec<Series>| Plot {
            figure_names: vec!["cheapest", "solved", "score"],
            stepped: true,
            ..Plot::new(
                title,
                Axis::doublings("τ: cost as a multiple of the cheapest", doublings),
                Axis::share("instances solved within τ"),
                series,
            )
        };

        let methods: Vec<usize> = (0..labels.len()).collect();
        if methods.len() <= MAX_SERIES {
            return vec![plot(title.to_owned(), methods.iter().map(series).collect()).draw()];
        }
        let span = |&tau: &f64| {
            let shares = methods.iter().map(|&method| self.share(method, tau));
            (tau, shares.clone().fold(1.0, f64::min), shares.fold(0.0, f64::max))
        };
        let band: Vec<_> = taus.iter().map(span).collect();
        let size = methods.len().div_ceil(methods.len().div_ceil(MAX_SERIES));
        let panel = |(k, ranked): (usize, &[usize])| {
            let (first, last) = (k * size + 1, k * size + ranked.len());
            let title = format!("{title}: ranks {first} to {last} of {}", methods.len());
            Plot { band: band.clone(), ..plot(title, ranked.iter().map(series).collect()) }.draw()
        };
        self.ranking().chunks(size).enumerate().map(panel).collect()
    }

    fn mean(&self, method: usize, of: impl Fn(f64) -> f64) -> f64 {
        let ratios = &self.ratios[method];
        ratios.iter().fold(0.0, |sum, &ratio| sum + of(ratio)) / ratios.len().max(1) as f64
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// | instance | A | B | C | ratios |
    /// |---|---|---|---|---|
    /// | a tie | 10 | 10 | 40 | 1, 1, 4 |
    /// | one failure | 6 | 3 | fails | 2, 1, ∞ |
    /// | all fail | fails | fails | fails | ∞, ∞, ∞ |
    /// | solved at the start | 0 | 1 | 32 | 1, 1, 32 |
    /// | one success | fails | fails | 7 | ∞, ∞, 1 |
    fn worked_by_hand() -> Profile {
        let costs = [
            vec![Some(10.0), Some(6.0), None, Some(0.0), None],
            vec![Some(10.0), Some(3.0), None, Some(1.0), None],
            vec![Some(40.0), None, None, Some(32.0), Some(7.0)],
        ];
        Profile::new(&costs, 1.0)
    }

    #[test]
    fn shares_count_ties_for_all_and_failures_for_none() {
        let profile = worked_by_hand();
        let shares = |tau| [0, 1, 2].map(|method| profile.share(method, tau));
        assert_eq!(shares(1.0), [0.4, 0.6, 0.2]);
        assert_eq!(shares(1.99), [0.4, 0.6, 0.2]);
        assert_eq!(shares(2.0), [0.6, 0.6, 0.2]);
        assert_eq!(shares(4.0), [0.6, 0.6, 0.4]);
        assert_eq!(shares(f64::INFINITY), [0.6, 0.6, 0.6]);
        assert_eq!(profile.corners(16.0), [1.0, 2.0, 4.0]);
        assert_eq!(profile.curve(2), [(1.0, 0.2), (4.0, 0.4), (32.0, 0.6)]);
    }

    #[test]
    fn wins_share_ties_and_scores_are_areas() {
        let profile = worked_by_hand();
        assert_eq!([0, 1, 2].map(|method| profile.wins(method)), [1.0, 2.0, 1.0]);
        // Ratios of 1, 2, 4 and 32 earn 1, 3/4, 1/2 and 0 of an instance's 20 points.
        for (method, score) in [55.0, 60.0, 30.0].into_iter().enumerate() {
            assert!((profile.score(method) - score).abs() < 1e-12);
        }
        assert_eq!(profile.ranking(), [1, 0, 2]);
    }

    #[test]
    fn a_crowd_is_split_so_that_each_method_is_drawn_once() {
        let costs: Vec<_> = (0..37).map(|k| vec![Some(f64::from(40 - k)), None]).collect();
        let labels: Vec<_> = (0..37).map(|k| format!("method-{k}")).collect();
        let panels = Profile::new(&costs, 1.0).panels("Calls", &labels);
        let svgs: Vec<_> = panels.iter().map(|panel| panel.svg().into_string()).collect();
        assert!(svgs[0].contains(">method-36<"));
        for label in labels {
            assert_eq!(svgs.iter().filter(|svg| svg.contains(&format!(">{label}<"))).count(), 1);
        }
    }
}
