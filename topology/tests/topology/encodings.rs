use encoding_rs::{KOI8_R, WINDOWS_1252};

use crate::reading::{HARBOURS, assert_refused, assert_warns, outline, read, try_read};

/// The text as other systems save it, each with the name of the change.
pub fn resaved(text: &str) -> Vec<(String, Vec<u8>)> {
    let text = text.trim_start_matches('\u{feff}').replace("\r\n", "\n");
    let mut files = Vec::new();
    for line_end in ["\n", "\r\n", "\r", " \n\n"] {
        for mark in ["", "\u{feff}"] {
            let text = format!("{mark}{}", text.replace('\n', line_end));
            let mut add =
                |encoding, bytes| files.push((format!("{encoding} {mark:?} {line_end:?}"), bytes));
            add("UTF-8", text.clone().into_bytes());
            add(
                "UTF-16LE",
                text.encode_utf16().flat_map(u16::to_le_bytes).collect(),
            );
            add(
                "UTF-16BE",
                text.encode_utf16().flat_map(u16::to_be_bytes).collect(),
            );
            if let (bytes, _, false) = WINDOWS_1252.encode(&text) {
                add("Windows-1252", bytes.into_owned());
            }
        }
    }
    files
}

#[test]
fn every_format_reads_the_same_in_every_encoding_and_line_end() {
    for (file, content, expected) in HARBOURS {
        for (change, bytes) in resaved(content) {
            let loaded =
                try_read(bytes).unwrap_or_else(|error| panic!("{file}, {change}: {error}"));
            assert_eq!(outline(&loaded.graph), expected, "{file}, {change}");
        }
    }
}

#[test]
fn a_guessed_code_page_is_said_with_a_word_to_check() {
    let warning = "line 2: this is not UTF-8, so it is read as Windows-1252; if \"Malmö\" is wrong";
    assert_warns(b"a,b\nb,Malm\xf6\n", "a:b b:a,Malmö Malmö:b", warning);
}

#[test]
fn the_encoding_that_xml_declares_is_used() {
    let xml = r#"<?xml version="1.0" encoding="KOI8-R"?><graphml><graph><node id="Омск"/></graph></graphml>"#;
    assert_eq!(outline(&read(KOI8_R.encode(xml).0)), "Омск:");
}

#[test]
fn broken_unicode_is_refused_and_not_patched() {
    assert_refused(
        b"K\xc3\xb6ln,M\xc3\xbcnster\nUlm,\xff\n",
        "line 2: it begins as UTF-8",
    );
    assert_refused(b"\xff\xfea\0 \0b", "UTF-16LE");
    assert_refused(b"\xff\xfe\0\0a\0\0\0", "UTF-32");
}

#[test]
fn no_link_is_lost_where_line_ends_are_mixed() {
    for file in [
        "1 2\r2 3\r3 4\n",
        "1 2\r2 3\n3 4\r\n",
        "graph { // a path\r1 -- 2 -- 3 -- 4 }\n",
    ] {
        assert_eq!(outline(&read(file)), "1:2 2:1,3 3:2,4 4:3", "{file:?}");
    }
}
