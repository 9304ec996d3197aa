//! Files as people really save them.

use crate::support::world::zkams_in;
use crate::support::{files_in, run};
use serde_json::{Value, json};
use std::path::Path;
use zkams::issuer::{Request, bulk};
use zkams_credential::{Credential, SigningKey};

fn holder(number: u16) -> String {
    Request::new(&SigningKey::from_bytes(&zkams_types::hash::word(&number.to_be_bytes())).public()).holder
}

fn utf16(text: &str) -> Vec<u8> {
    format!("\u{feff}{text}").encode_utf16().flat_map(u16::to_le_bytes).collect()
}

fn read_rows(folder: &Path, bytes: impl AsRef<[u8]>) -> Result<Vec<String>, String> {
    std::fs::write(folder.join("people.csv"), bytes).unwrap();
    let rows = bulk::read(&folder.join("people.csv"), 7).map_err(|error| error.to_string())?;
    let describe = |(line, _, row): bulk::Row| match row {
        Ok(row) => format!(
            "{} {} {} {}",
            row.identifier,
            Request::new(&row.holder).holder,
            row.valid_until,
            json!(row.attributes)
        ),
        Err(cause) => format!("line {line}: {cause}"),
    };
    Ok(rows.into_iter().map(describe).collect())
}

#[test]
fn a_csv_file_means_the_same_however_it_is_saved() {
    let (folder, a, b) = (tempfile::tempdir().unwrap(), holder(1), holder(2));
    let plain = format!("id,holder,valid_until,name\nÉ-1,{a},2099-04-30,Zoë\n007,{b},,Li\n");
    let expected =
        vec![format!("É-1 {a} 4081276799 {{\"name\":\"Zoë\"}}"), format!("007 {b} 7 {{\"name\":\"Li\"}}")];
    for variant in [
        plain.clone().into_bytes(),
        format!("\u{feff}{}", plain.replace('\n', "\r\n")).into_bytes(),
        utf16(&plain.replace(',', "\t")),
        format!("sep=;\nMembers, spring term\n\n{}\n;;;\n\n", plain.replace(',', ";")).into_bytes(),
        format!(
            "name, Valid Until ,Holder Key,ID\n\"Zoe\u{308}\",30/04/2099,{},E\u{301}-1\n\nLi,,{b},007",
            a[2..].to_uppercase()
        )
        .into_bytes(),
    ] {
        assert_eq!(read_rows(folder.path(), variant).as_ref(), Ok(&expected));
    }

    let bad = read_rows(folder.path(), format!("Title\r\n\r\nid,holder,expires\r\n\r\n1,{a},03/04/2027\r\n1.23457E+11,{a}\r\n3,0x12\r\n4,{a},,extra")).unwrap();
    for (row, cause) in bad.iter().zip([
        "line 5: \"03/04/2027\" is ambiguous",
        "line 6: a spreadsheet has rounded",
        "line 7: the holder's key",
        "line 8: column 4",
    ]) {
        assert!(row.starts_with(cause), "{row}");
    }
    assert!(
        read_rows(folder.path(), "id,holder,Identifier\n")
            .unwrap_err()
            .contains("line 1: the column \"Identifier\" stands twice")
    );
    assert!(read_rows(folder.path(), "name,key\n").unwrap_err().contains("no header row"));
    assert!(read_rows(folder.path(), b"id,holder\nZo\xeb,1").unwrap_err().contains("line 2 is not UTF-8"));
    assert!(
        read_rows(folder.path(), vec![b'a'; bulk::MAX_LEN as usize + 1]).unwrap_err().contains("larger than")
    );
}

#[test]
fn a_bulk_run_reports_each_bad_row_and_issues_nothing_twice() {
    let folder = tempfile::tempdir().unwrap();
    let mut rows: Vec<_> = (0..2_000).map(|number| format!("person {number},{}", holder(number))).collect();
    rows.extend([
        format!("PERSON  7,{}", holder(9_000)),
        "=cmd|' /c calc'!A0\u{1b}[2J,nonsense".into(),
        format!("../../escape,{}", holder(9_001)),
    ]);
    std::fs::write(folder.path().join("people.csv"), format!("id,holder\n{}", rows.join("\n"))).unwrap();
    run(&mut zkams_in(folder.path(), "issuer new")).ok();
    let issue = || {
        let finished = run(&mut zkams_in(folder.path(), "issuer issue --csv people.csv --out out --json"));
        assert_eq!(finished.code, Some(2));
        let report: Value = serde_json::from_str(&finished.stdout).unwrap();
        let mut files = files_in(&folder.path().join("out"));
        files.sort();
        files.retain(|path| !path.ends_with("report.csv"));
        (
            ["issued", "alreadyIssued", "duplicates", "invalid"].map(|count| report[count].as_u64().unwrap()),
            files.iter().map(|path| std::fs::read_to_string(path).unwrap()).collect::<Vec<_>>(),
        )
    };
    let (counts, credentials) = issue();
    assert_eq!((counts, credentials.len()), ([2_001, 0, 1, 1], 2_001));
    Credential::from_json(&credentials[0]).unwrap();
    // As if the first run had been killed before it wrote anything.
    std::fs::remove_dir_all(folder.path().join("out")).unwrap();
    assert_eq!(issue(), ([0, 2_001, 1, 1], credentials));

    let report = std::fs::read_to_string(folder.path().join("out/report.csv")).unwrap();
    assert!(
        report.contains("\n2002,PERSON  7,duplicate,")
            && report.contains("\n2003,'=cmd")
            && !report.contains('\u{1b}'),
        "{}",
        &report[report.len() - 400..]
    );
    let text = run(&mut zkams_in(folder.path(), "issuer issue --csv people.csv --out out")).stdout;
    assert!(text.contains("line 2002:") && text.contains("line 2003:") && !text.contains('\u{1b}'));
}

#[test]
fn requests_and_credentials_mean_the_same_however_they_are_saved() {
    let folder = tempfile::tempdir().unwrap();
    let (zkams, write) = (
        |arguments: &str| run(&mut zkams_in(folder.path(), arguments)),
        |name: &str, bytes: Vec<u8>| std::fs::write(folder.path().join(name), bytes).unwrap(),
    );
    zkams("issuer new").ok();
    zkams("wallet new").ok();
    let request = zkams("wallet request --json").json();
    write(
        "request",
        utf16(&format!(
            "{{\r\n\t\"version\": 1,\r\n\t\"holder\": \"{}\",\r\n\t\"type\": {}\r\n}}",
            request["holder"].as_str().unwrap()[2..].to_uppercase(),
            request["type"]
        )),
    );
    let credential =
        zkams("issuer issue --json --id 1 --request request --attribute name=Zoë\u{1b}[31m\u{9b}").json();

    let mut reordered: Vec<_> =
        credential.as_object().unwrap().iter().map(|(key, value)| format!("{key:?} :\t{value:#}")).collect();
    reordered.reverse();
    for variant in [
        utf16(&credential.to_string()),
        format!("\u{feff}{{{}}}\n", reordered.join(",\n")).replace('\n', "\r\n").into_bytes(),
    ] {
        write("credential", variant);
        let imported = zkams("wallet import credential --json").ok();
        assert!(!imported.stdout.contains(['\u{1b}', '\u{9b}']));
        assert_eq!(imported.json()["attributes"], json!({ "name": "Zoë\u{1b}[31m\u{9b}" }));
    }
    write("credential", format!("{{\n\"issuer\": 1,\n{}", &credential.to_string()[1..]).into_bytes());
    zkams("wallet import credential").fails(2, "the key \"issuer\" stands twice at line 3");
    write("credential", "[".repeat(10_000).into_bytes());
    zkams("wallet import credential").fails(2, "nested more than 32 deep");
    zkams("wallet import /dev/zero").fails(2, "larger than");
}
