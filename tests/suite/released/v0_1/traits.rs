//! The traits that each type has, and the variants of each enum.

use std::fmt::{Debug, Display};
use std::hash::Hash;
use std::ops::Deref;

use mcdsl::build::{Dist, Expr, Spec};
use mcdsl::custom::{Context, Domain, Dual, Parameter, Random, State};
use mcdsl::*;

// Nothing is derived for `Level`, so these hold whatever the model.
use super::Level;

type Function = fn(f64) -> f64;

/// A line is `[bounds] types;`.
macro_rules! implemented {
    ($([$($bound:tt)*] $($type:ty),*;)*) => {$({
        fn check<T: $($bound)*>() {}
        $(check::<$type>();)*
    })*};
}

#[test]
fn types_keep_their_traits() {
    implemented! {
        [Clone + Debug + Send + Sync + 'static]
            Markov<Level>, Forward<Level>, Rejection<Level>, Smc<Level>, Exact<Level>, Approximation<Level>,
            Fit<Level>, Marginal<f64>, Marginal<i64>, Marginal<bool>, Running, Trajectories, Progress, Kernel<Level>,
            Predictive<Level>, Pointwise, LogLikelihood, Ranked, Reader<Level>, Labelled<Spec>, BayesNet, Expr, Dist,
            finite::Chain, variates::KnuthYao, variates::Inversion<Function>, variates::CdfInversion<Function>,
            variates::Rejection<rand_distr::Open01, Function, Function>;
        [Clone + Debug + Display + Send + Sync + 'static]
            Plan, Summary, Warning, Mode<Level>, Nodes, Plot, Elpd, Comparison, Calibration, Handle<Level, f64>;
        [Clone + Debug + Default + Send + Sync + 'static] Cancel, Spec, Scan, variates::BoxMuller;
        [Copy + Debug + Send + Sync + 'static] Dual, Parameter, variates::BoxMuller;
        [Copy + Debug + Display + PartialEq + Send + Sync + 'static] LogEvidence, monte_carlo::Estimate, MetricKind;
        [Copy + Debug + Eq + Hash + Send + Sync + 'static] Rule, Scan, PlotKind, WarningKind, MetricKind;
        [Copy + Debug + Eq + Send + Sync + 'static] ErrorKind, Domain;
        [Clone + Debug + Eq + Send + Sync + 'static] finite::Class;
        [Clone + std::error::Error + Send + Sync + 'static] Error;
        [Debug + Send + Sync + 'static]
            Graph<Level>, Cluster, Part<Spec>, monte_carlo::Chains<Level>, monte_carlo::Particles<Level>,
            monte_carlo::Estimator<Function>;
        [Debug]
            Context<'_, Level>, State<'_, Level>, monte_carlo::MarkovChain<'_, Level>, monte_carlo::Move<'_, Level>,
            monte_carlo::Sequential<'_, Level>;
        [Debug + rand::Rng] Random<'_>;
        [PartialEq] Warning;
        [Clone + Debug + Send + 'static] variates::AdaptiveRejection<Function>;
        [Model + FromData + Send + Sync] Level;
        [Model] Spec, BayesNet;
        [AsModel<Model = Level> + Strategies] Level, Labelled<Level>;
        [Deref<Target = Level>] Labelled<Level>;
        [ToField<Vec<f64>> + ToField<Vec<Vec<f64>>>] nalgebra::DVector<f64>;
        [build::Data] bool, f32, f64, i8, i16, i32, i64, i128, isize, u8, u16, u32, u64, u128, usize, Option<u8>,
            &[f64], Vec<[Option<bool>; 2]>, nalgebra::DVector<f64>, nalgebra::Matrix2<i32>;
        [Into<Expr>] bool, f32, f64, i8, i16, i32, i64, i128, isize, u8, u16, u32, u64, u128, usize, &Expr, [Expr; 2];
    }
}

/// A line is `Enum: variants;`. They must all differ.
macro_rules! variants {
    ($($enum:ident: $($variant:ident)*;)*) => {$(
        let all = [$($enum::$variant),*];
        assert!((0..all.len()).all(|i| !all[..i].contains(&all[i])));
    )*};
}

#[test]
fn enums_keep_their_variants() {
    variants! {
        ErrorKind: Malformed LengthMismatch IndexOutOfRange InvalidData OutsideSupport OutsideDomain DefinedTwice
            NeverDefined Cycle NoValidState Numerical InvalidOption UnknownVariable Unavailable TooLarge InvalidFile
            InvalidMove NotWritten Cancelled;
        WarningKind: TooFewDraws WeightCollapse NonFinite Stuck Frozen LabelSwitching HighRHat LowBulkEss LowTailEss
            LowAcceptance HeavyTail SharedAncestry OutOfTries FewRoundTrips Divergences MaxDepth LowEBfmi OutOfDraws
            PoorApproximation OtherModes UnsolvedEquation Improper Cancelled InfluentialObservations UnstableWaic
            SelfInformed;
        MetricKind: Diagonal LowRank Dense;
    }
    assert_eq!(Scan::default(), Scan::Systematic);
}
