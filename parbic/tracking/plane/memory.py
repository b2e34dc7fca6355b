"""The samples of a slab that have been seen, or are images of such. Its solves are too dear to repeat."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import replace

from parbic.tracking.plane.grid import Grid, Sample
from parbic.tracking.plane.images import one_of_each, with_images
from parbic.tracking.plane.sheet import Sheet
from parbic.tracking.plane.sighting import Sighting
from parbic.tracking.plane.steps import bears_out, is_safe
from parbic.tracking.plane.tasks import Answer, Plan, Round, Walk


class Memory:
    def __init__(self, sheet: Sheet, grid: Grid) -> None:
        self._keeps = sheet.posed.lattice is not None
        self._images = sheet.images
        self._grid = grid
        self._seen: dict[Sample, Sighting] = {}

    def walked(self, walks: Mapping[Sample, Walk], like: Round) -> Plan[list[Answer]]:
        """The answer of the walk to each sample, in rounds like this one.

        What is remembered stands in for a walk only if that walk would have accepted it at its first step.
        """
        answers: dict[Sample, Answer] = {}
        while True:
            recalled = {sample: self._recalled(sample, walk) for sample, walk in walks.items() if sample not in answers}
            answers |= {sample: answer for sample, answer in recalled.items() if answer}
            wanted = one_of_each(self._images, self._grid, [sample for sample in walks if sample not in answers])
            if not wanted:
                return [answers[sample] for sample in walks]
            found = yield replace(like, tasks=[walks[sample] for sample in wanted], done=like.done + len(answers))
            for sample, answer in zip(wanted, found, strict=True):
                answers |= self._spread(sample, answer, walks)

    def _recalled(self, sample: Sample, walk: Walk) -> Answer | None:
        seen = self._seen.get(sample)
        if seen and (is_safe(walk.start, seen) or (walk.forecast and bears_out(walk.forecast, seen))):
            return Answer(seen)
        return None

    def _spread(self, sample: Sample, answer: Answer, walks: Mapping[Sample, Walk]) -> dict[Sample, Answer]:
        """Remember it. The walks to its images in the same round are its own images, or as good."""
        if not (self._keeps and answer.sighting) or answer.met:
            return {sample: answer}
        family = with_images(self._images, self._grid, sample, answer.sighting)
        self._seen |= family
        return {other: Answer(seen) for other, seen in family.items() if other in walks}
