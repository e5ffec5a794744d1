import numpy as np
import pytest
from obspy.geodetics import gps2dist_azimuth

from streamdas.cable import Layout
from streamdas.config import CableSettings
from streamdas.errors import ConfigError
from streamdas.geometry import place_channels

DEGREE_M = 111_195
LAYOUT = Layout.regular(201, 10.0)


@pytest.fixture
def place(tmp_path):
    """Rows are (position, metres north, metres east, kind), near the equator."""

    def place(rows, column="distance_m", longitude=30.0, layout=LAYOUT, **settings):
        lines = [f"{column},lat,lon,kind"]
        for at, north_m, east_m, *kind in rows:
            point = ","
            if north_m is not None:
                wrapped = (longitude + east_m / DEGREE_M + 180) % 360 - 180
                point = f"{north_m / DEGREE_M:.8f},{wrapped:.8f}"
            lines.append(f"{at},{point},{''.join(kind)}")
        (tmp_path / "cable.csv").write_text("\n".join(lines))
        return place_channels(CableSettings(geometry=tmp_path / "cable.csv", **settings), layout)

    return place


def north_m(placement):
    return placement.coordinates[:, 0] * DEGREE_M


def test_without_a_file_only_the_excluded_ranges_are_known():
    placement = place_channels(CableSettings(excluded_m=((0, 20), (995, 1010))), LAYOUT)
    assert np.isnan(placement.coordinates).all()
    assert np.flatnonzero(placement.left_out).tolist() == [0, 1, 2, 100, 101]
    assert placement.straight == (slice(3, 100), slice(102, 201))


def test_channels_are_interpolated_and_never_extrapolated(place):
    placement = place([(100, 0, 0), (1100, 950, 0), (1500, 950, 400)])
    np.testing.assert_allclose(north_m(placement)[[10, 60, 110, 130]], [0, 475, 950, 950], atol=0.1)
    assert np.flatnonzero(np.isfinite(north_m(placement))).tolist() == list(range(10, 151))
    assert placement.straight == (slice(10, 111), slice(111, 151))
    assert not placement.left_out.any()


def test_across_the_antimeridian(place):
    placement = place([(0, 0, 0), (2000, 1200, 1600)], longitude=179.995)
    steps_m = [gps2dist_azimuth(*placement.coordinates[0], *p)[0] for p in placement.coordinates]
    np.testing.assert_allclose(steps_m, LAYOUT.distances_m, rtol=0.005, atol=0.01)
    assert placement.coordinates[0, 1] > 179 and placement.coordinates[-1, 1] < -179
    assert placement.straight == (slice(0, 201),)


@pytest.mark.parametrize(
    "loop",
    [
        [(500, None, None, "loop"), (600, None, None)],
        [(500, 500, 0, "loop"), (600, 500, 0)],
        [(500, 500, 0), (550, 500, 0), (600, 500, 0)],
    ],
)
def test_a_slack_loop_covers_no_ground_and_is_left_out(place, loop):
    placement = place([(0, 0, 0), *loop, (2000, 1900, 0)])
    np.testing.assert_allclose(north_m(placement)[[25, 55, 100]], [250, 500, 900], atol=0.1)
    assert np.flatnonzero(placement.left_out).tolist() == list(range(50, 60))
    assert placement.straight == (slice(0, 50), slice(60, 201))


def test_an_excluded_section_keeps_its_length(place):
    rows = [(0, 0, 0), (500, None, None, "excluded"), (600, None, None), (2000, 2000, 0)]
    placement = place(rows, excluded_m=((1900, 5000),))
    np.testing.assert_allclose(north_m(placement), LAYOUT.distances_m, atol=0.1)
    assert placement.straight == (slice(0, 50), slice(60, 190))


def test_channel_numbers_count_from_the_first_channel(place):
    layout = Layout.regular(101, 4.0, start_m=5000)
    placement = place([(20, 0, 0), (220, 800, 0)], column="Channel No.", layout=layout)
    np.testing.assert_allclose(north_m(placement)[[19, 20, 100]], [np.nan, 0, 320], atol=0.1)
    with pytest.raises(ConfigError, match=r"cable\.csv: .* 8000 m apart, with 800 m of fibre"):
        place([(20, 0, 0), (220, 8000, 0)], column="channel", layout=layout)


def test_a_fibre_that_doubles_back_or_wanders_is_not_one_straight_section(place):
    placement = place([(0, 0, 0), (500, 500, 0), (1000, 0, 0), (2000, -600, 0)])
    assert placement.straight == (slice(0, 51), slice(51, 101))


def test_corners_are_found_in_noisy_coordinates_of_every_channel(place):
    at_m = LAYOUT.distances_m
    path_m = [
        np.interp(at_m, [0, 400, 1600, 2000], ys) for ys in ([0, 400, 400, 0], [0, 0, 1200, 1200])
    ]
    noisy_m = path_m + np.random.default_rng(0).normal(0, 1, (2, 201))
    placement = place(zip(at_m, *noisy_m, strict=True))
    np.testing.assert_allclose([part.stop for part in placement.straight], [41, 161, 201], atol=1)
    assert not placement.left_out.any()
