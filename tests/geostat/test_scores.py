import numpy as np
import pytest
from helpers import points
from scipy import stats

import gis_basin as gb
from gis_basin.geostat.scores import Scoring

RANDOM = np.random.default_rng(0)
XY = RANDOM.uniform(0, 1000, (200, 2))
VALUES = RANDOM.lognormal(3, 0.7, 200)


def test_scores_are_the_normal_quantiles_of_the_ranks():
    scores = gb.normal_scores(points(XY, v=VALUES), "v", decluster=0).score
    np.testing.assert_allclose(scores, stats.norm.ppf((stats.rankdata(VALUES) - 0.5) / 200))


def test_a_cluster_on_high_ground_no_longer_lifts_the_mean():
    xy = np.vstack([XY[:100], np.random.default_rng(1).uniform(900, 960, (150, 2))])
    result = gb.normal_scores(points(xy, v=xy[:, 0]), "v")
    assert result.attrs["mean"] > 740
    assert result.attrs["declustered_mean"] == pytest.approx(500, abs=45)
    assert result.weight.mean() == pytest.approx(1)


def test_ties_follow_their_neighbours_whatever_the_order_of_the_rows():
    layer = points(XY, v=np.maximum(XY[:, 0] - 200, 0))
    scores = gb.normal_scores(layer, "v").score
    tied = layer.v == 0
    assert scores[tied].max() < scores[~tied].min()
    assert scores[tied & (XY[:, 0] > 150)].median() > scores[XY[:, 0] < 100].median()
    np.testing.assert_allclose(gb.normal_scores(layer[::-1], "v").score[::-1], scores)


def test_the_back_transform_keeps_the_share_of_a_tied_value():
    values = np.maximum(XY[:, 0] - 300, 0)
    line, _ = Scoring().fit(values, np.ones(200), XY, "v", smooth=True)
    drawn = line.back(stats.norm.ppf(np.linspace(0.0005, 0.9995, 1000)))
    assert np.mean(drawn == 0) == pytest.approx(np.mean(values == 0), abs=0.01)


@pytest.mark.parametrize("smooth", [False, True])
def test_the_data_come_back_exactly(smooth):
    line, scores = Scoring().fit(VALUES[:25], np.ones(25), XY[:25], "v", smooth)
    np.testing.assert_allclose(line.back(scores), VALUES[:25])
    assert line.back(np.array([line.crossing(30.0)])) == pytest.approx(30)


def test_tails_are_as_stated():
    def ends(name="v", **settings):
        line = Scoring(**settings).fit(VALUES, np.ones(200), XY, name)[0]
        return line.back(np.array([-99.0, 99.0])).tolist()

    assert ends(tails="clip") == [VALUES.min(), VALUES.max()]
    assert ends(minimum=1, maximum=300) == [1, 300]
    assert ends()[0] == 0
    assert ends()[1] > VALUES.max()
    assert ends("elevation")[0] < 0
    with pytest.raises(gb.InputError, match="beyond minimum or maximum"):
        ends(maximum=10)
