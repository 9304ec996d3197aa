//! Reads JSON that has only one meaning. Two readers may resolve a duplicate key differently, and
//! RFC 8785 rounds a large integer, so a signature would cover neither. Both are errors here.

use serde::de::{DeserializeSeed, Deserializer, Error, MapAccess, SeqAccess, Visitor};
use serde_json::Value;
use std::collections::HashSet;

/// The deepest nesting that is read.
pub const MAX_DEPTH: usize = 32;

/// Parses a JSON text. An error names the place.
pub fn parse(text: &str) -> Result<Value, serde_json::Error> {
    // The check builds no value: under serde_json's `arbitrary_precision`, which other crates turn
    // on, a visitor sees some numbers as maps.
    Strict { depth: 0 }.deserialize(&mut serde_json::Deserializer::from_str(text))?;
    let value = serde_json::from_str(text)?;
    match inexact_number(&value) {
        Some(number) => Err(Error::custom(format_args!("{number} is 2^53 or more, and must be a string"))),
        None => Ok(value),
    }
}

fn inexact_number(value: &Value) -> Option<&Value> {
    match value {
        Value::Number(number) if number.as_f64().is_none_or(|number| number.abs() >= 2f64.powi(53)) => {
            Some(value)
        }
        Value::Array(items) => items.iter().find_map(inexact_number),
        Value::Object(fields) => fields.values().find_map(inexact_number),
        _ => None,
    }
}

/// Checks the depth and the keys.
#[derive(Clone, Copy)]
struct Strict {
    depth: usize,
}

impl Strict {
    fn deeper<E: Error>(self) -> Result<Self, E> {
        if self.depth == MAX_DEPTH {
            return Err(E::custom(format_args!("nested more than {MAX_DEPTH} deep")));
        }
        Ok(Self { depth: self.depth + 1 })
    }
}

impl<'de> DeserializeSeed<'de> for Strict {
    type Value = ();

    fn deserialize<D: Deserializer<'de>>(self, deserializer: D) -> Result<(), D::Error> {
        deserializer.deserialize_any(self)
    }
}

macro_rules! accept {
    ($($method:ident($($type:ty)?)),*) => {$(
        fn $method<E: Error>(self $(, _: $type)?) -> Result<(), E> {
            Ok(())
        }
    )*};
}

impl<'de> Visitor<'de> for Strict {
    type Value = ();

    fn expecting(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.write_str("JSON")
    }

    accept!(visit_unit(), visit_bool(bool), visit_i64(i64), visit_u64(u64), visit_f64(f64), visit_str(&str));

    fn visit_seq<A: SeqAccess<'de>>(self, mut access: A) -> Result<(), A::Error> {
        let inner = self.deeper()?;
        while access.next_element_seed(inner)?.is_some() {}
        Ok(())
    }

    fn visit_map<A: MapAccess<'de>>(self, mut access: A) -> Result<(), A::Error> {
        let (inner, mut keys) = (self.deeper()?, HashSet::new());
        while let Some(key) = access.next_key::<String>()? {
            if let Some(key) = keys.replace(key) {
                return Err(A::Error::custom(format_args!("the key {key:?} stands twice")));
            }
            access.next_value_seed(inner)?;
        }
        Ok(())
    }
}

#[cfg(test)]
mod tests {
    #[test]
    fn numbers_have_their_rfc_8785_form_however_they_are_written() {
        let value = super::parse(r#"{"b": [1.50, 1e3, 12.0, -0.0, 1E-7], "a": null}"#).unwrap();
        assert_eq!(
            serde_json_canonicalizer::to_string(&value).unwrap(),
            r#"{"a":null,"b":[1.5,1000,12,0,1e-7]}"#
        );
    }
}
