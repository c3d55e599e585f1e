//! The means to declare an option once: its name, default, range and meaning.

/// A set of values that an option can take.
pub(crate) trait Kind {
    type Value;
    fn parse(&self, given: Given) -> Option<Self::Value>;
    fn describe(&self) -> String;
}

/// A value as the user gave it.
#[derive(Clone, Copy)]
pub(crate) enum Given<'g> {
    /// Trimmed and in lower case.
    Text(&'g str),
    Number(f64),
}

impl Given<'_> {
    /// Text may have Fortran's `d` as its exponent letter.
    fn number(self) -> Option<f64> {
        let number = match self {
            Self::Text(text) => text.parse().or_else(|_| text.replacen('d', "e", 1).parse()).ok(),
            Self::Number(number) => Some(number),
        };
        number.filter(|number: &f64| !number.is_nan())
    }

    fn is(self, word: &str) -> bool {
        matches!(self, Self::Text(text) if text == word)
    }
}

/// A finite number strictly between two others.
pub(crate) struct Between(pub f64, pub f64);

pub(crate) const POSITIVE: Between = Between(0.0, f64::INFINITY);
pub(crate) const FRACTION: Between = Between(0.0, 1.0);

impl Kind for Between {
    type Value = f64;
    fn parse(&self, given: Given) -> Option<f64> {
        given.number().filter(|&value| self.0 < value && value < self.1)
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
    fn parse(&self, given: Given) -> Option<f64> {
        given.number().filter(|&value| self.0 <= value && value.is_finite())
    }
    fn describe(&self) -> String {
        format!("a number from {}", self.0)
    }
}

/// A whole number in a closed range.
pub(crate) struct Whole(pub u64, pub u64);

impl Kind for Whole {
    type Value = u64;
    fn parse(&self, given: Given) -> Option<u64> {
        let range = self.0 as f64..=self.1 as f64;
        given
            .number()
            .filter(|value| *value == *value as u64 as f64 && range.contains(value))
            .map(|v| v as u64)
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
    fn parse(&self, given: Given) -> Option<bool> {
        match given {
            Given::Text("true" | "yes" | "on" | "t" | ".true.") => Some(true),
            Given::Text("false" | "no" | "off" | "f" | ".false.") => Some(false),
            _ => Whole(0, 1).parse(given).map(|bit| bit == 1),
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
    fn parse(&self, given: Given) -> Option<T> {
        self.0.iter().find(|(word, _)| given.is(word)).map(|&(_, value)| value)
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
    fn parse(&self, given: Given) -> Option<Self::Value> {
        if given.is(self.1) || given.number() == Some(f64::INFINITY) {
            return Some(None);
        }
        self.0.parse(given).map(Some)
    }
    fn describe(&self) -> String {
        format!("{}, or {}", self.0.describe(), self.1)
    }
}

/// A struct of options, as declared by [`option_group!`].
pub(crate) trait Group {
    fn names(&self) -> &'static [&'static str];
    /// `None` if the name is not of this group; otherwise, on refusal, the values it takes.
    fn set(&mut self, name: &str, given: Given) -> Option<Result<(), String>>;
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
                Self { $($field: $kind.parse($crate::options::table::Given::Text($default)).expect("a default is in range"),)+ }
            }
        }

        impl $crate::options::table::Group for $group {
            fn names(&self) -> &'static [&'static str] {
                &[$($name),+]
            }

            fn set(&mut self, name: &str, given: $crate::options::table::Given) -> Option<Result<(), String>> {
                use $crate::options::table::Kind;
                match name {
                    $($name => Some(match $kind.parse(given) {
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
