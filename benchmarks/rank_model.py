"""A model of a command's time on any number of ranks, from a record of its run on one.

The record holds the time of every task that a team could share, and the bytes that its results would send. All
else is serial. A collective costs log₂ P latencies plus its bytes, at the rates measured between two ranks.
"""

import heapq
import json
import math
import pickle
import sys
import time
from functools import wraps

import numpy as np

from parbic.linalg import dense
from parbic.linalg.hierarchical import solver
from parbic.parallel.team import Team


class Recorder:
    """Wraps the team's methods. Only the outermost shared loop is recorded, as only it takes the ranks."""

    def __init__(self):
        self.sections, self.busy = [], False
        self._wrap(Team, "map", lambda *a: self._tasks("map", *a), lambda _, __, items, *a: len(items) > 1)
        self._wrap(Team, "deal", lambda *a: self._tasks("deal", *a), lambda _, __, items, *a: len(items) > 1)
        self._wrap(Team, "map_blocks", self._blocks)
        self._wrap(dense, "factor", self._factor)
        self._wrap(solver._Upward, "__init__", self._tree)
        self._wrap(solver, "_shared", self._stage)

    def _wrap(self, owner, name, record, shared=lambda *_: True):
        original = getattr(owner, name)

        @wraps(original)
        def method(*arguments):
            if name in ("map", "deal"):
                arguments = (*arguments[:2], list(arguments[2]), *arguments[3:])
            # A team that was made to be alone stays so on any number of ranks.
            alone = any(getattr(argument, "is_alone", False) for argument in arguments)
            if self.busy or alone or not shared(*arguments):
                return original(*arguments)
            self.busy, start = True, time.perf_counter()
            try:
                result, section = record(original, *arguments)
            finally:
                self.busy = False
            seconds = time.perf_counter() - start
            # Factors stay where they are made.
            sent = 0 if name == "factor" else len(pickle.dumps(result))
            self.sections.append({"seconds": seconds, "bytes": sent} | section)
            return result

        setattr(owner, name, method)

    def _tasks(self, kind, original, team, function, *rest):
        times = []
        return original(team, _timed(function, times), *rest), {"kind": kind, "tasks": times}

    def _blocks(self, original, team, function, array, label):
        return original(team, function, array, label), {"kind": "blocks", "count": max(1, len(array))}

    def _factor(self, original, entries, blocks, size, *rest):
        times = []
        result = original(_timed(entries, times), blocks, size, *rest)
        return result, {"kind": "solve", "assembly": sum(times), "shape": (blocks, size)}

    def _tree(self, original, upward, matrix, *rest):
        """For each box, by level: the seconds of its whole subtree, and the bytes of its front."""
        levels, subtree = [[] for _ in range(matrix.leaves + 1)], upward._subtree

        def timed(box):
            start, front = time.perf_counter(), subtree(box)
            levels[box.level].append((time.perf_counter() - start, front.block.nbytes))
            return front

        upward._subtree = timed
        return original(upward, matrix, *rest), {"kind": "tree", "levels": levels}

    def _stage(self, original, values, steps, *rest):
        """One sweep of a solve through the boxes. Its vector then goes to every rank."""
        return original(values, steps, *rest), {"kind": "blocks", "count": max(1, len(steps)), "bytes": values.nbytes}


def _timed(function, times):
    def call(*arguments):
        start = time.perf_counter()
        result = function(*arguments)
        times.append(time.perf_counter() - start)
        return result

    return call


def predict(sections, serial, network, ranks):
    """Seconds on `ranks` ranks, given the seconds that no rank can share."""
    hops = math.ceil(math.log2(ranks))

    def send(size, messages=1):
        return (messages * hops * network["latency"] + size / network["bandwidth"]) * (ranks > 1)

    def section_time(section):
        if section["kind"] == "blocks":
            return section["seconds"] * math.ceil(section["count"] / ranks) / section["count"]
        if section["kind"] == "solve":
            return solve_time(section)
        if section["kind"] == "tree":
            return tree_time(section["levels"])
        tasks, loads = section["tasks"], [0.0] * ranks
        for number, task in enumerate(tasks):
            if section["kind"] == "map":
                loads[number % ranks] += task
            else:
                heapq.heapreplace(loads, loads[0] + task)
        return max(loads) + section["seconds"] - sum(tasks)

    def tree_time(levels):
        def in_turn(seconds, boxes):
            return max(sum(seconds[rank::ranks]) for rank in range(ranks)) + send(sum(size for _, size in boxes), 2)

        cut, whole = solver.subtree_level(len(levels) - 1, ranks), [np.array(boxes)[:, 0] for boxes in levels]
        above = (in_turn(whole[i] - whole[i + 1].reshape(-1, 2).sum(axis=1), levels[i]) for i in range(cut))
        return in_turn(whole[cut], levels[cut]) + sum(above)

    def solve_time(section):
        (blocks, size), factoring = section["shape"], section["seconds"] - section["assembly"]
        assembly, matrix = section["assembly"] / min(ranks, size // 2), 16 * size**2
        if size >= dense.DISTRIBUTED_SIZE and ranks > blocks:
            # ScaLAPACK: each column waits for its pivot, and each panel is sent along rows and columns of the grid.
            return assembly + factoring / ranks + blocks * send(matrix * hops / math.sqrt(ranks), size)
        rounds = math.ceil(blocks / ranks)
        return assembly + factoring * rounds / blocks + send(rounds * matrix, ranks / max(hops, 1))

    shared = sum(section_time(section) + send(section["bytes"], 2) for section in sections)
    return serial + shared + network["start"] * (ranks > 1)


def record(path, *words):
    """Run a command in this process, and leave its sections in a file."""
    from parbic.cli.main import main

    alone = Team.alone

    def marked():
        team = alone()
        team.is_alone = True
        return team

    Team.alone, recorder = staticmethod(marked), Recorder()
    status = main(words)
    with open(path, "w") as file:
        json.dump(recorder.sections, file)
    return status


def measure_network():
    """On two ranks: the time of an empty collective, and the rate of a large one."""
    team, block = Team.of(), np.zeros((2, 2**20), dtype=complex)
    small, large = [], []
    for _ in range(200):
        _timed(team.gather, small)(lambda: None)
    for _ in range(9):
        _timed(team.map_blocks, large)(lambda part: part, block, "bytes")
    if team.is_root:
        print(json.dumps({"latency": float(np.median(small)), "bandwidth": block.nbytes / float(np.median(large))}))


if __name__ == "__main__":
    sys.exit(record(*sys.argv[1:]) if sys.argv[1:] else measure_network())
