//! Compares what the code gives with a file of this folder. Each crate's `vectors` test includes it.

use serde_json::Value;

/// Bytes as the files write them.
#[allow(dead_code, reason = "some files hold only values that write themselves")]
pub fn hex(bytes: impl AsRef<[u8]>) -> String {
    format!("0x{}", hex::encode(bytes))
}

/// The file `NAME.json`.
pub fn read(name: &str) -> Value {
    let package = std::env::current_dir().unwrap();
    let mut paths = package.ancestors().map(|folder| folder.join(format!("tests/vectors/{name}.json")));
    serde_json::from_slice(&paths.find_map(|path| std::fs::read(path).ok()).expect("the file exists"))
        .unwrap()
}

/// Fails, naming the place, unless the whole file is `found`.
pub fn check(name: &str, found: Value) {
    compare(&format!("{name}.json#"), &found, &read(name));
}

fn compare(place: &str, found: &Value, stored: &Value) {
    match (found, stored) {
        (Value::Object(found), Value::Object(stored)) if found.len() == stored.len() => {
            for (key, value) in found {
                compare(&format!("{place}/{key}"), value, stored.get(key).expect(key));
            }
        }
        (Value::Array(found), Value::Array(stored)) if found.len() == stored.len() => {
            for (i, (found, stored)) in found.iter().zip(stored).enumerate() {
                compare(&format!("{place}/{i}"), found, stored);
            }
        }
        _ => assert_eq!(found, stored, "{place}"),
    }
}
