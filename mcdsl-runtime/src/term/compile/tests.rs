//! Compiled terms, run on a machine, against scalar arithmetic.

use super::*;
use crate::numeric::Interval;
use crate::numeric::UnaryOp;
use crate::tape::{Frame, Machine, Slots};
use crate::term::{MAX_ROWS, Structure, Terms};

/// A variable of these values, and the rows of its index.
fn plate<'t>(terms: &'t Terms<'t>, len: usize) -> (Array<'t>, Term<'t>, Rows<'t>) {
    let slots = Some(Slots {
        value: 0,
        ln: None,
        ln_1m: None,
    })
    .into();
    let contents = Contents::Variable {
        position: 0,
        structure: Structure::Free,
        slots,
    };
    let array = terms.array("x".into(), &[len], Interval::ANY, contents);
    let index = terms.constant(len as f64).axis();
    (
        array,
        index.term(),
        Rows::unit().nest(&[index], &[], MAX_ROWS).unwrap().0,
    )
}

fn run(machine: &mut Machine, tape: &Tape, rows: &Rows<'_>, state: &[f64]) -> Vec<u64> {
    let mut bits = Vec::new();
    for (_, block) in rows.all().blocks() {
        machine.run(tape, &Frame::rows(state, block));
        let lanes = (0..block.len()).map(|lane| machine.output(tape, 0).at(lane));
        bits.extend(lanes.map(canonical));
    }
    bits
}

fn canonical(x: f64) -> u64 {
    if x.is_nan() { f64::NAN } else { x }.to_bits()
}

#[test]
fn vector_instructions_and_the_fallback_give_the_bits_of_scalar_arithmetic() {
    use {BinaryOp::*, UnaryOp::*};
    let special = [
        0.0,
        1.0,
        -1.0,
        1e-310,
        800.0,
        -800.0,
        f64::INFINITY,
        f64::NAN,
    ];
    let state: Vec<f64> = (0..595)
        .map(|i| libm::tan(f64::from(i)))
        .chain(special)
        .collect();
    let terms = Terms::default();
    let (array, i, rows) = plate(&terms, state.len());
    let x = terms.load(array, vec![i]);
    let mirrored = terms.load(array, vec![(state.len() - 1) as f64 - i]);
    let first = terms.load(array, vec![terms.constant(7.0)]);

    let mut cases: Vec<(Term<'_>, Vec<f64>)> = Vec::new();
    for op in [
        Neg, Not, Abs, Exp, Ln, Ln1p, Ln1m, Sqrt, Logistic, Softplus, IsNumber, LnGamma, Floor,
    ] {
        cases.push((x.unary(op), state.iter().map(|&x| op.apply(x)).collect()));
    }
    for op in [
        Add, Sub, Mul, Weigh, Div, Pow, Min, Max, Less, LessEqual, Equal, NotEqual, And, Or, Xor,
    ] {
        let pairs = state.iter().zip(state.iter().rev());
        cases.push((
            x.binary(op, mirrored),
            pairs.map(|(&a, &b)| op.apply(a, b)).collect(),
        ));
        cases.push((
            x.binary(op, first),
            state.iter().map(|&a| op.apply(a, state[7])).collect(),
        ));
        cases.push((
            first.binary(op, x),
            state.iter().map(|&b| op.apply(state[7], b)).collect(),
        ));
    }
    let clipped = state.iter().map(|&x| if x < 0.5 { x } else { state[7] });
    cases.push((x.less(0.5).select(x, first), clipped.collect()));

    for (term, expected) in cases {
        let tape = rows.compile(&[term], Lanes::Rows, None);
        let expected: Vec<u64> = expected.into_iter().map(canonical).collect();
        assert_eq!(
            run(&mut Machine::new(), &tape, &rows, &state),
            expected,
            "{term}"
        );
        assert_eq!(
            run(&mut Machine::fallback(), &tape, &rows, &state),
            expected,
            "{term}"
        );
    }
}

#[test]
fn values_take_turns_in_registers_and_outlive_a_loop_that_reads_them() {
    let state: Vec<f64> = (0..20).map(f64::from).collect();
    let terms = Terms::default();
    let (array, i, rows) = plate(&terms, state.len());
    let (x, j) = (terms.load(array, vec![i]), terms.constant(3.0).axis());
    let long = (0..30).fold(x, |so_far, _| (so_far + x).sqrt());
    let term = (((long + j.term()) * 2.0 + 1.0) * 3.0).fold(BinaryOp::Add, j);
    let tape = rows.compile(&[term], Lanes::Rows, None);
    let expected = state.iter().map(|&x| {
        let long = (0..30).fold(x, |so_far: f64, _| (so_far + x).sqrt());
        (0..3).fold(0.0, |sum, j| {
            sum + ((long + f64::from(j)) * 2.0 + 1.0) * 3.0
        })
    });
    assert!(tape.vectors <= 4);
    assert_eq!(
        run(&mut Machine::new(), &tape, &rows, &state),
        Vec::from_iter(expected.map(canonical))
    );
}

#[test]
fn a_sum_has_its_own_bounds_in_each_lane() {
    let state: Vec<f64> = (0..300).map(f64::from).collect();
    let terms = Terms::default();
    let (array, i, rows) = plate(&terms, state.len());
    let j = terms.index("j", (i / 2.0).unary(UnaryOp::Floor), i);
    let sum =
        (terms.load(array, vec![j.term()]) * terms.load(array, vec![i])).fold(BinaryOp::Add, j);
    let expected = (0..300).map(|i| (i / 2..i).fold(0.0, |sum, j| sum + state[j] * state[i]));
    let tape = rows.compile(&[sum], Lanes::Rows, None);
    assert_eq!(
        run(&mut Machine::new(), &tape, &rows, &state),
        expected.map(canonical).collect::<Vec<_>>()
    );
}

#[test]
fn states_abreast_give_the_bits_of_each_state_alone() {
    let terms = Terms::default();
    let (array, i, plate) = plate(&terms, 2);
    let [a, b] = [0.0, 1.0].map(|offset| terms.load(array, vec![terms.constant(offset)]));
    let term = (a.less(b)).select(
        (a * b).exp() / (1.0 + a),
        b.ln() - a.unary(UnaryOp::LnGamma),
    );
    let (unit, mut machine) = (Rows::unit(), Machine::new());
    let tape = unit.compile(&[term], Lanes::Rows, None);
    let states = [
        [0.3, 2.0],
        [4.0, 1.5],
        [1.0, -1.0],
        [-1.0, 900.0],
        [f64::NAN, 1.0],
    ]
    .map(Vec::from);
    assert!(tape.runs_abreast());
    machine.run_abreast(&tape, &states);
    let together = *machine.output_abreast(&tape, 0);
    for (state, &value) in states.iter().zip(together.iter()) {
        assert_eq!(run(&mut machine, &tape, &unit, state), [canonical(value)]);
    }
    let by_row = plate.compile(&[terms.load(array, vec![i])], Lanes::Rows, None);
    assert!(!by_row.runs_abreast());
}
