//! The committed header, and panics, which no C program can cause at will.

#[test]
fn the_committed_header_is_current() {
    let path = concat!(env!("CARGO_MANIFEST_DIR"), "/include/vineq.h");
    let generated = include_str!(concat!(env!("OUT_DIR"), "/vineq.h"));
    if std::env::var_os("VINEQ_REGENERATE").is_some() {
        std::fs::write(path, generated).unwrap();
    }
    let committed = std::fs::read_to_string(path).unwrap();
    assert!(committed.lines().eq(generated.lines()), "vineq.h is stale: run `make regenerate`");
}
