"""Draws the manual's pictures from the output of real commands, and runs its notebooks.

python docs/make_pictures.py [PICTURE ...]

It needs Chromium, and CROWDTWIN_DATA for the pictures of real paths. All of them take about 15 minutes.
Commands whose output is already in the work folder are not run again. The benchmarks draw real-twins.png.
"""

import argparse
import base64
import io
import json
import os
import re
import shlex
import shutil
import subprocess
import sys
from collections.abc import Callable
from contextlib import chdir
from pathlib import Path

import av
import nbformat
import numpy as np
import pandas as pd
from matplotlib import colormaps
from matplotlib.figure import Figure
from nbclient import NotebookClient
from PIL import Image
from playwright.sync_api import sync_playwright

from eval.datasets.samples import sample_of

DOCS = Path(__file__).absolute().parent
_WIDTH = 1100  # Pixels.
_STUDY = """title: Two street cameras against demand
scenario: street
seeds: 5
set: {scenario.duration: 20}
measures: [idf1, rmse]
grid:
  scenario.crowd.demand: [1, 2, 3]
  online: [false, true]
"""


def made(output: str, command: str) -> Path:
    """Run a command, unless its output exists."""
    if not Path(output).exists():
        subprocess.run([sys.executable, DOCS.parent / "cli.py", *shlex.split(command)], check=True)
    return Path(output)


def report_of(scenario: str, options: str = "") -> Path:
    return made(f"runs/{scenario}/report.html", f"run {scenario} {options}")


def real_file(name: str) -> str:
    return shlex.quote(str(Path(os.environ["CROWDTWIN_DATA"], name)))


def embedded(page: Path, pattern: str) -> io.BytesIO:
    return io.BytesIO(base64.b64decode(re.findall(pattern, page.read_text(encoding="utf-8"))[0]))


def save(image: Image.Image, file: Path) -> None:
    image = image.convert("RGB")
    image.thumbnail((_WIDTH, 2 * _WIDTH), Image.Resampling.LANCZOS)
    (image.quantize(128) if file.suffix == ".png" else image).save(file, quality=80, optimize=True)


def poster(page: Path) -> Image.Image:
    return Image.open(embedded(page, r'poster="data:image/jpeg;base64,([^"]+)"'))


def screenshot(page: Path, height: int) -> Image.Image:
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=shutil.which("chromium"))
        tab = browser.new_page(viewport={"width": 1200, "height": height})
        tab.goto(page.absolute().as_uri())
        tab.wait_for_timeout(1000)
        return Image.open(io.BytesIO(tab.screenshot()))


def image_of(figure: Figure) -> Image.Image:
    figure.savefig(buffer := io.BytesIO(), dpi=100)
    return Image.open(buffer)


def gate() -> Path:
    return report_of("gate", "--duration 20")


def animation(file: Path) -> None:
    with av.open(embedded(gate(), r'id="film">([^<]+)<')) as video:
        rate = float(video.streams.video[0].average_rate)
        frames = [frame.to_image() for frame in video.decode(video=0)][-round(5 * rate) :]
    first, *others = (one.resize((880, round(880 * one.height / one.width))) for one in frames)
    first.save(file, save_all=True, append_images=others, duration=round(1000 / rate), loop=0, quality=55)


def simulated_frame() -> Image.Image:
    run, figure = report_of("corridor", "--duration 10").parent, Figure((11, 2.4), layout="constrained")
    left, right, depth, mask = (
        np.array(Image.open(next((run / folder).glob("000040.*"))))
        for folder in (
            "frames/stereo/left",
            "frames/stereo/right",
            "frames/stereo/depth",
            "truth/masks/stereo",
        )
    )
    panels = {
        "Left image": left,
        "Right image": right,
        "Matched depth": colormaps["viridis_r"](depth / np.quantile(depth, 0.97))[..., :3]
        * (depth > 0)[..., None],
        "True mask": colormaps["tab20"](mask % 20)[..., :3] * (mask > 0)[..., None],
    }
    for panel, (title, image) in zip(figure.subplots(1, 4), panels.items(), strict=True):
        panel.imshow(image)
        panel.set_title(title)
        panel.set_axis_off()
    return image_of(figure)


def concourse() -> Path:
    return report_of("concourse", "--duration 60 --preset published")


def stitching() -> Image.Image:
    figure = Figure((11, 3.3), layout="constrained")
    for panel, name in zip(figure.subplots(1, 2), ("tracks.csv", "stitched.csv"), strict=True):
        tracks = pd.read_csv(concourse().with_name(name)).groupby("id")
        for _, rows in tracks:
            panel.plot(rows["x"], rows["y"], lw=0.8)
        panel.plot(tracks["x"].last(), tracks["y"].last(), "k.", ms=4)
        panel.set(
            title=f"{name}: {len(tracks)} tracks. A dot marks each end",
            aspect=1,
            xlabel="x, m",
            ylabel="y, m",
        )
    return image_of(figure)


def sweep() -> Image.Image:
    Path("study.yaml").write_text(_STUDY, encoding="utf-8")
    return Image.open(made("runs/study/plot.png", "sweep study.yaml"))


def replay() -> Image.Image:
    made(
        "runs/students",
        f"replay {real_file('ucy/students001.txt')} --from sgan --fps 25 -o runs/students --duration 6",
    )
    made("runs/students/tracks.csv", "track runs/students")
    return poster(made("runs/students/report.html", "report runs/students"))


def station(output: str, command: str) -> Path:
    """With the files of the planning tutorial."""
    tutorial = (DOCS / "tutorials/planning.md").read_text(encoding="utf-8")
    Path("station.yaml").write_text(
        re.findall(r"```yaml\n(.*?)```", tutorial, re.DOTALL)[0], encoding="utf-8"
    )
    shutil.copy(DOCS / "tutorials/station.dxf", ".")
    return made(output, command)


def layout() -> Image.Image:
    page = station("layout/report.html", "plan station.yaml -o layout")
    return Image.open(
        embedded(page, r'alt="The sensors on the floor plan" src="data:image/png;base64,([^"]+)"')
    )


def deciding(output: str, step: int) -> Path:
    """By the commands of the tutorial, up to one of them."""
    tutorial = (DOCS / "tutorials/deciding.md").read_text(encoding="utf-8")
    Path("inwards.yaml").write_text(
        re.findall(r"```yaml\n(.*?)```", tutorial, re.DOTALL)[0], encoding="utf-8"
    )
    commands = re.findall(r"(?m)^crowdtwin (.*)", tutorial)
    for command in commands[:step]:
        made(command.split()[-1], command)
    return Path(output)


def generated() -> Image.Image:
    folder = made("people", "generate people --clips 9 --seed 2 --set duration=1 -o people")
    sheet = Image.new("RGB", (3 * 640, 3 * 480))
    for index, file in enumerate(sorted(folder.glob("clips/*/labels.jsonl"))):
        strip = Image.open(io.BytesIO(sample_of(folder, json.loads(file.read_bytes().splitlines()[-1]))))
        sheet.paste(strip.crop((640, 0, 1280, 480)), (index % 3 * 640, index // 3 * 480))
    return sheet


def notebook(file: Path) -> None:
    book = nbformat.read(file, as_version=4)
    NotebookClient(book, record_timing=False).execute()
    for cell in book.cells:
        if "outputs" in cell:  # Progress and warnings name this machine's folders.
            cell.outputs = [one for one in cell.outputs if one.get("name") != "stderr"]
    nbformat.write(book, file)


STILLS: dict[str, Callable[[], Image.Image]] = {
    "gate.jpg": lambda: poster(gate()),
    "report.jpg": lambda: screenshot(report_of("corridor", "--duration 10"), 900),
    "simulate.jpg": simulated_frame,
    "platform.jpg": lambda: poster(report_of("platform", "--duration 6")),
    "street.jpg": lambda: poster(report_of("street", "--duration 15")),
    "ring.jpg": lambda: poster(report_of("ring")),
    "concourse.jpg": lambda: poster(concourse()),
    "stitch.png": stitching,
    "flow.jpg": lambda: screenshot(
        made("gate-flow", f"flow {gate().with_name('tracks.csv')} --truth runs/gate -o gate-flow")
        / "report.html",
        1300,
    ),
    "twin.png": lambda: Image.open(
        made(
            "runs/twin_logit-twin/plot.png",
            "twin twin_logit --no-render --seeds 5 --duration 30 --noise 0.05",
        )
    ),
    "generated.jpg": generated,
    "sweep.png": sweep,
    "replay.jpg": replay,
    "fit-check.png": lambda: Image.open(
        made(
            "check.png",
            f"fit {real_file('eth/obsmat.txt')} --fps 15 --model logit-extended --check check.png",
        )
    ),
    "planning-site.png": lambda: Image.open(
        station("runs/station/plan.png", "simulate station.yaml --no-render")
    ),
    "planning-layout.png": layout,
    "learned.jpg": lambda: screenshot(deciding("today.html", 2), 1300),
    "comparison.jpg": lambda: screenshot(deciding("decision/report.html", 3), 1130),
}
OTHERS = {
    "pictures/gate.webp": animation,
    "tutorials/twin-experiment.ipynb": notebook,
    "tutorials/score-your-tracker.ipynb": notebook,
}

if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("names", nargs="*", default=[*STILLS, *OTHERS], metavar="PICTURE")
    parser.add_argument("--work", type=Path, default=Path("runs/pictures"))
    options = parser.parse_args()
    options.work.mkdir(parents=True, exist_ok=True)
    with chdir(options.work):
        for name in options.names:
            if name in STILLS:
                save(STILLS[name](), DOCS / "pictures" / name)
            else:
                OTHERS[name](DOCS / name)
