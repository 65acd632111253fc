"""What is taken to be uncertain, and by how much, before the data say.

Each value has its source, or the word "assumed". The manual's page of priors is made from this
module. A pair is the median and the deviation of the logarithm of a quantity that is then fitted.
"""

# Variograms and horizons

SILL = 1.0, 2.0
"""A variogram's sill, as a share of the data's variance about their trend. Assumed."""

RANGE = 0.5, 1.2
"""Its range, as a share of the data's extent. Assumed."""

NUGGET = 0.001, 3.0
"""Its nugget, as a share of that variance. Assumed."""

STRETCH = 1.0, 0.7
"""The ratio of its ranges along two directions at a right angle. Assumed."""

EDGE = {"bank": (1.0, 1.5), "power": (1.0, 0.4), "taper": (0.6, 0.4)}
"""The form of a basin towards its outline: the share of its half-width over which the depth levels
off, the power of the distance near the edge, and that by which the relief fades. Assumed."""

COMMON_ERROR = {"smooth": (1.0, 1.5), "patchy": (1.0, 1.5), "error_range": (0.5, 0.8)}
"""The odds that the error of a depth from a law is smooth over the map, the odds that the rest is
shared with close neighbours, and the smooth part's range as a share of the survey. Assumed."""

BARE_ROCK = 0.8
"""The chance that a flat H/V curve means bare rock, and not a weak contrast. Assumed."""

BETWEEN_HORIZONS = 0.5
"""The correlation of two horizons' errors at one place, unless both bring their draws. Assumed."""

# Depths

DEPTH_LAW_SCATTER = 0.12
"""The scatter of ln depth about a law of f0, which counts as two more boreholes. Assumed."""

DEPTH_LAW_BEND = 0.2
"""How much that law's exponent changes over a unit of ln f0. It is 0 where Vs is a power of depth,
and 0.1 to 0.3 where Vs rises linearly or levels off. Assumed."""

DEPTH_FROM_LAW = 0.65
"""The share of a kriged depth's variance that is the law's, and so moves an implied Vs. Assumed."""

INVERSION_SHARED = 0.5
"""The share of an inverted depth's variance that all sites of a survey have in common, since they
rest on one theory and on like bounds. Assumed."""

PROFILE_DEPTH = 0.1
"""The relative error of a depth from a profile that states none, and that which the rest of a model
brings to the inversion of one interface. Assumed."""

MIGRATED_DEPTH = 0.2
"""The relative error of a migrated depth, before boreholes. Source: Parolai et al. (2019)."""

MIGRATION_VELOCITY = 0.1
"""The relative error of velocities for a migration that state none. Assumed."""

REFLECTION_SHARED = 0.9
"""The share of the error of depths from reflection times that all picks have in common. Assumed."""

# Gravity

CONTRAST = 0.1
"""The relative error of a density contrast that states none. Assumed."""

UNRESOLVED = 0.117
"""The error of a depth from relief that is too narrow for gravity, as a share of the greatest depth
nearby. Source: the misfit to the bedrock of Bandou et al. (2022), which is one profile."""

REGIONAL = 0.17
"""The error of a regional field that nothing checks, as a share of the largest anomaly.
Source: the misfit to the bedrock of Bandou et al. (2022), which is one profile."""

UNDULATIONS = 0.07, 1.0
"""What a plane leaves of a regional field, as a share of the largest anomaly. Assumed."""

BASEMENT = {"relief": (0.3, 0.9), "range": (0.3, 0.9), "error": (0.03, 1.5), "scatter": (0.03, 1.2)}
"""The basement's relief as a share of its greatest depth, and its range as a share of the basin;
the anomalies' error as a share of the largest; and the boreholes' as one of that depth. Assumed."""

# Velocities

TYPED_VS = 0.2
"""The deviation of ln Vs of a unit whose velocity is typed, and of a Vs30 or a site period that
states no error. Assumed."""

GENERIC_VS = 0.3
"""That of a unit whose velocity nobody measured. Source: the generic profiles of Toro (1995)."""

WITHIN_A_BASIN = 0.15
"""That of one unit from site to site, which counts as one more profile. Assumed."""

SHARED_VS = 0.3
"""The share of the variance of ln Vs that is the error of a law, the same everywhere. Assumed."""

GROUND = {
    "local": (1500.0, 1.0),
    "trend": (12_000.0, 0.7),
    "odds": (0.3, 1.5),
    "layering": (0.25, 0.4),
    "thickness": (4.0, 0.6),
    "bias": (0.2, 0.5),
    "sounding": (0.08, 0.5),
    "error": (1.0, 0.5),
    "estimate": (0.5, 0.8),
}
"""How the rest varies: the ranges of its local part and of its trend in m, and the odds of the
trend. Then the deviation of ln Vs from layer to layer, and its range in m near the ground. Then the
bias of Vs from cones or blow counts, and its error in one sounding. Last, the factors on errors
that nobody stated, of measurements and of estimates. Assumed."""

PROFILE_VS = 0.05
"""The deviation of ln Vs in a measured layer that states none. Assumed."""

PROFILE_SHARED = 0.03
"""That which all layers of a measured profile have in common. Assumed."""

SEISMIC_CONE = 0.15
"""That of a metre between two arrivals at a seismic cone. Assumed."""

CORRELATED_VS = {"cone": 0.2, "blows": 0.3}
"""The scatter of ln Vs about a correlation, which counts as ten measured intervals. Assumed."""

CORRELATION_BIAS = [0.2, 0.08, 0.05, 0.08]
"""The deviation of that correlation's bias, and of its change with ln depth, with the ln of the
cone's resistance or of the blow count, and with Ic. Assumed."""

QUALITY_GRADES = {"q1": 0.1, "q2": 0.2, "q3": 0.3}
"""The deviation of ln Vs30 and ln T0 by grade: within 10%, within 20%, and beyond. Assumed."""

Z1_ERROR = 2.0
"""The factor on these for Z1.0, which grows as the square of Vs or faster. Assumed."""

SITE_VS = 0.15
"""The deviation of ln Vs about a measured profile, in the variants of a site's study. Assumed."""

SITE_THICKNESS = 0.1
"""That of a layer's thickness there. Half its variance is shared by all layers. Assumed."""

SITE_CURVES = {"reference_strain": 0.4, "damping": 0.3}
"""Those of the curves there. Source: the first gives the scatter of G / Gmax that Darendeli (2001)
found; that of the damping at small strains is assumed."""

CURVE_ERRORS = {"velocity": 0.05, "ellipticity": 0.2, "hv": 0.2}
"""The relative error of a curve that states none. Assumed."""

LEAST_CURVE_ERRORS = {"velocity": 0.02, "ellipticity": 0.15, "hv": 0.15}
"""The least that an inversion allows it. Assumed."""

HV_LEVEL = 0.2
"""How far the level of a measured H/V curve may lie from the diffuse field's, in ln. Assumed."""

THEORY_DEPTH = {"velocity": 0.03, "hv": 0.1, "ellipticity": 0.2, "f0": 0.2}
"""The relative error of inverted depths that comes from the theory of each kind of curve. Source:
how far each theory's peak lay from that of full synthetic wavefields, such as the examples'."""

# Amplification

LINEAR_SHARE = 0.5
"""The weight of the linear analysis beside the equivalent-linear one, in ln amplification. Source:
five downhole arrays of KiK-net in strong shaking, where the two erred on opposite sides."""

FAILING_STRAIN = 0.01
"""The peak strain beyond which that weight falls as its root, since failing soil cannot pass on
the stresses of a linear analysis. Assumed."""

ADJUSTMENT = {"velocity": 0.1, "damping": 0.5}
"""The deviations of the ln factors on Vs and on damping that earthquakes calibrate. Assumed."""

EVEN_DOUBT = 0.2
"""The deviation of ln site period at which 1D theory and a site term weigh the same. Source: fitted
to earthquakes in four regions; the page on validation leaves each out in turn."""

LEAST_DOUBT = 0.1
"""What is added to that deviation, since no ground is exactly flat and layered. Assumed."""

STATION_RESIDUAL = 0.3
"""The deviation of ln amplification from station to station, which counts as four in a calibration.
Source: the misfit to earthquakes in four regions."""

REGIONAL_LEVEL = 0.2
"""The deviation of the error of ln amplification that all stations share. Source: the same."""

MODEL_ERROR = round((STATION_RESIDUAL**2 + REGIONAL_LEVEL**2) ** 0.5, 2)
"""Those two together, which a prediction has even on known ground. Source: the same."""

RESIDUAL_FIELD = {"odds": (0.7, 1.0), "range": (1500.0, 1.0)}
"""The odds that a station's residual is shared with its neighbours, and its range in m. Assumed."""

ALIKE_PERIODS = 0.8
"""The distance in ln period over which residuals lose their correlation. Assumed."""

BETWEEN_EARTHQUAKES = 0.3
"""The scatter of a station's ln amplification, which counts as two more earthquakes. Assumed."""

CORRECTED_HV = 0.4
"""The deviation of ln amplification from corrected H/V, where no stations measure it. Assumed."""
