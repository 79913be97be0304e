"""The numbers that a release printed wrongly or by chance, so that its scripts need not."""

import re

# Release, the scripts, and the part of their summary.
CORRECTED = [
    # The overall effect's untreated mean lacked the bias correction that its estimate has.
    (
        "0.2.0",
        ".*",
        r"(?<=above\n)  \D+ at the cutoff: \S+\n(?=(  first stage.*\n)?  conventional)",
    ),
    # On over 10,000 rows with tied scores, the scan's bandwidth moved with the file's order.
    ("0.2.0", "sharp|adjusted|weighted|paper|optimised|centered|denoised", r"Scan of all(.+\n)+"),
    # So did the folds of noise removal, and with them the overall effect.
    ("0.2.0", "denoised", r"Overall, from all rows.*?\)\.|Overall effect, from all(.+\n)+"),
    # Under "optimize" the scan allowed neither for shocks to cohorts nor for unequal clusters.
    ("0.3.0", "optimised", r"A scan of all rows.*|Scan of all(.+\n)+"),
    ("0.4.0", "optimised", r"A scan of all rows.*|Scan of all(.+\n)+"),
    # With `pilot=None` this forest's pilot moves with the processor, in those releases as now.
    ("0.1.0", "forest", r"Bandwidth: .*|Everyone: .*"),
    ("0.2.0", "forest", r"Bandwidth: .*|Everyone, at .*"),
]


def without_corrected(script, summary):
    for release, names, part in CORRECTED:
        if script.parents[1].name == release and re.fullmatch(names, script.stem):
            summary, found = re.subn(part, "", summary)
            assert found
    return summary
