//! A small XML tree. A DOCTYPE is skipped, so nothing that it declares or points to is ever read.

use quick_xml::{
    Reader,
    events::{BytesStart, Event},
};

use super::text::entity;

const DEEPEST: usize = 200;

/// Names are compared without their prefix, and in any letter case.
#[derive(Default)]
pub(super) struct Element {
    name: String,
    attributes: Vec<(String, String)>,
    content: Vec<Node>,
}

enum Node {
    Text(String),
    Element(Element),
}

fn utf8(bytes: &[u8]) -> String {
    String::from_utf8_lossy(bytes).into_owned()
}

/// The name of the outermost element, without reading further.
pub(super) fn root_name(xml: &str) -> Option<String> {
    let mut reader = Reader::from_str(xml);
    loop {
        match reader.read_event().ok()? {
            Event::Start(tag) | Event::Empty(tag) => {
                return Some(utf8(tag.local_name().as_ref()).to_lowercase());
            }
            Event::Eof => return None,
            _ => {}
        }
    }
}

impl Element {
    /// Returns the document, whose one child is the outermost element.
    pub(super) fn parse(xml: &str) -> Result<Self, String> {
        let mut reader = Reader::from_str(xml);
        reader.config_mut().expand_empty_elements = true;
        let (mut current, mut above) = (Self::default(), Vec::new());
        loop {
            let event = reader.read_event().map_err(|error| {
                let line =
                    xml.bytes().take(reader.error_position() as usize).filter(|c| *c == b'\n').count() + 1;
                format!(
                    "the XML is damaged at line {line}: {}",
                    error.to_string().chars().take(200).collect::<String>()
                )
            })?;
            match event {
                Event::Start(_) if above.len() >= DEEPEST => {
                    return Err(format!("the XML is nested more than {DEEPEST} deep"));
                }
                Event::Start(tag) => above.push(std::mem::replace(&mut current, Self::opened(&tag))),
                Event::End(_) => {
                    let closed = std::mem::replace(&mut current, above.pop().unwrap_or_default());
                    current.content.push(Node::Element(closed));
                }
                Event::Text(text) => current.push_text(&utf8(&text)),
                Event::CData(text) => current.push_text(&utf8(&text)),
                Event::GeneralRef(name) => current.push_text(
                    &entity(&utf8(&name)).map_or_else(|| format!("&{};", utf8(&name)), String::from),
                ),
                Event::Eof if above.is_empty() => return Ok(current),
                Event::Eof => return Err("the XML ends too early".into()),
                _ => {}
            }
        }
    }

    fn opened(tag: &BytesStart) -> Self {
        let mut attributes = tag.attributes();
        let read = |attribute: quick_xml::events::attributes::Attribute| {
            let raw = utf8(&attribute.value);
            (
                utf8(attribute.key.local_name().as_ref()),
                quick_xml::escape::unescape(&raw).map_or(raw.clone(), Into::into),
            )
        };
        let attributes = attributes.with_checks(false).map_while(Result::ok).map(read).collect();
        Self { name: utf8(tag.local_name().as_ref()), attributes, content: Vec::new() }
    }

    fn push_text(&mut self, text: &str) {
        match self.content.last_mut() {
            Some(Node::Text(earlier)) => earlier.push_str(text),
            _ => self.content.push(Node::Text(text.into())),
        }
    }

    /// The elements at a path such as `Article/AuthorList/Author`. A step may be `*`.
    pub(super) fn all(&self, path: &str) -> Vec<&Self> {
        path.split('/').fold(vec![self], |found, name| {
            let children =
                found.into_iter().flat_map(|element| &element.content).filter_map(|node| match node {
                    Node::Element(child) => Some(child),
                    Node::Text(_) => None,
                });
            children.filter(|child| name == "*" || child.name.eq_ignore_ascii_case(name)).collect()
        })
    }

    /// The text of the first element at `path`, or none.
    pub(super) fn at(&self, path: &str) -> String {
        self.all(path).first().map(|element| element.text()).unwrap_or_default()
    }

    pub(super) fn attribute(&self, name: &str) -> &str {
        self.attributes.iter().find(|(key, _)| key.eq_ignore_ascii_case(name)).map_or("", |(_, value)| value)
    }

    /// With the text of the elements inside it, such as italics in a title.
    pub(super) fn text(&self) -> String {
        let piece = |node: &Node| match node {
            Node::Text(text) => text.clone(),
            Node::Element(child) => child.text(),
        };
        self.content.iter().map(piece).collect()
    }
}
