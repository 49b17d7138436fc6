"""Writes the tables of benchmarks/results.json into the manual and the README: `python docs/make_tables.py`.

A page asks for a table with the lines `<!-- table: NAME -->` and `<!-- end -->`.
To mark a result as outdated, give it the key `outdated`, with a sentence on how it was measured.
"""

import json
import re
from collections.abc import Iterable, Sequence
from pathlib import Path

ROOT = Path(__file__).parents[1]
RESULTS = json.loads((ROOT / "benchmarks/results.json").read_text(encoding="utf-8"))
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").rglob("*.md"))]
BLOCK = re.compile(r"(<!-- table: ([\w-]+) -->\n).*?(<!-- end -->)", re.DOTALL)
BENCHMARK_OF = {table: name for name, entry in RESULTS.items() for table in entry["tables"]}


def _rows(table: str) -> list[list[str]]:
    return [line.split(" | ") for line in RESULTS[BENCHMARK_OF[table]]["tables"][table]]


def _cell(table: str, column: str, *row: str) -> str:
    """The first figure in a column of the row that begins with these cells."""
    header, *rows = _rows(table)
    [found] = [own for own in rows if tuple(own[: len(row)]) == row]
    return found[header.index(column)].split()[0]


def _markdown(header: Sequence[str], rows: Iterable[Sequence[str]]) -> str:
    return "".join(f"| {' | '.join(row)} |\n" for row in (header, ["---"] * len(header), *rows))


def _headlines() -> str:
    def boxes(sequence: str) -> str:
        offline, online = (
            _cell("real-boxes", "IDF1 (lowest)", sequence, mode) for mode in ("Offline", "Online")
        )
        return f"{offline} offline, {online} online"

    def gates(scene: str) -> str:
        idf1, bias = (_cell("conditions", column, scene) for column in ("IDF1 (lowest)", "Counting bias"))
        return f"IDF1 {idf1} offline, and a counting bias of {bias}"

    def total(table: str, column: str) -> int:
        header, *rows = _rows(table)
        return sum(int(row[header.index(column)]) for row in rows)

    seen = "used in development"

    def earlier(name: str) -> str:
        return ", with an earlier version" * ("outdated" in RESULTS[name])

    rows = [
        (
            "A **real** video alone (PETS09-S2L1, and TUD-Stadtmitte from eye level)",
            "IDF1 {} and {} in the image, offline".format(
                *(
                    _cell("plain-video", "IDF1 in the image", name)
                    for name in ("PETS09-S2L1", "TUD-Stadtmitte")
                )
            ),
            f"The default detector, with nothing surveyed, and {seen}",
        ),
        (
            "**Real** boxes from one camera (PETS09-S2L1)",
            f"IDF1 {boxes('PETS09-S2L1')}",
            f"A public detector's boxes, matched within 1 m, and {seen}",
        ),
        (
            "**Real** boxes from one camera, in a dense crowd (PETS09-S2L2)",
            f"IDF1 {boxes('PETS09-S2L2')}",
            "The same",
        ),
        (
            "**Real** boxes from four cameras (CMC2)",
            f"IDF1 {boxes('CMC2')}",
            f"The same, matched within 0.5 m, and {seen}",
        ),
        (
            "**Real** laser scans",
            f"{total('real-lasers', 'Tracks offline')} tracks for {total('real-lasers', 'People')} people",
            f"Counts of passes in five bags, {seen}",
        ),
        (
            "**Real** stereo and depth",
            f"{total('real-cameras', 'Tracks')} tracks for {total('real-cameras', 'Passes')} passes",
            f"Two short clips with one walker at a time, {seen}",
        ),
        (
            "Simulated ticket gates, typical conditions",
            gates("`gate`, `typical`"),
            f"Luggage, sun and calibration errors, for 40 s on five unseen seeds{earlier('conditions')}",
        ),
        (
            "The same with twice the demand, harsh conditions",
            gates("`gate_rush`, `harsh`"),
            f"40 s on five unseen seeds{earlier('conditions')}",
        ),
        (
            "The simulated suite of twelve hard scenes",
            f"IDF1 {_cell('leaderboard', 'IDF1', 'default')} offline",
            f"Its quick form, on five unseen seeds{earlier('suite')}",
        ),
    ]
    return _markdown(["Input", "Result of the default tracker", "What it rests on"], rows)


def _machines() -> str:
    machines = sorted({entry["machine"].partition(" cores of ")[2] for entry in RESULTS.values()})
    return f"The tables were measured on one or two cores of {', and of '.join(machines)}.\n"


def _text_of(table: str) -> str:
    if table in (special := {"headlines": _headlines, "machines": _machines}):
        return special[table]()
    name = BENCHMARK_OF[table]
    (header, *rows), entry = _rows(table), RESULTS[name]
    command = f"`python benchmarks/run.py {name}`"
    if "outdated" in entry:
        source = (
            "**These figures are from an earlier version of the code, and may differ now.** "
            f"{entry['outdated']} {command} measures them again."
        )
    else:
        source = f"Measured by {command}, with seeds from {entry['seed']}."
    return f"{_markdown(header, rows)}\n{source}\n"


def with_tables(page: str) -> str:
    return BLOCK.sub(lambda block: f"{block[1]}\n{_text_of(block[2])}\n{block[3]}", page)


if __name__ == "__main__":
    for file in PAGES:
        file.write_text(with_tables(file.read_text(encoding="utf-8")), encoding="utf-8")
