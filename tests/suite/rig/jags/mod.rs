//! Runs a model in JAGS, for an opinion that shares nothing with this project.

mod bugs;

use std::fmt::Write;
use std::fs;
use std::path::Path;
use std::process::Command;

use mcdsl::build::Spec;

pub const CHAINS: usize = 4;

/// The draws of each element, chain after chain. `None` if the model is not translated, or JAGS finds no start or no
/// sampler for it. Its files are then left in `target/tmp/jags`.
///
/// # Panics
/// If there is no `jags` to run, or it cannot parse the model.
pub fn draws(spec: &Spec, elements: &[String], iterations: usize) -> Option<Vec<Vec<f64>>> {
    let program = bugs::translate(spec)?;
    let test = std::thread::current().name()?.replace("::", "-");
    let folder = Path::new(env!("CARGO_TARGET_TMPDIR"))
        .join("jags")
        .join(format!("{test}-{}", std::process::id()));
    _ = fs::remove_dir_all(&folder);
    fs::create_dir_all(&folder).unwrap();
    let write = |name: &str, text: &str| fs::write(folder.join(name), text).unwrap();
    write("model.bug", &format!("model {{\n{}}}\n", program.relations));
    write("data.R", &program.data);

    let mut script = format!("model in model.bug\ndata in data.R\ncompile, nchains({CHAINS})\n");
    for chain in 1..=CHAINS {
        let seed = format!(
            "\".RNG.name\" <- \"base::Mersenne-Twister\"\n\".RNG.seed\" <- {}\n",
            iterations + chain
        );
        write(&format!("start{chain}.R"), &seed);
        writeln!(script, "parameters in start{chain}.R, chain({chain})").unwrap();
    }
    script += "initialize\nupdate 2000\n";
    let nodes = Vec::from_iter(elements.iter().map(|own| bugs::node_name(own)));
    nodes
        .iter()
        .for_each(|node| writeln!(script, "monitor {node}").unwrap());
    write(
        "script",
        &format!("{script}update {iterations}\ncoda *, stem(out)\nexit\n"),
    );
    let output = Command::new("jags")
        .arg("script")
        .current_dir(&folder)
        .output()
        .expect("JAGS is installed");
    let complaint = String::from_utf8_lossy(&output.stderr);
    assert!(!complaint.contains("syntax error"), "{complaint}");

    // CODA's index has a node's name and its first and last line; a line of a chain has an iteration and a value.
    let read = |name: &str| fs::read_to_string(folder.join(name)).ok();
    let index = read("outindex.txt").filter(|_| output.status.success())?;
    let chains: Vec<_> = (1..=CHAINS)
        .map(|chain| read(&format!("outchain{chain}.txt")))
        .collect::<Option<_>>()?;
    fs::remove_dir_all(&folder).unwrap();
    let column = |node: &String| {
        let mut entry = index
            .lines()
            .map(str::split_whitespace)
            .find_map(|mut own| (own.next()? == node).then_some(own))?;
        let first: usize = entry.next()?.parse().ok()?;
        let lines = chains
            .iter()
            .flat_map(|own| own.lines().skip(first - 1).take(iterations));
        lines
            .map(|line| line.split_whitespace().nth(1)?.parse().ok())
            .collect()
    };
    nodes.iter().map(column).collect()
}
