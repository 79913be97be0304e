"""Places where a page once said less, or something else, than its reader needed."""

import numpy as np
from helpers import make_rows


def fitted_on(app, rows, features=("age", "region")):
    return app.upload(rows.to_csv(index=False).encode()).describe(features).fit()


def test_the_switch_for_all_leaves_at_once_changes_the_table_too(fitted):
    leaves = fitted.unfold("tree in full").workspace.trees.shown.value.tidy()
    table = fitted.set("Intervals that hold for all leaves at once", True).test.dataframe[0].value
    assert table["simultaneous_low"].equals(leaves["simultaneous_low"])
    assert "ci_low" not in table


def test_the_highest_groups_card_has_its_interval(fitted):
    top = fitted.workspace.trees.shown.value.tidy().sort_values("estimate").iloc[-1]
    card = fitted.workspace.trees.value.wording.cards(None, "")[2]
    assert card.support.endswith(f"95% interval {top['ci_low']:.2f} to {top['ci_high']:.2f}.")


def test_the_checks_open_on_a_groups_flag_and_name_what_balance_left_out(app):
    rows = make_rows().assign(rare=np.arange(6000) < 5)
    shift = np.where(rows["age"] > 40, 1.0, -1.0) * (rows["x"] >= 0)
    rows["useless"] += np.where(rows["x"] >= 0, shift - shift[rows["x"] >= 0].mean(), 0)
    app = fitted_on(app, rows, ("age", "useless", "rare")).go("checks")
    assert "everyone" not in app.test.warning[0].value
    assert app.widget("Group")[0].value > 0
    assert "Features jump at the cutoff" in app.said("warning")
    assert "age" in app.test.table[0].value["Group"].iloc[1]  # its rule, and not only "Leaf 1"
    assert "Not tested, because the features hardly vary in this group: rare" in app.set(
        "Group", 0
    ).said("caption")


def test_the_bandwidth_page_says_whose_bandwidth_it_shows(fitted):
    overall = fitted.workspace.trees.value.overall.row()
    assert f"its own bandwidth, **{overall['bandwidth']:.3f}**" in fitted.go("bandwidth").said(
        "markdown"
    )
    box = fitted.widget("Bandwidth")[0]
    chosen, other = box.value, next(row for row in range(len(box.options)) if row != box.value)
    assert "chosen" not in str(fitted.set("Bandwidth", other).widget("Leaves")[0].options)
    assert fitted.set("Leaves", 1).set("Bandwidth", chosen).said("warning") == ""


def test_a_weak_forest_shows_the_sets_that_its_warnings_name(app):
    rows = make_rows(2000)
    app.upload(rows.assign(t=rows["useless"] > 0).to_csv(index=False).encode()).describe()
    app.set("Take-up column, if fuzzy", "t").go("forest")
    assert "quote the Anderson-Rubin" in app.said("warning")
    assert "the Anderson-Rubin set is" in app.said("caption")
    assert "must be a number" in app.set("age", "old").said("error")
