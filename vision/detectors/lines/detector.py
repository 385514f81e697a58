"""Measures the cracks along a row of welds by the lines that are new since a reference frame."""

import math
from collections.abc import Callable, Sequence

import cv2
import numpy as np

from vision.detectors.lines.debris import Debris
from vision.detectors.lines.evidence import CELL_PX, Evidence, Surface
from vision.detectors.lines.frames import Detail
from vision.detectors.lines.grid import CELL_MM, Grid
from vision.detectors.lines.judge import Judge
from vision.detectors.lines.known import WAYS, Checked
from vision.detectors.lines.line import Line
from vision.detectors.lines.linking import link
from vision.detectors.lines.old_cracks import OldLines
from vision.detectors.lines.parting import find_tear
from vision.detectors.lines.pieces import (
    ON_LINE,
    SURE,
    ahead,
    find_pieces,
    tip_doubt_mm,
    without_tails,
)
from vision.detectors.lines.ruling import Found
from vision.detectors.lines.shapes import Root, Welds
from vision.geometry.band import Band, Cut
from vision.pixels import WHOLE, Box, Flags, Floats, Image, box_round, runs
from vision.view import Crack, Length, Stretch, View

# Whether a path, in the pixels of the burst's first usable frame, opens under load.
PathOpens = Callable[[Floats], bool | None]

# A tip this close to something that hides the steel may go on underneath it.
_TIP_CLEARANCE_MM = 1.5
# The tips of a crack in the reference, which has nothing to be compared with, are good to this.
_OLD_TIP_MM = 1.7
# Steel less bright than this, in standard deviations of the noise, could hide a faint crack.
_LEAST_CLARITY = 6.0
# After a whole search that left no doubt, this many looks search only round the known cracks and
# whatever a quick comparison finds changed, with these margins along and across the row. That never
# does for fewer frames than this, as in the static looks on which a runout rests.
_GLANCES = 4
_GLANCE_MARGINS_MM = (5.0, 2.0)
CYCLING_FRAMES = 3


class LineDetector:
    """Feed it one camera's bursts in order, for it remembers which lines have grown."""

    def __init__(self, band: Band, pitch_mm: float) -> None:
        self._band, self._pitch_mm = band, pitch_mm
        reference = band.reference.pixels
        self._surface, self._detail = Surface(reference), Detail(reference)
        self._grid = grid = Grid.of_band(band.size, band.origin_px)
        x_mm, y_mm = band.to_mm(band.welds_px).T
        self._welds = Welds(x_mm, y_mm, band.radius_mm)
        self._marks = self._welds.on_mark(*np.meshgrid(grid.x_mm, grid.y_mm), radii=1.05)
        self._span_mm = float(grid.x_mm[0] - CELL_MM / 2), float(grid.x_mm[-1] + CELL_MM / 2)
        left_mm, right_mm = steel_mm = self._find_edges_mm()
        self._backdrop = (grid.x_mm < left_mm + _TIP_CLEARANCE_MM) | (
            grid.x_mm > right_mm - _TIP_CLEARANCE_MM
        )
        self._steel_px = self._in_pixels(~self._marks & ~self._backdrop)
        self._glances_left = 0
        self._old = OldLines(reference, self._marks, grid, self._welds)
        self._judge = Judge(self._welds, pitch_mm, steel_mm, self._old.dormant)
        self._judge.rule(
            self._old.eyebrows,
            Debris.none(grid),
            shows=lambda _: 1.0,
            opens=lambda _: None,
        )

    @property
    def old_cracks(self) -> dict[int, float]:
        """The length of each crack in the reference itself, by its weld, counted from 1."""
        return {
            root.weld + 1: line.length_mm
            for line in self._old.eyebrows
            for root in self._welds.roots(line)
        }

    @property
    def longest_mm(self) -> float:
        """The longest crack of recent looks."""
        return max((line.length_mm for line in self._judge.cracks), default=0.0)

    def note_load(self, cycling: bool) -> None:
        self._judge.note_load(cycling)

    def measure(self, burst: Sequence[Image]) -> View:
        return self.measure_cuts([self._band.cut(gray) for gray in burst])

    def measure_cuts(self, cuts: Sequence[Cut | None], opens: PathOpens = lambda _: None) -> View:
        """As `measure`, for frames already cut, and with a second witness to ask about a line."""
        first = next(filter(None, cuts), None)
        if first is None:
            self._glances_left = 0
            return self.blind("no weld mark can be seen: the view is blocked, dark or has moved")
        bands = [cut.pixels for cut in cuts if cut and cut.seen.all()]
        if not (self._glances_left and len(bands) == len(cuts) >= CYCLING_FRAMES):
            view, self._glances_left = self._search(cuts, WHOLE, first, opens), _GLANCES
        else:
            view, self._glances_left = (
                self._glance(cuts, bands, first, opens),
                self._glances_left - 1,
            )
        if any(length.doubt or length.mm is None for length in view.lengths):
            self._glances_left = 0
        return view

    def _glance(
        self, cuts: Sequence[Cut | None], bands: list[Floats], first: Cut, opens: PathOpens
    ) -> View:
        changed = self._detail.changed(bands, self._steel_px)[::CELL_PX, ::CELL_PX]
        wanted = changed | self._grid.drawn(self._judge.cracks).astype(bool)
        if not wanted.any():
            return self._view(0, first, [], [Length(0.0)] * len(first.seen), np.zeros(1, bool))
        return self._search(cuts, _surroundings(wanted), first, opens)

    def _search(self, cuts: Sequence[Cut | None], cells: Box, first: Cut, opens: PathOpens) -> View:
        chosen = self.plainest(cuts)
        frame, cut = chosen[0]
        pixels = sum((each.pixels for _, each in chosen[1:]), cut.pixels) / len(chosen)

        if tear := find_tear(pixels, self._band.reference.pixels, self._grid, self._welds):
            side = int(np.sign(tear.y_mm.mean()))
            crack = Found(Checked(tear), tuple(Root(w, side) for w in range(len(cut.seen))))
            lengths = [Length(round(tear.length_mm, 2), "line")] * len(cut.seen)
            return self._view(frame, cut, [crack], lengths, np.zeros(1, bool))
        if cut.seen.all() and self._detail.is_blurred(pixels):
            return self.blind("the picture is out of focus or blurred, and would not show a crack")

        evidence = self._surface.compare(pixels, cells)
        if len(cuts) == 1:
            self._ask_again(pixels, evidence.chance)
        return self._read(evidence, frame, cut, first, opens)

    def _ask_again(self, pixels: Floats, chance: Floats) -> None:
        """A lone frame has no others to be averaged with, so its cracks get a second answer."""
        for crack in self._cracks_past_rims():
            cells = _surroundings(self._grid.drawn([crack]) > 0)
            chance[cells] = (chance[cells] + self._surface.mirrored_chance(pixels, cells)) / 2

    def _cracks_past_rims(self) -> list[Line]:
        return [line for line in self._judge.cracks if line.length_mm > 2 * self._welds.radius_mm]

    def _read(self, evidence: Evidence, frame: int, cut: Cut, first: Cut, opens: PathOpens) -> View:
        evidence.hidden[:] |= self._behind_unseen_marks(cut)
        evidence.hidden[:, self._backdrop] = False
        old = self._old.cracked(evidence.chance * ~self._backdrop, self._judge.cracks)
        plain = np.maximum(evidence.chance, old)
        known = self._grid.corridors(self._judge.cracks)
        debris = Debris.among(self._judge.loose, self._judge.cracks, evidence.chance, self._grid)
        cracks, doubts = self._judge.rule(
            self._lines(evidence, plain, known, debris),
            debris,
            shows=lambda line: float(self._grid.along(plain, line).mean()),
            opens=lambda line: opens(self._path_px(first, line)),
        )
        hidden = self._hidden_columns(evidence.hidden, cracks)
        lengths = [
            self._length(weld, cracks, evidence, hidden, doubts.get(weld))
            for weld in range(len(cut.seen))
        ]
        return self._view(frame, cut, cracks, lengths, hidden)

    def blind(self, problem: str) -> View:
        unknown = (Length(None),) * len(self._welds.x_mm)
        return View((), unknown, (self._span_mm,), self._span_mm, problem)

    def plainest(self, cuts: Sequence[Cut | None]) -> list[tuple[int, Cut]]:
        """The frames that show the cracks well enough to be averaged, the best first."""
        most_seen = max((cut.seen.sum() for cut in cuts if cut), default=0)
        usable = [(n, cut) for n, cut in enumerate(cuts) if cut and cut.seen.sum() == most_seen]
        if len(usable) < 2:
            return usable

        cracks_px = self._in_pixels(self._grid.drawn(self._cracks_past_rims()))
        bands = [cut.pixels for _, cut in usable]
        return [usable[n] for n in self._detail.plainest(bands, cracks_px, self._steel_px)]

    def _in_pixels(self, cells: Flags) -> Flags:
        return cv2.resize(cells.view(np.uint8), self._band.size, None, 0, 0, cv2.INTER_NEAREST) > 0

    def _lines(self, evidence: Evidence, plain: Floats, known: Flags, debris: Debris) -> list[Line]:
        """This look's lines, with their faint stretches filled in from earlier looks."""
        grid = self._grid
        remembered = np.float32(SURE) * grid.drawn(self._judge.courses)
        chance = np.maximum(plain * ~debris.cells, remembered)
        excused = evidence.hidden | self._marks | self._old.cells | known | (plain > ON_LINE)
        lines = link(find_pieces(chance, grid), excused, known, grid, self._welds)
        return [
            without_tails(line, chance, grid) for line in lines if not self._is_glint(line, chance)
        ]

    def _is_glint(self, line: Line, chance: Floats) -> bool:
        """Changing light draws arcs on the marks themselves, and faint ones round their rims."""
        faint = self._welds.is_cap(line) and self._grid.along(chance, line).mean() < SURE
        return bool(faint or self._welds.on_mark(line.x_mm, line.y_mm, radii=0.95).all())

    def _find_edges_mm(self) -> Stretch:
        """The specimen's edges, if in view. The black or white backdrop beyond hides no crack."""
        x_mm, welds = self._grid.x_mm, self._welds
        level = np.median(cv2.resize(self._band.reference.pixels, self._marks.shape[::-1]), axis=0)
        beyond = x_mm[(level < 0.3 * np.median(level)) | (level > 245)]
        left_mm = beyond[beyond < welds.x_mm[0] - welds.radius_mm].max(initial=-math.inf)
        right_mm = beyond[beyond > welds.x_mm[-1] + welds.radius_mm].min(initial=math.inf)
        return float(left_mm), float(right_mm)

    def _behind_unseen_marks(self, cut: Cut) -> Flags:
        """Whatever covers a mark may reach further, over steel too smooth to show it."""
        apart_mm = np.abs(self._grid.x_mm[:, None] - self._welds.x_mm[~cut.seen])
        return np.asarray((apart_mm < self._pitch_mm / 2).any(axis=1))

    def _hidden_columns(self, hidden: Flags, cracks: list[Found]) -> Flags:
        """Columns in which a crack could pass unseen, on one side of the row or the other."""
        grid, radius_mm = self._grid, self._welds.radius_mm
        columns = np.zeros(len(grid.x_mm), bool)
        for side in (-1, 1):
            rows = (side * grid.y_mm > radius_mm / 2) & (side * grid.y_mm < radius_mm + 1)
            columns |= hidden[rows].mean(axis=0) > 0.4
        # Where a long crack has been traced, all that matters is whether its tips can be seen.
        for crack in cracks:
            if crack.line.length_mm > 2 * radius_mm:
                columns[self._round(crack.line.start_mm, crack.line.end_mm)] = False
        for crack in cracks:
            for way in WAYS:
                if self._is_covered(crack.line, way, hidden):
                    columns[self._round(*[crack.line.tip_mm(way)] * 2)] = True
        return columns

    def _round(self, start_mm: float, end_mm: float) -> Flags:
        x_mm = self._grid.x_mm
        return (x_mm > start_mm - _TIP_CLEARANCE_MM) & (x_mm < end_mm + _TIP_CLEARANCE_MM)

    def _is_covered(self, line: Line, way: int, hidden: Flags) -> bool:
        return bool(self._grid.read(hidden, *ahead(line, way, 0, _TIP_CLEARANCE_MM)).any())

    def _length(
        self, weld: int, cracks: list[Found], evidence: Evidence, hidden: Flags, doubt: str | None
    ) -> Length:
        own = [crack for crack in cracks if any(root.weld == weld for root in crack.roots)]
        crack = max(own, key=lambda crack: crack.line.length_mm, default=None)
        length_mm = round(crack.line.length_mm, 2) if crack else 0.0
        apart_mm = np.abs(self._grid.x_mm - self._welds.x_mm[weld])
        unsure = any(each.checked.unsure for each in own) or bool(
            hidden[apart_mm < self._welds.radius_mm].any()
            or any(self._is_covered(c.line, way, evidence.hidden) for c in own for way in WAYS)
        )
        # What is seen of a crack a pitch long is proof enough, whatever else is hidden.
        if unsure and length_mm < self._pitch_mm:
            return Length(None, doubt=doubt)
        if np.median(evidence.clarity[::4, apart_mm < self._pitch_mm / 2]) < _LEAST_CLARITY:
            doubt = doubt or "the picture is too dim or noisy to rule out a faint crack"
        if crack is None:
            return Length(0.0, doubt=doubt)
        tips_mm = (self._tip_doubt_mm(crack.line, way, evidence.chance) for way in WAYS)
        tolerance_mm = math.hypot(*tips_mm) + crack.checked.slack_mm + unsure * _TIP_CLEARANCE_MM
        return Length(length_mm, "both" if crack.opens else "line", round(tolerance_mm, 2), doubt)

    def _tip_doubt_mm(self, line: Line, way: int, chance: Floats) -> float:
        """A tip on one of the reference's own lines may go on along it, and be subtracted."""
        on_old_line = self._grid.read_near(self._old.cells, *ahead(line, way, -_OLD_TIP_MM, 0))
        return max(
            tip_doubt_mm(line, way, chance, self._grid), _OLD_TIP_MM * bool(on_old_line.all())
        )

    def _view(
        self, frame: int, cut: Cut, cracks: list[Found], lengths: list[Length], hidden: Flags
    ) -> View:
        start_mm = self._span_mm[0]
        welds_px = self._band.to_frame(cut, self._band.welds_px)
        return View(
            cracks=tuple(self._crack(cut, crack) for crack in cracks),
            lengths=tuple(lengths),
            hidden_mm=tuple(
                (start_mm + a * CELL_MM, start_mm + b * CELL_MM) for a, b in runs(hidden)
            ),
            span_mm=self._span_mm,
            welds_px=tuple((x, y) for x, y in welds_px.tolist()),
            frame=frame,
        )

    def _crack(self, cut: Cut, crack: Found) -> Crack:
        line, welds = crack.line, tuple(root.weld + 1 for root in crack.roots)
        return Crack(
            line.start_mm, line.end_mm, self._path_px(cut, line), welds, crack.roots[0].side
        )

    def _path_px(self, cut: Cut, line: Line) -> Floats:
        points_mm = np.column_stack([line.x_mm, line.y_mm])
        sparse_mm = np.vstack([points_mm[:-1:2], points_mm[-1]])
        return self._band.to_frame(cut, self._band.from_mm(sparse_mm)).astype(np.float32)


def _surroundings(cells: Flags) -> Box:
    return box_round(cells, *(round(mm / CELL_MM) for mm in _GLANCE_MARGINS_MM))
