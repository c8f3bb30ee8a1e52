//! The cases of the core's test bench, with what the model has between its stages.

use pufkit_core::{Readout, helper_digest};
use pufkit_device::helper::{PAYLOAD, Payload};
use rand::{Rng, SeedableRng, TryRng};
use rand_xoshiro::Xoshiro256PlusPlus as Generator;

use super::simulated::{Device, Form};
use super::{SPARE_DEVICES, edge};
use crate::hardware::{Core, Decoded, Stages};
use crate::keys::enroll_with;
use crate::profile::{Analog, Source};
use crate::{Error, ErrorKind, Key};

/// What the core is given.
#[derive(Clone)]
struct Case {
    name: &'static str,
    counts: Vec<u32>,
    helper: Vec<u8>,
    pin: [u8; 32],
    context: Vec<u8>,
}

fn counts(values: &[f32]) -> Vec<u32> {
    values
        .iter()
        .map(|value| value.round() as i64 as u32)
        .collect()
}

/// A word of 32 bits on each line: the number of cases, and then each case as `test_bench.v` reads it.
pub(crate) fn all(core: &Core, devices: usize, seed: u64) -> Result<String, Error> {
    let Source::Analog(analog) = &core.profile.spec().source else {
        unreachable!("the core has analog nodes");
    };
    let (rng, mut cases) = (&mut Generator::seed_from_u64(seed), Vec::new());
    let (mut index, mut refused) = (0, 0);
    while index < devices {
        match of_a_device(core, analog, index, rng) {
            Ok(own) => {
                cases.extend(own);
                index += 1;
            }
            Err(error)
                if error.kind() == ErrorKind::UnhealthyReadout
                    && refused < SPARE_DEVICES + index =>
            {
                refused += 1
            }
            Err(error) => {
                let cause =
                    format!("simulated device {index} does not work with this profile ({error})");
                return Err(Error::Refused(cause));
            }
        }
    }
    Ok(format!("{:x}\n{}", cases.len(), cases.concat()))
}

fn run(core: &Core, counts: &[u32], helper: &[u8]) -> (Stages, Decoded) {
    let (profile, stages) = (core.profile.core(), core.front.stages(counts));
    let payload = Payload::new(&profile, &helper[PAYLOAD..]);
    let subregions =
        Vec::from_iter((0..stages.readings.len()).map(|node| payload.subregions.at(node)));
    let decoded = core.decode(
        &stages.readings,
        &subregions,
        (payload.bytes(), payload.scheme_start()),
    );
    (stages, decoded)
}

/// Every device is read with the most noise that gives its key, and with a little more. The first is also
/// read as usual, and meets all that must be refused.
fn of_a_device(
    core: &Core,
    analog: &Analog,
    index: usize,
    rng: &mut Generator,
) -> Result<Vec<String>, Error> {
    let (profile, channel) = (&core.profile, &core.profile.spec().channel);
    let [device, other] = [(); 2].map(|()| Device::new(analog, channel, Form::Counts, rng));
    let reference = Vec::from_iter(device.reference().iter().map(|value| value.round()));
    let enrolled = enroll_with(
        profile,
        &Readout::new(&reference),
        &mut |bytes: &mut [u8]| rng.try_fill_bytes(bytes),
    )?;
    let (helper, noise) = (enrolled.helper.as_bytes(), device.noise(rng));
    let later = |factor: f64| counts(&device.later(&noise, factor));
    let labels = run(core, &counts(&reference), helper).1.labels;
    let opens = |counts: &[u32]| run(core, counts, helper).1.labels == labels;
    let (most, too_much) = edge(16.0, |factor| opens(&later(factor)));
    let mut context = vec![0; 1 + index * 29 % 64];
    rng.fill_bytes(&mut context);
    let usual = Case {
        name: "the profile's noise",
        counts: later(1.0),
        helper: helper.to_vec(),
        pin: helper_digest(helper),
        context: Vec::new(),
    };
    let with = |name, change: &dyn Fn(&mut Case)| {
        let mut case = Case {
            name,
            ..usual.clone()
        };
        change(&mut case);
        case
    };
    let mut cases = vec![
        with("near failure, under the secret's pin", &|case| {
            (case.counts, case.pin, case.context) =
                (later(most), enrolled.secret.pin(), context.clone());
        }),
        with("just beyond failure", &|case| case.counts = later(too_much)),
    ];
    let mut refused = Vec::new();
    if index == 0 {
        cases.extend([
            usual.clone(),
            with("another device", &|case| {
                case.counts = counts(&other.reference())
            }),
            with("dead and wild counters", &|case| {
                case.counts[..3].copy_from_slice(&[0, u32::MAX, 1 << 31]);
            }),
        ]);
        refused.extend([
            with("a wrong pin", &|case| case.pin[31] ^= 1),
            with("a wrong pin of the secret", &|case| {
                case.pin = enrolled.secret.pin();
                case.pin[8] ^= 0x80;
            }),
            with("another tag, with its own checksum and pin", &|case| {
                let end = case.helper.len() - 4;
                case.helper[end - 1] ^= 1;
                let checksum = helper_digest(&case.helper[..end]);
                case.helper[end..].copy_from_slice(&checksum[..4]);
                case.pin = helper_digest(&case.helper);
            }),
            with("another checksum, under the secret's pin", &|case| {
                (case.helper[helper.len() - 1], case.pin) =
                    (!helper[helper.len() - 1], enrolled.secret.pin());
            }),
        ]);
    }
    let mut texts = Vec::new();
    for case in cases {
        let key = opens(&case.counts).then(|| Key::derive(&enrolled.secret, &case.context, None));
        texts.push(text(core, &case, key.transpose()?));
    }
    texts.extend(refused.iter().map(|case| text(core, case, None)));
    Ok(texts)
}

fn text(core: &Core, case: &Case, key: Option<Key>) -> String {
    fn words<T: Into<i64> + Copy>(name: &str, values: &[T]) -> String {
        let words = values
            .iter()
            .map(|&value| format!("{:x}\n", value.into() as u32));
        format!("// {name}\n{}", String::from_iter(words))
    }
    let padded = |bytes: &[u8], len: usize| [bytes, &vec![0; len - bytes.len()]].concat();
    let (stages, decoded) = run(core, &case.counts, &case.helper);
    [
        words(
            &format!("simulated: {}", case.name),
            &[u8::from(key.is_some()), case.context.len() as u8],
        ),
        words("context", &padded(&case.context, 64)),
        words("key", &padded(key.as_ref().map_or(&[], Key::as_bytes), 32)),
        words("pin", &case.pin),
        words("helper", &case.helper),
        words("counts", &case.counts),
        words("centred", &stages.centred),
        words("mixed", &stages.mixed),
        words("normalised", &stages.normalised),
        words("readings", &stages.readings),
        words("llrs", &decoded.llrs),
        words("decided", &decoded.decided),
        words("labels", &decoded.labels),
    ]
    .concat()
}
