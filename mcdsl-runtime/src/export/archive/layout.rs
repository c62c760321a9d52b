//! The body of a saved fit: the order of the fields of each type, and the byte of each variant. Checkpoints hold some of
//! these types too.

use crate::exact::{ClosedForm, Component};
use crate::fit::{
    Acceptance, ChainReport, Fingerprint, LogEvidence, Mixing, Record, Recorded, Running, Sampling,
    Snapshot, Subject,
};
use crate::method::Genealogy;
use crate::method::hamiltonian::{DrawSteps, MetricKind, Trajectories};
use crate::numeric::Kind;
use crate::plan::{Line, Method, Plan, Rule};
use crate::spec::Axis;
use crate::spec::diagram::{Diagram, Frame, Part, Vertex};
use crate::store::{enums, structs};

structs! {
    Record { subject, variables, width, draws, chains, sampling }
    Recorded { name, kind, continuous, lengths, axes, kept, first_column, observed, undefined }
    Axis { name, labels }
    ChainReport { acceptance, frozen, arrivals, trajectories, sweeps, unsolved, runaway, one_kernel, unmet, cancelled, steps }
    Acceptance { variable, offsets, rate }
    Mixing { ess, agrees }
    Trajectories {
        chain, transitions, leapfrogs, divergences, cut_short, total_depth, total_acceptance, step_size, metric,
        last_energy, mean_energy, energy_squares, change_squares
    }
    DrawSteps { gradients, divergences, depth, acceptance, energy, step_size }
    Genealogy { se, ancestors }
    Snapshot { values, log_weights, families }
    ClosedForm { atoms, densities }
    Plan { title, lines, notes }
    Line { variables, method, detail, declined }
    Diagram { vertices, frames }
    Vertex { name, part, law, frame, parents }
    Frame { title, outer }
    LogEvidence { value, se }
    Fingerprint { data, log_density, log_likelihood }
    Running { mean, sd, mcse, r_hat }
}

enums! {
    Subject { 0 Posterior, 1 Prior, 2 Predictions }
    Kind { 0 Bool, 1 Integer, 2 Real }
    Sampling {
        0 Independent,
        1 Weighted { log_weights },
        2 Accepted { tries, wanted },
        3 Particles { log_weights, genealogy, epochs, filtered },
        4 Laplace { log_weights, log_mass, rival },
        5 Chains(report),
        6 Exact { marginals, log_evidence }
    }
    MetricKind { 0 Diagonal, 1 LowRank, 2 Dense }
    Component {
        0 Atom(value),
        1 Normal { mean, sd },
        2 StudentT { df, location, scale },
        3 Gamma { shape, rate, power },
        4 Beta { a, b }
    }
    Method {
        0 Forward, 1 Weight, 2 Conjugate, 3 Enumeration, 4 Slice, 5 Metropolis, 6 Block, 7 Collapsed, 8 Nuts,
        9 Custom, 10 Exact, 11 Estimated, 12 Laplace
    }
    Rule {
        0 Forward, 1 Conjugacy, 2 Enumeration, 3 GaussianBlock, 4 SufficientStatistics, 5 Collapsing, 6 GlmBlock,
        7 Interweaving, 8 ForwardBackward, 9 DiscreteBlock, 10 ChangePoints, 11 Gradients, 12 SummingOut,
        13 NonCentring, 14 FittedProposals
    }
    Part { 0 Data, 1 Latent, 2 Observed, 3 Deterministic, 4 Potential }
}
