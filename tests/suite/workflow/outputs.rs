//! CSV, Zarr, DOT, plots and the report.

use std::fs;
use std::path::Path;

use mcdsl::build::{Dist, Spec};
use mcdsl::prelude::*;
use mcdsl::{AsModel, ErrorKind};
use serde_json::json;

use super::{Groups, assert_refused, folder, towns};
use crate::rig::compare::instance;

const HOSTILE: [&str; 2] = ["<script>alert(\"&\")</script>", "x;=1+1,\"\\\n"];

fn html<M>(fit: &Fit<M>) -> String {
    let path = folder().join("report.html");
    fit.write_html(&path).unwrap();
    fs::read_to_string(path).unwrap()
}

fn csv<M>(fit: &Fit<M>) -> String {
    let path = folder().join("draws.csv");
    fit.write_csv(&path).unwrap();
    fs::read_to_string(path).unwrap()
}

#[test]
fn a_csv_has_every_bit_of_every_draw_and_any_weights() {
    let model = towns(["Oslo", "Bergen"]);
    let fit = model
        .gibbs()
        .chains(2)
        .draws(3)
        .keep(Groups::a)
        .run()
        .unwrap();
    let text = csv(&fit);
    let rows: Vec<Vec<_>> = text.lines().map(|line| line.split(',').collect()).collect();
    assert_eq!(
        rows[0],
        [".chain", ".iteration", ".draw", "a[Oslo]", "a[Bergen]"]
    );
    assert_eq!(rows[4][..3], ["2", "1", "4"]);
    assert_eq!(
        Vec::from_iter(rows[1..].iter().map(|row| row[4].parse::<f64>().unwrap())),
        fit.get(Groups::a.at(1)).to_f64()
    );

    let weighted = model.likelihood_weighting().draws(2).run().unwrap();
    let text = csv(&weighted);
    assert!(text.starts_with(".chain,.iteration,.draw,.log_weight,"));
    assert!(text.contains(&format!(
        "\n1,2,2,{:?},",
        weighted.log_weights().unwrap()[1]
    )));
}

#[test]
fn users_text_stays_text() {
    let fit = towns(HOSTILE)
        .gibbs()
        .draws(20)
        .keep(Groups::a)
        .run()
        .unwrap();
    let heading =
        r#".chain,.iteration,.draw,"a[<script>alert(""&"")</script>]","a[x;'=1+1,""\\n]""#;
    assert_eq!(csv(&fit).lines().next().unwrap(), heading);
    for text in [
        html(&fit),
        fit.plot(PlotKind::Intervals, Groups::a)
            .unwrap()
            .to_string(),
    ] {
        assert!(!text.contains("<script") && text.contains("a[&lt;script&gt;alert(&quot;&amp;"));
    }

    let mut spec = Spec::new();
    let variable = spec.variable("=\"<b>\\N/../");
    spec.draw(&variable, Dist::of::<Normal>().arg(0).arg(1));
    let (fit, folder) = (spec.gibbs().draws(20).run().unwrap(), folder());
    assert!(csv(&fit).contains(",\"'=\"\"<b>") && !html(&fit).contains("<b>\\N"));
    assert!(
        spec.graph()
            .unwrap()
            .to_dot()
            .contains(r#"label="=\"<b>\\N/../\n~ Normal""#)
    );
    fit.write_zarr(folder.join("store")).unwrap();
    assert!(
        folder
            .join("store/posterior/%3D%22%3Cb%3E%5CN%2F..%2F/.zarray")
            .is_file()
    );
}

#[test]
fn dot_has_plates_arrows_and_the_blanket() {
    let dot = towns(["a", "b"])
        .graph()
        .unwrap()
        .to_dot_with_blanket(Groups::a.at(0))
        .unwrap();
    let lines: Vec<_> = dot.lines().map(str::trim).collect();
    let line = |label: &str| {
        lines
            .iter()
            .position(|own| own.contains(&format!("label=\"{label}")))
            .unwrap()
    };
    let node = |label: &str| lines[line(label)].split(' ').next().unwrap();
    assert!(
        line("i in 0..n") < line("town")
            && line("y") < line("j in 0..count")
            && line("j in 0..count") < line("a\\n"),
        "{dot}"
    );
    for (from, to) in [("a\\n", "y"), ("town", "y"), ("a\\n", "doubled")] {
        assert!(
            lines.contains(&&*format!("{} -> {};", node(from), node(to))),
            "{dot}"
        );
    }
    assert_eq!(dot.matches("->").count(), 3);
    assert!(
        lines[line("a\\n")].contains("#ffb25e")
            && lines[line("y")].contains("#fff0a0")
            && lines[line("doubled")].contains("#ffffff")
    );
}

#[test]
fn a_write_replaces_its_own_kind_and_nothing_else() {
    let (fit, folder) = (towns(["a", "b"]).gibbs().draws(10).run().unwrap(), folder());
    let store = folder.join("store");
    fit.write_zarr(&store).unwrap();
    fs::write(store.join("posterior/stale"), "").unwrap();
    fit.write_zarr(&store).unwrap();
    assert!(store.join("posterior/a/0.0.0").is_file() && !store.join("posterior/stale").exists());
    assert_refused(fit.write_zarr(&folder), "something else is there");
    assert_refused(fit.save(&store), "not an ordinary file");
    assert_refused(
        fit.write_html(folder.join("absent/report.html")),
        "absent & create its folder",
    );
    assert_eq!(
        fit.write_csv(&folder).unwrap_err().kind(),
        ErrorKind::NotWritten
    );
    assert_eq!(fs::read_dir(&folder).unwrap().count(), 1);
}

#[test]
fn each_plot_stands_alone_or_says_why_not() {
    use PlotKind::*;
    let (model, path) = (towns(["a", "b"]), folder().join("plot.svg"));
    let fit = model.gibbs().draws(50).run().unwrap();
    let of_one = [Density, Trace, Ranks, Autocorrelation].map(|kind| (kind, "a[b]"));
    for (kind, name) in of_one.into_iter().chain([
        (Intervals, "a"),
        (Predictive, "y"),
        (PredictiveIntervals, "y"),
    ]) {
        fit.plot(kind, name).unwrap().write_svg(&path).unwrap();
        let svg = fs::read_to_string(&path).unwrap();
        assert!(
            svg.starts_with("<svg xmlns=") && html(&fit).contains(svg.trim_end()),
            "{kind:?}"
        );
    }
    assert_refused(fit.plot(Trace, Groups::a), "is an array");
    assert_refused(fit.plot(Predictive, Groups::a), "no observed values");
    assert_refused(
        model.exact().run().unwrap().plot(Trace, "a[a]"),
        "Markov chains",
    );
}

#[test]
fn the_report_is_small_whatever_the_fit_and_shows_the_worst_element() {
    let wide = instance! { []
        for i in 0..10_000 { x[i] ~ Normal(0, 1); }
        for i in 0..10_000 { w[i] = if i == 7_777 { ln(x[i]) } else { x[i] }; }
    };
    let page = html(&wide.ancestral().draws(50).run().unwrap());
    assert!(
        page.len() < 300_000 && page.contains("<th scope=\"row\">w[7777]</th><td class=\"flag\">"),
        "{}",
        page.len()
    );
    let long = html(
        &towns(["a", "b"])
            .gibbs()
            .keep("a")
            .draws(250_000)
            .run()
            .unwrap(),
    );
    assert!(
        long.len() < 300_000 && long.contains("No warnings"),
        "{}",
        long.len()
    );
}

#[test]
fn extreme_and_tiny_fits_give_pages_with_no_broken_number() {
    let model = instance! { []
        x ~ Normal(0, 1);
        huge = 1e308 * x;
        tiny = 1e-320 * x;
        offset = 1e15 + x;
        never = ln(-1 - x * x);
        constant = 0 * x + 3;
        big ~ DiscreteUniform(0, 9_000_000_000_000_000i64);
    };
    for draws in [1, 2, 5, 200] {
        for page in [
            html(&model.gibbs().chains(9).draws(draws).run().unwrap()),
            html(&model.ancestral().draws(draws).run().unwrap()),
        ] {
            let attributes = page.split('<').flat_map(|tag| tag.split('>').next());
            assert_eq!(
                Vec::from_iter(attributes.filter(|tag| tag.contains("NaN") || tag.contains("inf"))),
                [""; 0]
            );
        }
    }
}

/// Leaves the files that `.ci/open_results.py` opens in ArviZ and Chromium, with our figures for them.
#[test]
fn results_for_outside_readers() {
    let schools = instance! { [se: vec![15.0, 10.0, 16.0, 11.0, 9.0, 11.0, 10.0, 18.0], y: vec![28.0, 8.0, -3.0, 7.0, -1.0, 1.0, 18.0, 12.0]]
        data se: [f64; n];
        observed y: [f64; n];
        mu ~ Normal(0, 5);
        tau ~ HalfCauchy(5);
        for j in 0..n {
            theta[j] ~ Normal(mu, tau);
            y[j] ~ Normal(theta[j], se[j]);
        }
    }.spec();
    let counts = [
        4, 5, 4, 1, 0, 4, 3, 4, 0, 6, 3, 3, 1, 0, 0, 1, 0, 2, 1, 0, 0, 1, 1, 0,
    ];
    let discrete = instance! { [y: Vec::from_iter(counts.iter().enumerate().map(|(t, &y)| Some(y).filter(|_| t != 5)))]
        observed y: [Option<i64>; n];
        switch ~ DiscreteUniform(0, n - 1);
        for k in 0..2 { rate[k] ~ Gamma(2, rate = 1); }
        halved = rate[1] < rate[0] / 2;
        for t in 0..n { y[t] ~ Poisson(rate[t > switch]); }
    }.spec();
    let fits = [
        (
            "hostile",
            towns(HOSTILE)
                .labelled_spec()
                .gibbs()
                .draws(1_000)
                .seed(1)
                .run(),
            true,
        ),
        (
            "hierarchical",
            schools
                .nuts()
                .target_acceptance(0.95)
                .draws(1_000)
                .seed(1)
                .run(),
            true,
        ),
        (
            "discrete",
            discrete.sample().draws(1_000).seed(1).run(),
            true,
        ),
        (
            "unconverged",
            schools
                .nuts()
                .without(Rule::NonCentring)
                .warmup(100)
                .draws(300)
                .seed(1)
                .run(),
            false,
        ),
    ];
    let folder = Path::new(env!("CARGO_TARGET_TMPDIR")).join("results");
    fs::create_dir_all(&folder).unwrap();
    for (name, fit, is_good) in fits {
        let (fit, path) = (fit.unwrap(), folder.join(name));
        fit.write_zarr(path.with_extension("zarr")).unwrap();
        fit.write_html(path.with_extension("html")).unwrap();
        let page = fs::read_to_string(path.with_extension("html")).unwrap();
        assert_eq!(page.contains("Do not rely"), !is_good, "{}", fit.summary());
        let names = [
            "a[0]",
            "doubled[1]",
            "mu",
            "tau",
            "theta[7]",
            "switch",
            "rate[1]",
        ];
        let marginals = names
            .into_iter()
            .filter_map(|name| Some((name, fit.by_name(name).ok()?)));
        let figures = marginals.map(|(name, own)| json!({ "name": name, "mean": own.mean(), "r_hat": own.r_hat(), "bulk": own.ess(), "tail": own.ess_tail(), "hdi": own.hdi(0.9) }));
        let loo = fit.loo().unwrap();
        let figures = json!({
            "elements": Vec::from_iter(figures), "divergences": fit.divergences(),
            "loo": loo.value(), "p_loo": loo.effective_parameters(), "pareto_k": loo.pareto_k(),
        });
        fs::write(path.with_extension("json"), figures.to_string()).unwrap();
    }
}
