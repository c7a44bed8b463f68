//! What must hold for any input. `tests/run fuzz` looks for one that fails.

use futures_util::FutureExt;
use http::{HeaderMap, HeaderValue, Method, StatusCode, header};
use http_body_util::BodyExt;

use crate::{
    digest::DigestState,
    http::{Download, DownloadSource, disposition_filename},
};

/// The first byte is the file's size. Each line after it is one of the headers of a download.
pub fn ranges(input: &[u8]) {
    let Some((&size, lines)) = input.split_first() else { return };
    let names = [
        header::RANGE,
        header::IF_RANGE,
        header::IF_NONE_MATCH,
        header::IF_MODIFIED_SINCE,
        header::IF_MATCH,
        header::IF_UNMODIFIED_SINCE,
    ];
    let values = lines.split(|c| *c == b'\n').map(|line| HeaderValue::from_bytes(line).ok());
    let sent = names.into_iter().zip(values).filter_map(|(name, value)| Some((name, value?)));
    let request: HeaderMap = sent.filter(|(_, value)| !value.is_empty()).collect();

    let file: String = ('!'..='~').cycle().take(size.into()).collect();
    let download = Download {
        source: DownloadSource::Text(&file),
        size: size.into(),
        digests: &DigestState::default().digests(),
        modified_at: 0,
        media_type: "text/plain",
        filename: &disposition_filename(lines).unwrap_or_default(),
        inline: false,
    };
    let Some(Ok(response)) = download.respond(&Method::GET, &request).now_or_never() else { return };
    let (head, body) = response.into_parts();
    let text = |name| head.headers[name].to_str().expect("our headers are ASCII");
    let expected = match head.status {
        StatusCode::NOT_MODIFIED => return,
        StatusCode::PARTIAL_CONTENT => {
            let numbers = text(header::CONTENT_RANGE).split([' ', '-', '/']).flat_map(str::parse);
            let [first, last, all]: [usize; 3] = numbers.collect::<Vec<_>>().try_into().expect("three");
            assert!(first <= last && all == file.len());
            &file[first..=last]
        }
        _ => &file,
    };
    let body = body.collect().now_or_never().and_then(Result::ok).expect("text is at hand");
    assert_eq!(body.to_bytes(), expected);
    assert_eq!(text(header::CONTENT_LENGTH), expected.len().to_string());
    assert!(text(header::CONTENT_DISPOSITION).starts_with("attachment;"));
}

/// The first byte says how many of the rest are a stored state. The others are hashed on top of it.
pub fn digest_state(input: &[u8]) {
    let Some((stored, more)) =
        input.split_first().and_then(|(size, rest)| rest.split_at_checked((*size).into()))
    else {
        return;
    };
    let Some(mut at_once) = DigestState::decode(stored) else { return };
    assert_eq!(at_once.encode(), stored);

    let mut in_pieces = at_once.clone();
    at_once.update(more);
    for piece in more.split_inclusive(|byte| *byte == 0) {
        in_pieces.update(piece);
        in_pieces = DigestState::decode(&in_pieces.encode()).expect("we read what we write");
    }
    assert_eq!(at_once.digests(), in_pieces.digests());
}

#[test]
fn the_kept_cases_pass() {
    for (target, check) in [("ranges", ranges as fn(&[u8])), ("digest-state", digest_state)] {
        for case in std::fs::read_dir(format!("../tests/fuzz/cases/{target}")).unwrap() {
            check(&std::fs::read(case.unwrap().path()).unwrap());
        }
    }
}
