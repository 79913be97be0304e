"""Compile the engine into its cache, which each of pytest's workers would otherwise do at once."""

import rdexplore as rd

data, design = rd.load_sample("scholarship")
rd.analyse(data, design)
rd.fit_tree(data, design, rd.TreeOptions(criterion="paper"))
rd.fit_forest(data, design, rd.ForestOptions(n_trees=50)).predict(data.head())
