//! A model as the source of a `model!` block, for the report of a failure. The data are given in comments.

use mcdsl::build::{Dist, Expr, Spec};
use mcdsl_runtime::numeric::{BinaryOp, Kind, UnaryOp};
use mcdsl_runtime::spec::{Definition, Node, Reduction, Role, inspect};

/// The body of the struct.
pub fn source(spec: &Spec) -> String {
    let mut lines = Vec::new();
    for declaration in inspect::declarations(spec) {
        let (keyword, table) = match &declaration.role {
            Role::Data(table) => ("data", table),
            Role::Observed(table) => ("observed", table),
            _ => continue,
        };
        let scalar = match table.kind {
            Kind::Bool => "bool",
            Kind::Integer => "i64",
            Kind::Real => "f64",
        };
        let element = match table.values.iter().any(|x| x.is_nan()) {
            true => format!("Option<{scalar}>"),
            false => scalar.into(),
        };
        let ty = (table.lengths.iter()).rfold(element, |inner, len| {
            format!("[{inner}; {}]", len.unwrap_or(0))
        });
        lines.push(format!(
            "{keyword} {}: {ty}; // {:?}",
            declaration.name, table.values
        ));
    }
    for statement in inspect::statements(spec) {
        let of = |own: &Expr| expr(spec, own);
        let role = statement
            .split_target()
            .map(|own| &inspect::declarations(spec)[own.0.position].role);
        let mut line = match (&statement.definition, role) {
            (Definition::Random(law), Some(Role::Potential)) => format!("{};", dist(spec, law)),
            (Definition::Random(law), _) => {
                format!("{} ~ {};", of(&statement.target), dist(spec, law))
            }
            (Definition::Deterministic(value), _) => {
                format!("{} = {};", of(&statement.target), of(value))
            }
        };
        for own in statement.conditions.iter().rev() {
            line = format!(
                "if {}{} {{ {line} }}",
                if own.holds { "" } else { "!" },
                of(&own.test)
            );
        }
        for own in statement.plates.iter().rev() {
            line = format!(
                "for {} in {}..{} {{ {line} }}",
                own.index.0,
                of(&own.start),
                of(&own.end)
            );
        }
        lines.push(line);
    }
    lines.iter().map(|line| format!("    {line}\n")).collect()
}

fn dist(spec: &Spec, law: &Dist) -> String {
    let ((signature, arguments), parts) = (inspect::call(law), inspect::components(law).0);
    let parts = Vec::from_iter(parts.iter().map(|own| dist(spec, own)));
    let values = Vec::from_iter(arguments.iter().map(|own| expr(spec, &own.value)));
    let named = arguments
        .iter()
        .zip(&values)
        .map(|(own, value)| match &own.name {
            Some(name) => format!("{name} = {value}"),
            None => value.clone(),
        });
    match signature.name {
        name @ ("truncated" | "censored") => {
            let dots = if arguments[1].name.as_deref() == Some("hi") {
                "..="
            } else {
                ".."
            };
            format!("{}.{name}({}{dots}{})", parts[0], values[0], values[1])
        }
        "Mixture" => format!("Mixture({}, [{}])", values[0], parts.join(", ")),
        name => format!(
            "{name}({})",
            Vec::from_iter(parts.into_iter().chain(named)).join(", ")
        ),
    }
}

fn expr(spec: &Spec, root: &Expr) -> String {
    use BinaryOp::*;
    let node = inspect::node(root);
    let own = Vec::from_iter(node.operands().iter().map(|x| expr(spec, x)));
    let function = match node {
        Node::Literal(value, Kind::Bool) => return (*value != 0.0).to_string(),
        Node::Literal(value, Kind::Integer) => return value.to_string(),
        Node::Literal(value, _) => return format!("{value:?}").replace("inf", "f64::INFINITY"),
        Node::Variable(id) => return inspect::declarations(spec)[id.position].name.to_string(),
        Node::Index(index) => return index.0.to_string(),
        Node::Element(..) => return format!("{}[{}]", own[0], own[1]),
        Node::Slice(..) => return format!("{}[{}..{}]", own[0], own[1], own[2]),
        Node::Array(_) => return format!("[{}]", own.join(", ")),
        Node::Repeat(..) => return format!("[{}; {}]", own[0], own[1]),
        Node::If(..) => return format!("(if {} {{ {} }} else {{ {} }})", own[0], own[1], own[2]),
        Node::Sum(index, ..) => {
            return format!("sum({}..{}, |{}| {})", own[0], own[1], index.0, own[2]);
        }
        Node::Unary(UnaryOp::Neg, _) => return format!("(-{})", own[0]),
        Node::Unary(UnaryOp::Not, _) => return format!("(!{})", own[0]),
        Node::Unary(UnaryOp::Phi, _) => "normal_cdf".into(),
        Node::Unary(op, _) => format!("{op:?}").to_lowercase(),
        Node::Reduce(Reduction::Sum, _) => "sum".into(),
        Node::Reduce(Reduction::Mean, _) => "mean".into(),
        Node::Binary(op, ..) => {
            let signs = [
                (Add, "+"),
                (Sub, "-"),
                (Mul, "*"),
                (Div, "/"),
                (Rem, "%"),
                (Less, "<"),
                (LessEqual, "<="),
                (Equal, "=="),
                (NotEqual, "!="),
                (And, "&&"),
                (Or, "||"),
                (Xor, "^"),
            ];
            match signs.iter().find(|sign| sign.0 == *op) {
                Some((_, sign)) => return format!("({} {sign} {})", own[0], own[1]),
                None => format!("{op:?}").to_lowercase(),
            }
        }
        other => format!("{other:?}"),
    };
    format!("{function}({})", own.join(", "))
}
