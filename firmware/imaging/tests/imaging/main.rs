mod deidentification;
mod headers;
mod pictures;
mod public_files;
mod stow;
mod support;
mod text;
