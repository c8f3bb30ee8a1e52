//! The shape of the source: modules import one another in no circle, and floors only from below.

use std::collections::{BTreeMap, BTreeSet};
use std::fs;
use std::path::Path;

/// The modules of this crate from the bottom up, as docs/reference/architecture.md draws them.
const FLOORS: [&str; 12] = [
    "error",
    "files monitor",
    "numerics",
    "snr",
    "source",
    "scheme compile",
    "profile",
    "keys hardware",
    "reliability",
    "design",
    "fit",
    "agree analysis export paper rare simulate",
];

/// For each top-level module, the others that it uses.
type Imports = BTreeMap<String, BTreeSet<String>>;

/// The code of all files at `path`, without comments and unit tests.
fn code(path: &Path) -> String {
    if path.file_stem().is_some_and(|name| name == "tests") {
        return String::new();
    }
    if let Ok(entries) = fs::read_dir(path) {
        return entries.map(|entry| code(&entry.unwrap().path())).collect();
    }
    let text = fs::read_to_string(path).unwrap_or_default();
    let product = text.split("#[cfg(test)]\nmod tests {").next().unwrap();
    let line = |line: &str| format!("{}\n", line.split("//").next().unwrap());
    product.lines().map(line).collect()
}

fn words(text: &str) -> impl Iterator<Item = &str> {
    text.split(|c: char| !c.is_alphanumeric() && c != '_')
        .filter(|word| !word.is_empty())
}

/// The first name of each path in `tree`, which is `a::b…` or `{a::b, c::{d, e}}…`.
fn heads(tree: &str) -> Vec<&str> {
    let (mut depth, mut starts) = (0, vec![tree]);
    for (at, sign) in tree.char_indices() {
        depth += i32::from(sign == '{') - i32::from(sign == '}');
        match (depth, sign) {
            (0, _) => break,
            (1, ',') if !tree[at + 1..].trim_start().starts_with('}') => starts.push(&tree[at..]),
            _ => {}
        }
    }
    starts
        .iter()
        .filter_map(|start| words(start).next())
        .collect()
}

/// What the modules declared in `root` use of one another. `code_of` gives the code of a module.
fn imports(root: &str, code_of: impl Fn(&str) -> String) -> Imports {
    let statements = || {
        root.split(';')
            .map(|statement| Vec::from_iter(words(statement)))
    };
    let mut homes = BTreeMap::new();
    for statement in statements() {
        if let [.., "mod", name] = statement[..] {
            homes.insert(name, name);
        }
    }
    let modules = Vec::from_iter(homes.keys().copied());
    for statement in statements() {
        if let ["pub", "use", module, ref names @ ..] = statement[..]
            && modules.contains(&module)
        {
            homes.extend(names.iter().map(|&name| (name, module)));
        }
    }
    let of_module = |&module: &&str| {
        let code = code_of(module);
        let named = code.split("crate::").skip(1).flat_map(heads);
        let used = named
            .filter_map(|name| homes.get(name))
            .filter(|&&home| home != module);
        (module.into(), used.map(|&home| home.into()).collect())
    };
    modules.iter().map(of_module).collect()
}

fn imports_of(source: &Path) -> Imports {
    let root = code(&source.join("lib.rs")) + &code(&source.join("main.rs"));
    imports(&root, |module| {
        code(&source.join(module)) + &code(&source.join(format!("{module}.rs")))
    })
}

/// The modules that lie on a circle, or import one that does.
fn circling(mut imports: Imports) -> Vec<String> {
    let is_free = |used: &BTreeSet<_>, left: &Imports| !used.iter().any(|m| left.contains_key(m));
    while let Some((free, _)) = imports.iter().find(|(_, used)| is_free(used, &imports)) {
        imports.remove(&free.clone());
    }
    imports.into_keys().collect()
}

/// The imports that do not lead to a lower floor.
fn upward(imports: &Imports) -> Vec<String> {
    let floor = |module: &str| {
        let found = FLOORS
            .iter()
            .position(|floor| words(floor).any(|name| name == module));
        found.unwrap_or_else(|| panic!("{module} is on no floor"))
    };
    let pairs = imports
        .iter()
        .flat_map(|(from, used)| used.iter().map(move |to| (from, to)));
    let wrong = pairs.filter(|(from, to)| floor(to) >= floor(from));
    wrong
        .map(|(from, to)| format!("{from} uses {to}"))
        .collect()
}

#[test]
fn no_crate_has_an_import_circle() {
    let crates = fs::read_dir(Path::new(crate::CRATE).join("..")).unwrap();
    for source in crates.map(|entry| entry.unwrap().path().join("src")) {
        let imports = imports_of(&source);
        assert!(imports.values().flatten().count() >= 5, "{source:?}");
        assert_eq!(circling(imports), [""; 0], "{source:?}");
    }
}

#[test]
fn each_floor_uses_only_those_below_it() {
    let imports = imports_of(&Path::new(crate::CRATE).join("src"));
    assert!(imports["design"].contains("profile"));
    assert_eq!(upward(&imports), [""; 0]);
}

#[test]
fn a_circle_through_a_re_export_is_found() {
    let root = "mod error; mod profile; mod design; pub use design::{Design, design};";
    let found = imports(root, |module| match module {
        "design" => "use crate::profile::Spec;".into(),
        "profile" => "use crate::{error::{Error, Kind}, Design};".into(),
        _ => String::new(),
    });
    assert_eq!(upward(&found), ["profile uses design"]);
    assert_eq!(circling(found), ["design", "profile"]);
}
