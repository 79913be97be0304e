"""Write the simulated sample files: python sample_data/generate.py"""

from pathlib import Path

import numpy as np
import pandas as pd


def schools(rng: np.random.Generator, n: int = 12_000) -> pd.DataFrame:
    """Shaped like the Romanian admissions study of Pop-Eleches and Urquiola (2013)."""
    school = rng.integers(0, 600, n)
    area = rng.choice(["city", "town", "village"], 600, p=[0.4, 0.3, 0.3])[school]
    internet = rng.random(n) < np.where(area == "city", 0.75, 0.5)
    income = np.exp(rng.normal(7.6, 0.45, n) + 0.2 * (area == "city"))
    female = rng.random(n) < 0.5
    score = (5 + 5 * rng.beta(3, 3, n)).round(3)
    effect = np.where(area == "city", 0.1, np.where(internet, 0.5, 1.0))
    baseline = 6.6 + 0.55 * (score - 7.5) - 0.04 * (score - 7.5) ** 2 + 0.1 * female
    baseline += 0.15 * internet + 0.15 * (np.log(income) - 7.6) + rng.normal(0, 0.12, 600)[school]
    exam = baseline + effect * (score >= 7.5) + rng.normal(0, 0.25, n)
    data = pd.DataFrame(
        {
            "final_exam": exam.round(2),
            "admission_score": score,
            "middle_school": [f"S{number:03d}" for number in school],
            "area": area,
            "internet_at_home": np.where(internet, "yes", "no"),
            "parent_age": rng.normal(43, 6, n).clip(30, 70).astype(int),
            "female": np.where(female, "yes", "no"),
            "siblings": rng.poisson(1.1, n),
            "household_income": pd.array(income.round(-1), "Int64"),
        }
    )
    for column, share in (("final_exam", 0.01), ("household_income", 0.08)):
        data[column] = data[column].mask(rng.random(n) < share)
    return data


def scholarship(rng: np.random.Generator, n: int = 10_000) -> pd.DataFrame:
    income = (10 + 70 * rng.beta(3, 3.5, n)).round(2)
    first_generation = rng.random(n) < 0.45
    took = rng.random(n) < np.where(income <= 40, 0.8, 0.1)
    effect = np.where(first_generation, 12.0, 3.0)
    credits = 40 + 0.15 * (income - 40) - 4 * first_generation + effect * took
    return pd.DataFrame(
        {
            "credits_earned": (credits + rng.normal(0, 5, n)).round(1),
            "family_income": income,
            "took_scholarship": took.astype(int),
            "first_generation": np.where(first_generation, "yes", "no"),
            "field": rng.choice(["arts", "business", "health", "science"], n),
            "age": 18 + rng.poisson(1.5, n),
            "distance_km": rng.exponential(40, n).round().astype(int),
        }
    )


def no_heterogeneity(rng: np.random.Generator, n: int = 6_000) -> pd.DataFrame:
    weeks, age = rng.uniform(4, 52, n).round(2), rng.integers(20, 62, n)
    education = rng.integers(0, 3, n)
    earnings = 1900 - 9 * (weeks - 26) + 4 * (age - 40) + 120 * education + 200 * (weeks >= 26)
    return pd.DataFrame(
        {
            "monthly_earnings": (earnings + rng.normal(0, 220, n)).round().astype(int),
            "weeks_unemployed": weeks,
            "age": age,
            "education": np.array(["primary", "secondary", "university"])[education],
            "married": rng.choice(["yes", "no"], n),
            "commute_minutes": rng.gamma(4, 8, n).round().astype(int),
        }
    )


def school_cutoffs(rng: np.random.Generator, n: int = 15_000) -> pd.DataFrame:
    """As in that study, each school has its own cutoff, and pupils' scores lie round it."""
    school, cutoffs = rng.integers(0, 60, n), rng.uniform(6, 9, 60).round(2)
    cutoff, female = cutoffs[school], rng.random(n) < 0.5
    score = (cutoff + rng.normal(0, 0.5, n)).clip(1, 10).round(2)
    admitted, middle = score >= cutoff, rng.integers(0, 800, n)
    exam = 7 + 0.5 * (score - 7.5) + 0.1 * female + rng.normal(0, 0.1, 800)[middle]
    exam += admitted * np.where(cutoff > 7.5, 0.4, 0.1) + rng.normal(0, 0.3, n)
    sat = rng.random(n) < 0.9 + 0.02 * (score - 7.5)
    return pd.DataFrame(
        {
            "final_exam": np.where(sat, exam.round(2), np.nan),
            "sat_the_exam": sat.astype(int),
            "peer_score": (score + 0.3 * admitted + rng.normal(0, 0.2, n)).round(2),
            "admission_score": score,
            "school_cutoff": cutoff,
            "school": [f"H{number:02d}" for number in school],
            "middle_school": [f"S{number:03d}" for number in middle],
            "schools_in_town": rng.integers(2, 6, 60)[school],
            "female": np.where(female, "yes", "no"),
            "year": rng.integers(2001, 2004, n),
        }
    )


def write_all(folder: Path) -> None:
    for make in (schools, scholarship, no_heterogeneity, school_cutoffs):
        data = make(np.random.default_rng(0))
        data.to_csv(folder / f"{make.__name__}.csv", index=False, lineterminator="\n")


if __name__ == "__main__":
    write_all(Path(__file__).parent)
