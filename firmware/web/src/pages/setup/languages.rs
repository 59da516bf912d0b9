//! Adding a programme's own language.

use anyhow::{Context as _, ensure};
use fundusgate_catalogue::{Languages, setup, visit};
use fundusgate_config::languages_folder;
use fundusgate_runtime::Action;
use fundusgate_store::write_durably;
use maud::{Markup, html};

use crate::answer::{Answer, PageError, Reply};
use crate::forms;
use crate::request::Request;

const LARGEST_FILE: u64 = 2 << 20;

pub fn form(request: &Request) -> Markup {
    let names: Vec<_> =
        request.site.runtime.languages.all().iter().map(|language| language.own_name()).collect();
    html! {
        p { (names.join(" · ")) }
        (forms::upload(request, "/setup/language", html! {}, setup::LANGUAGE_FILE, setup::ADD))
    }
}

pub fn add(request: &Request) -> Reply {
    let name = install(request).map_err(|fault| PageError::invalid(visit::NOT_UPLOADED).with(fault))?;
    request.audit(Action::SavedSetting, None, &format!("language {name}"));
    request.site.control.request_reload();
    Answer::redirect("/setup?saved=1")
}

/// The file is tried in a folder of its own first, so that a bad one replaces nothing.
fn install(request: &Request) -> anyhow::Result<String> {
    let file = request.file(LARGEST_FILE)?;
    // Notepad adds `.txt`.
    let plain = |name: &str| name.to_lowercase().trim_end_matches(".txt").replace('_', "-");
    let name = plain(&file.name);
    let is_code = |code: &str| {
        (1..40).contains(&code.len()) && code.chars().all(|each| each.is_ascii_alphanumeric() || each == '-')
    };
    ensure!(
        name.strip_suffix(".po").is_some_and(is_code),
        "name the file by its language's code, such as sw.po or pt-BR.po"
    );
    let (content, trial) =
        (std::fs::read(&file.path)?, tempfile::tempdir_in(request.store().scratch_directory())?);
    std::fs::write(trial.path().join(&name), &content)?;
    if let Some(fault) = Languages::load(trial.path()).1.first() {
        anyhow::bail!(fault.to_string().replace(&format!("{}/", trial.path().display()), ""));
    }
    let folder = languages_folder(&request.site.control.config_path);
    let mut present = folder.read_dir().into_iter().flatten().flatten().map(|entry| entry.file_name());
    let replaced =
        present.find(|other| plain(&other.to_string_lossy()) == name).unwrap_or(name.clone().into());
    std::fs::create_dir_all(&folder)
        .and_then(|()| write_durably(&folder.join(replaced), &content))
        .with_context(|| format!("cannot write in {}", folder.display()))?;
    Ok(name)
}
