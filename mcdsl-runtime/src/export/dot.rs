//! The graph in Graphviz's DOT language.

use super::plot::graph::fill;
use crate::error::Error;
use crate::fit::printable;
use crate::graph::Graph;
use crate::spec::VariableOf;
use crate::spec::diagram::{Diagram, Part};

impl<M> Graph<M> {
    /// The graph for Graphviz, with a node for each variable and a cluster for each plate.
    pub fn to_dot(&self) -> String {
        dot(&self.diagram, None, &[])
    }

    /// The same with a variable in orange, and in yellow those that have an element in its
    /// [Markov blanket](Self::markov_blanket).
    ///
    /// # Errors
    /// If there is no such variable or element.
    pub fn to_dot_with_blanket(&self, of: impl VariableOf<M>) -> Result<String, Error> {
        let (own, blanket) = (self.path(of.spelling())?, self.markov_blanket(of)?);
        Ok(dot(&self.diagram, Some(&own.name), &blanket.variables()))
    }
}

/// The inside of a quoted label, in which Graphviz reads backslashes and entities.
fn escaped(text: &str) -> String {
    printable(text)
        .replace('\\', "\\\\")
        .replace('"', "\\\"")
        .replace('&', "&amp;")
}

fn dot(diagram: &Diagram, centre: Option<&str>, blanket: &[&str]) -> String {
    let node = |number: usize| {
        let vertex = &diagram.vertices[number];
        let shape = match vertex.part {
            Part::Latent => "ellipse",
            Part::Observed => "ellipse, peripheries=2",
            Part::Deterministic => "box",
            Part::Data => "box, color=\"#ffffff\"",
            Part::Potential => "diamond",
        };
        let colour = match &*vertex.name {
            name if Some(name) == centre => "#ffb25e",
            name if blanket.contains(&name) => "#fff0a0",
            _ => fill(vertex.part),
        };
        let law = if vertex.law.is_empty() {
            String::new()
        } else {
            format!("\\n~ {}", escaped(&vertex.law))
        };
        format!(
            "n{number} [label=\"{}{law}\", shape={shape}, fillcolor=\"{colour}\"];",
            escaped(&vertex.name)
        )
    };
    let mut text = String::from("digraph model {\n");
    text += "  graph [fontname=Helvetica, labeljust=r, labelloc=b, style=rounded];\n";
    text += "  node [fontname=Helvetica, style=filled];\n";
    contents(diagram, None, 1, &node, &mut text);
    for (child, vertex) in diagram.vertices.iter().enumerate() {
        text.extend(
            vertex
                .parents
                .iter()
                .map(|parent| format!("  n{parent} -> n{child};\n")),
        );
    }
    text + "}\n"
}

/// The nodes and plates that lie directly in a frame.
fn contents(
    diagram: &Diagram,
    frame: Option<usize>,
    depth: usize,
    node: &dyn Fn(usize) -> String,
    text: &mut String,
) {
    let indent = "  ".repeat(depth);
    let own = (0..diagram.vertices.len()).filter(|&own| diagram.vertices[own].frame == frame);
    text.extend(own.map(|number| format!("{indent}{}\n", node(number))));
    for (number, inner) in diagram
        .frames
        .iter()
        .enumerate()
        .filter(|own| own.1.outer == frame)
    {
        *text += &format!(
            "{indent}subgraph cluster_{number} {{\n{indent}  label=\"{}\";\n",
            escaped(&inner.title)
        );
        contents(diagram, Some(number), depth + 1, node, text);
        *text += &format!("{indent}}}\n");
    }
}
