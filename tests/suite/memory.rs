//! What a run takes, and that one which cannot fit is refused and does not abort.

use mcdsl::build::{Dist, Spec};
use mcdsl::prelude::*;

use crate::rig::child;
use crate::rig::compare::instance;

/// Each run has a process of its own, which is this test again. Twice the rows show what a row takes, apart from the
/// code and the latents.
#[test]
fn a_row_takes_at_most_three_times_its_data() {
    const STEP: usize = 300_000;
    if let Some(order) = child::order() {
        let (case, rows) = order.split_once(' ').unwrap();
        let rows = 0..rows.parse().unwrap();
        let (g, x): (Vec<usize>, Vec<f64>) = (
            rows.clone().map(|row| row % 50).collect(),
            rows.clone().map(|row| (row as f64).sin()).collect(),
        );
        let mut spec = Spec::new();
        let (a, b, s) = (spec.variable("a"), spec.variable("b"), spec.variable("s"));
        let (count, unit) = (rows.len(), || Dist::of::<Normal>().arg(0).arg(1));
        let (outcomes, counts): (Vec<_>, Vec<_>) = match case {
            "glm" => (Vec::new(), rows.map(|row| i64::from(row % 7 < 3)).collect()),
            _ => (rows.map(|row| (row as f64).cos()).collect(), Vec::new()),
        };
        let y = if case == "glm" {
            spec.observed("y", &counts)
        } else {
            spec.observed("y", &outcomes)
        };
        let (group, x) = (spec.data("g", &g), spec.data("x", &x));
        spec.plate("j", 0, 50, |spec, j| spec.draw(a.at(j), unit()));
        spec.draw(&b, unit());
        spec.draw(&s, Dist::of::<HalfNormal>().arg(1));
        spec.plate("i", 0, count, |spec, i| {
            let eta = a.at(group.at(&i)) + &b * x.at(&i);
            let dist = match case {
                "glm" => Dist::of::<Bernoulli>().named("logit", eta),
                _ => Dist::of::<Normal>().arg(eta).arg(&s),
            };
            spec.draw(y.at(i), dist);
        });
        let run = if case == "nuts" {
            spec.nuts()
        } else {
            spec.gibbs()
        };
        run.chains(1).threads(1).warmup(1).draws(1).run().unwrap();
        return println!(
            "\n{}",
            std::fs::read_to_string("/proc/self/status").unwrap()
        );
    }
    let peak = |case: &str, rows: usize| {
        let mut command = child::command(format!("{case} {rows}"));
        // glibc then hands every large block back at once, as it does those of a really large model.
        command.env("MALLOC_MMAP_THRESHOLD_", "131072");
        let output = command.output().unwrap();
        let text = String::from_utf8(output.stdout).unwrap();
        let figure = text
            .split("VmHWM:")
            .nth(1)
            .and_then(|own| own.split_whitespace().next());
        1024.0 * figure.expect(&text).parse::<f64>().unwrap()
    };
    for case in ["gibbs", "nuts", "glm"] {
        let each = (peak(case, 2 * STEP) - peak(case, STEP)) / STEP as f64;
        println!("{case}: {each:.0} bytes a row");
        assert!(
            (24.0..=3.0 * 24.0).contains(&each),
            "a row takes {each} bytes under {case}"
        );
    }
}

fn plate(k: usize) -> Spec {
    instance! { [k] data k: usize; for j in 0..k { a[j] ~ Normal(0, 1); } }.spec()
}

fn one_element(k: usize) -> Spec {
    instance! { [k] data k: usize; a[k] ~ Normal(0, 1); }.spec()
}

fn one_cell(k: usize) -> Spec {
    instance! { [k] data k: usize; a[k][0] ~ Normal(0, 1); }.spec()
}

fn nested(k: usize) -> Spec {
    instance! { [k] data k: usize; for i in 0..k { for j in 0..10 { a[i][j] ~ Normal(0, 1); } } }
        .spec()
}

fn constants(k: usize) -> Spec {
    instance! { [k] data k: usize; for j in 0..k { c[j] = 2 * j; d[j] = c[j] + 1; } a ~ Normal(d[3], 1); }.spec()
}

fn walk(k: usize) -> Spec {
    let model = instance! { [k]
        data k: usize;
        a[0] ~ Normal(0, 1);
        for t in 1..k { a[t] ~ Normal(a[t - 1], 1); }
    };
    model.spec()
}

/// Each row reads eight elements of one latent array.
fn windows(n: usize) -> Spec {
    let g = Vec::from_iter((0..n).map(|i| i % 50));
    let y = Vec::from_iter((0..n).map(|i| (i as f64).sin()));
    let model = instance! { [g, y]
        data g: [usize; n];
        observed y: [f64; n];
        for j in 0..57 { a[j] ~ Normal(0, 1); }
        for i in 0..n {
            left[i] = a[g[i]] + a[g[i] + 1] + a[g[i] + 2] + a[g[i] + 3];
            right[i] = a[g[i] + 4] + a[g[i] + 5] + a[g[i] + 6] + a[g[i] + 7];
            y[i] ~ StudentT(4, left[i] + right[i], 1);
        }
    };
    model.spec()
}

#[test]
fn what_does_not_fit_in_600_mb_is_refused() {
    type Case = (fn(usize) -> Spec, usize, &'static str);
    let cases: [Case; 16] = [
        (plate, 100_000, "it fits"),
        (plate, 10_000_000, "10000000 of them in `a`"),
        (plate, 200_000_000, "the plate over `j`"),
        (one_element, 100_000, "it fits"),
        (
            one_element,
            200_000_000,
            "`a` would have the shape [200000001]",
        ),
        (
            one_cell,
            30_000_000,
            "`a` would have the shape [30000001, 1]",
        ),
        (nested, 10_000, "it fits"),
        (nested, 1_800_000, "the plate over `j`"),
        (nested, 30_000_000, "the plate over `j`"),
        (constants, 100_000, "it fits"),
        (constants, 30_000_000, "`c` would have the shape [30000000]"),
        (walk, 10_000, "it fits"),
        (walk, 6_000_000, "6000000 rows of the recursion in `a`"),
        (windows, 10_000, "it fits"),
        (windows, 3_000_000, "deriving the updates of 3000057 rows"),
        (windows, 10_000_000, "or more than memory holds"),
    ];
    if let Some(order) = child::order() {
        let (model, size, _) = cases[order.parse::<usize>().unwrap()];
        return match model(size).gibbs().chains(1).threads(1).plan() {
            Ok(_) => println!("it fits"),
            Err(error) => {
                assert_eq!(error.kind(), mcdsl::ErrorKind::TooLarge, "{error}");
                println!("{error}");
            }
        };
    }
    for (number, (_, _, words)) in cases.iter().enumerate() {
        let output = child::confined(number.to_string(), 600).output().unwrap();
        let printed = String::from_utf8_lossy(&output.stdout);
        assert!(
            output.status.success() && printed.contains(words),
            "case {number}: {output:?}"
        );
    }
}
