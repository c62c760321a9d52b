//! A model as source, which can be pasted into a test.

use mcdsl::build::{Dist, Expr, Spec};
use mcdsl_runtime::numeric::{BinaryOp, Kind, UnaryOp};
use mcdsl_runtime::spec::{Definition, Node, Reduction, Role, inspect};

/// A call of [`instance`](super::compare::instance).
pub fn source(spec: &Spec) -> String {
    let (mut fields, mut lines) = (Vec::new(), Vec::new());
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
        let has_gap = table.values.iter().any(|x| x.is_nan());
        let element = match has_gap {
            true => format!("Option<{scalar}>"),
            false => scalar.into(),
        };
        let ty = (table.lengths.iter()).rfold(element, |inner, len| {
            format!("[{inner}; {}]", len.unwrap_or(0))
        });
        let item = |&x: &f64| match has_gap {
            true if x.is_nan() => "None".into(),
            true => format!("Some({})", literal(x, table.kind)),
            false => literal(x, table.kind),
        };
        let nest = |items: Vec<String>, len: &Option<usize>| {
            items
                .chunks(len.unwrap_or(1))
                .map(|row| format!("vec![{}]", row.join(", ")))
                .collect()
        };
        let value = table
            .lengths
            .iter()
            .rfold(table.values.iter().map(item).collect(), nest);
        fields.push(format!("{}: {}", declaration.name, value.concat()));
        lines.push(format!("{keyword} {}: {ty};", declaration.name));
    }
    let mut first_arm = String::new();
    for statement in inspect::statements(spec) {
        let of = |own: &Expr| expr(spec, own);
        let role = statement
            .split_target()
            .map(|own| &inspect::declarations(spec)[own.0.position].role);
        let mut line = match (&statement.definition, role) {
            (Definition::Random(law), Some(Role::Potential)) => {
                let (signature, arguments) = inspect::call(law);
                format!(
                    "{}({});",
                    signature.name.to_lowercase(),
                    of(&arguments[0].value)
                )
            }
            (Definition::Random(law), _) => {
                format!("{} ~ {};", of(&statement.target), dist(spec, law))
            }
            (Definition::Deterministic(value), _) => {
                format!("{} = {};", of(&statement.target), of(value))
            }
        };
        // The two arms of an `if` are statements that follow one another.
        match &statement.conditions[..] {
            [] => {}
            [own] if own.holds => {
                first_arm = line;
                continue;
            }
            [own] => line = format!("if {} {{ {first_arm} }} else {{ {line} }}", of(&own.test)),
            _ => panic!("an `if` within an `if` is not printed"),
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
    format!(
        "instance! {{\n    [{}]\n    {}\n}}",
        fields.join(", "),
        lines.join("\n    ")
    )
}

fn literal(value: f64, kind: Kind) -> String {
    match kind {
        Kind::Bool => (value != 0.0).to_string(),
        Kind::Integer => value.to_string(),
        Kind::Real => format!("{value:?}").replace("inf", "f64::INFINITY"),
    }
}

/// The infix sign of an operator, if it has one.
pub fn sign(op: BinaryOp) -> Option<&'static str> {
    use BinaryOp::*;
    Some(match op {
        Add => "+",
        Sub => "-",
        Mul => "*",
        Div => "/",
        Rem => "%",
        Less => "<",
        LessEqual => "<=",
        Equal => "==",
        NotEqual => "!=",
        And => "&&",
        Or => "||",
        Xor => "^",
        _ => return None,
    })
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
    let node = inspect::node(root);
    let own = Vec::from_iter(node.operands().iter().map(|x| expr(spec, x)));
    let function = match node {
        Node::Literal(value, kind) => return literal(*value, *kind),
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
        Node::Binary(op, ..) => match sign(*op) {
            Some(sign) => return format!("({} {sign} {})", own[0], own[1]),
            None => format!("{op:?}").to_lowercase(),
        },
        other => format!("{other:?}"),
    };
    format!("{function}({})", own.join(", "))
}
