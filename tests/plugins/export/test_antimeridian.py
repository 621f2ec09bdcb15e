"""GeoJSON lines near the antimeridian."""

import json
import warnings

import numpy as np
import pytest

from hedgerow_plugins.export.design import Routed
from hedgerow_plugins.export.geojson import coordinates_of, geojson
from hedgerow_plugins.network import Arc, Commodity, Network, Node, network_problem


def line_between(*sites):
    network = Network([Arc("a", "b", fixed_cost=1)], [Commodity("a", "b")], [[1]], sites=sites)
    routed = Routed(network_problem(network), {"a->b": 1})
    routed.add(0, np.ones(1))
    geometry = json.loads(geojson(routed, coordinates_of(routed, "test")))["features"][0]["geometry"]
    return geometry["type"], geometry["coordinates"]


@pytest.mark.parametrize(
    ("longitudes", "kind", "coordinates"),
    [
        ((170, -150), "MultiLineString", [[[170, 10], [180, 20]], [[-180, 20], [-150, 50]]]),
        ((170, 210), "MultiLineString", [[[170, 10], [180, 20]], [[-180, 20], [-150, 50]]]),
        ((-150, 170), "MultiLineString", [[[-150, 10], [-180, 40]], [[180, 40], [170, 50]]]),
        ((170, -180), "LineString", [[170, 10], [180, 50]]),
        ((180, -170), "LineString", [[-180, 10], [-170, 50]]),
        ((180, -180), "LineString", [[180, 10], [180, 50]]),
        ((-90, 90), "LineString", [[-90, 10], [90, 50]]),
    ],
)
def test_a_link_takes_the_shorter_way_and_is_cut_where_it_crosses(longitudes, kind, coordinates):
    start, end = (
        Node("a", longitude=longitudes[0], latitude=10),
        Node("b", longitude=longitudes[1], latitude=50),
    )
    assert line_between(start, end) == (kind, coordinates)


def test_plane_coordinates_are_never_cut():
    with warnings.catch_warnings(action="ignore"):
        line = line_between(Node("a", x=170, y=0), Node("b", x=-170, y=0))
    assert line == ("LineString", [[170, 0], [-170, 0]])
