import numpy as np
import pytest
from helpers import noise, resonator, stream
from scipy import signal

import gis_basin as gb


@pytest.mark.parametrize(("record", "curve"), [("C50", "c050"), ("C150", "c150")])
def test_the_curve_matches_geopsy(field, record, curve):
    folder = field / "noise-geopsy-pairs"
    frequency, average, _, high = np.loadtxt(folder / f"multiple_window/UT_STN11_{curve}.hv").T
    ours = gb.hvsr(
        gb.read_record(folder / f"UT.STN11.A2_{record}.miniseed"),
        window=60,
        frequency=frequency,
        smoothing=40,
        horizontal="quadratic",
        reject=False,
    )
    misfit = np.abs(ours.hv / average - 1)
    assert ours.f0 == pytest.approx(frequency[average.argmax()], rel=0.01)
    assert misfit.median() < 0.01
    assert misfit.max() < 0.05
    assert np.median(ours.log_std / np.log(high / average)) == pytest.approx(1, abs=0.01)
    stated = gb.load(folder / f"multiple_window/UT_STN11_{curve}.hv").f0_std
    assert ours.f0_std == pytest.approx(float(stated), rel=0.1)


def test_a_known_filter_is_recovered():
    curve = gb.hvsr(stream(noise(seconds=7200)), horizontal="geometric", smoothing=80)
    gain = np.abs(signal.freqz(*resonator(2.0, 50), curve.frequency.values, fs=50)[1])
    # The geometric mean of two Rayleigh variables is Γ(5/4)² / Γ(3/2) = 0.927 of their mean.
    assert np.median(curve.hv / gain) == pytest.approx(0.927, rel=0.02)
    assert curve.f0 == pytest.approx(2, rel=0.02)
    assert curve.reliable & curve.clear


@pytest.mark.parametrize(
    ("horizontal", "ratio"), [("quadratic", 12.5**0.5), ("geometric", 12**0.5), ("vector", 5)]
)
def test_the_three_ways_to_combine_horizontals(horizontal, ratio):
    up = noise(None)[2]
    curve = gb.hvsr(stream([3 * up, 4 * up, up]), horizontal=horizontal)
    np.testing.assert_allclose(curve.hv, ratio, rtol=1e-4)


def test_azimuths_count_clockwise_from_north():
    up = noise(None)[2]
    east, north = 4 * up * np.sin(np.radians(60)), 4 * up * np.cos(np.radians(60))
    curve = gb.hvsr(stream([east, north, up]), azimuths=[0, 60, 105])
    np.testing.assert_allclose(curve.azimuthal_hv[:, 100], [2, 4, 8**0.5], rtol=1e-4)


def test_the_result_does_not_depend_on_units_offsets_or_the_order_of_frequencies():
    data, frequency = noise(), np.array([5.0, 0.5, 2.0, 40.0])
    curve = gb.hvsr(stream(data), frequency=frequency)
    other = gb.hvsr(stream(1e-15 * (data + 1e8)), frequency=frequency[::-1])
    np.testing.assert_allclose(curve.hv, other.hv[::-1], rtol=1e-4)
    assert np.isnan(curve.hv[3])  # above the Nyquist frequency


def test_transients_are_rejected():
    data = noise()
    for start in (4000, 31000, 52000):
        data[0, start : start + 50] *= 60
    assert gb.hvsr(stream(data), reject=False).windows == 20
    curve = gb.hvsr(stream(data))
    assert (curve.windows, curve.rejected) == (17, 3)


@pytest.mark.parametrize("filler", [np.nan, 0.0])
def test_windows_skip_gaps(filler):
    data = noise()
    data[2, 10_000:14_000] = filler
    with pytest.warns(gb.DataWarning, match="skip 80 s"):
        curve = gb.hvsr(stream(data))
    assert curve.windows == 3 + 15
    assert curve.f0 == pytest.approx(2, rel=0.04)


def spoiled(rows, columns, factor):
    data = noise()
    data[rows, columns] *= factor
    return stream(data)


@pytest.mark.parametrize(
    ("record", "message"),
    [
        (spoiled(1, slice(None), 0), "north channel is dead"),
        (spoiled(2, slice(None), 1e-5), "up channel is dead"),
        (spoiled(0, slice(None), np.nan), "only NaN"),
        (spoiled(2, slice(7, None, 1000), 1e5), "Every window"),
        (stream(noise(seconds=30)), "it lasts 30 s"),
        (stream(noise())[:2], "lacks up"),
    ],
)
def test_a_useless_record_gets_a_plain_message(record, message):
    with pytest.raises(gb.InputError, match=message):
        gb.hvsr(record)


@pytest.mark.parametrize("seed", range(8))
def test_a_flat_curve_has_no_f0(seed):
    curve = gb.hvsr(stream(noise(None, seed=seed)), horizontal="vector")
    assert np.isnan(curve.f0)
    assert not curve.clear
    assert not curve.machinery


def test_one_band_governs_the_pick_and_the_verdict():
    data = noise(1.0)
    data[:2] = 0.7 * signal.lfilter(*resonator(8.0, 50), data[:2])
    curve = gb.hvsr(stream(data))
    low, high = gb.pick_peak(curve, band=(0.5, 3)), gb.pick_peak(curve, band=(4, 15))
    assert (low.f0, high.f0) == pytest.approx((1, 8), rel=0.04)
    assert low.a0 == pytest.approx(np.interp(low.f0, curve.frequency, curve.hv), rel=0.01)
    assert low.clear & high.clear
    assert np.isnan(gb.pick_peak(curve, band=(2, 5)).f0)  # the edge of a band is no peak


def test_a_line_on_all_components_is_machinery():
    hum = 600 * np.sin(2 * np.pi * 6.3 * np.arange(60_000) / 50)
    with pytest.warns(gb.DataWarning, match="Machinery"):
        curve = gb.hvsr(stream(noise(None) + np.outer([8, 8, 1], hum)))
    assert curve.machinery == pytest.approx([6.3], abs=0.02)
    assert "machinery" in gb.hvsr_survey({"A": curve}, accept="any").reason.item()


def test_sesame_on_a_curve_that_fails_known_criteria():
    short = gb.hvsr(stream(noise(0.8, seconds=200)), window=10)  # 8 cycles a window, 160 in all
    assert list(short.sesame.sel(criterion=["window_length", "cycles"])) == [False, False]
    assert short.sesame.sel(criterion=["trough_above", "amplitude"]).all()
    assert not short.reliable
    assert gb.hvsr(stream(noise(0.8, seconds=400)), window=20).sesame[:2].all()
    # Overlapping windows add no cycles.
    assert not gb.hvsr(stream(noise(0.8, seconds=200)), window=20, overlap=0.8).sesame[1]


def test_one_bad_station_does_not_stop_the_survey(tmp_path):
    records = {
        "good": stream(noise(1.5)),
        "dead": spoiled(0, slice(None), 0),
        "lost": lambda: gb.read_record(tmp_path / "lost.mseed"),
        "rock": stream(noise(None)),
        "moved": stream(noise(3)),
        "struck": stream(noise(3)),
    }
    with pytest.warns(gb.DataWarning, match=r"failed \(2 of 6\): dead, lost"):
        survey = gb.hvsr_survey(records, picks={"moved": 2.9, "struck": None})
    assert " ".join(survey.status.values) == "accepted failed failed rejected picked rejected"
    np.testing.assert_allclose(survey.f0, [1.5, np.nan, np.nan, np.nan, 2.9, np.nan], rtol=0.03)
    assert "lost.mseed" in survey.reason.sel(station="lost").item()
    assert survey.peak.sel(station="struck") == pytest.approx(3, rel=0.03)
