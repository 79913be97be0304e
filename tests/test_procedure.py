"""Only `bandwidth=None` asks for release 0.3.0's method."""

import json

import pandas as pd
import pytest
from helpers import make_design

import rdexplore as rd
from rdexplore.saving.document import seal


@pytest.mark.parametrize("bandwidth", ["auto", 0.5, [0.4, 0.8], "optimize"])
def test_every_bandwidth_but_none_has_the_safeguards(bandwidth):
    procedure = rd.TreeOptions(bandwidth=bandwidth).for_all_rows().procedure
    assert procedure.raises_errors
    assert procedure.allows_for_cluster_shocks
    assert procedure.tests_reported_difference
    assert not rd.TreeOptions(bandwidth=None).for_all_rows().procedure.raises_errors


def test_a_list_for_the_honest_tree_leaves_the_scan_tree_as_it_is_by_default(data):
    listed = rd.fit_scan_tree(data, make_design(), rd.TreeOptions(bandwidth=[0.4, 0.8]))
    pd.testing.assert_frame_equal(listed.tidy(), rd.fit_scan_tree(data, make_design()).tidy())


def test_a_search_saved_without_the_safeguards_says_so(data):
    fit = rd.fit_scan_tree(data, make_design(), rd.GroupOptions(bandwidth=0.6))
    assert "fewer safeguards" not in rd.load(fit.to_json().encode()).verdict()
    body = json.loads(fit.to_json())["analysis"]
    del body["procedure"]
    earlier = rd.load(seal(body).encode())
    for opened in (earlier, rd.load(earlier.to_json().encode())):
        assert "fewer safeguards" in opened.verdict()
        pd.testing.assert_frame_equal(opened.splits()[["ci_low"]], fit.splits()[["ci_low"]])
