"""The `stitch` command."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd
import shapely

from sim.common.errors import InputError, no_such
from sim.common.kernels import Array
from sim.common.seeds import check_seed, stream
from sim.formats.memory import as_path
from sim.formats.run_folder import STITCHED, check_result_free, saving_result
from sim.formats.tables import write_csv
from sim.formats.trajectories.extras import extra_numbers
from sim.formats.trajectories.reading import read_one_of_several, read_trajectories
from sim.formats.trajectories.resampling import on_even_frames, sampling_interval
from sim.formats.trajectories.table import ReadOptions, Trajectories
from sim.formats.trajectories.walks import as_walks
from sim.world.doorways import Doorways
from sim.world.site import Site, inside
from tracker.core.coverage import WELL_INSIDE
from tracker.interface import COLOUR_COLUMNS
from tracker.linking.linker import Linked, link
from tracker.linking.pieces import Pieces
from tracker.scene.samples import Samples
from tracker.stitching.assignment import flow_of
from tracker.stitching.fragments import Fragments, Links
from tracker.stitching.journeys import Journeys
from tracker.stitching.merges import Merges
from tracker.stitching.published import absorbers, people_in, published_links

LONGEST_GAPS = {"default": 10.0, "published": 7.5, "greedy": 7.5}  # By preset, s.
ADDED_COLUMNS = ["source_id", "filled", "link_confidence"]
_MAX_GAP = 120.0  # s
_NOISE = 0.07  # Of a row's position, until the linker has fitted it, m.
_OFF_ZONE = 0.003  # Factor on the rate of entries and exits away from a site's zones.
_MID_VIEW = 0.5  # The same without a site, well inside the paths' outline. Tuned on cuts of real paths.
_MOST_POINTS = 50_000  # For that outline.
_WORTH_MAKING = 0.25  # The least probability of a link.
_STRETCH = 2.0  # Of a path, from which its way is told, s.


@dataclass(frozen=True)
class Stitched:
    """What `stitch` wrote.

    Attributes:
        file: The new table.
        fragments: The number of tracks before stitching.
        links: The number of links made.
        doubtful_links: The number of links with a probability under 0.9.
        people: The number of tracks after stitching.
        filled_rows: The number of rows added in gaps.
    """

    file: Path
    fragments: int
    links: int
    doubtful_links: int
    people: int
    filled_rows: int


def stitch(
    file: str | Path,
    output: str | Path | None = None,
    options: ReadOptions | None = None,
    *,
    preset: str = "default",
    site: Site | None = None,
    people: int | None = None,
    longest_gap: float | None = None,
    training: str | Path | None = None,
    seed: int = 0,
    force: bool = False,
) -> Stitched:
    """Join track fragments into whole journeys.

    Args:
        file: A trajectory file.
        output: The file to write. By default, `stitched.csv` beside the input.
        options: The format, frame rate, unit and columns, where the file does not state them.
        preset: "default", "published" or "greedy".
        site: A site whose zones are the entrances and exits.
        people: The number of people, if it is known.
        longest_gap: The longest gap to bridge, s. By default, the preset's.
        training: Tracks from which the published presets learn their flow field. By default, the file itself.
        seed: The random seed.
        force: Whether to replace existing output.

    Returns:
        The file, and the numbers of fragments, links and people.
    """
    output = as_path(file).with_name(STITCHED) if output is None else as_path(output)
    if training and preset == "default":
        raise InputError("--training: the default preset learns from the file itself. Leave it out.")
    check_result_free(output, force=force)
    tracks = read_one_of_several(file, options) if training else read_trajectories(file, options)
    taught = read_one_of_several(training, options) if training else None
    table = stitched(
        tracks, preset=preset, site=site, people=people, longest_gap=longest_gap, training=taught, seed=seed
    )
    with saving_result(output, force=force):
        write_csv(table, output)
    sure = table.loc[table["filled"] == 0, "link_confidence"].dropna()
    pieces = table.dropna(subset="source_id").groupby("id")["source_id"].nunique()
    doubtful = table.loc[sure.index[sure < 0.9], ["id", "link_confidence"]].drop_duplicates()
    return Stitched(
        output,
        tracks.table["id"].nunique(),
        int((pieces - 1).sum()),
        len(doubtful),
        table["id"].nunique(),
        int(table["filled"].sum()),
    )


def stitched(
    tracks: Trajectories,
    *,
    preset: str = "default",
    site: Site | None = None,
    people: int | None = None,
    longest_gap: float | None = None,
    training: Trajectories | None = None,
    seed: int = 0,
) -> pd.DataFrame:
    """As `stitch`, from and to tables."""
    _check(preset, people, longest_gap, seed)
    given, tracks = tracks.table["id"], as_walks(tracks)
    sources = given.groupby(tracks.table["id"]).first()
    tracks = on_even_frames(tracks) if tracks.has_event_times else tracks
    table, interval = _in_order(tracks), sampling_interval(tracks) or 1.0
    if table.empty:
        return table.reindex(columns=table.columns.union(ADDED_COLUMNS, sort=False))
    fragments, rng = Fragments.of(table, interval), stream(seed, "stitching")
    size = extra_numbers(table, ["size"])["size"].to_numpy()
    longest_gap, longest_pause = (
        longest_gap or max(LONGEST_GAPS[preset], 3 * interval),
        longest_gap or _MAX_GAP,
    )
    knows_doors = bool(site and site.entrances())
    if preset == "default":
        merges = Merges.among(fragments, size)
        found = _linked(table, merges, (longest_gap, longest_pause), site if knows_doors else None)
        chosen = found.chosen[found.probability[found.chosen] > _WORTH_MAKING]
        if people is not None:
            room, count = np.ones(len(merges.pieces), int), int((~merges.shared).sum()) - people
            chosen = flow_of(found.end, found.start, found.log_odds, room, room, count)
        links = Links(found.end[chosen], found.start[chosen], found.probability[chosen])
        journeys = Journeys.along(merges.pieces, links, merges.shared)
        journeys.ride_through(merges, 1 - found.exit_shares, 1 - found.birth_shares)
    else:
        held, zones = people_in(fragments, size), _zones(fragments, site)
        capacities = _capacities(zones, held)
        taught = (
            Fragments.of(_in_order(training), sampling_interval(training) or 1.0)
            if training and len(training.table)
            else fragments
        )
        wanted = None if people is None else int(held.sum()) - people
        links = published_links(
            fragments, taught, longest_gap, capacities, wanted, greedy=preset == "greedy", rng=rng
        )
        journeys = Journeys.along(fragments, links, np.zeros(len(fragments), bool))
        if knows_doors and np.isfinite(size).any():
            first, last = (zones[at][[route[at] for route in journeys.routes]] for at in (0, -1))
            journeys.join_absorbed(absorbers(fragments), (last < 0) | (last == first))
    table = journeys.table(table, max(1, round(interval * (tracks.frame_rate or 0))))
    return table.assign(source_id=table["source_id"].map(sources).astype("Int64"))


def _linked(table: pd.DataFrame, merges: Merges, longest: tuple[float, float], site: Site | None) -> Linked:
    """With a `site`, people come and go at its zones, and otherwise mostly at the edge of the view."""
    own, points = merges.pieces, table[["x", "y"]].to_numpy(float)
    precisions = np.broadcast_to(np.eye(2) / _NOISE**2, (len(table), 2, 2))
    samples = Samples.of(own.piece, own.time, points, precisions, own.interval)
    traits = extra_numbers(table, ["height", *COLOUR_COLUMNS]).groupby(own.piece).median().to_numpy(float)
    birth_odds, exit_odds = _passing_odds(own, points, site)
    pieces = Pieces(
        samples,
        np.flatnonzero(samples.is_first),
        own.time[own.first],
        own.time[own.last],
        traits,
        is_skipped=merges.shared,
        birth_odds=birth_odds,
        exit_odds=exit_odds,
    )
    return link(pieces, *longest, further=merges.pairs())


def _passing_odds(pieces: Fragments, points: Array, site: Site | None) -> list[Array]:
    """Factors on the rates of births and of exits. The learned ones are too high, since missed links add."""
    if site:
        return [np.where(zone < 0, _OFF_ZONE, 1) for zone in _zones(pieces, site)]
    middle = shapely.MultiPoint(points[:: len(points) // _MOST_POINTS + 1]).convex_hull.buffer(-WELL_INSIDE)
    return [np.where(inside(middle, points[rows]), _MID_VIEW, 1) for rows in (pieces.first, pieces.last)]


def _check(preset: str, people: int | None, longest_gap: float | None, seed: int) -> None:
    if preset not in LONGEST_GAPS:
        raise InputError(f"--preset: {no_such('preset', preset, LONGEST_GAPS)}")
    if people is not None and people < 1:
        raise InputError(f"--people: {people} is no number of people. Give 1 or more.")
    if longest_gap is not None and not 0 < longest_gap <= _MAX_GAP:
        raise InputError(f"--longest-gap: {longest_gap:g} is out of range. Give up to {_MAX_GAP:g} s.")
    check_seed(seed)


def _in_order(tracks: Trajectories) -> pd.DataFrame:
    return tracks.table.sort_values(["id", "time"], ignore_index=True)


def _zones(pieces: Fragments, site: Site | None) -> tuple[Array, Array]:
    """The entrance that each piece's start comes from, and the exit that its end leads to; or -1."""
    if site is None:
        return np.full(len(pieces), -1), np.full(len(pieces), -1)
    doorways, points = Doorways(site), np.column_stack([pieces.position.real, pieces.position.imag])
    stretch = np.minimum(pieces.last - pieces.first, max(1, round(_STRETCH / pieces.interval)))
    return doorways.zones_at(points[pieces.first], points[pieces.first + stretch]), doorways.zones_at(
        points[pieces.last], points[pieces.last - stretch]
    )


def _capacities(zones: tuple[Array, Array], held: Array) -> tuple[Array, Array]:
    """No link leaves an end at an exit, or reaches a start at an entrance."""
    origin, destination = zones
    # A piece that never gets away from its zone may be the beginning of a journey, or the end of one.
    lingers = origin == destination
    return held * ((destination < 0) | lingers), held * ((origin < 0) | lingers)
