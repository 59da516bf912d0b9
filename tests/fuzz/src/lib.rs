//! What the targets share. Each target has `seeds`, and a `run` that asserts its properties and says
//! whether the input was accepted.

pub mod files;
pub mod peer;

/// Declares a target. It first puts its seeds into `$CORPUS`.
#[macro_export]
macro_rules! target {
    ($seeds:ident, $run:ident) => {
        libfuzzer_sys::fuzz_target!(init: $crate::plant($seeds(), $run), |input: &[u8]| {
            $run(input);
        });
    };
}

/// A seed that is refused would leave the code behind the refusal unfuzzed, so it is an error.
pub fn plant(seeds: Vec<Vec<u8>>, run: fn(&[u8]) -> bool) {
    let Some(corpus) = std::env::var_os("CORPUS").map(std::path::PathBuf::from) else { return };
    for (number, seed) in seeds.iter().enumerate() {
        std::fs::write(corpus.join(format!("seed-{number}")), seed).expect("a writable corpus");
    }
    let refused: Vec<usize> = (0..seeds.len()).filter(|&number| !run(&seeds[number])).collect();
    assert!(refused.is_empty(), "seeds {refused:?} are refused");
}

/// Parts an input, so that a record can grow or shrink with no length to keep right.
pub const SEPARATOR: &[u8] = b"\xF5\xF6\xF7";

/// Each record's first byte, and the rest of it.
pub fn records(input: &[u8]) -> impl Iterator<Item = (u8, &[u8])> {
    let mut start = 0;
    memchr::memmem::find_iter(input, SEPARATOR).chain([input.len()]).filter_map(move |end| {
        let (&kind, body) = input[std::mem::replace(&mut start, end + SEPARATOR.len())..end].split_first()?;
        Some((kind, body))
    })
}

pub fn record(kind: u8, body: &[u8]) -> Vec<u8> {
    [&[kind], body, SEPARATOR].concat()
}
