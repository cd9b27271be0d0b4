//! The files of a run can be read one after another.

use std::collections::BTreeMap;
use std::path::Path;

#[test]
fn no_file_under_plan_or_apply_imports_another_in_a_circle() {
    for folder in ["plan", "apply"] {
        let mut imports = BTreeMap::new();
        for file in
            Path::new(env!("CARGO_MANIFEST_DIR")).join("src").join(folder).read_dir().unwrap()
        {
            let path = file.unwrap().path();
            let Ok(text) = std::fs::read_to_string(&path) else { continue };
            let code = text.split("#[cfg(test)]").next().unwrap();
            assert!(!code.contains(&format!("crate::{folder}::")), "{path:?} goes through mod.rs");
            let name = |rest: &str| rest.split([':', ';']).next().unwrap().to_owned();
            let others = Vec::from_iter(code.split("super::").skip(1).map(name));
            imports.insert(path.file_stem().unwrap().to_str().unwrap().to_owned(), others);
        }
        // Files that import none of the rest are taken away. Only a circle cannot be.
        while let Some(leaf) = (imports.iter())
            .find(|(_, others)| others.iter().all(|other| !imports.contains_key(other)))
            .map(|(name, _)| name.clone())
        {
            imports.remove(&leaf);
        }
        assert_eq!(imports, BTreeMap::new());
    }
}
