//! Textbook Gibbs samplers written by hand, one per benchmark case: what an expert gets without a DSL.
//! Follows the protocol of `run_binary.py`.
use rand::{RngExt, SeedableRng, rngs::SmallRng};
use rand_distr::{Distribution, Gamma, StandardNormal};
use serde_json::Value;
use std::time::Instant;

type R = SmallRng;
type Sweep<'a> = Box<dyn FnMut(&mut R, &mut Vec<f64>) + 'a>;

fn gamma(r: &mut R, shape: f64, rate: f64) -> f64 {
    Gamma::new(shape, 1.0 / rate).unwrap().sample(r)
}
fn normal(r: &mut R) -> f64 {
    StandardNormal.sample(r)
}
/// A draw from the normal with this precision and precision-weighted mean.
fn canonical(r: &mut R, weighted: f64, precision: f64) -> f64 {
    weighted / precision + normal(r) / precision.sqrt()
}
fn pick(r: &mut R, w: &[f64]) -> usize {
    let mut u = r.random::<f64>() * w.iter().sum::<f64>();
    w.iter()
        .position(|p| {
            u -= p;
            u < 0.0
        })
        .unwrap_or(w.len() - 1)
}
fn slice(r: &mut R, x: f64, width: f64, f: impl Fn(f64) -> f64) -> f64 {
    let level = f(x) + r.random::<f64>().ln();
    let mut lo = x - width * r.random::<f64>();
    let mut hi = lo + width;
    while f(lo) > level {
        lo -= width
    }
    while f(hi) > level {
        hi += width
    }
    loop {
        let c = lo + (hi - lo) * r.random::<f64>();
        if f(c) > level {
            return c;
        }
        if c < x { lo = c } else { hi = c }
    }
}
fn column(v: &Value) -> Vec<f64> {
    v.as_array()
        .unwrap()
        .iter()
        .map(|x| x.as_f64().unwrap())
        .collect()
}

fn change_point(d: &Value) -> Sweep<'_> {
    let cum: Vec<f64> = column(&d["y"])
        .iter()
        .scan(0.0, |s, y| {
            *s += y;
            Some(*s)
        })
        .collect();
    let n = cum.len();
    let (mut m, mut w) = (n / 2, vec![0.0; n]);
    Box::new(move |r, out| {
        let early = gamma(r, 2.0 + cum[m], 2.0 + m as f64);
        let late = gamma(r, 2.0 + cum[n - 1] - cum[m], (n - m) as f64);
        let ratio = (early / late).ln();
        let mut top = f64::MIN;
        for t in 0..n {
            w[t] = cum[t] * ratio - t as f64 * (early - late);
            top = top.max(w[t]);
        }
        for x in &mut w {
            *x = (*x - top).exp()
        }
        m = pick(r, &w);
        out.extend([m as f64, early, late]);
    })
}

fn pumps(d: &Value) -> Sweep<'_> {
    let (t, x) = (column(&d["t"]), column(&d["x"]));
    let n = t.len() as f64;
    let (mut alpha, mut beta) = (1.0f64, 1.0f64);
    Box::new(move |r, out| {
        let (mut sum, mut logs) = (0.0, 0.0);
        for (t, x) in t.iter().zip(&x) {
            let th = gamma(r, alpha + x, beta + t);
            sum += th;
            logs += th.ln();
        }
        let k = logs + n * beta.ln() - 1.0;
        alpha = slice(r, alpha.ln(), 1.0, |u| {
            u + k * u.exp() - n * statrs::function::gamma::ln_gamma(u.exp())
        })
        .exp();
        beta = gamma(r, 0.1 + n * alpha, 1.0 + sum);
        out.extend([alpha, beta]);
    })
}

fn rats(d: &Value) -> Sweep<'_> {
    let x: Vec<f64> = column(&d["x"]).iter().map(|x| x - 22.0).collect();
    let sxx: f64 = x.iter().map(|x| x * x).sum();
    let stats: Vec<[f64; 3]> = d["y"]
        .as_array()
        .unwrap()
        .iter()
        .map(column)
        .map(|y| {
            [
                y.iter().sum(),
                y.iter().zip(&x).map(|(y, x)| y * x).sum(),
                y.iter().map(|y| y * y).sum(),
            ]
        })
        .collect();
    let (n, m) = (stats.len() as f64, x.len() as f64);
    let (mut ac, mut bc, mut ta, mut tb, mut tc) = (150.0, 10.0, 1.0, 1.0, 1.0);
    Box::new(move |r, out| {
        let [mut sa, mut sb, mut saa, mut sbb, mut rss] = [0.0; 5];
        for [sy, sxy, syy] in &stats {
            let a = canonical(r, ta * ac + tc * sy, ta + m * tc);
            let b = canonical(r, tb * bc + tc * sxy, tb + sxx * tc);
            sa += a;
            sb += b;
            saa += a * a;
            sbb += b * b;
            rss += syy - 2.0 * (a * sy + b * sxy) + m * a * a + sxx * b * b;
        }
        ac = canonical(r, ta * sa, 1e-6 + n * ta);
        bc = canonical(r, tb * sb, 1e-6 + n * tb);
        ta = gamma(
            r,
            0.001 + n / 2.0,
            0.001 + (saa - 2.0 * ac * sa + n * ac * ac) / 2.0,
        );
        tb = gamma(
            r,
            0.001 + n / 2.0,
            0.001 + (sbb - 2.0 * bc * sb + n * bc * bc) / 2.0,
        );
        tc = gamma(r, 0.001 + n * m / 2.0, 0.001 + rss / 2.0);
        out.extend([
            ac,
            bc,
            tc.sqrt().recip(),
            ta.sqrt().recip(),
            tb.sqrt().recip(),
        ]);
    })
}

fn local_level(d: &Value) -> Sweep<'_> {
    let y = column(&d["y"]);
    let n = y.len();
    let (mut mean, mut var) = (vec![0.0; n], vec![0.0; n]);
    let (mut q, mut v) = (1.0f64, 1.0f64);
    Box::new(move |r, out| {
        let (mut m, mut p) = (0.0, 100.0);
        for t in 0..n {
            let k = p / (p + v);
            m += k * (y[t] - m);
            mean[t] = m;
            var[t] = k * v;
            p = k * v + q;
        }
        let mut x = mean[n - 1] + var[n - 1].sqrt() * normal(r);
        let (mut steps, mut errors) = (0.0, (y[n - 1] - x).powi(2));
        for t in (0..n - 1).rev() {
            let k = var[t] / (var[t] + q);
            let before = mean[t] + k * (x - mean[t]) + (k * q).sqrt() * normal(r);
            steps += (x - before).powi(2);
            errors += (y[t] - before).powi(2);
            x = before;
        }
        q = 1.0 / gamma(r, 1.0 + (n - 1) as f64 / 2.0, 0.1 + steps / 2.0);
        v = 1.0 / gamma(r, 1.0 + n as f64 / 2.0, 0.1 + errors / 2.0);
        out.extend([q.sqrt(), v.sqrt()]);
    })
}

fn hmm(d: &Value) -> Sweep<'_> {
    const CENTRE: [f64; 3] = [-2.0, 0.0, 2.0];
    let y = column(&d["y"]);
    let n = y.len();
    let mut filtered = vec![[0.0; 3]; n];
    let (mut mu, mut tau, mut p) = (CENTRE, 1.0, [[1.0 / 3.0; 3]; 3]);
    Box::new(move |r, out| {
        let mut next = [1.0 / 3.0; 3];
        for t in 0..n {
            let a: [f64; 3] =
                std::array::from_fn(|k| next[k] * (-0.5 * tau * (y[t] - mu[k]).powi(2)).exp());
            let scale = 1.0 / a.iter().sum::<f64>();
            filtered[t] = a.map(|a| a * scale);
            next = std::array::from_fn(|k| (0..3).map(|j| filtered[t][j] * p[j][k]).sum());
        }
        let (mut moves, mut s) = ([[1.0; 3]; 3], [[0.0; 3]; 3]);
        let mut z = pick(r, &filtered[n - 1]);
        for t in (0..n).rev() {
            s[z] = [s[z][0] + 1.0, s[z][1] + y[t], s[z][2] + y[t] * y[t]];
            if t == 0 {
                break;
            }
            let before = pick(
                r,
                &std::array::from_fn::<f64, 3, _>(|j| filtered[t - 1][j] * p[j][z]),
            );
            moves[before][z] += 1.0;
            z = before;
        }
        let mut rss = 0.0;
        for k in 0..3 {
            let g = moves[k].map(|c| gamma(r, c, 1.0));
            p[k] = g.map(|x| x / g.iter().sum::<f64>());
            mu[k] = canonical(r, CENTRE[k] + tau * s[k][1], 1.0 + tau * s[k][0]);
            rss += s[k][2] - 2.0 * mu[k] * s[k][1] + s[k][0] * mu[k] * mu[k];
        }
        tau = gamma(r, 2.0 + n as f64 / 2.0, 2.0 + rss / 2.0);
        out.extend([mu[0], mu[1], mu[2], tau, p[0][0], p[1][1], p[2][2]]);
    })
}

fn main() {
    let args: Vec<String> = std::env::args().collect();
    let data: Value = serde_json::from_slice(&std::fs::read(&args[2]).unwrap()).unwrap();
    let draws: usize = args[3].parse().unwrap();
    let seed: u64 = args[4].parse().unwrap();
    let start = Instant::now();
    let chains: Vec<Vec<f64>> = (0..4)
        .map(|chain| {
            let mut sweep = match args[1].as_str() {
                "coal" | "changepoint_2k" => change_point(&data),
                "pumps" => pumps(&data),
                "rats" => rats(&data),
                "local_level_1k" => local_level(&data),
                "hmm_2k" => hmm(&data),
                other => panic!("no sampler for {other}"),
            };
            let (mut rng, mut out) = (R::seed_from_u64(4 * seed + chain), Vec::new());
            for _ in 0..1000 {
                sweep(&mut rng, &mut out)
            }
            out.clear();
            for _ in 0..draws {
                sweep(&mut rng, &mut out)
            }
            out
        })
        .collect();
    let seconds = start.elapsed().as_secs_f64();
    let rows: Vec<Vec<&[f64]>> = chains
        .iter()
        .map(|c| c.chunks(c.len() / draws).collect())
        .collect();
    println!(
        "{}",
        serde_json::json!({ "seconds": seconds, "draws": rows })
    );
}
