"""H/V of 50 half-hour records, against hvsrpy with the same settings.

Run with nothing else on the machine: python benchmarks/hvsr.py
"""

import time

import hvsrpy
import numpy as np
import obspy
from scipy import signal

import gis_basin as gb

RATE, COUNT = 100.0, 50
FREQUENCY = np.geomspace(0.2, 20, 400)


def synthetic(seed):
    """North, east and up: white noise, with a resonance on the horizontals."""
    data = np.random.default_rng(seed).normal(size=(3, int(1800 * RATE) + 1))
    b, a = signal.iirpeak(1 + seed / 10, 4, RATE)
    data[:2] = signal.lfilter(a + 4 * b, a, data[:2])
    return data


def ours(records):
    streams = {
        str(index): obspy.Stream(
            obspy.Trace(samples, {"sampling_rate": RATE, "channel": f"HH{name}"})
            for samples, name in zip(data, "NEZ", strict=True)
        )
        for index, data in enumerate(records)
    }
    return gb.hvsr_survey(streams, frequency=FREQUENCY, reject=False).hv.values


def theirs(records):
    windows = hvsrpy.settings.HvsrPreProcessingSettings(window_length_in_seconds=60)
    settings = hvsrpy.settings.HvsrTraditionalProcessingSettings(
        window_type_and_width=["tukey", 0.1],
        smoothing={
            "operator": "konno_and_ohmachi",
            "bandwidth": 40,
            "center_frequencies_in_hz": FREQUENCY,
        },
        method_to_combine_horizontals="squared_average",
    )
    curves = []
    for data in records:
        record = hvsrpy.SeismicRecording3C(*(hvsrpy.TimeSeries(row, 1 / RATE) for row in data))
        curves.append(hvsrpy.process(hvsrpy.preprocess([record], windows), settings).mean_curve())
    return np.array(curves)


def main():
    records = [synthetic(seed) for seed in range(COUNT)]
    seconds, curves = {}, {}
    for name, function in (("gis_basin", ours), ("hvsrpy", theirs)):
        function(records[:1])  # compiles
        start = time.perf_counter()
        curves[name] = function(records)
        seconds[name] = time.perf_counter() - start
        print(f"{name}: {seconds[name]:.2f} s")
    difference = np.median(np.abs(curves["gis_basin"] / curves["hvsrpy"] - 1))
    print(f"{seconds['hvsrpy'] / seconds['gis_basin']:.1f} times as fast")
    print(f"The curves differ by {difference:.2%} in the median")


if __name__ == "__main__":
    main()
