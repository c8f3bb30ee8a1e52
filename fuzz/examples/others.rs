//! Workbooks, PNG and HDF5. XML is packed as the sheet of an `.ods` or `.xlsx` file.

#![no_main]

use pufkit_fuzz::reading::{read, tolerate_caught_panics, zipped};

fn ods(content: &[u8]) -> Vec<u8> {
    zipped(&[
        (
            "mimetype",
            b"application/vnd.oasis.opendocument.spreadsheet",
        ),
        ("META-INF/manifest.xml", b"<manifest:manifest/>"),
        ("content.xml", content),
    ])
}

fn xlsx(sheet: &[u8]) -> Vec<u8> {
    let link = |kind: &str, target: &str| {
        format!(
            "<Relationships><Relationship Id='a' Type='http://schemas.openxmlformats.org/officeDocument/2006/relationships/{kind}' Target='{target}'/></Relationships>"
        )
    };
    let book = b"<workbook><sheets><sheet name='s' r:id='a'/></sheets></workbook>";
    zipped(&[
        (
            "_rels/.rels",
            link("officeDocument", "xl/workbook.xml").as_bytes(),
        ),
        ("xl/workbook.xml", book),
        (
            "xl/_rels/workbook.xml.rels",
            link("worksheet", "worksheets/s.xml").as_bytes(),
        ),
        ("xl/worksheets/s.xml", sheet),
    ])
}

libfuzzer_sys::fuzz_target!(init: tolerate_caught_panics(), |data: &[u8]| {
    if let [choice, bytes @ ..] = data {
        if bytes.starts_with(b"<table") {
            read(*choice, &ods(bytes));
        } else if bytes.starts_with(b"<") {
            read(*choice, &xlsx(bytes));
        } else if !bytes.iter().take(8).all(u8::is_ascii) || bytes.starts_with(b"PK") || bytes.starts_with(b"MATLAB") {
            read(*choice, bytes);
        }
    }
});
