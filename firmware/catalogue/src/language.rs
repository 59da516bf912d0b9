//! A language that the page and the reports can speak.

use std::sync::LazyLock;

use serde::{Deserialize, Deserializer, Serialize, Serializer, de};

use crate::{Translation, common};

static SPANISH: LazyLock<Translation> = LazyLock::new(|| built_in("es", include_str!("../po/es.po")));
static FRENCH: LazyLock<Translation> = LazyLock::new(|| built_in("fr", include_str!("../po/fr.po")));
static HINDI: LazyLock<Translation> = LazyLock::new(|| built_in("hi", include_str!("../po/hi.po")));

/// A test holds these files to be whole.
fn built_in(code: &str, text: &str) -> Translation {
    Translation::parse(code, text).unwrap_or_default().0
}

/// A built-in language, or one from a programme's file.
///
/// Two are equal if their codes are. It is serialised as its code, and only a built-in one can be
/// read back: look any other up with [`Languages::find`](crate::Languages::find).
#[derive(Clone, Copy, Debug, Default, Eq)]
pub enum Language {
    #[default]
    English,
    Spanish,
    French,
    Hindi,
    /// A programme's file. What it lacks comes from the built-in language of its code, or from English.
    Loaded(&'static Translation),
}

impl Language {
    /// The built-in languages.
    pub const ALL: [Self; 4] = [Self::English, Self::Spanish, Self::French, Self::Hindi];

    /// The BCP 47 tag, such as `es` or `pt-BR`.
    pub fn code(self) -> &'static str {
        match self {
            Self::English => "en",
            Self::Spanish => "es",
            Self::French => "fr",
            Self::Hindi => "hi",
            Self::Loaded(file) => &file.code,
        }
    }

    /// The built-in language with this code, in either case.
    pub fn from_code(code: &str) -> Option<Self> {
        Self::ALL.into_iter().find(|language| language.code().eq_ignore_ascii_case(code))
    }

    /// What its speakers call it, or its code if its file does not say.
    pub fn own_name(self) -> &'static str {
        match self {
            Self::English => "English",
            Self::Spanish => "Español",
            Self::French => "Français",
            Self::Hindi => "हिन्दी",
            Self::Loaded(file) => (file.own_name.as_deref())
                .unwrap_or_else(|| Self::from_code(&file.code).map_or(&file.code, Self::own_name)),
        }
    }

    /// Whether most of its letters are of a script such as Arabic or Hebrew.
    pub fn is_right_to_left(self) -> bool {
        matches!(self, Self::Loaded(file) if file.is_right_to_left)
    }

    /// The notice to show wherever a model-translated language is used.
    pub fn notice(self) -> Option<&'static str> {
        let is_model_translated = self.files().find_map(|file| file.is_model_translated)?;
        is_model_translated.then(|| common::MODEL_TRANSLATED.of(self))
    }

    pub(crate) fn translate(self, context: &str, english: &str) -> Option<&'static str> {
        self.files().find_map(|file| file.get(context, english))
    }

    /// The built-in language that this is, corrects, or is a regional form of.
    pub(crate) fn base(self) -> Option<Self> {
        self.code().split('-').next().and_then(Self::from_code)
    }

    /// Where its words are looked for, in order.
    fn files(self) -> impl Iterator<Item = &'static Translation> {
        let own = if let Self::Loaded(file) = self { Some(file) } else { None };
        own.into_iter().chain(match self.base() {
            Some(Self::Spanish) => Some(&*SPANISH),
            Some(Self::French) => Some(&*FRENCH),
            Some(Self::Hindi) => Some(&*HINDI),
            Some(Self::English | Self::Loaded(_)) | None => None,
        })
    }
}

impl PartialEq for Language {
    fn eq(&self, other: &Self) -> bool {
        self.code() == other.code()
    }
}

impl Serialize for Language {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        serializer.serialize_str(self.code())
    }
}

impl<'de> Deserialize<'de> for Language {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        let code = String::deserialize(deserializer)?;
        Self::from_code(&code).ok_or_else(|| de::Error::unknown_variant(&code, &["en", "es", "fr", "hi"]))
    }
}
