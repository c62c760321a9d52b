//! Data from files and matrices, labels, and Bayesian networks.

use std::fs;
use std::path::PathBuf;

use mcdsl::nalgebra::{DMatrix, DVector};
use mcdsl::prelude::*;
use mcdsl::{ErrorKind, Labelled, Reader};

use super::{Level, Outcome, Walk, assert_fails, assert_mean, folder, walk};

model! {
    struct Games {
        data teams: usize;
        data home: [usize; n];
        data away: [usize; n];
        data x: [[f64; k]; n];
        data rating: [f64; m];
        observed won: [Option<bool>; n];

        for j in 0..m { skill[j] ~ Normal(rating[j], 1); }
        for i in 0..n { won[i] ~ Bernoulli(logit = skill[home[i]] - skill[away[i]] + sum(x[i]) / teams); }
    }
}

fn file(name: &str, contents: &[u8]) -> PathBuf {
    let path = folder(name).join(name);
    fs::write(&path, contents).unwrap();
    path
}

#[test]
fn a_model_is_read_in_one_call() -> Outcome {
    let table: Level = Level::from_csv(file("level.csv", b"id,Y\n1,1.5\n2,2\n"))?;
    let object: Level = Level::from_json(file("level.json", br#"{"n": 2, "y": [1.5, 2]}"#))?;
    assert!(table.y == [1.5, 2.0] && object.y == table.y);
    assert_fails(
        Level::from_csv(file("bad.csv", b"y\nhigh\n")),
        ErrorKind::InvalidFile,
    );

    let path = file("latin.csv", b"Ort;y\nK\xf6ln;1,250\nTotal;2\n");
    let reader: Reader<Walk> = Walk::reader().csv(path).encoding("windows-1252");
    let reader = reader.decimal_mark(',').every_row().row_labels("n", "Ort");
    let model: Labelled<Walk> = reader.read()?;
    let labels: Option<&[String]> = model.labels("n");
    assert!(model.y == [1.25, 2.0] && labels.unwrap() == ["Köln", "Total"]);

    let model: Labelled<Walk> = Labelled::new(walk()).with_labels("n", ["then", "now"])?;
    assert_mean(model.exact().run()?.by_name("x[now]")?, 1.4);
    let plain: Walk = model.into_inner();
    assert_eq!(plain.y, walk().y);
    Ok(())
}

#[test]
fn a_reader_codes_labels_and_joins_files() -> Outcome {
    let path = file("games.csv", b"Host,away,u,v,won\nb,a,1,2,yes\na,b,3,4,NA\n");
    let games = Games::reader().csv(path).column("home", "Host");
    let games = games.columns("x", ["u", "v"]).count("teams", "home");
    let games = games.shared_labels(["home", "away"]);
    let ratings = file("teams.csv", b"Name,rating\nb,0.5\na,1.5\n");
    let keyed = games.clone().csv(ratings).key("home", "Name").read()?;
    assert!(keyed.home == [0, 1] && keyed.away == [1, 0] && keyed.teams == 2);
    assert!(keyed.x == [[1.0, 2.0], [3.0, 4.0]] && keyed.won == [Some(true), None]);

    let path = file(
        "games.json",
        br#"{"home": ["b", "a"], "away": [1, 2], "won": [true, null]}"#,
    );
    let matrix = DMatrix::from_row_slice(2, 2, &[1.0, 2.0, 3.0, 4.0]);
    let games = Games::reader().json(path).one_based("away");
    let games = games.set("teams", 2).set("x", &matrix);
    let games = games.set_from("rating", [0.5, 1.5]);
    let listed = games.clone().levels("home", ["b", "a"]).read()?;
    assert!(listed.home == [0, 1] && listed.away == [0, 1] && listed.x == keyed.x);
    let extended = games.extend_levels("home", ["b"]).read()?;
    assert_eq!(extended.labels("home").unwrap(), ["b", "a"]);

    let rows: Vec<Vec<f64>> = matrix.to_field();
    let column: Vec<f64> = DVector::from_vec(vec![0.5, 1.5]).to_field();
    assert!(rows == keyed.x && column == keyed.rating);
    Ok(())
}

model! {
    struct Answers {
        observed answer: [usize; n];

        for i in 0..n { answer[i] ~ Categorical([1, 1]); }
    }
}

#[test]
fn words_are_coded_in_the_order_of_the_alphabet() -> Outcome {
    let reader = Answers::reader().csv(file("answers.csv", b"answer\nup\ndown\n"));
    assert_eq!(reader.labels("answer").read()?.answer, [1, 0]);
    Ok(())
}

#[test]
fn a_network_is_a_model() -> Outcome {
    let text = "variable ill { type discrete [ 2 ] { yes, no }; }
        variable test { type discrete [ 2 ] { positive, negative }; }
        probability ( ill ) { table 0.2, 0.8; }
        probability ( test | ill ) { (yes) 0.8, 0.2; (no) 0.3, 0.7; }";
    let path = file("test.bif", text.as_bytes());
    for network in [BayesNet::parse(text)?, BayesNet::read(path)?] {
        let (names, states): (Vec<&str>, &[String]) =
            (network.variables().collect(), network.states("ill")?);
        assert!(
            names == ["ill", "test"] && network.variables().len() == 2 && states == ["yes", "no"]
        );
        let patient: BayesNet = network.given("test", "positive")?;
        let fit: Fit<BayesNet> = patient.exact().run()?;
        assert_mean::<bool>(network.marginal(&fit, "ill", "yes")?, 0.4);
        assert_mean(fit.by_name("ill")?, 0.6);
    }
    Ok(())
}
