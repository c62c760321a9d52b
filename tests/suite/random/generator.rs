//! Composes a small model from the observations upward: each parameter asks for latents, whose priors ask for more.
//!
//! Invariant: a statement reads only latents of a higher level, and the earlier element of its own chain. So there is no cycle.

use std::collections::{HashMap, VecDeque};

use mcdsl::build::{Dist, Expr, Spec};
use mcdsl::dist::Categorical;

use super::choices::Choices;

/// The number of groups, which is also that of categories and the length of a vector.
pub const GROUPS: usize = 3;

const MAX_LEVEL: usize = 3;
const MAX_LATENTS: usize = 6;

/// With more rows than this, none has a latent of its own.
const FEW_ROWS: usize = 8;

#[derive(Clone, Copy, PartialEq)]
pub enum Sort {
    Real,
    Positive,
    Share,
    Bool,
    /// In `0..GROUPS`.
    Index,
    /// A row.
    Switch,
    Count,
    Simplex,
    Vector,
    Matrix,
    /// A vector of counts, which is only ever observed.
    Tally,
}

#[derive(Clone)]
pub enum Plate {
    None,
    Groups(Expr),
    Rows(Expr),
}

/// Where an expression stands.
#[derive(Clone)]
pub struct Place {
    pub plate: Plate,
    pub level: usize,
    /// How many more operators may be nested in it.
    pub depth: usize,
}

#[derive(Clone, Copy, PartialEq)]
enum Extent {
    One,
    Groups,
    Rows,
    /// Rows, each of which reads the one before.
    Chain,
}

#[derive(Clone)]
struct Latent {
    variable: Expr,
    sort: Sort,
    extent: Extent,
    level: usize,
}

pub struct Generator {
    pub choices: Choices,
    pub rows: usize,
    /// Whether it may have any distribution, and the most latents that it may have.
    pub is_exotic: bool,
    most: usize,
    pub data: HashMap<&'static str, Expr>,
    /// Whether the density has no kink and no edge that moves, and whether the oracle knows all its constructs.
    pub is_smooth: bool,
    pub is_plain: bool,
    /// Declared beforehand, since a plate holds the spec while its statement is made.
    spare: Vec<Expr>,
    latents: Vec<Latent>,
    waiting: VecDeque<Latent>,
}

/// A model whose observations are yet to be drawn.
pub struct Sketch {
    pub spec: Spec,
    pub choices: Vec<usize>,
    pub is_smooth: bool,
    pub is_plain: bool,
}

pub fn sketch(choices: Choices) -> Sketch {
    // A first pass counts the latents.
    let (first, count) = compose(choices, MAX_LATENTS);
    compose(Choices::replay(&first.choices), count).0
}

fn compose(mut choices: Choices, latents: usize) -> (Sketch, usize) {
    let (mut spec, rows) = (Spec::new(), choices.pick(&[3, 4, 5, 6, 4, 5, 20, 70]));
    let wave = |row: usize, k: usize| ((3 * row + 5 * k) % 7) as f64 / 3.0 - 1.0;
    let column = |f: &dyn Fn(usize) -> f64| Vec::from_iter((0..rows).map(f));
    let data = [
        ("x", spec.data("x", column(&|row| wave(row, 0)))),
        ("t", spec.data("t", column(&|row| 1.0 + wave(row, 1) / 2.0))),
        (
            "g",
            spec.data(
                "g",
                Vec::from_iter((0..rows).map(|row| (row + row / 3) % GROUPS)),
            ),
        ),
        (
            "m",
            spec.data(
                "m",
                Vec::from_iter((0..rows).map(|row| [1.0, wave(row, 2), wave(2 * row, 3)])),
            ),
        ),
    ];
    let mut own = Generator {
        is_exotic: choices.rarely(3),
        most: choices.pick(&[2, 3, 3, 4, 4, MAX_LATENTS]),
        choices,
        rows,
        data: data.into(),
        is_smooth: true,
        is_plain: true,
        spare: (0..latents)
            .map(|k| spec.variable(&format!("v{k}")))
            .collect(),
        latents: Vec::new(),
        waiting: VecDeque::new(),
    };
    own.observe(&mut spec, "y");
    if own.choices.rarely(4) {
        own.observe(&mut spec, "w");
    }
    if own.choices.rarely(10) {
        let x = own.value(Sort::Real, &own.place(Plate::None, 0));
        (own.is_smooth, own.is_plain) = (false, false);
        match own.choices.rarely(2) {
            false => spec.factor(-0.3 * x.pow(2)),
            true => spec.require(x.lt(1.1)),
        }
    }
    while let Some(latent) = own.waiting.pop_front() {
        own.define(&mut spec, &latent);
    }
    // A stale draw of what was integrated out has the right marginal, and shows only in a product.
    let firsts = Vec::from_iter(own.latents.iter().map(Latent::first));
    for (number, pair) in firsts.windows(2).enumerate().take(2) {
        let product = spec.variable(&format!("product{number}"));
        spec.define(product, (&pair[0] - 0.4) * (&pair[1] - 0.4));
    }
    let Generator {
        choices,
        is_smooth,
        is_plain,
        latents,
        ..
    } = own;
    (
        Sketch {
            spec,
            choices: choices.finish(),
            is_smooth,
            is_plain,
        },
        latents.len(),
    )
}

impl Latent {
    fn first(&self) -> Expr {
        let own = if self.extent == Extent::One {
            self.variable.clone()
        } else {
            self.variable.at(0)
        };
        match self.sort {
            Sort::Simplex | Sort::Vector => own.at(0),
            Sort::Matrix => own.at(0).at(1),
            _ => own,
        }
    }
}

impl Generator {
    fn place(&self, plate: Plate, level: usize) -> Place {
        Place {
            plate,
            level,
            depth: if level == 0 { 2 } else { 1 },
        }
    }

    /// A latent of this sort, old or new, as it is read from a place. A constant, if the model is large enough.
    pub fn value(&mut self, sort: Sort, at: &Place) -> Expr {
        let in_rows = matches!(at.plate, Plate::Rows(_));
        let fits = |own: &&Latent| own.sort == sort && own.level > at.level;
        let old = Vec::from_iter(self.latents.iter().filter(fits).cloned());
        let has_room = self.latents.len() < self.most && at.level < MAX_LEVEL;
        let latent = match (has_room, old.is_empty()) {
            (true, _) if old.is_empty() || !self.choices.rarely(4) => {
                let by_row = in_rows && self.rows <= FEW_ROWS;
                let extent = match (sort, self.choices.below(8)) {
                    (Sort::Switch | Sort::Matrix, _) | (_, 0..2) => Extent::One,
                    (Sort::Bool | Sort::Index, 2..5) | (_, 5 | 6) if by_row => Extent::Rows,
                    (Sort::Bool | Sort::Index | Sort::Real | Sort::Positive, 4 | 7) if by_row => {
                        Extent::Chain
                    }
                    _ if matches!(at.plate, Plate::None) => Extent::One,
                    _ => Extent::Groups,
                };
                let variable = self.spare[self.latents.len()].clone();
                let latent = Latent {
                    variable,
                    sort,
                    extent,
                    level: at.level + 1,
                };
                self.latents.push(latent.clone());
                self.waiting.push_back(latent.clone());
                latent
            }
            (_, false) => self.choices.pick(&old),
            _ => return self.constant(sort),
        };
        match (latent.extent, &at.plate) {
            (Extent::One, _) => latent.variable,
            (Extent::Groups, _) => latent.variable.at(self.index(&Place {
                depth: usize::from(sort != Sort::Index),
                ..at.clone()
            })),
            (_, Plate::Rows(i) | Plate::Groups(i)) => latent.variable.at(i),
            (_, Plate::None) => latent.variable.at(1),
        }
    }

    fn constant(&self, sort: Sort) -> Expr {
        match sort {
            Sort::Real | Sort::Positive | Sort::Share => 0.6.into(),
            Sort::Bool => true.into(),
            Sort::Index | Sort::Switch | Sort::Count => 1.into(),
            Sort::Simplex | Sort::Vector | Sort::Tally => [0.2, 0.5, 0.3].into(),
            Sort::Matrix => self.fixed_matrix(),
        }
    }

    /// `target ~ ..;`, now and then in both arms of an `if`.
    fn draw(&mut self, spec: &mut Spec, target: Expr, sort: Sort, at: &Place) {
        let law = self.law(sort, at);
        if !self.choices.rarely(14) {
            return spec.draw(target, law);
        }
        self.is_plain = false;
        let (condition, other) = (self.condition(at), self.law(sort, at));
        spec.branch(
            condition,
            |spec| spec.draw(&target, law),
            |spec| spec.draw(&target, other),
        );
    }

    fn observe(&mut self, spec: &mut Spec, name: &str) {
        use Sort::*;
        let sorts = [
            Real, Real, Real, Real, Real, Count, Count, Count, Bool, Bool, Positive, Positive,
            Index, Share, Vector, Tally,
        ];
        let (sort, has_gap) = (self.choices.pick(&sorts), self.choices.rarely(6));
        let seen = Vec::from_iter((0..self.rows).map(|row| (!has_gap || row != 1).then_some(())));
        fn filled<T: Copy>(seen: &[Option<()>], value: T) -> Vec<Option<T>> {
            seen.iter().map(|own| own.map(|()| value)).collect()
        }
        let y = match sort {
            Bool => spec.observed(name, filled(&seen, false)),
            Count | Index => spec.observed(name, filled(&seen, 1)),
            Vector => spec.observed(name, vec![[-0.5, 0.0, 0.5]; self.rows]),
            Tally => spec.observed(name, vec![[1, 1, 1]; self.rows]),
            _ => spec.observed(name, filled(&seen, 0.7)),
        };
        spec.plate("i", 0, self.rows, |spec, i| {
            self.draw(spec, y.at(&i), sort, &self.place(Plate::Rows(i), 0))
        });
    }

    fn define(&mut self, spec: &mut Spec, latent: &Latent) {
        let &Latent {
            ref variable,
            sort,
            extent,
            level,
        } = latent;
        let alone = self.place(Plate::None, level);
        match extent {
            Extent::One => self.draw(spec, variable.clone(), sort, &alone),
            Extent::Groups => spec.plate("j", 0, GROUPS, |spec, j| {
                self.draw(
                    spec,
                    variable.at(&j),
                    sort,
                    &self.place(Plate::Groups(j), level),
                )
            }),
            Extent::Rows => spec.plate("i", 0, self.rows, |spec, i| {
                let at = self.place(Plate::Rows(i.clone()), level);
                match (sort, self.choices.rarely(6)) {
                    (Sort::Real, true) => spec.define(variable.at(i), self.real(&at)),
                    (Sort::Positive, true) => spec.define(variable.at(i), self.positive(&at)),
                    _ => self.draw(spec, variable.at(i), sort, &at),
                }
            }),
            Extent::Chain => {
                let is_formula =
                    sort == Sort::Positive || (sort == Sort::Real && self.choices.rarely(3));
                match (is_formula, sort) {
                    (true, _) => spec.define(variable.at(0), self.value(sort, &alone)),
                    _ => spec.draw(variable.at(0), self.law(sort, &alone)),
                }
                spec.plate("i", 1, self.rows, |spec, i| {
                    let (last, at) = (
                        variable.at(&i - 1),
                        self.place(Plate::Rows(i.clone()), level),
                    );
                    match is_formula {
                        true => spec.define(variable.at(i), self.recursion(sort, last, &at)),
                        false => spec.draw(variable.at(i), self.transition(sort, last, &at)),
                    }
                });
            }
        }
    }

    /// A value that is carried on until a change, or that sums innovations.
    fn recursion(&mut self, sort: Sort, last: Expr, at: &Place) -> Expr {
        match self.choices.rarely(2) {
            false => self
                .value(Sort::Bool, at)
                .if_else(self.value(sort, at), last),
            true => 0.7 * last + self.value(sort, at),
        }
    }

    fn transition(&mut self, sort: Sort, last: Expr, at: &Place) -> Dist {
        match sort {
            Sort::Bool => Dist::of::<mcdsl::dist::Bernoulli>()
                .arg(last.if_else(self.share(at), self.share(at))),
            Sort::Index => {
                let at = self.place(Plate::Groups(last), at.level);
                Dist::of::<Categorical>().arg(self.simplex(&at))
            }
            _ => {
                let slope = if self.choices.rarely(3) {
                    self.share(at)
                } else {
                    1.into()
                };
                self.normal(slope * last, at)
            }
        }
    }
}
