//! The options file, in the forms that people save it.

use std::cell::RefCell;
use std::path::{Path, PathBuf};
use vineq::{Error, Solver};

const FORMAT_1: &str = include_str!("format-1.opt");

fn scratch() -> PathBuf {
    let name = format!("{}-{:?}.opt", std::process::id(), std::thread::current().id());
    Path::new(env!("CARGO_TARGET_TMPDIR")).join(name)
}

/// The log's steps and the outcome of a solve in which each option of the fixture shows.
fn effect(configure: impl FnOnce(&mut Solver)) -> Vec<String> {
    let lines = RefCell::new(Vec::new());
    let mut solver = Solver::new(2).unwrap();
    solver.set_function(|x, f| {
        f.iter_mut().zip(x).for_each(|(f, x)| *f = x.powi(3) - 1.0);
        Ok(())
    });
    solver.set_log(Some(Box::new(|line| lines.borrow_mut().push(line.to_string()))));
    configure(&mut solver);
    let status = solver.solve(&mut [5.0, 6.0]);
    drop(solver);
    let mut lines = lines.into_inner();
    lines.truncate(6);
    lines.push(format!("{status:?}"));
    lines
}

fn read(solver: &mut Solver, bytes: &[u8]) -> Result<(), Error> {
    std::fs::write(scratch(), bytes).unwrap();
    let result = solver.read_options(scratch());
    std::fs::remove_file(scratch()).unwrap();
    result
}

fn assert_refused(result: Result<(), Error>, words: &str) {
    assert!(matches!(&result, Err(Error::Argument(text)) if text.contains(words)), "{result:?}");
}

#[test]
fn every_form_has_the_effect_of_the_same_options_set_by_hand() {
    let wanted = effect(|solver| {
        solver.set_option("tolerance", "1e-3").unwrap();
        solver.set_option("residual_norm", "euclidean").unwrap();
        solver.set_option("max_iterations", "3").unwrap();
        solver.set_option("log_level", "1").unwrap();
    });
    assert_ne!(wanted, effect(|_| {}));
    let marked = format!("\u{feff}{}# \u{1f600}\u{2028}é", FORMAT_1.replace('\n', "\r\n"));
    let forms: [Vec<u8>; 14] = [
        FORMAT_1.into(),
        FORMAT_1.trim_end().to_uppercase().into(),
        FORMAT_1.replace(' ', "\t").into(),
        FORMAT_1.replace(' ', "\u{a0}").into(),
        FORMAT_1.replace('\n', "\r").into(),
        FORMAT_1.replace('\n', "  \r\r\n ").into(),
        marked.repeat(2).replace('é', "\n").into(),
        marked.encode_utf16().flat_map(u16::to_le_bytes).collect(),
        marked.encode_utf16().flat_map(u16::to_be_bytes).collect(),
        FORMAT_1.encode_utf16().flat_map(u16::to_le_bytes).collect(),
        FORMAT_1.encode_utf16().flat_map(u16::to_be_bytes).collect(),
        marked.chars().flat_map(|c| u32::from(c).to_le_bytes()).collect(),
        [b"! Tol\xe9rance\x85 tolerance 9\n", FORMAT_1.as_bytes()].concat(),
        [FORMAT_1.as_bytes(), b"\x1a"].concat(),
    ];
    for (k, form) in forms.iter().enumerate() {
        assert_eq!(effect(|solver| read(solver, form).unwrap()), wanted, "form {k}");
    }
}

#[test]
fn a_bad_line_is_named_and_no_option_changes() {
    let untouched = effect(|_| {});
    for (line, words) in [
        ("tolerance 0,5", "the comma in '0,5' is ambiguous"),
        ("time_limit 1,000", "the comma"),
        ("threads 1.000", "'1.000' is ambiguous"),
        ("time_limit 1 000", "option time_limit must be"),
        ("time_limit 60 * 60", "'time_limit 60 * 60' may be a product"),
        ("tolerance 10**-8", "'tolerance 10**-8' may be a product"),
        ("tolerance 1.0-8", "option tolerance must be"),
        ("tolerance = = 1", "option tolerance must be"),
        ("tolerance", "expected 'name value'"),
        ("tolerance = # 1", "expected 'name value'"),
        ("= 1", "expected 'name value'"),
        ("tolerence 1", "unknown option 'tolerence'; the nearest known one is 'tolerance'"),
        ("MAX_ITERATIONS 2", "option max_iterations is '2' here, but '1' on line 1"),
        ("#\0 \0m\0i\0x\0e\0d\0", "a NUL character"),
    ] {
        let text = format!("max_iterations 1\r\n\r\n{line}\r\nlog_level 1\r\n");
        let words = format!("line 3: {words}");
        assert_eq!(effect(|s| assert_refused(read(s, text.as_bytes()), &words)), untouched);
    }
}

#[test]
fn harmless_files_are_taken() {
    let mut solver = Solver::new(1).unwrap();
    for text in ["", "\u{feff}", "time_limit 5.000", "keep_inside yes\nkeep_inside .TRUE."] {
        read(&mut solver, text.as_bytes()).unwrap();
    }
}

#[test]
fn the_size_is_limited() {
    let mut solver = Solver::new(1).unwrap();
    read(&mut solver, &vec![b'#'; 1 << 20]).unwrap();
    assert_refused(read(&mut solver, &vec![b'#'; (1 << 20) + 1]), "larger than 1 MB");
    let refusal = read(&mut solver, &vec![b'x'; 1 << 20]).unwrap_err().to_string();
    assert!(refusal.contains("line 1") && refusal.len() < 1000);
}

#[test]
fn a_missing_file_is_named() {
    assert_refused(Solver::new(1).unwrap().read_options("no-such.opt"), "'no-such.opt'");
}

#[test]
#[cfg(unix)]
fn only_regular_files_are_read() {
    let mut solver = Solver::new(1).unwrap();
    assert_refused(solver.read_options(env!("CARGO_TARGET_TMPDIR")), "directory");
    assert_refused(solver.read_options("/dev/zero"), "not a regular file");
    assert!(std::process::Command::new("mkfifo").arg(scratch()).status().unwrap().success());
    let result = solver.read_options(scratch());
    std::fs::remove_file(scratch()).unwrap();
    assert_refused(result, "not a regular file");
}
