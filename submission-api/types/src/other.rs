//! The members of a request that its type does not have.

use std::{collections::BTreeMap, fmt};

use serde::{
    Deserialize, Deserializer,
    de::{Error, MapAccess, SeqAccess, Visitor},
};

/// DSpace's clients send many that are harmless. The server looks through them, and refuses any that
/// would restrict, replace or hide something.
pub type OtherMembers = BTreeMap<String, OtherValue>;

/// Any JSON. An object is a list of pairs, which is small, and keeps both members if a name comes twice.
#[derive(Clone, Debug)]
pub enum OtherValue {
    Null,
    Flag(bool),
    Number(f64),
    Text(String),
    List(Box<[OtherValue]>),
    Object(Box<[(String, OtherValue)]>),
}

// A derived untagged enum would copy a value once for each level that it is nested in.
impl<'de> Deserialize<'de> for OtherValue {
    fn deserialize<D: Deserializer<'de>>(input: D) -> Result<Self, D::Error> {
        input.deserialize_any(AnyJson)
    }
}

struct AnyJson;

impl<'de> Visitor<'de> for AnyJson {
    type Value = OtherValue;

    fn expecting(&self, out: &mut fmt::Formatter) -> fmt::Result {
        out.write_str("any JSON")
    }

    fn visit_unit<E: Error>(self) -> Result<OtherValue, E> {
        Ok(OtherValue::Null)
    }

    fn visit_bool<E: Error>(self, flag: bool) -> Result<OtherValue, E> {
        Ok(OtherValue::Flag(flag))
    }

    fn visit_i64<E: Error>(self, number: i64) -> Result<OtherValue, E> {
        self.visit_f64(number as f64)
    }

    fn visit_u64<E: Error>(self, number: u64) -> Result<OtherValue, E> {
        self.visit_f64(number as f64)
    }

    fn visit_f64<E: Error>(self, number: f64) -> Result<OtherValue, E> {
        Ok(OtherValue::Number(number))
    }

    fn visit_str<E: Error>(self, text: &str) -> Result<OtherValue, E> {
        Ok(OtherValue::Text(text.into()))
    }

    fn visit_seq<A: SeqAccess<'de>>(self, mut list: A) -> Result<OtherValue, A::Error> {
        let entries = std::iter::from_fn(|| list.next_element().transpose());
        entries.collect::<Result<_, _>>().map(OtherValue::List)
    }

    fn visit_map<A: MapAccess<'de>>(self, mut object: A) -> Result<OtherValue, A::Error> {
        let members = std::iter::from_fn(|| object.next_entry().transpose());
        members.collect::<Result<_, _>>().map(OtherValue::Object)
    }
}
