//! The means to declare an option once: its name, default, range and meaning.

/// A set of values that can be read from text.
pub(crate) trait Kind {
    type Value;
    /// `text` is trimmed and in lower case.
    fn parse(&self, text: &str) -> Option<Self::Value>;
    fn describe(&self) -> String;
}

/// Reads a decimal number, with Fortran's `d` as another exponent letter.
fn number(text: &str) -> Option<f64> {
    let parsed = text.parse().or_else(|_| text.replacen('d', "e", 1).parse());
    parsed.ok().filter(|value: &f64| !value.is_nan())
}

/// A finite number strictly between two others.
pub(crate) struct Between(pub f64, pub f64);

pub(crate) const POSITIVE: Between = Between(0.0, f64::INFINITY);
pub(crate) const FRACTION: Between = Between(0.0, 1.0);

impl Kind for Between {
    type Value = f64;
    fn parse(&self, text: &str) -> Option<f64> {
        number(text).filter(|&value| self.0 < value && value < self.1)
    }
    fn describe(&self) -> String {
        match self {
            Self(low, f64::INFINITY) => format!("a number above {low}"),
            Self(low, high) => format!("a number strictly between {low} and {high}"),
        }
    }
}

/// A finite number that is at least the given one.
pub(crate) struct AtLeast(pub f64);

impl Kind for AtLeast {
    type Value = f64;
    fn parse(&self, text: &str) -> Option<f64> {
        number(text).filter(|&value| self.0 <= value && value.is_finite())
    }
    fn describe(&self) -> String {
        format!("a number from {}", self.0)
    }
}

/// A whole number in a closed range.
pub(crate) struct Whole(pub u64, pub u64);

impl Kind for Whole {
    type Value = u64;
    fn parse(&self, text: &str) -> Option<u64> {
        let range = self.0 as f64..=self.1 as f64;
        number(text).filter(|value| value.fract() == 0.0 && range.contains(value)).map(|v| v as u64)
    }
    fn describe(&self) -> String {
        match self {
            Self(low, u64::MAX) => format!("a whole number from {low}"),
            Self(low, high) => format!("a whole number from {low} to {high}"),
        }
    }
}

pub(crate) struct Flag;

impl Kind for Flag {
    type Value = bool;
    fn parse(&self, text: &str) -> Option<bool> {
        match text {
            "true" | "yes" | "on" | "t" | ".true." => Some(true),
            "false" | "no" | "off" | "f" | ".false." => Some(false),
            _ => Whole(0, 1).parse(text).map(|bit| bit == 1),
        }
    }
    fn describe(&self) -> String {
        "true or false".into()
    }
}

/// One of a list of words.
pub(crate) struct Choice<T: 'static>(pub &'static [(&'static str, T)]);

impl<T: Copy> Kind for Choice<T> {
    type Value = T;
    fn parse(&self, text: &str) -> Option<T> {
        self.0.iter().find(|(word, _)| *word == text).map(|&(_, value)| value)
    }
    fn describe(&self) -> String {
        let words: Vec<&str> = self.0.iter().map(|&(word, _)| word).collect();
        format!("one of {}", words.join(", "))
    }
}

/// A value of another kind, or a word that stands for none. So does infinity.
pub(crate) struct OrWord<K>(pub K, pub &'static str);

impl<K: Kind> Kind for OrWord<K> {
    type Value = Option<K::Value>;
    fn parse(&self, text: &str) -> Option<Self::Value> {
        if text == self.1 || number(text) == Some(f64::INFINITY) {
            return Some(None);
        }
        self.0.parse(text).map(Some)
    }
    fn describe(&self) -> String {
        format!("{}, or {}", self.0.describe(), self.1)
    }
}

/// A struct of options, as declared by [`option_group!`].
pub(crate) trait Group {
    fn names(&self) -> &'static [&'static str];
    /// `None` if the name is not of this group; otherwise, on refusal, the values it takes.
    fn set(&mut self, name: &str, text: &str) -> Option<Result<(), String>>;
    /// Name, default, values and meaning of each option, for the manual.
    #[cfg(test)]
    fn rows(&self) -> Vec<[String; 4]>;
}

/// Declares a struct of options. Each entry is a doc comment, which the manual repeats, and
/// `field: Type = "name", "default", Kind;`.
macro_rules! option_group {
    ($group:ident { $($(#[doc = $doc:literal])+
        $field:ident: $type:ty = $name:literal, $default:literal, $kind:expr;)+ }) => {
        #[derive(Clone)]
        pub(crate) struct $group {
            $($(#[doc = $doc])+ pub $field: $type,)+
        }

        impl Default for $group {
            fn default() -> Self {
                use $crate::options::table::Kind;
                Self { $($field: $kind.parse($default).expect("a default is in range"),)+ }
            }
        }

        impl $crate::options::table::Group for $group {
            fn names(&self) -> &'static [&'static str] {
                &[$($name),+]
            }

            fn set(&mut self, name: &str, text: &str) -> Option<Result<(), String>> {
                use $crate::options::table::Kind;
                match name {
                    $($name => Some(match $kind.parse(text) {
                        Some(value) => {
                            self.$field = value;
                            Ok(())
                        }
                        None => Err($kind.describe()),
                    }),)+
                    _ => None,
                }
            }

            #[cfg(test)]
            fn rows(&self) -> Vec<[String; 4]> {
                use $crate::options::table::Kind;
                vec![$([
                    $name.into(),
                    $default.into(),
                    $kind.describe(),
                    concat!($($doc),+).trim().into(),
                ]),+]
            }
        }
    };
}
pub(crate) use option_group;
