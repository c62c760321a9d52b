//! Renamed columns, several sources, and labels on their way to a fit.

use mcdsl::Labelled;
use mcdsl::nalgebra::{DMatrix, DVector};
use mcdsl::prelude::*;

use super::{Groups, assert_mean, assert_refused, file, towns};

model! {
    #[derive(Debug, PartialEq)]
    struct Homes {
        data county: [usize; n];
        data x: [[f64; k]; n];
        data uranium: [f64; m];
        observed y: [f64; n];
        for j in 0..m { a[j] ~ Normal(uranium[j], 1); }
        for j in 0..k { b[j] ~ Normal(0, 1); }
        for i in 0..n { y[i] ~ Normal(a[county[i]] + dot(x[i], b), 1); }
    }
}

model! {
    struct League {
        data home: [usize; n];
        data away: [usize; n];
        data sunny: [usize; n];
        observed margin: [f64; n];
        for j in 0..2 {
            skill[j] ~ Normal(0, 1);
            weather[j] ~ Normal(0, 1);
            other[j] ~ Normal(0, 1);
        }
        for i in 0..n { margin[i] ~ Normal(skill[home[i]] - skill[away[i]] + weather[sunny[i]], 1); }
    }
}

#[test]
fn labels_reach_the_summary_and_name_the_right_draws() {
    let path = file("Town,Rain (mm)\nOslo,4\nbergen,9\nOslo,5\n\"NA\",1\n");
    let model = Groups::reader()
        .csv(path)
        .column("y", "rain (mm)")
        .count("count", "town")
        .read()
        .unwrap();
    assert_eq!(
        *model,
        Groups {
            count: 3,
            town: vec![2, 0, 2, 1],
            y: vec![4.0, 9.0, 5.0, 1.0]
        }
    );
    assert_eq!(model.labels("town").unwrap(), ["bergen", "NA", "Oslo"]);
    let fit = model.sample().seed(1).run().unwrap();
    let summary = fit.summary().to_string();
    assert!(
        summary.contains("\na[Oslo] ") && summary.contains("\ndoubled[bergen] "),
        "{summary}"
    );
    assert_mean(&fit.by_name("a[Oslo]").unwrap(), 4.0);
    assert_eq!(
        fit.by_name("a[Oslo]").unwrap().to_f64(),
        fit.get(Groups::a.at(2)).to_f64()
    );
    assert_eq!(
        fit.by_name("a[2]").unwrap().to_f64(),
        fit.get(Groups::a.at(2)).to_f64()
    );
    assert_refused(fit.by_name("a[Olso]"), "`Oslo`");
    let short = model.gibbs().draws(10).run().unwrap().warnings();
    assert!(
        short
            .iter()
            .any(|own| own.elements().contains(&"a[Oslo]".into())),
        "{short:?}"
    );
}

#[test]
fn labels_that_are_numbers_are_never_taken_for_indices() {
    let model = Groups::reader()
        .csv(file("town,y\n10,9\n1,-9\n2,0"))
        .count("count", "town")
        .read()
        .unwrap();
    assert_eq!(model.town, [2, 0, 1]);
    let fit = model.exact().run().unwrap();
    assert!((fit.by_name("a[1]").unwrap().mean() + 7.2).abs() < 1e-9);
    assert_refused(fit.by_name("a[0]"), "names no element");
}

#[test]
fn a_second_table_is_joined_by_its_key() {
    let (homes, counties) = (
        file("county,floor,age,y\nAda,0,5,1\nZed,1,6,2\n"),
        file("County;uranium\nZed;0,5\nMid;2\nAda;1\n"),
    );
    let first = Homes::reader().csv(&homes).columns("x", ["age", "floor"]);
    let model = first
        .clone()
        .csv(&counties)
        .key("county", "county")
        .read()
        .unwrap();
    let x = vec![vec![5.0, 0.0], vec![6.0, 1.0]];
    assert_eq!(
        *model,
        Homes {
            county: vec![2, 0],
            x,
            uranium: vec![0.5, 2.0, 1.0],
            y: vec![1.0, 2.0]
        }
    );
    let fit = model.exact().run().unwrap();
    assert!(
        (fit.by_name("a[Mid]").unwrap().mean() - 2.0).abs() < 1e-9
            && fit.by_name("b[floor]").is_ok()
    );

    let listed = first.clone().levels("county", ["Ada", "Zed"]);
    assert_refused(
        listed
            .clone()
            .csv(file("name,uranium\nZed,1\nAda,2"))
            .read(),
        "nothing says which is whose",
    );
    assert_refused(
        listed.set("uranium", [1, 1, 7]).read(),
        "3 values, for the 2 groups",
    );
    assert_refused(
        first.clone().csv(&counties).read(),
        "both & have `county` & .key(",
    );
    assert_refused(
        first
            .clone()
            .labels("county")
            .set("uranium", [0.5, 1.0])
            .read(),
        "`uranium` has a value for each group & .levels(",
    );
    assert_refused(
        first
            .clone()
            .csv(file("name,uranium\nAda,1"))
            .key("county", "name")
            .read(),
        "line 3, column 1 & `Zed` & no row",
    );
    assert_refused(
        first
            .csv(file("name,uranium\nAda,1\nAda,2"))
            .key("county", "name")
            .read(),
        "line 3 & line 2 too",
    );
}

#[test]
fn slices_iterators_and_matrices_convert() {
    let (x, y) = (
        DMatrix::from_row_slice(2, 3, &[1.0, 2.0, 3.0, 4.0, 5.0, 6.0]),
        DVector::from_vec(vec![7.0, 8.0]),
    );
    let reader = Homes::reader()
        .set("x", &x)
        .set("y", &y)
        .set("uranium", &[1, 2, 3][1..])
        .set_from("county", 1..3)
        .one_based("county");
    let expected = Homes {
        county: vec![0, 1],
        x: x.to_field(),
        uranium: vec![2.0, 3.0],
        y: y.to_field(),
    };
    assert_eq!(expected.x[1], [4.0, 5.0, 6.0]);
    assert_eq!(*reader.read().unwrap(), expected);
    assert_refused(
        reader.clone().set("county", [1.0, 1.5]).read(),
        "`county[1]` is 1.5",
    );
    assert_refused(
        reader.clone().set("county", [0, 1]).read(),
        "`county[0]` is 0 & count from 1",
    );
    assert_refused(reader.clone().set("y", &x).read(), "`y` & 1 axes");
    assert_refused(reader.clone().set("yy", 1).read(), "no field `yy` & `y`");
    assert_refused(reader.column("y", "z").read(), "before any file");
}

#[test]
fn options_settle_what_a_file_cannot() {
    let reader = |bytes: &[u8]| Groups::reader().csv(file(bytes)).count("count", "town");
    let russian = reader(b"town;y\n\xCE\xEC\xF1\xEA;1.234\n").encoding("windows-1251");
    let model = russian.clone().decimal_mark(',').read().unwrap();
    assert_eq!(
        (model.labels("town").unwrap(), model.y[0]),
        (&["Омск".to_string()][..], 1234.0)
    );
    assert_eq!(russian.decimal_mark('.').read().unwrap().y, [1.234]);
    assert_eq!(
        reader(b"town,y\nb,1\nc,1")
            .extend_levels("town", ["c", "a"])
            .read()
            .unwrap()
            .town,
        [2, 0]
    );
    assert_refused(
        reader(b"town,y\nb,1").levels("town", ["B"]).read(),
        "`b` & `levels`",
    );
    assert_refused(
        reader(b"town,y\nAa,1\naa,1").read(),
        "line 3 & `aa` and `Aa`",
    );
    assert_refused(reader(b"town,y\n1,1\n1.0,1").read(), "`1.0` and `1`");
    assert_eq!(
        reader(b"town,y\nAa,1\naa,1")
            .levels("town", ["aa", "Aa"])
            .read()
            .unwrap()
            .town,
        [1, 0]
    );
    assert_eq!(
        reader(b"town,y\nBP,1\nTotal,1")
            .every_row()
            .read()
            .unwrap()
            .town,
        [0, 1]
    );
    assert_refused(
        reader(b"town,y\nNA,1").read(),
        "`town[0]` is `NA` & missing",
    );
    let named = Groups::reader()
        .csv(file("id,town,y\np,0,1\nq,0,2"))
        .row_labels("n", "id")
        .set("count", 1)
        .read()
        .unwrap();
    let two = Groups::reader()
        .csv(file("id,town\np,0\nq,0"))
        .row_labels("n", "id")
        .csv(file("id,y\nq,1\np,2"));
    assert_refused(
        two.row_labels("n", "id").set("count", 1).read(),
        "names the rows of `n` otherwise",
    );
    assert_eq!(
        named.exact().run().unwrap().loo().unwrap().observations(),
        ["y[p]", "y[q]"]
    );
}

#[test]
fn two_codings_of_one_axis_are_refused_and_of_one_plate_are_kept_apart() {
    let reader = League::reader()
        .csv(file("home,away,sunny,margin\nB,A,yes,1\nB,B,no,0"))
        .labels("sunny");
    assert_refused(
        reader.clone().labels("home").labels("away").read(),
        "`home` and `away` both index `skill`",
    );
    let summary = reader
        .shared_labels(["home", "away"])
        .read()
        .unwrap()
        .exact()
        .run()
        .unwrap()
        .summary()
        .to_string();
    assert!(
        ["skill[B]", "weather[yes]", "other[1]"]
            .iter()
            .all(|name| summary.contains(name)),
        "{summary}"
    );

    let half = League::reader()
        .csv(file("home,away,sunny,margin\nB,A,1,1"))
        .shared_labels(["home", "away"]);
    assert!(
        half.read()
            .unwrap()
            .exact()
            .run()
            .unwrap()
            .by_name("weather[A]")
            .is_err()
    );

    let plain = || Labelled::new(towns(["a", "b"]).into_inner());
    assert_refused(
        plain().with_labels("town", ["a"]),
        "`town[1]` is 1 & 1 labels",
    );
    assert_refused(plain().with_labels("town", ["a", "a"]), "twice");
    assert_refused(plain().with_labels("n", ["a"]), "`n` is 12");
    assert_refused(plain().with_labels("y", ["a"]), "cannot have labels");
}

#[test]
fn a_number_in_a_name_is_the_same_label_wherever_it_is_given() {
    let groups = Groups {
        count: 3,
        town: vec![0, 1, 2, 2],
        y: vec![1.0, 5.0, 9.0, 9.0],
    };
    let model = Labelled::new(groups)
        .with_labels("town", ["2", "1", "0"])
        .unwrap();
    let model = model.with_labels("n", ["3", "2", "1", "0"]).unwrap();
    let first = || Groups::a.at(0);

    let fit = model.gibbs().keep("a[2]").draws(4).run().unwrap();
    assert!(fit.try_get(first()).is_ok() && fit.try_get(Groups::a.at(2)).is_err());
    assert!(
        model
            .spec()
            .gibbs()
            .keep("a[2]")
            .draws(4)
            .run()
            .unwrap()
            .by_name("a[2]")
            .unwrap()
            .to_f64()
            == fit.get(first()).to_f64()
    );
    let mode = model.mode().unwrap();
    assert_eq!(mode.by_name("a[2]").unwrap(), mode.get(first()));
    let chains = || model.metropolis().warmup(0).draws(4);
    let starts = [chains().init("a[2]", 50.0), chains().init(first(), 50.0)];
    let [by_name, by_handle] = starts.map(|own| own.run().unwrap().get(first()).to_f64());
    assert_eq!(by_name, by_handle);

    let graph = model.graph().unwrap();
    assert_eq!(graph.parents("y[3]").unwrap().elements(), ["a[2]"]);
    assert_eq!(graph.parents(Groups::y.at(0)).unwrap().elements(), ["a[2]"]);
    let fit = model.gibbs().draws(4).run().unwrap();
    let [by_name, by_handle] = [fit.pointwise("y[3]"), fit.pointwise(Groups::y.at(0))]
        .map(|own| own.log_likelihood().unwrap().at(0));
    assert_eq!(by_name, by_handle);
    assert!(
        fit.predict()
            .keep("y[3]")
            .run()
            .unwrap()
            .try_get(Groups::y.at(0))
            .is_ok()
    );
    assert_refused(model.gibbs().keep("a[7]").run(), "names no element");
}
