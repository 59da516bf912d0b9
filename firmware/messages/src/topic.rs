//! Topics are `fundusgate/v1/<device id>/<leaf>`.

const ROOT: &str = "fundusgate/v1/";

/// The topic of one box's leaf, such as `health` or `reply/42`.
pub fn join(device: &str, leaf: &str) -> String {
    format!("{ROOT}{device}/{leaf}")
}

/// A topic's device id and leaf, or `None` if it is not a box's topic.
pub fn split(topic: &str) -> Option<(&str, &str)> {
    topic.strip_prefix(ROOT)?.split_once('/').filter(|(device, _)| is_name(device))
}

/// Whether a name is safe as one level of a topic, and in a log line.
pub fn is_name(name: &str) -> bool {
    let allowed = |c: char| !c.is_control() && !"/+#".contains(c);
    (1..=64).contains(&name.chars().count()) && name.chars().all(allowed) && name.trim() == name
}
