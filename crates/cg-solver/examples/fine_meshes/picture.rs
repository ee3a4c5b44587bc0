//! Draws the calls against the number of variables as an SVG, on logarithmic axes.

const COLOURS: [&str; 3] = ["#777", "#0072b2", "#d55e00"];

/// Each row holds a number of variables from 100 to 10,000, and the calls of each of the three `ways`.
pub fn draw(rows: &[(usize, [usize; 3])], ways: [&str; 3]) -> String {
    let x = |n: usize| 70.0 + 220.0 * ((n as f64).log10() - 2.0);
    let y = |calls: usize| 330.0 - 100.0 * ((calls as f64).log10() - 1.0);
    let text = |x: f64, y: f64, attributes: &str, text: &str| {
        format!("<text x='{x:.0}' y='{y:.0}' {attributes}>{text}</text>\n")
    };
    let mut svg = String::from(
        "<svg xmlns='http://www.w3.org/2000/svg' viewBox='0 0 640 380' font-family='sans-serif' \
         font-size='14'>\n<rect width='640' height='380' fill='white'/>\n",
    );
    for power in [10, 100, 1000, 10_000] {
        svg += &format!("<path d='M70 {:.0}H510' stroke='#ddd'/>\n", y(power));
        svg += &text(62.0, y(power) + 5.0, "text-anchor='end'", &power.to_string());
        if power > 10 {
            svg += &format!("<path d='M{:.0} 30V330' stroke='#ddd'/>\n", x(power));
            svg += &text(x(power), 350.0, "text-anchor='middle'", &power.to_string());
        }
    }
    svg += &text(290.0, 372.0, "text-anchor='middle'", "Variables");
    svg += &text(70.0, 20.0, "", "Calls of the objective, to a checked minimum");
    for (way, (name, colour)) in ways.into_iter().zip(COLOURS).enumerate() {
        let point =
            |(n, calls): &(usize, [usize; 3])| format!("{:.1},{:.1} ", x(*n), y(calls[way]));
        let points: String = rows.iter().map(point).collect();
        svg += &format!(
            "<polyline points='{points}' fill='none' stroke='{colour}' stroke-width='2.5'/>\n"
        );
        if let Some((n, calls)) = rows.last() {
            svg += &text(x(*n) + 8.0, y(calls[way]) + 5.0, &format!("fill='{colour}'"), name);
        }
    }
    svg + "</svg>\n"
}
