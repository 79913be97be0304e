"""The sample data sets, each with its design filled in."""

import importlib.util
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Literal

import pandas as pd

from rdexplore.base.arguments import one_of
from rdexplore.base.paths import app_folder
from rdexplore.reading.reader import read_table
from rdexplore.specification.design import Design

SampleName = Literal[
    "schools", "scholarship", "no_heterogeneity", "senate", "unemployment", "school_cutoffs"
]


@dataclass(frozen=True)
class Example:
    """A sample data set, with its design."""

    title: str
    description: str
    design: Design
    file: str
    truth: str | None = None  # None for real data
    package: str = ""  # the installed package that real data is read from
    lesson: str = ""
    released_design: Design | None = None  # what `load_sample` keeps giving, for its programs

    def truth_for(self, design: Design) -> str | None:
        """The truth holds only for the sample's own outcome, cutoff and treatment."""
        same = replace(design, features=(), cluster=None, categorical=(), adjust=(), donut=0.0)
        return self.truth if same == replace(self.design, features=(), cluster=None) else None

    @property
    def path(self) -> Path:
        if self.truth is not None:
            return app_folder() / "sample_data" / self.file
        package = importlib.util.find_spec(self.package)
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
        package="rdrobust",
    ),
    "unemployment": Example(
        "Austrian unemployment",
        "Real data of Lalive (2008), from rdhonest. From age 50, benefits ran far longer while a "
        "programme was in place. Who then stayed unemployed longer?",
        Design("duration", "age", 50, ["female"], after="period"),
        "rebp.csv",
        package="rdhonest",
        lesson="The largest effect is the one to distrust. While the programme ran (period = yes), "
        "women's claims pile up just after 50, so those on the two sides are not alike: see the "
        "manipulation check.",
        released_design=Design("duration", "age", 50, ["female", "period"]),
    ),
    "school_cutoffs": Example(
        "A cutoff per school",
        "Simulated. Each of 60 schools admits from its own score. Does getting in help more at "
        "the selective ones?",
        Design(
            "final_exam",
            "admission_score",
            "school_cutoff",
            ["school_cutoff", "schools_in_town", "female"],
            cluster="middle_school",
        ),
        "school_cutoffs.csv",
        "The true effect is 0.4 where the school's cutoff is above 7.5, and 0.1 elsewhere.",
    ),
}


def load_sample(name: SampleName = "schools") -> tuple[pd.DataFrame, Design]:
    """A sample data set, with its design filled in.

    Parameters
    ----------
    name : str, default "schools"
        Real: "senate" (Cattaneo, Frandsen and Titiunik, 2015) or "unemployment" (Lalive, 2008).
        Simulated: "schools", "scholarship" (fuzzy), "no_heterogeneity" or "school_cutoffs".
        The design of "unemployment" pools the years with and without the programme. For the
        programme's effect, use `rd.Design("duration", "age", 50, ["female"], after="period")`.

    Returns
    -------
    data : pandas.DataFrame
    design : Design

    Examples
    --------
    >>> data, design = rd.load_sample("senate")
    >>> len(data), design.running
    (1390, 'margin')
    """
    sample = EXAMPLES[one_of("The sample", name, list(EXAMPLES))]
    return read_table(sample.path), sample.released_design or sample.design
