//! Tables as people save them, and tables that must be refused.

use mcdsl::prelude::*;

use super::{assert_refused, file};

model! {
    #[derive(Debug, PartialEq)]
    struct Trial {
        data größe: [f64; n];
        data on_drug: [bool; n];
        data count: [u32; n];
        observed level: [Option<f64>; n];
        for i in 0..n { level[i] ~ Normal(größe[i] + on_drug[i] + count[i], 1); }
    }
}

model! {
    #[derive(Debug, PartialEq)]
    struct Series {
        observed y: [Option<f64>; n];
        for i in 0..n { y[i] ~ Normal(0, 1); }
    }
}

model! {
    #[derive(Debug, PartialEq)]
    struct Design {
        data n: usize;
        data sd: f64;
        data x: [[f64; k]; n];
        observed y: [i64; n];
        for i in 0..n { y[i] ~ Poisson(sd + sum(x[i])); }
    }
}

const CLEAN: &str =
    "größe,on_drug,count,level\n1.5,true,3,0.25\n-2.125,false,0,NA\n1000,true,12,7\n";

fn utf16(text: &str, bytes: fn(u16) -> [u8; 2]) -> Vec<u8> {
    text.encode_utf16().flat_map(bytes).collect()
}

/// With something before the header and before each row.
fn prefixed(header: &str, row: impl Fn(usize) -> String) -> String {
    let line = |(number, line)| {
        format!(
            "{}{line}\n",
            if number == 0 {
                header.into()
            } else {
                row(number)
            }
        )
    };
    CLEAN.lines().enumerate().map(line).collect()
}

macro_rules! forms {
    ($($name:ident: $content:expr;)*) => {$(
        #[test]
        fn $name() {
            let expected = Trial {
                größe: vec![1.5, -2.125, 1000.0],
                on_drug: vec![true, false, true],
                count: vec![3, 0, 12],
                level: vec![Some(0.25), None, Some(7.0)],
            };
            assert_eq!(Trial::from_csv(file($content)).unwrap(), expected);
        }
    )*};
}

forms! {
    clean: CLEAN;
    no_last_line_end: CLEAN.trim_end();
    byte_order_mark: format!("\u{FEFF}{CLEAN}");
    utf16_little_endian: utf16(&format!("\u{FEFF}{CLEAN}"), u16::to_le_bytes);
    utf16_big_endian: utf16(&format!("\u{FEFF}{CLEAN}"), u16::to_be_bytes);
    utf16_with_no_mark: utf16(CLEAN, u16::to_le_bytes);
    windows_code_page: Vec::from_iter(CLEAN.chars().map(|c| c as u8));
    crlf: CLEAN.replace('\n', "\r\n");
    cr_alone: CLEAN.replace('\n', "\r");
    semicolons: CLEAN.replace(',', ";");
    tabs: CLEAN.replace(',', "\t");
    pipes: CLEAN.replace(',', "|");
    spaces: CLEAN.replace(',', "  ");
    excel_names_the_delimiter: format!("sep=;\n{}", CLEAN.replace(',', ";"));
    decimal_commas: CLEAN.replace(',', ";").replace('.', ",");
    decimal_commas_between_tabs: CLEAN.replace(',', "\t").replace('.', ",");
    decimal_commas_in_quotes: CLEAN.replace("1.5", "\"1,5\"").replace("-2.125", "\"-2,125\"").replace("0.25", "\"0,25\"");
    thousands_that_have_one_reading: CLEAN.replace("1000", "\"1,000.0\"");
    thousands_after_a_space: CLEAN.replace("1000", "1\u{202F}000");
    exponent_and_minus_sign: CLEAN.replace("1000", "1E+03").replace('-', "−");
    headers_in_another_case: CLEAN.replace("größe", "Größe").replace("level", "LEVEL");
    headers_with_spaces: CLEAN.replace("on_drug", " On drug ");
    headers_as_r_mends_them: CLEAN.replace("on_drug", "on.drug");
    everything_quoted: CLEAN.lines().map(|line| format!("\"{}\"\n", line.replace(',', "\",\""))).collect::<String>();
    spaces_around_cells: CLEAN.replace(',', " , ");
    row_names_of_write_csv: prefixed("\"\",", |row| format!("\"{row}\","));
    row_names_of_write_table: prefixed("", |row| format!("\"{row}\","));
    row_names_between_spaces: prefixed("", |row| format!("\"{row}\",")).replace(',', " ");
    index_of_pandas: prefixed(",", |row| format!("{},", row - 1));
    title: format!("The trial; level, by count\n\nExported on Monday\n{CLEAN}");
    title_that_is_a_heading: format!("Level,,,\n{CLEAN}");
    empty_rows: format!("\n{}\n\n", CLEAN.replace('\n', "\n\n"));
    rows_of_empty_cells: CLEAN.replace('\n', "\n,,,\n");
    extra_columns: prefixed("note,date,", |_| "\"a \"\"long\"\",\nnote\",24.12.2020,".into());
    empty_columns_at_the_end: CLEAN.replace('\n', ",,\n");
    count_with_decimals: CLEAN.replace(",3,", ",3.0,").replace(",12,", ",1.2e1,");
    bool_in_capitals: CLEAN.replace("true", "TRUE").replace("false", "FALSE");
    bool_as_yes: CLEAN.replace("true", "yes").replace("false", "No");
    bool_as_digit: CLEAN.replace("true", "1").replace("false", "0");
    decomposed_accents: CLEAN.replace('ö', "o\u{308}");
    header_as_numpy_writes_it: format!("# {}", CLEAN.replace(',', " "));
    missing_as_nan: CLEAN.replace("NA", "NaN");
    missing_as_nothing: CLEAN.replace("NA", "");
}

macro_rules! refusals {
    ($($name:ident: $content:expr => $parts:literal;)*) => {$(
        #[test]
        fn $name() {
            assert_refused(Trial::from_csv(file($content)), concat!("input & help: & ", $parts));
        }
    )*};
}

refusals! {
    ambiguous_comma: CLEAN.replace("1000", "\"1,234\"") => "line 4, column 1 & `größe[2]` is `1,234` & 1.234 or 1234 & decimal_mark";
    ambiguous_point_among_semicolons: "größe;on_drug;count;level\n1.234;1;1;1\n" => "line 2, column 1 & ambiguous";
    two_decimal_marks: CLEAN.replace("1000", "\"2,5\"") => "line 4, column 1 & `2,5` & `1.5` on line 2";
    gap_in_data: CLEAN.replace(",0,", ",,") => "line 3, column 3 & `count[1]` is empty & Option";
    na_in_data: CLEAN.replace("1.5", "NaN") => "line 2, column 1 & `NaN` & may not be missing";
    fractional_count: CLEAN.replace(",3,", ",2.5,") => "line 2, column 3 & `2.5` & whole number";
    negative_count: CLEAN.replace(",3,", ",-3,") => "`-3` & 0 to 4294967295";
    overflow: CLEAN.replace("1000", "1e999") => "`1e999` & too large";
    bool_of_two: CLEAN.replace("false", "2") => "line 3, column 2 & neither true nor false";
    unit: CLEAN.replace("0.25", "25%") => "line 2, column 4 & `25%` & not a number";
    text_as_count: CLEAN.replace(",3,", ",Oslo,") => "`Oslo` & .labels(\"count\")";
    short_row: CLEAN.replace(",NA", "") => "line 3, column 4 & 3 cells & `level`";
    bare_decimal_comma: CLEAN.replace("0.25", "0,25") => "line 2, column 5 & `25` has no heading";
    bare_decimal_comma_before_a_gap: CLEAN.replace("-2.125,false,0,NA", "2,1,0,0,") => "line 3, column 5";
    line_after_a_cell_of_two_lines: prefixed("note,", |_| "\"a\r\nb\",".into()).replace(",12,", ",x,") => "line 7, column 4";
    quote_that_never_ends: CLEAN.replace("NA", "\"NA") => "line 3, column 4 & never ends";
    stray_quotes: prefixed("note,", |_| "\"a,".into()) => "line 2, column 1 & stray quote";
    absent_column: CLEAN.replace("count", "cuont") => "no data for `count` & `cuont` & .column(";
    column_twice: prefixed("count,", |_| "1,".into()) => "could be `count`";
    header_twice: CLEAN.repeat(2) => "line 5 & comes again";
    row_of_totals: prefixed("id,", |row| format!("{},", ["a", "b", "Total"][row - 1])) => "line 4 & `Total`";
    total_first: prefixed("id,", |row| format!("{},", ["All", "a", "b"][row - 1])) => "line 2 & `All` & every_row";
    subtotal: prefixed("id,", |row| format!("{},", ["a", "a Total", "b"][row - 1])) => "line 3 & `a Total`";
    unnamed_last_row: prefixed("id,", |row| format!("{},", ["1", "2", ""][row - 1])) => "line 4 & a total or a note";
    row_that_is_commented_out: prefixed("id,", |row| format!("{},", ["a", "#b", "c"][row - 1])) => "line 3 & a comment";
    thousands_between_tabs: "größe\ton_drug\tcount\tlevel\n1\t1\t12.000\t1\n1\t1\t500\t1\n" => "`12.000` & ambiguous";
    thousands_beside_decimal_commas: "größe\ton_drug\tcount\tlevel\tz\n1.250\t1\t1\t1\t0,5\n" => "`1.250` & ambiguous";
    two_encodings: [CLEAN.as_bytes(), b"\xFC"].concat() => "not text in UTF-8 from line 5";
    no_rows: CLEAN.lines().next().unwrap() => "no rows";
    nothing: "\n\n" => "is empty";
    workbook: b"PK\x03\x04\x14\0" => "a workbook";
}

#[test]
fn one_column_tells_gaps_from_empty_rows_and_commas_from_delimiters() {
    let read = |text: &str| Series::from_csv(file(text)).map(|own| own.y);
    for text in [
        "y\n1.5\nNA\n2\n\n",
        "y\n1.5\n\"\"\n2",
        "y\n1,5\nNA\n2",
        "\"y\"\n\"1\",1.5\n\"2\",NA\n\"3\",2",
        "t,y\n1,1.5\n\n2,\n3,2",
    ] {
        assert_eq!(
            read(text).unwrap(),
            [Some(1.5), None, Some(2.0)],
            "{text:?}"
        );
    }
    assert_refused(read("y\n1\n\n2"), "line 3 & could be missing values");
    assert_refused(read("y\n\n1\n2"), "line 2 & could be missing values");
    let counts = |text| {
        Design::reader()
            .csv(file(text))
            .set("sd", 1)
            .set("x", [[0]; 2])
            .read()
    };
    assert_eq!(counts("y\n4\n\n5\n").unwrap().y, [4, 5]);
    assert_refused(counts("y\n4\n\"\"\n5\n"), "`y[1]` is empty");
    assert_refused(read("y\n1,234\n2"), "ambiguous");
    assert_eq!(
        read("y\n\n1 200\n\n2 400\n").unwrap(),
        [Some(1200.0), Some(2400.0)]
    );
}

#[test]
fn a_matrix_a_scalar_and_a_length_come_from_one_table() {
    let expected = Design {
        n: 2,
        sd: 0.5,
        x: vec![vec![1.0, 2.0], vec![3.0, 4.0]],
        y: vec![5, 6],
    };
    for text in [
        "x1,x2,y,sd\n1,2,5,0.5\n3,4,6,0.5",
        "X.2,X.1,y,sd,N\n2,1,5,0.5,7\n4,3,6,,8",
        "x[0],x[1],y,sd\n1,2,5,0.5\n3,4,6,",
    ] {
        assert_eq!(Design::from_csv(file(text)).unwrap(), expected, "{text:?}");
    }
    let read = |text| Design::from_csv(file(text));
    assert_refused(read("x1,x3,y,sd\n1,2,5,1"), "`x3` & number 2 is due");
    assert_refused(
        read("x1,y,sd\n1,5,1\n1,5,2"),
        "line 3, column 3 & one value",
    );
    assert_refused(read("x,x.1,y,sd\n1,2,5,1"), "`x` may or may not");
    assert_refused(read("x1,x2 (cm),y,sd\n1,2,5,1"), "`x2 (cm)` may or may not");
    assert_refused(read("x1,y\n1,5"), "no data for `sd` & .set(\"sd\"");
    assert_refused(read("x1,y,sd\n1,9007199254740993,1"), "too large");
    assert_refused(
        Design::from_csv("no such file.csv"),
        "no such file.csv & cannot be read",
    );
}
