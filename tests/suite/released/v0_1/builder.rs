//! Models made at run time.

use mcdsl::build::{Data, Dist, Expr, Spec};
use mcdsl::prelude::*;
use mcdsl::{AsModel, Error, ErrorKind, Marginal};

use super::{Level, Outcome, assert_built, assert_fails, assert_mean, level};

fn normal(mean: impl Into<Expr>, sd: f64) -> Dist {
    Dist::of::<Normal>().arg(mean).arg(sd)
}

/// Each row is a `Level` of its own.
fn groups(rows: impl Data) -> Spec {
    let mut spec = Spec::default();
    let _: &mut Spec = spec.source("groups.txt", 1_u32);
    let (n, y): (Expr, Expr) = (spec.size("n"), spec.observed("y", rows));
    spec.lengths(&y, [&n]);
    spec.ragged(&y, 1);
    spec.plate("g", 0, &n, |spec: &mut Spec, g: Expr| {
        spec.part("group", [&g], |spec: &mut Spec| {
            let (mu, row) = (spec.variable("mu"), y.at(&g));
            spec.draw(&mu, normal(0, 1.0));
            spec.plate("i", 0, row.length(), |spec, i| {
                spec.draw(row.at(i), normal(&mu, 1.0))
            });
        });
    });
    spec
}

/// A model type of a user's own.
struct Extended;

impl Model for Extended {
    fn spec(&self) -> Spec {
        let mut spec = groups(vec![
            vec![Some(1.0), None],
            vec![Some(1.0), Some(2.0), Some(3.0)],
        ]);
        let (mu, shifts): (Expr, Expr) = (spec.member("group.mu"), spec.data("shifts", [10, 20]));
        let (z, x) = (spec.variable("z"), spec.variable("x"));
        spec.draw(&z, Dist::of::<DiscreteUniform>().arg(0).arg(2));
        spec.require(z.lt(2));
        spec.factor(f64::ln(3.0) * &z);
        spec.branch(
            z.equals(0),
            |spec| spec.define(&x, mu.at(0) + shifts.at(0)),
            |spec| spec.draw(&x, normal(mu.at(1) + shifts.at(1), 1.0)),
        );
        spec
    }
}

fn marginal_of<M: AsModel>(model: &M, name: &str) -> Result<Marginal<f64>, Error> {
    let fit: Fit<M::Model> = model.likelihood_weighting().seed(1).run()?;
    fit.by_name(name)
}

#[test]
fn a_spec_is_a_model() -> Outcome {
    assert_mean(marginal_of(&groups([[1, 2, 3]]), "group.mu[0]")?, 1.5);
    assert_mean(marginal_of(&level().spec(), "mu")?, 1.5);
    assert_mean(marginal_of(&Extended, "x")?, 0.25 * 10.5 + 0.75 * 21.5);
    Ok(())
}

#[test]
fn expressions_have_operators() -> Outcome {
    let (x, yes) = (Expr::from(7), Expr::from(true));
    let arithmetic = vec![&x + 1, &x - &x, 2.0 * &x, &x / 2, &x % 4, -&x, -x.clone()];
    assert_built(arithmetic, &[8.0, 0.0, 14.0, 3.5, 3.0, -7.0, -7.0])?;
    let comparisons = vec![
        x.lt(7),
        x.le(7),
        x.gt(7),
        x.ge(7),
        x.equals(7),
        x.differs(7),
    ];
    assert_built(comparisons, &[0.0, 1.0, 0.0, 1.0, 1.0, 0.0])?;
    let logic = vec![
        &yes & false,
        &yes | false,
        &yes ^ true,
        !&yes,
        yes.if_else(2, 3),
    ];
    assert_built(logic, &[0.0, 1.0, 0.0, 0.0, 2.0])?;
    let called = Expr::call("less", |a: f64, b: i64| a - b as f64, [9, 4]);
    assert_built(vec![x.repeat(4).slice(1, 3).sum(), called], &[14.0, 5.0])
}

#[test]
fn mistakes_have_kinds() {
    let fails = |kind: ErrorKind, add: fn(&mut Spec, Expr)| {
        let mut spec = Spec::new();
        let x = spec.variable("x");
        add(&mut spec, x);
        assert_fails(spec.gibbs().draws(10).run(), kind);
    };
    use ErrorKind::*;
    fails(Malformed, |spec, x| spec.draw(x, Dist::of::<Normal>()));
    fails(OutsideDomain, |spec, x| spec.draw(x, normal(0, -1.0)));
    fails(Cycle, |spec, x| spec.draw(&x, normal(&x, 1.0)));
    fails(IndexOutOfRange, |spec, x| {
        spec.define(x, Expr::from([1]).at(1))
    });
    fails(LengthMismatch, |spec, x| {
        spec.define(x, Expr::from([1, 2]) + [1, 2, 3])
    });
    fails(DefinedTwice, |spec, x| {
        (0..2).for_each(|k| spec.define(x.at(0), k))
    });
    fails(NeverDefined, |spec, x| {
        spec.draw(x.at(1), normal(x.at(0), 1.0))
    });
    assert_fails(Level { y: vec![f64::NAN] }.gibbs().plan(), InvalidData);
}
