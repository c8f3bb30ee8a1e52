//! The files in `golden/` stand for those in users' hands: every later release must read them and
//! give the same keys. A failure here is mended in the code, never by writing new files. Only the
//! `.vectors` may be exported anew, when the simulation behind them changes. All readouts are
//! simulated, and the figures in the profiles describe no product.

use std::collections::HashMap;
use std::fs;
use std::ops::ControlFlow;
use std::path::Path;

use chacha20poly1305::{AeadInOut, KeyInit, XChaCha20Poly1305};
use hkdf::Hkdf;
use pufkit::simulate::{Job, JobOptions, Simulator, Tally};
use pufkit::{Error, ErrorKind, HelperData, Key, Profile, Readout, Secret, Snr, export};
use pufkit_coding::polar::sc;
use pufkit_core::ct;
use sha2::{Digest, Sha256};

const DEVICE_PROFILES: [&str; 6] = [
    "syndrome",
    "conversion",
    "fitted",
    "cosines",
    "elements",
    "spikes",
];
const HOST_PROFILES: [&str; 4] = ["permutation", "bicm", "shaped", "matcher"];

fn golden(name: &str, extension: &str) -> Vec<u8> {
    let folder = Path::new(crate::CRATE).join("tests/golden");
    fs::read(folder.join(name).with_extension(extension)).unwrap()
}

fn text(name: &str, extension: &str) -> String {
    String::from_utf8(golden(name, extension)).unwrap()
}

fn profile(name: &str) -> Profile {
    Profile::from_bytes(&golden(name, "bin")).unwrap()
}

/// The secret from the golden readout, which the host's profiles share.
fn reproduce(name: &str, helper: Vec<u8>) -> Result<Secret, Error> {
    let lines = text(
        if HOST_PROFILES.contains(&name) {
            "host"
        } else {
            name
        },
        "txt",
    );
    let values: Vec<f32> = lines.lines().map(|line| line.parse().unwrap()).collect();
    let helper = HelperData::from_bytes(helper);
    Ok(pufkit::reproduce(&profile(name), &helper, &Readout::new(&values), None)?.secret)
}

struct Vector(HashMap<String, String>);

impl Vector {
    fn all(text: &str) -> Vec<Self> {
        let field = |line: &str| line.split_once(" = ").map(|(a, b)| (a.into(), b.into()));
        let vector = |block: &str| Self(block.lines().filter_map(field).collect());
        let vectors: Vec<_> = text.split("\n\n").skip(1).map(vector).collect();
        assert!(!vectors.is_empty());
        vectors
    }

    fn bytes(&self, name: &str) -> Vec<u8> {
        hex::decode(&self.0[name]).unwrap()
    }

    fn numbers(&self, name: &str) -> Vec<f64> {
        self.0[name]
            .split(' ')
            .map(|word| word.parse().unwrap())
            .collect()
    }

    fn small(&self, name: &str) -> Vec<u8> {
        self.numbers(name)
            .into_iter()
            .map(|number| number as u8)
            .collect()
    }

    /// A random source that gives the bytes of the field `name`.
    fn replay(&self, name: &str) -> impl FnMut(&mut [u8]) -> std::io::Result<()> + use<> {
        let mut stream = std::io::Cursor::new(self.bytes(name));
        move |bytes| std::io::Read::read_exact(&mut stream, bytes)
    }
}

#[test]
fn both_forms_of_each_profile_read_and_write_as_they_did() {
    for name in DEVICE_PROFILES
        .into_iter()
        .chain(HOST_PROFILES)
        .chain(["sram"])
    {
        let from_json = Profile::from_bytes(&golden(name, "json")).unwrap();
        assert_eq!(from_json.as_bytes(), golden(name, "bin"), "{name}");
        assert_eq!(profile(name).to_json(), text(name, "json"), "{name}");
    }
}

#[test]
fn each_helper_gives_its_key_and_opens_its_wrapped_secret() {
    for name in DEVICE_PROFILES
        .into_iter()
        .chain(HOST_PROFILES)
        .chain(["sram"])
    {
        let secret = reproduce(name, golden(name, "helper")).unwrap();
        let key = Key::derive(&secret, b"golden", None).unwrap();
        assert_eq!(
            hex::encode(key.as_bytes()) + "\n",
            text(name, "key"),
            "{name}"
        );
        let opened = pufkit::unwrap(&secret, b"golden", &golden(name, "wrapped"));
        assert_eq!(*opened.unwrap(), b"a golden secret\n", "{name}");
    }
}

#[test]
fn profiles_of_version_3_read_and_write_as_they_did_and_give_their_keys() {
    for name in ["measured", "measured-cells", "labelled"] {
        let from_json = Profile::from_bytes(&golden(name, "json")).unwrap();
        assert_eq!(from_json.as_bytes(), golden(name, "bin"), "{name}");
        assert_eq!(golden(name, "bin")[4..6], [3, 0], "{name}");
        assert_eq!(profile(name).to_json(), text(name, "json"), "{name}");
        let secret = reproduce(name, golden(name, "helper")).unwrap();
        let key = Key::derive(&secret, b"golden", None).unwrap();
        assert_eq!(hex::encode(key.as_bytes()) + "\n", text(name, "key"));
    }
}

#[test]
fn enrolment_and_wrapping_write_the_bytes_of_the_vectors() {
    for name in DEVICE_PROFILES {
        let profile = profile(name);
        let core = profile.core();
        for vector in Vector::all(&text(name, "vectors")) {
            let mut helper = vec![0; core.helper_len()];
            let secret = pufkit_core::enroll(
                &core,
                &Readout::new(&vector.numbers("reference")),
                &mut vector.replay("random"),
                &mut helper,
                &mut vec![0; core.workspace_len()],
            );
            assert_eq!(helper, vector.bytes("helper"), "{name}");
            let (context, plaintext) = (vector.bytes("context"), vector.bytes("plaintext"));
            let mut wrapped = vec![0; plaintext.len() + 50];
            let random = &mut vector.replay("wrap_random");
            secret
                .unwrap()
                .wrap(&context, &plaintext, random, &mut wrapped)
                .unwrap();
            assert_eq!(wrapped, vector.bytes("wrapped"), "{name}");
        }
    }
}

#[test]
fn the_vectors_are_what_export_writes_today() {
    for name in DEVICE_PROFILES {
        let written = export::test_vectors(&profile(name), 2, 0).unwrap();
        assert!(written == text(name, "vectors"), "{name}");
    }
}

/// The inputs of the polar transform that gives `word`, as docs/reference/formats.md defines it.
fn inputs(word: &[u8]) -> Vec<u8> {
    if word.len() == 1 {
        return word.into();
    }
    let (sum, right) = word.split_at(word.len().div_ceil(2));
    let left: Vec<_> = (0..sum.len())
        .map(|i| sum[i] ^ right.get(i).unwrap_or(&0))
        .collect();
    [inputs(&left), inputs(right)].concat()
}

fn pack(bits: &[u8]) -> Vec<u8> {
    let byte = |bits: &[u8]| bits.iter().rev().fold(0, |byte, bit| byte << 1 | bit);
    bits.chunks(8).map(byte).collect()
}

fn bits_of(numbers: &[u8], width: u32) -> Vec<u8> {
    let bits = |&number: &u8| (0..width).map(move |shift| number >> shift & 1);
    numbers.iter().flat_map(bits).collect()
}

/// The payload and the message of a vector, from its labels and the JSON profile alone.
fn payload_and_message(json: &serde_json::Value, vector: &Vector) -> (Vec<u8>, Vec<u8>) {
    let coding = &json["coding"]["multilevel"];
    let masks = coding["frozen"].as_array().unwrap();
    let (labels, offsets) = (vector.small("labels"), vector.small("offsets"));
    let codeword: Vec<_> = labels.iter().zip(&offsets).map(|(a, b)| a ^ b).collect();
    let (of_labels, of_codeword) = (inputs(&labels), inputs(&codeword));
    let (mut syndrome, mut message) = (Vec::new(), Vec::new());
    for (level, mask) in masks.iter().enumerate() {
        let frozen = bits_of(&hex::decode(mask.as_str().unwrap()).unwrap(), 8);
        for node in 0..labels.len() {
            if frozen[node] == 1 {
                assert_eq!(of_codeword[node] >> level & 1, 0);
                syndrome.push(of_labels[node] >> level & 1);
            } else {
                message.push(of_codeword[node] >> level & 1);
            }
        }
    }
    let subregions = json["channel"]["regions"]["subregions"].as_u64().unwrap();
    let mut payload = bits_of(
        &vector.small("subregions"),
        subregions.next_power_of_two().ilog2(),
    );
    payload.extend(match coding["helper_scheme"].as_str() {
        Some("syndrome") => syndrome,
        _ => bits_of(&offsets, masks.len() as u32),
    });
    (pack(&payload), pack(&message))
}

#[test]
fn the_documented_formats_give_the_vectors_without_pufkit() {
    for name in DEVICE_PROFILES {
        let json: serde_json::Value = serde_json::from_str(&text(name, "json")).unwrap();
        let binary = golden(name, "bin");
        let digest = Sha256::digest(&binary[..binary.len() - 32]);
        for vector in Vector::all(&text(name, "vectors")) {
            let (payload, message) = payload_and_message(&json["profile"], &vector);
            assert_eq!(message, vector.bytes("message"));
            let salt = &vector.bytes("random")[..16];
            let mut helper = [b"PUFH\x01\0", &digest[..8], salt, &payload].concat();
            let binding = Sha256::digest([&digest[..], &helper].concat());
            let hkdf = Hkdf::<Sha256>::new(Some(&binding), &message);
            let expand = |purpose: &str, context: &[u8], len: usize| {
                let info = [
                    purpose.as_bytes(),
                    &[0],
                    &(8 * len as u32).to_le_bytes(),
                    context,
                ];
                let mut output = vec![0; len];
                hkdf.expand(&info.concat(), &mut output).unwrap();
                output
            };
            helper.extend(expand("pufkit helper tag", b"", 32));
            helper.extend(&Sha256::digest(&helper)[..4]);
            assert_eq!(helper, vector.bytes("helper"));
            let (context, key) = (vector.bytes("context"), vector.bytes("key"));
            assert_eq!(expand("pufkit key", &context, key.len()), key);

            let mut body = vector.bytes("plaintext");
            let context_len = (context.len() as u64).to_le_bytes();
            let seed = [
                &vector.bytes("wrap_random")[..],
                &context_len,
                &context,
                &body,
            ]
            .concat();
            let nonce = expand("pufkit wrap nonce", &Sha256::digest(seed), 24);
            let header = [
                b"PUFW\x01\0",
                &(body.len() as u32).to_le_bytes()[..],
                &nonce,
            ]
            .concat();
            let tag = XChaCha20Poly1305::new_from_slice(&expand("pufkit wrap key", &context, 32))
                .unwrap()
                .encrypt_inout_detached(
                    nonce[..].try_into().unwrap(),
                    &header,
                    (&mut body[..]).into(),
                );
            assert_eq!(
                [header, body, tag.unwrap().to_vec()].concat(),
                vector.bytes("wrapped")
            );
        }
    }
}

#[test]
fn the_llrs_of_the_vectors_match_numerical_integration() {
    let json: serde_json::Value = serde_json::from_str(&text("syndrome", "json")).unwrap();
    let (channel, profile) = (&json["profile"]["channel"], profile("syndrome"));
    let limits: Vec<f64> = serde_json::from_value(channel["regions"]["limits"].clone()).unwrap();
    let (ends, sigma) = (
        [&[-7.0], &limits[..], &[7.0]].concat(),
        profile.snr().sigma(),
    );
    let vector = Vector::all(&text("syndrome", "vectors")).pop().unwrap();
    let (labels, subregions) = (vector.small("labels"), vector.small("subregions"));
    for level in 0..profile.regions().ilog2() {
        let llrs = vector.numbers(&format!("llrs_{level}"));
        for (node, y) in vector.numbers("nodes").into_iter().enumerate() {
            let mut sums = [0.0; 2];
            let lower = usize::from(labels[node]) % (1 << level);
            for region in (lower..profile.regions()).step_by(1 << level) {
                let cell = region * profile.subregions() + usize::from(subregions[node]);
                let step = (ends[cell + 1] - ends[cell]) / 4000.0;
                let points = (0..4000).map(|index| ends[cell] + step * (f64::from(index) + 0.5));
                let density = |x: f64| (-0.5 * (x * x + ((y - x) / sigma).powi(2))).exp();
                sums[region >> level & 1] += step * points.map(density).sum::<f64>();
            }
            let expected = (64.0 * (sums[0] / sums[1]).ln()).clamp(-32767.0, 32767.0);
            let error = (llrs[node] - expected).abs();
            assert!(
                error <= 1.0 + 1e-3 * expected.abs(),
                "level {level}, node {node}"
            );
        }
    }
}

#[test]
#[ignore = "slow"]
fn no_bit_of_a_helper_or_wrapped_secret_can_change_unnoticed() {
    let genuine = golden("syndrome", "helper");
    let changes = |bytes: Vec<u8>| {
        let cuts: Vec<_> = (0..bytes.len()).map(|len| bytes[..len].to_vec()).collect();
        let longer = [&bytes[..], &[0]].concat();
        let flips = (0..8 * bytes.len()).map(move |bit| {
            let mut changed = bytes.clone();
            changed[bit / 8] ^= 1 << (bit % 8);
            changed
        });
        flips.chain(cuts).chain([longer])
    };
    let secret = reproduce("syndrome", genuine.clone()).unwrap();
    for helper in changes(genuine) {
        assert_eq!(
            reproduce("syndrome", helper).unwrap_err().kind(),
            ErrorKind::DamagedHelper
        );
    }
    for wrapped in changes(golden("syndrome", "wrapped")) {
        assert!(pufkit::unwrap(&secret, b"golden", &wrapped).is_err());
    }
}

#[test]
fn a_generator_that_repeats_itself_repeats_no_nonce() {
    let vector = Vector::all(&text("syndrome", "vectors")).pop().unwrap();
    let secret = reproduce("syndrome", golden("syndrome", "helper")).unwrap();
    let [first, second] = [b"yes", b"no!"].map(|plaintext| {
        let mut wrapped = [0; 53];
        secret
            .wrap(
                b"",
                plaintext,
                &mut vector.replay("wrap_random"),
                &mut wrapped,
            )
            .unwrap();
        wrapped
    });
    assert_ne!(first[10..34], second[10..34]);
}

/// The errors that the first release counted in 2,000 words with the seed 3.
#[test]
fn a_seed_gives_the_counts_that_it_gave() {
    let released = [
        ("conversion", 14.0, 900),
        ("syndrome", 14.0, 603),
        ("fitted", 12.0, 572),
        ("shaped", 14.0, 69),
        ("bicm", 18.0, 617),
        ("matcher", 16.0, 375),
        ("permutation", 12.0, 168),
    ];
    for (name, db, errors) in released {
        let (profile, options) = (profile(name), JobOptions::default().words(2000).seed(3));
        let mut tally =
            Tally::new(Job::new(&profile, Snr::from_db(db).unwrap(), &options).unwrap());
        let simulator = Simulator::new(&profile).unwrap();
        simulator
            .run(&mut tally, None, |_| ControlFlow::Continue(()))
            .unwrap();
        assert_eq!(tally.errors(), errors, "{name}");
    }
}

#[test]
fn stored_and_fresh_tables_give_the_helper_data_and_keys_of_the_vectors() {
    for name in DEVICE_PROFILES {
        let fresh = export::Tables::new(&profile(name)).unwrap();
        for bytes in [&golden(name, "tables"), fresh.as_bytes()] {
            let tables = ct::Tables::parse(bytes).unwrap();
            let (helper, workspace) = (
                &mut vec![0; tables.helper_len()],
                &mut vec![0; tables.workspace_len()],
            );
            for vector in Vector::all(&text(name, "vectors")) {
                let [reference, readout, impostor] =
                    ["reference", "readout", "impostor"].map(|name| vector.numbers(name));
                let random = &mut vector.replay("random");
                ct::enroll(
                    &tables,
                    &Readout::new(&reference),
                    random,
                    helper,
                    workspace,
                )
                .unwrap();
                assert_eq!(*helper, vector.bytes("helper"), "{name}");
                let mut open = |values| {
                    ct::reproduce(
                        &tables,
                        helper,
                        &Readout::new(values),
                        None,
                        workspace,
                        None,
                    )
                };
                let key = Key::derive(&open(&readout).unwrap(), &vector.bytes("context"), None);
                assert_eq!(key.unwrap().as_bytes(), vector.bytes("key"), "{name}");
                assert_eq!(
                    open(&impostor).err(),
                    Some(pufkit_core::Error::NoKey),
                    "{name}"
                );
            }
        }
    }
}

#[test]
fn plain_sc_on_the_llrs_of_the_integer_vectors_gives_their_labels() {
    for name in DEVICE_PROFILES {
        let profile = profile(name);
        let (core, tables) = (profile.core(), export::Tables::new(&profile).unwrap());
        for vector in Vector::all(&tables.test_vectors(3, 1).unwrap()) {
            let (labels, offsets) = (vector.small("labels"), vector.small("offsets"));
            for (level, code) in core.description().code().unwrap().levels().enumerate() {
                let llrs = vector
                    .numbers(&format!("llrs_{level}"))
                    .into_iter()
                    .zip(&offsets);
                let llrs =
                    Vec::from_iter(llrs.map(|(llr, offset)| {
                        llr as i16 * (1 - 2 * i16::from(offset >> level & 1))
                    }));
                let mut word = vec![0; llrs.len()];
                sc::decode(code, &llrs, &mut vec![0; 2 * llrs.len()], &mut word);
                let truth = labels
                    .iter()
                    .zip(&offsets)
                    .map(|(label, offset)| (label ^ offset) >> level & 1);
                assert_eq!(word, Vec::from_iter(truth), "{name}");
            }
        }
    }
}

#[test]
fn the_tables_of_one_bit_cells_give_their_key() {
    let (stored, readout) = (golden("sram", "tables"), text("sram", "txt"));
    let tables = ct::bits::Tables::parse(&stored).unwrap();
    let cells = Vec::from_iter(readout.lines().map(|line| u8::from(line == "1")));
    let byte = |cells: &[u8]| cells.iter().rfold(0, |byte, cell| byte << 1 | cell);
    let (memory, helper) = (
        Vec::from_iter(cells.chunks(8).map(byte)),
        golden("sram", "helper"),
    );
    let workspace = &mut vec![0; tables.workspace_len()];
    let secret = ct::bits::reproduce(&tables, &helper, &memory, None, workspace, None);
    let key = Key::derive(&secret.unwrap(), b"golden", None).unwrap();
    assert_eq!(hex::encode(key.as_bytes()) + "\n", text("sram", "key"));
    assert_eq!(
        [golden("sram", "bin")[4], golden("fitted", "bin")[4]],
        [2, 1]
    );
}

#[test]
fn weighted_pairs_give_their_key_under_the_secrets_pin_also_after_a_renewal() {
    let (stored, memory) = (golden("weighted", "tables"), golden("weighted", "dump"));
    let tables = ct::bits::Tables::parse(&stored).unwrap();
    let pin = hex::FromHex::from_hex(text("weighted", "pin").trim()).unwrap();
    for helper in ["helper", "renewed"].map(|kind| golden("weighted", kind)) {
        let workspace = &mut vec![0; tables.workspace_len()];
        let secret = ct::bits::reproduce(&tables, &helper, &memory, Some(&pin), workspace, None);
        let key = Key::derive(&secret.unwrap(), b"", None).unwrap();
        assert_eq!(hex::encode(key.as_bytes()) + "\n", text("weighted", "key"));
    }
}
