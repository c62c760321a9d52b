//! The distribution of a random statement, by the sort of its value. The planner's favourites come first, and most often.

use mcdsl::build::{Dist, Expr};
use mcdsl::dist::*;

use super::generator::{GROUPS, Generator, Place, Sort};

impl Generator {
    pub fn law(&mut self, sort: Sort, at: &Place) -> Dist {
        match sort {
            Sort::Real => self.real_law(at),
            Sort::Positive => self.positive_law(at),
            Sort::Share if self.choices.rarely(5) => Dist::of::<Uniform>().arg(0.1).arg(0.9),
            Sort::Share => Dist::of::<Beta>().arg(self.shape(at)).arg(self.shape(at)),
            Sort::Bool => self.chance(Dist::of::<Bernoulli>(), at),
            Sort::Index => self.index_law(at),
            Sort::Switch => Dist::of::<DiscreteUniform>().arg(0).arg(self.rows - 1),
            Sort::Count => self.count_law(at),
            Sort::Simplex => {
                let shape = self.shape(at);
                Dist::of::<Dirichlet>().arg(self.choices.pick(&[
                    shape.repeat(GROUPS),
                    Expr::array([shape, 2.into(), 1.5.into()]),
                ]))
            }
            Sort::Vector => self.vector_law(at),
            Sort::Matrix => {
                let scale = self.fixed_matrix();
                match self.choices.below(4) {
                    0 => Dist::of::<Wishart>().arg(6).named("rate", scale * 5),
                    1 => Dist::of::<InverseWishart>()
                        .arg(8)
                        .named("scale", scale * 4),
                    2 => Dist::of::<Wishart>().arg(7).named("scale", scale / 6),
                    _ => Dist::of::<Lkj>().arg(GROUPS).arg(3),
                }
            }
            Sort::Tally => match self.choices.below(3) {
                0 => Dist::of::<Multinomial>().arg(4).arg(self.simplex(at)),
                1 => Dist::of::<Multinomial>()
                    .arg(3)
                    .named("logits", self.vector(at)),
                _ => Dist::of::<DirichletMultinomial>()
                    .arg(4)
                    .arg(self.shape(at).repeat(GROUPS)),
            },
        }
    }

    /// One of so many favourites, or of all if the model may have any.
    fn among(&mut self, counts: [usize; 2]) -> usize {
        self.choices.below(counts[usize::from(self.is_exotic)])
    }

    /// A positive parameter that is seldom near 0.
    fn shape(&mut self, at: &Place) -> Expr {
        match self.choices.below(4) {
            0 | 1 => self.choices.pick(&[2.0, 3.5, 1.0]).into(),
            2 => 2.0 * self.positive(at) + 1.0,
            _ => 4.0 * self.positive(at),
        }
    }

    /// Adds a positive parameter under one of its names.
    fn spread(&mut self, dist: Dist, names: &[&str], at: &Place) -> Dist {
        dist.named(self.choices.pick(names), self.positive(at))
    }

    fn chance(&mut self, dist: Dist, at: &Place) -> Dist {
        match self.choices.rarely(3) {
            false => dist.arg(self.share(at)),
            true => dist.named("logit", self.real(at)),
        }
    }

    pub fn normal(&mut self, mean: Expr, at: &Place) -> Dist {
        self.spread(
            Dist::of::<Normal>().arg(mean),
            &["sd", "precision", "var"],
            at,
        )
    }

    fn real_law(&mut self, at: &Place) -> Dist {
        let (centre, choice) = (self.real(at), self.among([16, 30]));
        self.is_smooth &= ![18, 23, 24].contains(&choice);
        match choice {
            ..16 => self.normal(centre, at),
            16 => self.spread(
                Dist::of::<StudentT>().arg(5).arg(centre),
                &["scale", "precision"],
                at,
            ),
            17 => Dist::of::<Cauchy>()
                .arg(centre)
                .arg(0.3 * self.positive(at)),
            18 => self.spread(Dist::of::<Laplace>().arg(centre), &["scale", "rate"], at),
            19 => self.spread(Dist::of::<Logistic>().arg(centre), &["scale", "rate"], at),
            20 => Dist::of::<Gumbel>().arg(centre).arg(self.positive(at)),
            21 => Dist::of::<SkewNormal>()
                .arg(centre)
                .arg(self.positive(at))
                .arg(2),
            22 => Dist::of::<VonMises>()
                .arg(centre.tanh())
                .arg(4.0 + self.positive(at)),
            23 => Dist::of::<Uniform>()
                .arg(&centre - 2)
                .arg(centre + 2.0 * self.positive(at)),
            24 => {
                let bound = self.real(at) - 1;
                self.normal(centre, at).truncated(bound..)
            }
            25 | 26 => self.normal(centre, at).truncated(-1.5..=2.0),
            27 => {
                let (share, parts) = (self.share(at), [centre, self.real(at)]);
                let mixture = Dist::of::<Mixture>().arg(Expr::array([1.0 - &share, share]));
                parts
                    .into_iter()
                    .fold(mixture, |all, mean| all.component(self.normal(mean, at)))
            }
            28 if self.rows < 8 => Dist::of::<NoncentralT>().arg(6).arg(centre.tanh()).arg(1),
            _ => {
                (self.is_smooth, self.is_plain) = (false, false);
                self.normal(centre, at).censored(-0.5..1.5)
            }
        }
    }

    fn positive_law(&mut self, at: &Place) -> Dist {
        let rates = ["rate", "scale"];
        match self.among([17, 28]) {
            ..7 => Dist::of::<Gamma>()
                .arg(self.shape(at) + 1)
                .named("rate", 3.0 * self.positive(at)),
            7 | 8 => Dist::of::<Gamma>()
                .arg(self.shape(at))
                .named("scale", self.positive(at) / 2),
            9..12 => Dist::of::<InverseGamma>()
                .arg(4)
                .named("scale", 3.0 * self.positive(at)),
            12 | 13 => self.spread(Dist::of::<Exponential>(), &rates, at),
            14 | 15 => self.spread(Dist::of::<HalfNormal>(), &["sd", "precision"], at),
            16 => Dist::of::<LogNormal>()
                .arg(0.3 * self.real(at))
                .arg(0.5 * self.positive(at)),
            17 => self.spread(Dist::of::<Weibull>().named("shape", 2), &rates, at),
            18 => Dist::of::<Uniform>().arg(0.3).arg(2.5),
            19 => self.spread(
                Dist::of::<GeneralizedGamma>()
                    .named("shape", 2)
                    .named("power", 1.5),
                &rates,
                at,
            ),
            20 => Dist::of::<ChiSquared>().arg(self.shape(at) + 1),
            21 => Dist::of::<FisherF>().arg(6).arg(self.shape(at) + 8),
            22 => Dist::of::<LogLogistic>()
                .named("shape", 4)
                .named("scale", self.positive(at)),
            23 => Dist::of::<InverseGaussian>()
                .arg(self.positive(at))
                .named("shape", 4),
            24 => Dist::of::<Pareto>()
                .named("shape", self.shape(at) + 2)
                .named("scale", 0.6),
            25 => match self.choices.below(3) {
                0 => Dist::of::<HalfStudentT>().arg(5).arg(self.positive(at)),
                1 => Dist::of::<HalfCauchy>()
                    .arg(self.positive(at))
                    .truncated(0.2..=6.0),
                _ => Dist::of::<NoncentralChiSquared>().arg(3).arg(1.5),
            },
            _ => self
                .spread(Dist::of::<Gamma>().arg(2), &rates, at)
                .truncated(0.4..=3.0),
        }
    }

    fn index_law(&mut self, at: &Place) -> Dist {
        let cuts = Expr::array([-0.6, 0.7]);
        let urn = |dist: Dist| {
            dist.named("successes", 4)
                .named("failures", 3)
                .named("draws", GROUPS - 1)
        };
        match self.among([7, 12]) {
            ..5 => Dist::of::<Categorical>().arg(self.simplex(at)),
            5 => Dist::of::<Categorical>().named("logits", self.vector(at)),
            6 => self.chance(Dist::of::<Binomial>().arg(GROUPS - 1), at),
            7 => Dist::of::<DiscreteUniform>().arg(0).arg(GROUPS - 1),
            8 => Dist::of::<OrderedLogistic>().arg(self.real(at)).arg(cuts),
            9 => Dist::of::<OrderedProbit>().arg(self.real(at)).arg(cuts),
            10 => urn(Dist::of::<Hypergeometric>()),
            _ => urn(Dist::of::<NoncentralHypergeometric>()).named("odds", self.positive(at)),
        }
    }

    fn count_law(&mut self, at: &Place) -> Dist {
        let choice = self.among([10, 17]);
        let mut poisson = || Dist::of::<Poisson>().arg(2.0 * self.positive(at));
        match choice {
            ..5 => poisson(),
            10 => poisson().truncated(1..=6),
            11 => Dist::of::<ZeroInflated>()
                .component(poisson())
                .named("zero", self.share(at)),
            13 => Dist::of::<Hurdle>()
                .component(poisson())
                .named("zero", self.share(at)),
            5 | 6 => Dist::of::<Poisson>().named("log_rate", 0.5 * self.real(at)),
            7 | 8 => self.chance(Dist::of::<Binomial>().arg(5), at),
            9 => {
                let trials = self.value(Sort::Count, at) + 2;
                self.chance(Dist::of::<Binomial>().arg(trials), at)
            }
            12 => Dist::of::<NegativeBinomial>()
                .named("successes", self.shape(at))
                .named("p", self.share(at)),
            15 => Dist::of::<NegativeBinomial>()
                .named("mean", self.positive(at))
                .named("dispersion", self.shape(at)),
            14 => self.chance(Dist::of::<Geometric>(), at),
            _ => Dist::of::<BetaBinomial>()
                .arg(5)
                .arg(self.shape(at))
                .arg(self.shape(at)),
        }
    }

    fn vector_law(&mut self, at: &Place) -> Dist {
        match self.among([5, 8]) {
            ..5 => {
                let dist = Dist::of::<MvNormal>().arg(self.vector(at));
                dist.named(self.choices.pick(&["cov", "precision"]), self.matrix(at))
            }
            5 => Dist::of::<MvStudentT>()
                .arg(6)
                .arg(self.vector(at))
                .named("scale", self.matrix(at)),
            6 => Dist::of::<Ordered>()
                .component(self.normal(0.into(), at))
                .arg(GROUPS),
            _ => {
                let dist = Dist::of::<Car>().arg(Expr::array([[1, 2], [0, 2], [0, 1]]));
                self.spread(dist.arg(0.6), &["sd", "precision"], at)
            }
        }
    }
}
