//! The parameters of a random statement: mostly the forms that a rule of the planner looks for, and those one step away.

use mcdsl::build::Expr;

use super::generator::{GROUPS, Generator, Place, Plate, Sort};

impl Generator {
    /// Among so many choices; or among the first `simple` ones, where an expression has grown deep.
    fn form(&mut self, at: &Place, [simple, all]: [usize; 2]) -> (usize, Place) {
        let choice = self.choices.below(if at.depth == 0 { simple } else { all });
        (
            choice,
            Place {
                depth: at.depth.saturating_sub(1),
                ..at.clone()
            },
        )
    }

    /// The element of an array of the data in a plate of rows, and else a constant.
    fn datum(&mut self, name: &str, at: &Place, otherwise: impl Into<Expr>) -> Expr {
        match &at.plate {
            Plate::Rows(i) => self.data[name].at(i),
            _ => otherwise.into(),
        }
    }

    pub fn real(&mut self, at: &Place) -> Expr {
        let (form, at) = self.form(at, [4, 20]);
        let at = &at;
        match form {
            0 => self.choices.pick(&[0.0, 0.5, -1.0]).into(),
            1..6 => self.value(Sort::Real, at),
            6..9 => self.real(at) + self.value(Sort::Real, at) * self.datum("x", at, 0.7),
            9 => self.real(at) - self.real(at),
            10 => self.real(at) + self.positive(at) * self.value(Sort::Real, at),
            11 => self.value(Sort::Real, at) * self.value(Sort::Real, at),
            12 => self.real(at) + self.condition(at) * self.value(Sort::Real, at),
            13 | 14 => self.condition(at).if_else(self.real(at), self.real(at)),
            15 | 16 => self
                .datum("m", at, [1.0, -0.5, 0.3])
                .dot(self.value(Sort::Vector, at)),
            17 => self.value(Sort::Vector, at).at(self.index(at)),
            18 => {
                let x = self.real(at);
                self.choices
                    .pick(&[x.tanh(), x.sin(), x.softplus(), 0.3 * x.pow(2)])
            }
            _ => match self.choices.below(3) {
                0 => self.positive(at).ln(),
                1 => self.share(at),
                _ => 0.5 * self.value(Sort::Count, at),
            },
        }
    }

    pub fn positive(&mut self, at: &Place) -> Expr {
        let (form, at) = self.form(at, [3, 16]);
        let at = &at;
        match form {
            0 | 3 | 4 => self.choices.pick(&[1.0, 0.7, 1.5]).into(),
            1 | 2 | 5..8 => self.value(Sort::Positive, at),
            8 | 9 => self.datum("t", at, 1.3) * self.positive(at),
            10 => {
                let x = self.value(Sort::Positive, at);
                self.choices
                    .pick(&[1.0 / x.sqrt(), x.sqrt(), 1.0 / &x, x + 0.5])
            }
            11 => self.positive(at) * self.value(Sort::Positive, at),
            12 => (0.4 * self.real(at)).exp(),
            13 => self.value(Sort::Share, at) * self.positive(at) * 2,
            _ => self
                .condition(at)
                .if_else(self.positive(at), self.positive(at)),
        }
    }

    pub fn share(&mut self, at: &Place) -> Expr {
        let (form, at) = self.form(at, [3, 13]);
        let at = &at;
        match form {
            0 => self.choices.pick(&[0.5, 0.3, 0.8]).into(),
            1..5 => self.value(Sort::Share, at),
            5 => 1.0 - self.share(at),
            6 => self.real(at).logistic(),
            7 => self.real(at).normal_cdf(),
            8 => self.share(at) * self.share(at),
            9 => self.value(Sort::Simplex, at).at(self.index(at)),
            _ => self.condition(at).if_else(self.share(at), self.share(at)),
        }
    }

    pub fn condition(&mut self, at: &Place) -> Expr {
        let (form, at) = self.form(at, [4, 12]);
        let at = &at;
        match (form, &at.plate) {
            (0, _) => self.datum("x", at, 0.7).gt(0.1),
            (4..7, Plate::Rows(i)) => i.le(self.value(Sort::Switch, at)),
            (7, _) => self.index(at).equals(1),
            (8, _) => self.condition(at) & !self.condition(at),
            (9, _) => {
                self.is_smooth = false;
                self.value(Sort::Real, at).gt(0.217)
            }
            _ => self.value(Sort::Bool, at),
        }
    }

    pub fn index(&mut self, at: &Place) -> Expr {
        match (self.form(at, [2, 5]), &at.plate) {
            ((0..3, _), Plate::Groups(j)) => j.clone(),
            ((0..3, _), _) => self.datum("g", at, 1),
            ((_, at), _) => self.value(Sort::Index, &Place { depth: 0, ..at }),
        }
    }

    pub fn simplex(&mut self, at: &Place) -> Expr {
        match self.choices.below(5) {
            0 => [0.5, 0.2, 0.3].into(),
            1 => {
                Expr::array([[0.7, 0.2, 0.1], [0.1, 0.8, 0.1], [0.3, 0.3, 0.4]]).at(self.index(at))
            }
            _ => self.value(Sort::Simplex, at),
        }
    }

    pub fn vector(&mut self, at: &Place) -> Expr {
        match self.choices.below(4) {
            0 => [0.0, 0.5, -0.5].into(),
            1 => self.real(at).repeat(GROUPS),
            _ => self.value(Sort::Vector, at),
        }
    }

    pub fn fixed_matrix(&self) -> Expr {
        [[1.0, 0.4, 0.0], [0.4, 1.2, -0.3], [0.0, -0.3, 0.8]].into()
    }

    pub fn matrix(&mut self, at: &Place) -> Expr {
        match self.choices.below(4) {
            0 | 1 => self.fixed_matrix(),
            2 => self.fixed_matrix() * self.positive(at),
            _ => self.value(Sort::Matrix, at),
        }
    }
}
