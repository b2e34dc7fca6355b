"""Screens in a mesh: lines that the mesher must follow, along which the finished mesh is then slit open."""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Sequence
from typing import Any

import ngsolve
import numpy as np
from netgen.meshing import MeshPoint, Pnt
from scipy import sparse
from scipy.sparse.csgraph import connected_components

from parbic.arrays import Index
from parbic.structure.row.painted.cell import Wall
from parbic.structure.row.painted.screens import ScreenLine

WALLS: tuple[Wall, ...] = ("hard", "soft")
# An edge of the mesh, by its two vertices.
Ends = frozenset[int]


def pieces_within(screens: Sequence[ScreenLine], left: float, margin: float) -> list[tuple[complex, complex]]:
    """The ends of what lies of the screens and their copies between x₁ = left and left + 1, within a margin."""
    pieces = []
    for edge in (edge for screen in screens for edge in screen.edges):
        start, end = sorted((edge.start, edge.end), key=lambda z: z.real)
        for shift in range(math.ceil(left - end.real + margin), math.ceil(left + 1 - start.real - margin)):
            first = start + shift
            last = end + shift
            if first.real < left:
                first += (end - start) * (left - first.real) / (end - start).real
            if last.real > left + 1:
                last -= (end - start) * (last.real - left - 1) / (end - start).real
            pieces.append((first, last))
    return pieces


def slit(mesh: Any) -> tuple[Any, dict[int, Wall]]:
    """The mesh with a vertex for each side of the boundary elements named as walls, and the edges of their faces."""
    segments = [(each.mat, [vertex.nr for vertex in each.vertices]) for each in mesh.Elements(ngsolve.BND)]
    walls = {frozenset(ends): name for name, ends in segments if name in WALLS}
    if not walls:
        return mesh, {}
    corners = [[vertex.nr for vertex in element.vertices] for element in mesh.Elements()]
    beside: dict[Ends, list[int]] = defaultdict(list)
    for element, vertices in enumerate(corners):
        for pair in zip(vertices, np.roll(vertices, 1).tolist(), strict=True):
            beside[frozenset(pair)].append(element)
    renamed = _parted_vertices(mesh.ngmesh, corners, beside, walls)

    # Netgen counts its points from 1.
    element_nodes = mesh.ngmesh.Elements2D().NumPy()["nodes"]
    for element, vertices in enumerate(corners):
        element_nodes[element, : len(vertices)] = [renamed[element, vertex] + 1 for vertex in vertices]
    segment_nodes = mesh.ngmesh.Elements1D().NumPy()["nodes"]
    for segment, (_, ends) in enumerate(segments):
        element = beside[frozenset(ends)][0]
        segment_nodes[segment, :2] = [renamed[element, vertex] + 1 for vertex in ends]
    mesh.ngmesh.Update()
    opened = ngsolve.Mesh(mesh.ngmesh)

    faces = {
        frozenset(renamed[element, vertex] for vertex in ends): wall
        for ends, wall in walls.items()
        for element in beside[ends]
    }
    edges = {edge.nr: frozenset(vertex.nr for vertex in edge.vertices) for edge in opened.edges}
    return opened, {number: faces[ends] for number, ends in edges.items() if ends in faces}


def _parted_vertices(
    ngmesh: Any, corners: list[list[int]], beside: dict[Ends, list[int]], walls: dict[Ends, Wall]
) -> dict[tuple[int, int], int]:
    """By (element, vertex), its new vertex. Elements share one only if they meet around it without crossing a wall."""
    uses = [(element, vertex) for element, vertices in enumerate(corners) for vertex in vertices]
    numbers = {use: number for number, use in enumerate(uses)}
    on_walls = {vertex for ends in walls for vertex in ends}
    links: Index = np.array(
        [
            (numbers[elements[0], vertex], numbers[elements[-1], vertex])
            for ends, elements in beside.items()
            if ends not in walls
            for vertex in ends
        ]
    )
    _, fans = connected_components(sparse.coo_matrix((np.ones(len(links)), links.T), shape=(len(uses),) * 2))

    places = ngmesh.Coordinates().copy()
    vertex_of_fan: dict[int, int] = {}
    taken: set[int] = set()
    for (_, vertex), fan in zip(uses, fans.tolist(), strict=True):
        if fan in vertex_of_fan:
            continue
        if vertex in taken and vertex in on_walls:
            vertex_of_fan[fan] = ngmesh.Add(MeshPoint(Pnt(*places[vertex][:2], 0))).nr - 1
        else:
            vertex_of_fan[fan] = vertex
        taken.add(vertex)
    return {use: vertex_of_fan[fan] for use, fan in zip(uses, fans.tolist(), strict=True)}
