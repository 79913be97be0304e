"""A poll that leaves the browser just before a redraw arrives carries the old widgets' values."""

import pytest

from .app import CSV


def poll_from(app):
    """A request with the values now on the page, to be sent later."""
    values = app.test._tree.get_widget_states()

    def send():
        app.test._run(values)
        assert not app.test.exception
        assert app.said("error") == ""
        return app

    return send


def listed(app, label):
    box = app.widget(label)[0]
    return box.options[box.index]


@pytest.mark.parametrize("button", ["Prune", "Undo", "Reset"])
def test_a_late_poll_cannot_pick_a_group_of_the_tree_before(exploring, button):
    late = poll_from(exploring.set("Split on", "age").set("Cut at", "30").press("Split"))
    node, label = exploring.press(button).workspace.node, listed(exploring, "Group")
    assert (late().workspace.node, listed(exploring, "Group")) == (node, label)


def test_a_late_poll_does_not_take_back_a_click_on_the_tree(fitted):
    late = poll_from(fitted)
    shown = fitted.workspace.trees.shown
    fitted.workspace.pick(shown.request, clicked := shown.value.numbers.leaf_nodes[-1])
    fitted.run()
    assert (late().workspace.node, fitted.widget("Group")[0].value) == (clicked, clicked)


def test_a_late_poll_does_not_swap_the_tree_on_show(fitted):
    late = poll_from(fitted)
    fitted.workspace.keep_fit(fitted.workspace.trees.showing("scan_tree"))
    fitted.run()
    assert late().workspace.trees.shown.request.name == "scan_tree"


def test_a_late_poll_does_not_take_back_a_click_on_the_curve(fitted):
    late = poll_from(fitted.go("bandwidth"))
    box, tree = fitted.widget("Bandwidth")[0], fitted.workspace.trees.part("tree")
    clicked = next(row for row in range(len(box.options)) if row != box.value)
    fitted.test.session_state[f"bandwidth {hash(tree.request)}"] = clicked, None
    fitted.run()
    assert late().widget("Bandwidth")[0].value == clicked
    assert "Exploratory" in fitted.said("warning")


def test_a_late_poll_keeps_the_pair_that_is_compared(exploring):
    exploring.unfold("tree in full").set("Split on", "age").set("Cut at", "30")
    late = poll_from(exploring.set("Compare", 1))
    assert listed(exploring.press("Split"), "Compare") == "Leaf 3 minus leaf 1"
    assert late().widget("Compare")[0].value == 1


def test_a_late_poll_does_not_undo_another_tabs_edit(app):
    late = poll_from(app.upload(CSV).describe())
    app.another_tab().set("Cutoff", "0.2")
    app.run()
    assert late().workspace.study.design.cutoff == 0.2


def test_a_group_picked_in_a_tab_that_is_behind_is_dropped(exploring):
    exploring.set("Split on", "age").set("Cut at", "30").press("Split")
    behind = exploring.another_tab().go("tree")
    last = max(exploring.workspace.trees.shown.value.numbers.leaf_nodes)
    node = exploring.press("Reset").workspace.node
    assert behind.set("Group", last).workspace.node == node
    assert behind.said("error") == ""
