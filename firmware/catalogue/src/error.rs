//! What can be wrong with a programme's language files.

use std::path::PathBuf;

/// Why a language file, or one entry of it, is not used.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum LanguageError {
    /// The folder or a file cannot be read as text.
    #[error(transparent)]
    Unreadable(#[from] fundusgate_text::Error),
    /// A `.po` file is not named for a language.
    #[error("{} is not used: name it by its language's code, such as sw.po or pt-BR.po", .0.display())]
    Misnamed(PathBuf),
    /// An earlier file has the same code.
    #[error("{} is not used: another file is for the same language, so remove one", .0.display())]
    Repeated(PathBuf),
    /// The file translates nothing, and its language is not built in.
    #[error("{} is not used: it has no finished translation", .0.display())]
    Empty(PathBuf),
    /// The file is not in the PO format, so none of it is used.
    #[error("{}: line {line}: {mistake}. The file is not used", path.display())]
    Malformed { path: PathBuf, line: usize, mistake: Mistake },
    /// One entry's blanks differ from those of its English. The rest of the file is used.
    #[error(
        "{}: line {line}: the translation needs each {{}} of the English, or {{0}}, {{1}} and so on for another \
         order. This entry is not used",
        path.display()
    )]
    WrongBlanks { path: PathBuf, line: usize },
}

/// What is wrong with a line of a PO file.
#[derive(Clone, Copy, Debug, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
pub enum Mistake {
    #[error("a line starts with msgctxt, msgid, msgstr, a quote or #")]
    UnknownKeyword,
    #[error("an entry is a msgid followed by one msgstr")]
    OutOfOrder,
    #[error("text goes between two quotes, and a quote inside it is written \\\"")]
    Quotes,
    #[error("a backslash is written \\\\")]
    Escape,
    #[error("the encoding is unknown, so save the file as UTF-8")]
    Encoding,
    #[error("X-Model-Translated is yes or no")]
    ModelTranslated,
}
