"""Writes docs/gate.jpg from the video in a run's report: `python docs/make_picture.py runs/gate 30`."""

import base64
import io
import re
import sys
from pathlib import Path

import av

if __name__ == "__main__":
    page, second = Path(sys.argv[1], "report.html").read_text(encoding="utf-8"), float(sys.argv[2])
    with av.open(
        io.BytesIO(base64.b64decode(re.findall(r"data:video/[^,]+,([\w+/=]+)", page)[0])), "r"
    ) as video:
        frame = next(one for one in video.decode(video=0) if one.time >= second)
    frame.to_image().save(Path(__file__).with_name("gate.jpg"), quality=88)
