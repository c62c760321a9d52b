//! The report: one page of HTML with no script, which loads nothing.
//!
//! Invariant: it shows a bounded number of rows and plots, chosen so that the worst elements are among them,
//! and says what it leaves out. The warnings cover every element.

mod figures;
mod page;
mod table;

use std::io::Write;
use std::path::Path;
use std::sync::Arc;

use page::{Page, SIDEWAYS, prose};

use super::atomic;
use super::plot::graph;
use super::plot::svg::escaped;
use crate::error::Error;
use crate::fit::{Fit, LogEvidence, Outcome, Sampling, Subject, Summary, hamiltonian};

impl<M> Fit<M> {
    /// Writes a report as one self-contained page: the verdict and the warnings, the summary, the model's graph,
    /// the plan, plots of the marginals and of the chains, and predictive checks.
    ///
    /// # Errors
    /// If the file cannot be written. Any old one is then as it was.
    pub fn write_html(&self, path: impl AsRef<Path>) -> Result<(), Error> {
        write(&self.outcome, std::any::type_name::<M>(), path.as_ref())
    }
}

fn write(outcome: &Arc<Outcome>, model: &str, path: &Path) -> Result<(), Error> {
    atomic::write_file(path, |out| {
        let (summary, mut page) = (Summary::new(outcome.clone()), Page::default());
        // The types of this library hold models of any name.
        let name = model
            .rsplit("::")
            .next()
            .filter(|_| !model.starts_with("mcdsl::") && !model.starts_with("mcdsl_runtime::"));
        let subject = match outcome.record.subject {
            Subject::Posterior => "posterior",
            Subject::Prior => "prior predictive",
            Subject::Predictions => "predictions",
        };
        let title = format!("{}: {subject}", name.unwrap_or("Model"));
        let (verdict, worst) = (verdict(outcome), worst(outcome));
        page.section(
            "Summary",
            table::summary(outcome, &summary, &worst) + &footnotes(outcome),
        );
        page.section("Model", diagram(outcome));
        page.section("Plan", plan(outcome));
        page.section("Marginals", figures::marginals(outcome, &worst));
        page.section("Arrays", figures::arrays(outcome));
        page.section("Predictive checks", figures::checks(outcome));
        out.write_all(
            page.finish(&title, &capital(&summary.title()), &verdict)
                .as_bytes(),
        )
    })
}

/// The elements that warnings name, as a variable and a place among its kept elements. The worst of each
/// warning comes before the second worst of any.
fn worst(outcome: &Outcome) -> Vec<(usize, usize)> {
    const MOST: usize = 12;
    const EACH: usize = 200;
    const OF_ONE_VARIABLE: usize = 2;
    let find = |name: &String| {
        let path = outcome
            .record
            .path(crate::spec::Spelling::Text(name))
            .ok()?;
        let position = outcome.position(&path).ok()?;
        let variable = &outcome.record.variables[position];
        Some((
            position,
            variable.place(path.offsets(&variable.lengths).ok()?.start)?,
        ))
    };
    let mut found = Vec::new();
    for rank in 0..EACH {
        for element in outcome
            .warnings()
            .iter()
            .filter_map(|own| find(own.elements().get(rank)?))
        {
            let siblings = found
                .iter()
                .filter(|own: &&(usize, usize)| own.0 == element.0)
                .count();
            found.extend(
                (siblings < OF_ONE_VARIABLE && !found.contains(&element)).then_some(element),
            );
        }
    }
    found.truncate(MOST);
    found
}

fn verdict(outcome: &Outcome) -> String {
    let warnings = outcome.warnings();
    if warnings.is_empty() {
        let reason = match outcome.record.sampling {
            Sampling::Chains(_) => {
                "The chains agree, and every element that was kept has enough effective draws."
            }
            Sampling::Exact { .. } => "The model was solved exactly.",
            _ => "There are enough effective draws.",
        };
        return format!(
            "<div class=\"verdict good\"><h2>No warnings</h2><p>{reason} That speaks for the computation, \
             and not for whether the model suits the data.</p></div>"
        );
    }
    let item = |[problem, remedy]: [&str; 2]| {
        format!(
            "<li><p>{}.</p><p class=\"help\"><b>What to do:</b> {}.</p></li>",
            prose(&capital(problem)),
            prose(remedy)
        )
    };
    let items: String = warnings.iter().map(|own| item(own.words())).collect();
    let count = if warnings.len() == 1 {
        "1 warning".into()
    } else {
        format!("{} warnings", warnings.len())
    };
    format!(
        "<div class=\"verdict bad\"><h2>Do not rely on these results yet: {count}</h2><ol>{items}</ol></div>"
    )
}

fn capital(text: &str) -> String {
    let mut chars = text.chars();
    chars
        .next()
        .into_iter()
        .flat_map(char::to_uppercase)
        .chain(chars)
        .collect()
}

fn footnotes(outcome: &Outcome) -> String {
    // That of chains is costly, and is shown only if it has been asked for.
    let evidence = match outcome.chain_report() {
        Some(_) => outcome.evidence.get().cloned().and_then(Result::ok),
        None => outcome
            .log_evidence()
            .ok()
            .filter(|_| outcome.record.subject == Subject::Posterior),
    };
    let text = |own: LogEvidence| {
        if own.se == 0.0 {
            format!("{:.6}", own.value)
        } else {
            own.to_string()
        }
    };
    evidence
        .map(|own| format!("<p>The log evidence is {}.</p>", text(own)))
        .unwrap_or_default()
}

fn diagram(outcome: &Outcome) -> String {
    match graph::plot(outcome.diagram()) {
        Ok(plot) => format!(
            "<div class=\"scroll graph\">{plot}</div>{SIDEWAYS}<p class=\"note\">Rounded nodes are random, and blue ones observed. Boxes are \
             computed from their parents, and grey ones are data. A frame repeats what it holds.</p>"
        ),
        Err(error) => page::absent(&error),
    }
}

fn plan(outcome: &Outcome) -> String {
    const MAX_LINES: usize = 100;
    let plan = &outcome.plan;
    let mut html = format!("<p>{}.</p><dl>", escaped(&plan.title));
    for line in plan.lines.iter().take(MAX_LINES) {
        let (variables, method) = (escaped(&line.variables), line.method.name());
        html += &format!(
            "<dt><code>{variables}</code> <span class=\"tag\">{method}</span></dt><dd>{}</dd>",
            prose(&line.explanation())
        );
    }
    html += "</dl>";
    let more = plan.lines.len().checked_sub(MAX_LINES + 1).map(|own| {
        format!(
            "There are {} more updates, which `fit.plan()` prints.",
            own + 1
        )
    });
    let nuts = outcome
        .chain_report()
        .and_then(hamiltonian::line)
        .map(|own| own + ".");
    html.extend(
        more.iter()
            .chain(&plan.notes)
            .chain(&nuts)
            .map(|note| page::note(note)),
    );
    html
}
