"""Each button under a notice mends the design, and the notice goes."""

import numpy as np
import pandas as pd


def describe(app, data, cutoff):
    app.upload(data.to_csv(index=False).encode())
    return app.set("Outcome", "y").set("Running variable", "x").set("Cutoff", cutoff)


def noise(n):
    return np.random.default_rng(1).normal(size=n)


def test_a_panel_is_clustered_by_its_unit(app):
    town = np.tile(np.arange(400), 8)
    score = np.random.default_rng(0).uniform(-1, 1, 400)
    data = pd.DataFrame({"town": town, "x": score[town], "y": 2 * noise(400)[town] + noise(3200)})
    assert "share their noise" in describe(app, data, "0").said("warning")
    assert "share their noise" not in app.press("Cluster by town").said("warning")
    assert app.workspace.study.design.cluster == "town"


def test_heaps_are_left_out(app):
    x = np.random.default_rng(0).uniform(-50, 50, 10_000)
    x[:1000] = 10 * np.round(x[:1000] / 10)
    data = pd.DataFrame({"x": x, "y": noise(10_000) + 2 * (x % 10 == 0)})
    assert "has heaps at" in describe(app, data, "0").said("warning")
    assert "has heaps at" not in app.press("Leave the heaps out").said("warning")
    assert app.said("error") == ""


def test_eight_digits_become_a_date_and_so_does_the_cutoff(app):
    days = pd.date_range("2000-01-01", periods=700).strftime("%Y%m%d")
    describe(app, pd.DataFrame({"x": days, "y": noise(700)}), "20001215").press("Read x as a date")
    assert app.workspace.data["x"].dtype.kind == "M"
    assert app.widget("Cutoff")[0].value == "2000-12-15"
    assert app.said("error") == ""


def test_take_up_in_words_is_asked_about(app):
    x = np.linspace(-1, 1, 2000)
    took = np.where(noise(2000) < 2 * (x >= 0) - 1, "enrolled", "declined")
    describe(app, pd.DataFrame({"x": x, "took": took, "y": noise(2000)[::-1]}), "0")
    app.set("Take-up column, if fuzzy", "took")
    assert "which value means treated" in app.said("error")
    assert app.set("Which value means treated", "enrolled").said("error") == ""


def test_take_up_coded_1_and_2_gets_its_value(app):
    x = np.linspace(-1, 1, 2000)
    took = np.where(noise(2000) < 2 * (x >= 0) - 1, 1, 2)
    describe(app, pd.DataFrame({"x": x, "took": took, "y": noise(2000)[::-1]}), "0")
    assert "taken as amounts" in app.set("Take-up column, if fuzzy", "took").said("warning")
    assert "taken as amounts" not in app.press("Take 1 as treated").said("warning")
    assert app.workspace.study.design.treatment_value == "1"
