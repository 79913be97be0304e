"""The editor of labels, and the table on the export page."""

from .app import CSV, App


def test_labels_reword_every_result_at_once_and_refit_nothing():
    app = App().upload(CSV).describe().fit()
    tree = app.workspace.trees.value.tree
    app.go("groups").go("data").unfold("label open")
    app.set("Call y", "Pay").set("Call region", "Where they live").set(
        "region = south", "The South"
    )
    assert not app.workspace.jobs.running
    assert app.workspace.trees.value.tree.numbers.groups is tree.numbers.groups
    for page in ("tree", "groups"):
        assert "the treatment raises Pay by" in app.go(page).said("info")
        assert "Where they live is The South" in app.said("info")
        assert "earlier result" not in app.said("warning")
    assert "Where they live = The South" in app.go("checks").html()
    assert "Effects on Pay" in app.go("export").html()
    assert "raises y by" in App().upload(CSV).describe().fit().said("info")


def test_two_alike_labels_are_refused_and_lose_nothing():
    app = (
        App()
        .upload(CSV)
        .describe()
        .unfold("label open")
        .set("Call y", "Pay")
        .set("Call age", "Pay")
    )
    assert "have the label 'Pay'" in app.said("error")
    assert "raises Pay by" in app.fit().said("info")
