"""The hot loops: sums of moments per bin, fits solved from them, and the one split scan."""
