//! Links to the programme's viewer.

use fundusgate_fleet::viewer::{BadTemplate, ViewerUrl};

fn parse(text: &str) -> Result<ViewerUrl, BadTemplate> {
    text.to_owned().try_into()
}

#[test]
fn values_stay_in_their_place() {
    let url = parse("https://v.example/{box}/?s={study_instance_uid}#{patient}").unwrap();
    assert_eq!(
        url.of("é {patient}", "1.2&a=b", "../#"),
        "https://v.example/%C3%A9%20%7Bpatient%7D/?s=1.2%26a%3Db#..%2F%23"
    );
}

#[test]
fn a_template_that_cannot_work_is_refused() {
    for (text, fault) in [
        ("https://v.example/{study}", BadTemplate::UnknownPlaceholder),
        ("javascript:open('{study_instance_uid}')", BadTemplate::NotHttp),
        ("v.example/{study_instance_uid}", BadTemplate::NotHttp),
        ("https://v.example/{box}", BadTemplate::NoStudy),
    ] {
        assert_eq!(parse(text).unwrap_err(), fault);
    }
}
