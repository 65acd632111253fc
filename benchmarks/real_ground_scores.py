"""The scores of `real_ground.py` against the earthquakes, as the page on validation gives them.

python benchmarks/real_ground_scores.py
"""

import sys
import warnings

import numpy as np
import pandas as pd
from real_ground import FIELD, jobs, predictions, spectra

import gis_basin as gb
from gis_basin import priors
from gis_basin.hazard.prediction import MOST_LOWERING

sys.path.insert(0, str(FIELD.parent))
import score_ground

WEAK = ["wellington", "christchurch", "california", "los-angeles"]
SETS = [*WEAK, "christchurch-strong", "california-strong"]


def score(name, table, amplification):
    return score_ground.score(name, table.assign(amplification=amplification))["score"]


def tenths(name, table):
    """The mean miss at the tenth that is predicted to amplify most, and at the tenth that did."""
    rows = score_ground.misses(name, table).query("0.49 < frequency < 5.1")
    rows = rows.assign(seen=np.log(rows.amplification))
    means = rows.groupby(["station", *["event"] * ("event" in rows)])[["seen", "miss"]].mean()
    ranks = (means.seen - means.miss).rank(pct=True), means.seen.rank(pct=True)
    return [means.miss[own > 0.9].mean() for own in ranks]


def trend(name, table, low, high):
    """The slope of a record's mean miss in a band against ln PGA on rock, and its error."""
    rock = spectra(name.removesuffix("-strong"), True)
    rock = rock.query("period == 0" if "period" in rock else "frequency == 100")
    keys = ["event"] if (rock.station == "all").all() else ["station", "event"]
    rows = score_ground.misses(name, table).query("@low < frequency < @high")
    rows = rows.groupby(["station", "event"], as_index=False).miss.mean()
    rows = rows.merge(rock[[*keys, "psa (m/s2)"]], on=keys)
    line, covariance = np.polyfit(np.log(rows["psa (m/s2)"]), rows.miss, 1, cov=True)
    return f"{line[0]:+.2f} ± {covariance[0, 0] ** 0.5:.2f} from {low:.1f} to {high:.0f} Hz"


def with_even_doubt(table, even):
    """The odds of the site term fall as its square, but for ground softer than 150 m/s."""
    odds = table.empirical_weight / (1 - table.empirical_weight) * (priors.EVEN_DOUBT / even) ** 2
    most = np.where(table.empirical < table.theory, MOST_LOWERING, 1)
    return table.theory * (table.empirical / table.theory) ** np.minimum(odds / (1 + odds), most)


def left_out(tables):
    """Each set's best constant in the other three regions, and its score with that."""
    tried = np.arange(0.1, 0.41, 0.01).round(2)
    scores = pd.DataFrame(
        {
            name: [score(name, t, with_even_doubt(t, k)) for k in tried]
            for name, t in tables.items()
        },
        tried,
    )
    best = {n: scores[[o for o in WEAK if not n.startswith(o)]].mean(axis=1).idxmin() for n in SETS}
    return {name: (even, scores[name][even]) for name, even in best.items()}


def calibrated(name, count=5, draws=20):
    """The mean score at the other stations, after a calibration on `count` random ones."""
    ((_, given),), found = jobs(name), []
    seen = pd.read_csv(FIELD / score_ground.SETS[name], dtype={"station": str})
    names = score_ground.misses(name, predictions(name)).station.unique()
    for seed in range(draws):
        used = seen.station.isin(np.random.default_rng(seed).choice(names, count, replace=False))
        table = gb.tools.spectral_amplification(**given, observed=seen[used]).stations
        rows = score_ground.misses(name, table).query("0.49 < frequency < 5.1")
        rest = rows[~rows.station.isin(seen.station[used])]
        found.append([(rest.miss**2).mean() ** 0.5, (rest.miss.abs() < 1.645 * rest.ln_std).mean()])
    return np.mean(found, axis=0)


if __name__ == "__main__":
    warnings.simplefilter("ignore", gb.DataWarning)
    tables = {name: predictions(name) for name in SETS}
    for name, (even, held) in left_out(tables).items():
        table, found = tables[name], score_ground.score(name, tables[name])
        parts = ", ".join(
            f"{k} {score(name, table, table[k]):.3f}" for k in ("theory", "empirical")
        )
        print(f"{name}: {found['score']:.3f}; {parts}; left out {held:.3f} with {even}")
        print(f"  within 90%: {found['within_90']:.0%}; tenths: {np.round(tenths(name, table), 2)}")
        print("  bias:", ", ".join(f"{own:+.2f} at {f:g} Hz" for f, own in found["bias"].items()))
        if name.endswith("-strong"):
            bands = (0.49, 5.1), (0.49, 1.1), (4, 11)
            print("  trend:", "; ".join(trend(name, table, *band) for band in bands))
    for name in ("christchurch", "los-angeles"):
        print("{} on five stations: {:.3f}, within 90%: {:.0%}".format(name, *calibrated(name)))
