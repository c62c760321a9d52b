//! From a CSV to a report: how does the tension on a loom affect how often its yarn breaks?
//!
//! `cargo run --release --example report -- FOLDER` writes the results there, by default to `target`.
//! The data are those of Tippett (1950), which R has as `warpbreaks`. `docs/tutorial.md` explains each step.

use std::path::PathBuf;

use mcdsl::prelude::*;

model! {
    struct Counts {
        data wool: [usize; n];
        data tension: [usize; n];
        observed breaks: [i64; n];

        for t in 0..3 { rate[t] ~ LogNormal(3, 1); }
        wool_b ~ Normal(0, 0.5);
        for i in 0..n {
            breaks[i] ~ Poisson(rate[tension[i]] * exp(wool_b * wool[i]));
        }
    }
}

model! {
    struct Looms {
        data wool: [usize; n];
        data tension: [usize; n];
        observed breaks: [i64; n];

        for t in 0..3 { rate[t] ~ LogNormal(3, 1); }
        wool_b ~ Normal(0, 0.5);
        shape ~ Gamma(2, rate = 0.1);
        for i in 0..n {
            let mean = rate[tension[i]] * exp(wool_b * wool[i]);
            breaks[i] ~ NegativeBinomial(mean = mean, dispersion = shape);
        }
    }
}

fn read<M: FromData>() -> Result<mcdsl::Labelled<M>, mcdsl::Error> {
    M::reader()
        .csv(concat!(
            env!("CARGO_MANIFEST_DIR"),
            "/examples/data/warp-breaks.csv"
        ))
        .labels("wool")
        .levels("tension", ["low", "medium", "high"])
        .read()
}

fn main() -> Result<(), mcdsl::Error> {
    let folder = PathBuf::from(std::env::args_os().nth(1).unwrap_or("target".into()));
    let poisson = read::<Counts>()?.sample().seed(1).run()?;
    let fit = read::<Looms>()?.sample().seed(2).run()?;
    println!("{}\n", fit.summary().with_histograms());
    println!(
        "{}\n",
        Comparison::of([
            ("Poisson", poisson.loo()?),
            ("negative binomial", fit.loo()?)
        ])?
    );

    fit.write_html(folder.join("looms.html"))?;
    fit.write_csv(folder.join("looms.csv"))?;
    fit.write_zarr(folder.join("looms.zarr"))?;
    println!("The report is {}.", folder.join("looms.html").display());
    Ok(())
}
