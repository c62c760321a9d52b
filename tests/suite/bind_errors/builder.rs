//! Mistakes in a model made at run time, which `model!` would not compile.

use mcdsl::ErrorKind::*;
use mcdsl::build::{Dist, Expr, Spec};
use mcdsl::prelude::*;
use mcdsl::{Error, Plan};

use super::assert_error;

fn normal(mean: impl Into<Expr>) -> Dist {
    Dist::of::<Normal>().arg(mean).arg(1)
}

/// Binds a model of the data `x` and the latent `m`, with what `add` adds.
fn bind(add: impl FnOnce(&mut Spec, Expr, Expr)) -> Result<Plan, Error> {
    let mut spec = Spec::new();
    let (x, m) = (spec.data("x", [1.0, 2.0]), spec.variable("m"));
    spec.draw(&m, normal(0));
    add(&mut spec, x, m);
    spec.gibbs().plan()
}

/// As [`bind`], with a variable `u` of the distribution that `dist` makes of `x` and `m`.
fn bind_draw(dist: impl FnOnce(Expr, Expr) -> Dist) -> Result<Plan, Error> {
    bind(|spec, x, m| {
        let u = spec.variable("u");
        spec.draw(u, dist(x, m));
    })
}

#[test]
fn names_are_declared_once() {
    let result = bind(|spec, _, _| {
        spec.variable("m");
    });
    assert_error(result, Malformed, "`m` is declared twice", "variable");
}

#[test]
fn names_can_be_looked_up() {
    let result = bind(|spec, _, _| {
        spec.variable("a[0]");
    });
    assert_error(result, Malformed, "`a[0]` cannot be looked up", "variable");
}

#[test]
fn a_size_needs_an_array() {
    let result = bind(|spec, _, _| {
        spec.size("n");
    });
    assert_error(result, Malformed, "the size `n`", "size");
}

#[test]
fn a_variable_needs_a_statement() {
    let result = bind(|spec, _, _| {
        spec.variable("u");
    });
    assert_error(result, Malformed, "no statement defines `u`", "variable");
}

#[test]
fn an_observation_needs_a_statement() {
    let result = bind(|spec, _, _| {
        spec.observed("y", 1.0);
    });
    assert_error(
        result,
        Malformed,
        "`y` is observed but has no distribution",
        "observed",
    );
}

#[test]
fn each_axis_has_one_length() {
    let result = bind(|spec, x, _| {
        spec.lengths(&x, [2, 2]);
    });
    assert_error(result, Malformed, "but 2 lengths", "data");
}

#[test]
fn data_cannot_be_missing() {
    let result = bind(|spec, _, _| {
        spec.data("w", [Some(1), None]);
    });
    assert_error(result, InvalidData, "`w[1]` is `None`", "data");
}

#[test]
fn data_cannot_be_drawn() {
    let result = bind(|spec, x, _| {
        spec.draw(x.at(0), normal(0));
    });
    assert_error(result, Malformed, "`x` is data", "draw");
}

#[test]
fn an_observation_cannot_be_defined() {
    let result = bind(|spec, _, m| {
        let y = spec.observed("y", 1.0);
        spec.define(y, m);
    });
    assert_error(result, Malformed, "`y` is observed, so", "define");
}

#[test]
fn reals_cannot_be_counts() {
    let result = bind(|spec, _, _| {
        let y = spec.observed("y", 1.0);
        spec.draw(y, Dist::of::<Poisson>().arg(1));
    });
    assert_error(result, Malformed, "`y` holds reals, but Poisson", "draw");
}

#[test]
fn a_target_has_the_rank_of_its_data() {
    let result = bind(|spec, _, _| {
        let y = spec.observed("y", [1.0]);
        spec.draw(y, normal(0));
    });
    assert_error(result, Malformed, "but this statement gives it 0", "draw");
}

#[test]
fn a_target_is_a_variable() {
    let result = bind(|spec, _, m| {
        spec.draw(m + 1, normal(0));
    });
    assert_error(result, Malformed, "not a variable", "draw");
}

#[test]
fn a_plate_bound_cannot_be_latent() {
    let result = bind(|spec, _, m| {
        let u = spec.variable("u");
        spec.plate("i", 0, m.floor(), |spec, i| spec.draw(u.at(i), normal(0)));
    });
    assert_error(result, Malformed, "depends on `m`", "plate");
}

#[test]
fn a_variable_cannot_bound_its_own_plate() {
    let result = bind(|spec, _, _| {
        let u = spec.variable("u");
        spec.plate("i", 0, u.length(), |spec, i| spec.draw(u.at(i), normal(0)));
    });
    assert_error(result, Malformed, "`u` cannot give a length", "plate");
}

#[test]
fn a_shape_cannot_grow_without_end() {
    let result = bind(|spec, _, _| {
        let u = spec.variable("u");
        spec.define(&u, Expr::array([&u]));
    });
    assert_error(
        result,
        Malformed,
        "`u` has no consistent type and shape",
        "define",
    );
}

#[test]
fn an_index_stays_in_its_plate() {
    let result = bind(|spec, _, _| {
        let (u, mut index) = (spec.variable("u"), None);
        spec.plate("i", 0, 2, |_, i| index = Some(i));
        spec.draw(u, normal(index.unwrap()));
    });
    assert_error(result, Malformed, "the index `i` is used outside", "draw");
}

#[test]
fn variables_belong_to_one_model() {
    let result = bind_draw(|_, _| normal(Spec::new().variable("other")));
    assert_error(result, Malformed, "another model", "spec.draw(u");
}

#[test]
fn an_index_is_an_integer() {
    let result = bind_draw(|x, m| normal(x.at(m)));
    assert_error(
        result,
        Malformed,
        "must be one integer, which `m` is not",
        "spec.draw(u",
    );
}

#[test]
fn a_scalar_has_no_elements() {
    let result = bind_draw(|_, m| normal(m.at(0)));
    assert_error(result, Malformed, "`m` is a single value", "spec.draw(u");
}

#[test]
fn a_condition_is_a_bool() {
    let result = bind_draw(|_, m| normal(m.if_else(0, 1)));
    assert_error(result, Malformed, "`m` is a number", "spec.draw(u");
}

#[test]
fn a_condition_is_a_scalar() {
    let result = bind_draw(|x, _| normal(x.lt(0).if_else(0, 1)));
    assert_error(result, Malformed, "is an array", "spec.draw(u");
}

#[test]
fn operands_have_one_rank() {
    let result = bind_draw(|x, _| normal((x.repeat(2) + &x).sum()));
    assert_error(result, Malformed, "has 2 axes but", "spec.draw(u");
}

#[test]
fn the_terms_of_a_sum_have_one_length() {
    let result = bind_draw(|_, m| normal(Expr::sum_over("j", 1, 3, |j| m.repeat(j)).sum()));
    assert_error(result, Malformed, "different lengths", "spec.draw(u");
}

#[test]
fn an_integer_constant_is_exact() {
    let result = bind_draw(|_, _| normal(i64::MAX));
    assert_error(result, InvalidData, "too large", "spec.draw(u");
}

#[test]
fn nesting_is_bounded() {
    for depth in [500, 500_000] {
        let result = bind_draw(|_, m| normal((0..depth).fold(m, |sum, _| sum + 1)));
        assert_error(result, TooLarge, "more than 400 deep", "spec.draw(u");
    }
}

#[test]
fn a_count_parameter_is_an_integer() {
    let result = bind_draw(|_, m| Dist::of::<Binomial>().arg(m).arg(0.5));
    assert_error(
        result,
        Malformed,
        "`n` of Binomial must be an integer",
        "spec.draw(u",
    );
}

#[test]
fn a_scalar_parameter_is_no_array() {
    let result = bind_draw(|x, _| normal(x));
    assert_error(result, Malformed, "`mean` of Normal", "spec.draw(u");
}

#[test]
fn a_parameter_cannot_be_left_out() {
    let result = bind_draw(|_, _| Dist::of::<Normal>().arg(0));
    assert_error(result, Malformed, "`sd`", "spec.draw(u");
}

#[test]
fn a_parameter_has_a_known_name() {
    let result = bind_draw(|_, _| Dist::of::<Normal>().arg(0).named("sigma", 1));
    assert_error(result, Malformed, "`sigma`", "spec.draw(u");
}

#[test]
fn a_rate_is_named() {
    let result = bind_draw(|_, _| Dist::of::<Gamma>().arg(1).arg(1));
    assert_error(result, Malformed, "rate =", "spec.draw(u");
}

#[test]
fn a_parameter_is_given_once() {
    let result = bind_draw(|_, _| normal(0).named("var", 1));
    assert_error(result, Malformed, "Normal", "spec.draw(u");
}

#[test]
fn surplus_arguments_are_refused() {
    let result = bind_draw(|_, _| normal(0).arg(1));
    assert_error(result, Malformed, "Normal", "spec.draw(u");
}
