import av
import numpy as np
import pytest

from sim import InputError
from sim.formats.streams.group import open_stream


def counting_video(file, codec, form, frames=400):
    """Each frame shows its own number."""
    with av.open(str(file), "w") as container:
        stream = container.add_stream(codec, rate=25, options={"crf": "5"} if codec == "libx264" else {})
        stream.width, stream.height, stream.gop_size = 64, 48, 20
        stream.pix_fmt = "yuv420p" if form == "gray" else form
        for number in range(frames):
            levels = np.full(
                (48, 64), number if form != "gray" else 10 * (number % 25), "u1" if form == "gray" else "u2"
            )
            container.mux(stream.encode(av.VideoFrame.from_ndarray(levels, format=form)))
        container.mux(stream.encode())


@pytest.mark.parametrize("name", ["film.mp4", "film.mkv", "film.h264", "film.avi", "film.ts"])
def test_a_video_gives_the_frames_that_are_asked_for(name, tmp_path):
    counting_video(tmp_path / name, "libx264", "gray")
    stream, wanted = open_stream(tmp_path, name, levels=False), [0, 1, 7, 213, 214, 399]
    assert stream.last == 399
    assert [round(image.mean() / 10) for image in stream.read(wanted)] == [number % 25 for number in wanted]


def test_a_damaged_video_loses_frames_and_keeps_the_others_in_place(tmp_path):
    counting_video(tmp_path / "depth.mkv", "ffv1", "gray16le")
    data = bytearray((tmp_path / "depth.mkv").read_bytes())
    data[len(data) // 2 : len(data) // 2 + 300] = bytes(300)
    (tmp_path / "depth.mkv").write_bytes(data[:-900])
    stream = open_stream(tmp_path, "depth.mkv", levels=True)
    images, numbers = stream.read(range(stream.last + 1)), np.rint(stream.stamps * 25)
    right = {
        number
        for number, image in zip(numbers, images, strict=True)
        if not isinstance(image, InputError) and (image == number).all()
    }
    assert not right >= set(range(150, 250))
    assert right >= set(range(150))
    assert len(right & set(range(250, 400))) > 50


def test_what_is_no_video_is_refused(tmp_path):
    (tmp_path / "left.mp4").write_text("not a film")
    with pytest.raises(InputError, match="not a readable video"):
        open_stream(tmp_path, "left.mp4", levels=False)
