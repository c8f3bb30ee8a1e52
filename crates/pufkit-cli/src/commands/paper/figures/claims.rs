//! The paper's numerical claims, each beside the figure found here.

use pufkit::paper::{Preset, RateRule};
use pufkit::simulate::Simulator;
use pufkit::{Error, Snr};

use super::error_rates::{SUBREGIONS, limit};
use super::figure::{Method, Table};
use super::rate_design::{level_bits, slashed};
use super::study::{Case, Effort, Study, TARGET};

/// What is compared, what the paper says, what was found, and how.
struct Rows(Vec<Vec<String>>);

impl Rows {
    fn add(&mut self, subject: String, paper: &str, found: String, method: Method) {
        self.0
            .push(vec![subject, paper.into(), found, method.name().into()]);
    }
}

fn decibels(values: impl IntoIterator<Item = Option<f64>>) -> String {
    let text = |value: Option<f64>| value.map_or("not reached".into(), |db| format!("{db:.2}"));
    values.into_iter().map(text).collect::<Vec<_>>().join(" / ")
}

fn required(study: &mut Study<'_>, cases: &[Case]) -> Result<String, Error> {
    let values = cases.iter().map(|&case| study.required_db(case).map(Some));
    Ok(decibels(values.collect::<Result<Vec<_>, _>>()?))
}

fn counted(study: &mut Study<'_>, cases: &[Case]) -> Result<String, Error> {
    let values = cases.iter().map(|&case| study.counted_db(case));
    Ok(decibels(values.collect::<Result<Vec<_>, _>>()?))
}

/// Counts the shaped preset where the paper has it below 1e-6: just under 16 dB, and 2 dB lower
/// with subregions.
fn headline(study: &mut Study<'_>, rows: &mut Rows) -> Result<(), Error> {
    let claims = [
        (1, 15.95, 60_000_000, "below 1e-6"),
        (8, 13.95, 4_000_000, "1e-6 at about 1.5 dB less"),
    ];
    for (subregions, db, words, paper) in claims {
        let words = match study.effort {
            Effort::Quick => words / 2000,
            Effort::Standard => words,
            Effort::Full => 5 * words,
        };
        let case = Case::new(Preset::EightShaped, subregions);
        let profile = study.design(case)?;
        (study.progress)(&format!("counting {case} at {db} dB"));
        let point = Simulator::new(&profile)?.count(&profile, Snr::from_db(db)?, words, words)?;
        let found = format!("{} in {words}, at most {:.1e}", point.errors, point.ci95[1]);
        let subject = format!("{}: errors at {db} dB, S = {subregions}", case.preset);
        rows.add(subject, paper, found, Method::Counted);
    }
    Ok(())
}

pub(super) fn table(study: &mut Study<'_>) -> Result<Table, Error> {
    let mut rows = Rows(Vec::new());
    headline(study, &mut rows)?;
    let depth = study.effort.depth();
    for preset in Preset::ALL {
        let (base, mut add) = (
            Case::new(preset, 1),
            |subject: &str, paper, found, method| {
                rows.add(format!("{preset}: {subject}"), paper, found, method);
            },
        );
        let (printed, found) = (
            slashed(preset.printed_bits()),
            slashed(&level_bits(preset, RateRule::Gap)),
        );
        add("bits by the gap rule", &printed, found, Method::Formula);

        let found = counted(
            study,
            &[
                base,
                Case {
                    permutation: true,
                    ..base
                },
            ],
        )?;
        let subject = format!("dB for {depth:.0e}, conversion / permutation");
        add(&subject, "conversion is better", found, Method::Counted);

        let rules = [
            base,
            Case {
                rule: RateRule::Capacity,
                ..base
            },
        ];
        let verdict = if preset == Preset::FourUniform {
            "almost equal"
        } else {
            "gap is better"
        };
        let codings: Vec<_> = Case::codings()
            .filter(|case| case.preset == preset)
            .collect();
        let names = codings
            .iter()
            .map(|case| case.coding.to_string())
            .collect::<Vec<_>>()
            .join(" / ");
        let contests = [
            ("gap / capacity rule", verdict, &rules[..], Method::Bound),
            (&names, "mlc is best", &codings, Method::Estimate),
        ];
        for (names, paper, cases, method) in contests {
            let subject = |rate: f64| format!("dB for {rate:.0e}, {names}");
            add(
                &subject(depth),
                paper,
                counted(study, cases)?,
                Method::Counted,
            );
            add(&subject(TARGET), paper, required(study, cases)?, method);
        }

        let mut ladder = SUBREGIONS.map(|count| Case::new(preset, count)).to_vec();
        ladder.push(limit(preset));
        let subject = "dB for 1e-6, S = 1 / 2 / 4 / 8 / 16 / ∞";
        add(
            subject,
            "flat beyond S = 8",
            required(study, &ladder)?,
            Method::Bound,
        );

        let metrics = [false, true].map(|centroids| Case {
            centroids,
            ..Case::new(preset, 4)
        });
        let subject = "dB for 1e-6, exact / centroid LLRs, S = 4";
        add(
            subject,
            "centroids will do",
            required(study, &metrics)?,
            Method::Bound,
        );
    }
    Ok(Table {
        header: &["subject", "paper", "pufkit", "method"],
        rows: rows.0,
    })
}
