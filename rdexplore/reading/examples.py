"""The sample data sets, each with its design filled in."""

import importlib.util
from dataclasses import dataclass, replace
from pathlib import Path

import pandas as pd

from rdexplore.base.arguments import one_of
from rdexplore.base.paths import app_folder
from rdexplore.reading.reader import read_table
from rdexplore.specification.design import Design


@dataclass(frozen=True)
class Example:
    title: str
    description: str
    design: Design
    file: str
    truth: str | None = None  # None for real data

    def truth_for(self, design: Design) -> str | None:
        """The truth holds only for the sample's own outcome, cutoff and treatment."""
        same = replace(design, features=(), cluster=None, categorical=(), adjust=())
        return self.truth if same == replace(self.design, features=(), cluster=None) else None

    @property
    def path(self) -> Path:
        if self.truth is not None:
            return app_folder() / "sample_data" / self.file
        package = importlib.util.find_spec("rdrobust")
        assert package is not None
        assert package.origin is not None
        return Path(package.origin).parent / "data" / self.file


EXAMPLES = {
    "schools": Example(
        "School admissions",
        "Simulated. Pupils scoring 7.5 or more enter a better school. Who gains in the final exam?",
        Design(
            "final_exam",
            "admission_score",
            7.5,
            ["area", "internet_at_home", "parent_age", "female", "siblings", "household_income"],
            cluster="middle_school",
        ),
        "schools.csv",
        "The true effect is 0.1 in cities; elsewhere it is 0.5 with internet at home and 1.0 "
        "without.",
    ),
    "scholarship": Example(
        "Scholarship (fuzzy)",
        "Simulated. Families with income up to 40 may take a grant, and not all do. Whom does it "
        "help?",
        Design(
            "credits_earned",
            "family_income",
            40,
            ["first_generation", "field", "age", "distance_km"],
            treated="<=",
            treatment="took_scholarship",
        ),
        "scholarship.csv",
        "The true effect is 12 credits for first-generation students and 3 for the others.",
    ),
    "no_heterogeneity": Example(
        "Same effect for all",
        "Simulated. Job training helps everyone equally, so a sound tree should not split.",
        Design(
            "monthly_earnings",
            "weeks_unemployed",
            26,
            ["age", "education", "married", "commute_minutes"],
        ),
        "no_heterogeneity.csv",
        "The true effect is 200 for everyone.",
    ),
    "senate": Example(
        "U.S. Senate elections",
        "Real data of Cattaneo, Frandsen and Titiunik (2015), from rdrobust. Does a narrow win "
        "raise the next vote share?",
        Design("vote", "margin", 0, ["year", "population", "dopen", "dmidterm", "dpresdem"]),
        "rdrobust_RDsenate.csv",
    ),
}


def load_sample(name: str = "schools") -> tuple[pd.DataFrame, Design]:
    """One of "schools", "scholarship", "no_heterogeneity" (all simulated) or "senate"."""
    sample = EXAMPLES[one_of("The sample", name, list(EXAMPLES))]
    return read_table(sample.path), sample.design
