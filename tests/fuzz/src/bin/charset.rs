//! Specific Character Set: its terms, a line feed, and text.
#![no_main]

use dicom_dictionary_std::tags;
use fundusgate_fuzz::files::{EXPLICIT, LIMITS};
use fundusgate_fuzz::target;
use fundusgate_imaging::build::{item, text};
use fundusgate_imaging::{Charset, dataset};

target!(seeds, run);

fn run(input: &[u8]) -> bool {
    let Some(at) = input.iter().position(|&byte| byte == b'\n') else { return false };
    let (charset, bytes) = (Charset::parse(&String::from_utf8_lossy(&input[..at])), &input[at + 1..]);
    assert_eq!(Charset::parse(&charset.to_string()), charset);
    let name = String::from_utf8_lossy(bytes).replace('\x1B', "");
    // A name is changed only to be made to fit, and never gains a value.
    let written = dataset::write(&item([text(tags::PATIENT_NAME, &name)]), EXPLICIT, &charset);
    let read = dataset::read(&written.expect("a name always fits"), EXPLICIT, LIMITS).expect("our own bytes");
    let values = read.get(tags::PATIENT_NAME).expect("the name").value().multiplicity() as usize;
    assert!(values <= name.split('\\').count());

    let survives = |text: String| {
        charset.encode(&text).inspect(|encoded| assert_eq!(charset.decode(encoded), text)).is_some()
    };
    survives(charset.decode(bytes).replace('\x1B', "")) | survives(name)
}

fn seeds() -> Vec<Vec<u8>> {
    let both = |(terms, name): (&str, &str)| {
        let encoded = Charset::parse(terms).encode(name).expect("a name that fits");
        [encoded, name.into()].map(|bytes| [terms.as_bytes(), b"\n", &bytes].concat())
    };
    [
        ("ISO_IR 100", "Muñoz^José"),
        ("ISO_IR 192", "王^小東"),
        ("GB18030", "Wang=王^小东"),
        ("GBK", "王^小东"),
        (r"ISO 2022 IR 13\ISO 2022 IR 87\ISO 2022 IR 159", "ﾔﾏﾀﾞ=山田^太郎"),
        (r"ISO 2022 IR 6\ISO 2022 IR 149\ISO 2022 IR 58", "Hong=홍^东"),
        (r"ISO 2022 IR 144\ISO 2022 IR 126\ISO 2022 IR 148\ISO 2022 IR 166", "Иван^Διον\\Çağ ไทย"),
    ]
    .into_iter()
    .flat_map(both)
    .collect()
}
