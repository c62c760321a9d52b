//! The readers, each with good inputs and the words of its grammar.

use std::fs;
use std::path::{Path, PathBuf};

use mcdsl::build::Spec;
use mcdsl::prelude::*;
use mcdsl::{Labelled, Markov};

use super::Target;
use crate::rig::files::seal;

fn texts(seeds: &[&str]) -> Vec<Vec<u8>> {
    seeds.iter().map(|own| own.as_bytes().into()).collect()
}

fn text(path: &Path) -> String {
    String::from_utf8_lossy(&fs::read(path).unwrap()).into()
}

model! {
    struct Homes {
        data towns: usize;
        data town: [usize; n];
        data x: [[f64; k]; n];
        data wet: [bool; n];
        observed y: [Option<f64>; n];

        for j in 0..towns { a[j] ~ Normal(0, 2); doubled[j] = 2 * a[j]; }
        for i in 0..n { y[i] ~ Normal(a[town[i]] + sum(x[i]) + wet[i], 1); }
    }
}

/// Binds a model that has been read.
fn describe(model: &Labelled<Homes>) -> Result<String, mcdsl::Error> {
    model
        .graph()
        .map(|_| format!("rows {}", "x".repeat(model.y.len().min(8))))
}

#[test]
fn tables() {
    let utf16 = "\u{feff}town\tx1\twet\ty\r\nÅs\t1,5\tja\t2\r\n"
        .encode_utf16()
        .flat_map(u16::to_le_bytes);
    let mut seeds = texts(&[
        "town,x1,x2,wet,y\nOslo,1.5,2,TRUE,0.25\nBergen,-2e1,0,FALSE,NA\nOslo,3,4,TRUE,7\n",
        "Survey of homes\n\n\"\";\"Town\";\"x.1\";\"Wet\";\"Y\"\n\"1\";\"a;b\";1.234,5;yes;0,5\n\"2\";\"c\"\"d\";2,25;no;\n",
        "town x[0] x[1] wet y\n1 0.5 1 T 3\n2 1.5 2 F .\n",
    ]);
    seeds.push(utf16.collect());
    let words = &[
        ",",
        ";",
        "|",
        ".",
        "\"\"",
        "NA",
        "Total",
        "#",
        "x3",
        "x_99999999999",
        "y",
        "1,234",
        "sep=;",
        "\r\n",
        "%",
        "'",
    ];
    let read = |path: &Path| describe(&Homes::reader().csv(path).count("towns", "town").read()?);
    Target {
        name: "table",
        seeds,
        words,
        mend: |_| {},
    }
    .run(read);
}

#[test]
fn json() {
    let seeds = texts(&[
        r#"{"towns": 2, "town": [0, 1], "x": [[1.5, 2], [-3e2, 0]], "wet": [true, false], "y": [null, 1]}"#,
        r#"{"note": {"a": ["\u00e9\ud835\udcb3\n"]}, "towns": [1], "town": [0], "x": [[]], "wet": [1], "y": [NaN]}"#,
    ]);
    let words = &[
        "[", "]", "{", "}", ":", ",", "null", "true", "\\", "\\u", "\\ud800", "\"Inf\"",
        "Infinity", "[]", "{\"y\":",
    ];
    let read = |path: &Path| describe(&Homes::reader().json(path).read()?);
    Target {
        name: "json",
        seeds,
        words,
        mend: |_| {},
    }
    .run(read);
}

#[test]
fn networks() {
    let seeds = texts(&[
        "network n { property a {b}; }\nvariable rain { type discrete [2] { yes, no }; }\n// a note\n\
         variable grass { type discrete [ 3 ] { \"wet, very\", (0,1], dry }; property x; }\n\
         probability (rain) { table 0.2, 0.8; }\n/* more */ probability (grass | rain) { (yes) 0.9, 0.1, 0; default 0.2 0.3 0.5; }",
        "variable a { type discrete [1] { x }; } variable b[0] { type discrete [2] { p q }; }\n\
         variable c { type discrete [2] { p, q }; } probability (a) { table 1; } probability (b[0]) { default 0.5 0.5; }\n\
         probability (c a b[0]) { table 0.1 0.2 0.9 0.8; }",
    ]);
    let words = &[
        "{", "}", "(", ")", "[", "]", ";", ",", "|", "/*", "*/", "//", "table", "default",
        "property", "rain", "a", "P(a)",
    ];
    let read = |path: &Path| {
        let network = BayesNet::read(path)?;
        let name = network.variables().last().unwrap();
        let state = &network.states(name)?[0];
        let fit = network
            .given(name, state)?
            .exact()
            .draws(2)
            .threads(1)
            .run()?;
        network
            .marginal(&fit, name, state)
            .map(|_| "x".repeat(network.variables().len()))
    };
    Target {
        name: "network",
        seeds,
        words,
        mend: |_| {},
    }
    .run(read);
}

fn homes() -> Labelled<Homes> {
    let (town, x, wet) = (
        vec![0, 1, 1],
        vec![vec![0.5], vec![1.0], vec![0.0]],
        vec![true, false, true],
    );
    let model = Homes {
        towns: 2,
        town,
        x,
        wet,
        y: vec![Some(1.0), None, Some(-0.5)],
    };
    Labelled::new(model)
        .with_labels("town", ["Oslo", "a, [b]"])
        .unwrap()
}

#[test]
fn names() {
    let (model, seeds) = (homes(), texts(&["a[Oslo]", "doubled[1]", "y[ 1 ]"]));
    let (fit, graph) = (
        model.gibbs().draws(8).run().unwrap(),
        model.graph().unwrap(),
    );
    let words = &[
        "[", "]", ",", ".", "..", "a", "x", "y", "Oslo", "a, [b]", "[0]", "+", "′",
    ];
    let read = |path: &Path| {
        let name = &*text(path);
        _ = (
            fit.running(name),
            fit.acceptance_rate(name),
            fit.filtered(name),
            graph.to_dot_with_blanket(name),
        );
        _ = model
            .gibbs()
            .keep(name)
            .init(name, 0.5)
            .update(name, Kernel::slice())
            .plan();
        fit.by_name(name).map(|_| "found".into())
    };
    Target {
        name: "name",
        seeds,
        words,
        mend: |_| {},
    }
    .run(read);
}

#[test]
fn saved_fits() {
    let folder = Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/fixtures/fits");
    let mut paths = Vec::from_iter(fs::read_dir(folder).unwrap().map(|own| own.unwrap().path()));
    paths.retain(|own| own.extension().is_some_and(|own| own == "fit"));
    paths.sort();
    let seeds = paths.iter().map(|own| fs::read(own).unwrap()).collect();
    let read = |path: &Path| {
        let fit = Fit::<Spec>::load(path)?;
        _ = (
            fit.summary().with_histograms().to_string(),
            fit.trajectories().len(),
            fit.log_evidence(),
            fit.pareto_k(),
        );
        for name in ["p", "a[0]", "x[1]"] {
            _ = [fit.by_name(name), fit.filtered(name)]
                .map(|own| own.map(|own| (own.hdi(0.9), own.ess_tail())));
            _ = [PlotKind::Density, PlotKind::Trace].map(|kind| fit.plot(kind, name));
            _ = (
                fit.running(name).map(|own| own.r_hat()),
                fit.acceptance_rate(name),
            );
        }
        Ok(fit.plan().to_string())
    };
    Target {
        name: "fit",
        seeds,
        words: &[],
        mend: seal,
    }
    .run(read);
}

/// Each is taken as another build's, whose kernels are not read. Those of the same build are trusted under their checksum.
#[test]
fn checkpoints() {
    let runs = [homes().nuts().summarise("doubled"), homes().gibbs()]
        .map(|run| run.chains(2).threads(1).warmup(3));
    let written = |(run, name): (&Markov<Homes>, &str)| {
        let path = PathBuf::from(env!("CARGO_TARGET_TMPDIR")).join(name);
        _ = fs::remove_file(&path);
        run.clone().draws(5).checkpoint(&path).run().unwrap();
        let mut bytes = fs::read(path).unwrap();
        crate::rig::files::disown(&mut bytes);
        bytes
    };
    let seeds = runs
        .iter()
        .zip(["fuzz-nuts.ckpt", "fuzz-gibbs.ckpt"])
        .map(written)
        .collect();
    let read = |path: &Path| {
        // A run replaces its file, and the input should stay.
        let copy = path.with_extension("copy");
        fs::copy(path, &copy).unwrap();
        let resume = |run: &Markov<Homes>| {
            run.clone()
                .draws(8)
                .checkpoint(&copy)
                .checkpoint_every(std::time::Duration::MAX)
                .run()
        };
        let fit = resume(&runs[0]).or_else(|_| resume(&runs[1]))?;
        Ok(format!("{}{}", fit.warnings().len(), fit.summary()))
    };
    Target {
        name: "checkpoint",
        seeds,
        words: &[],
        mend: seal,
    }
    .run(read);
}
