import struct
from fractions import Fraction

import av
import cv2
import numpy as np
import pytest
from PIL import Image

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


@pytest.mark.parametrize("container", ["mp4", "avi", "mkv", "ts", "mov"])
@pytest.mark.parametrize("codec", ["libx264", "libx265", "mpeg4"])
def test_a_seek_gives_the_frame_that_decoding_in_order_gives(container, codec, tmp_path):
    file, noise = tmp_path / f"film.{container}", np.random.default_rng(0).integers(0, 255, (64, 400), "u1")
    options = {
        "libx264": {"x264-params": "bframes=3:b-adapt=0:open-gop=1:keyint=25"},
        "libx265": {"x265-params": "bframes=3:b-adapt=0:keyint=25:log-level=none:pools=none:frame-threads=1"},
    }
    with av.open(str(file), "w") as written:
        # PyAV will not put HEVC in AVI, as cameras do. So it goes in under another name.
        is_disguised = (container, codec) == ("avi", "libx265")
        stream = written.add_stream("mpeg4" if is_disguised else codec, rate=25)
        encoder = av.CodecContext.create(codec, "w") if is_disguised else stream.codec_context
        stream.width = stream.height = encoder.width = encoder.height = 64
        encoder.pix_fmt, encoder.time_base = "yuv420p", Fraction(1, 25)
        encoder.options = options.get(codec, {"bf": "2", "g": "25"})
        written.start_encoding()
        pictures = [np.ascontiguousarray(noise[:, number : number + 64]) for number in range(170)]
        for frame in [*(av.VideoFrame.from_ndarray(one, format="gray") for one in pictures), None]:
            for packet in encoder.encode(frame):
                packet.stream = stream
                written.mux(packet)
    if is_disguised:
        file.write_bytes(file.read_bytes().replace(b"FMP4", b"HEVC", 2))
    with av.open(str(file)) as plain:
        expected = [frame.to_ndarray(format="rgb24") for frame in plain.decode(video=0)]
    video = open_stream(tmp_path, file.name, levels=False)
    assert video.last + 1 == len(expected) == 170
    assert video.stamps == pytest.approx(np.arange(170) / 25)
    for wanted in (range(170), [49, 50, 99, 148, 169], [74, 125], [168]):
        assert np.array_equal(list(video.read(wanted)), [expected[number] for number in wanted])


@pytest.mark.parametrize("matrix", [(0, 1, -1, 0), (-1, 0, 0, -1), (0, -1, 1, 0)])
def test_a_rotation_tag_is_applied_as_opencv_does(matrix, tmp_path):
    with av.open(str(file := tmp_path / "film.mp4"), "w") as written:
        stream = written.add_stream("libx264", rate=25)
        stream.width, stream.height = 64, 48
        corner = np.pad(np.full((16, 16), 255, "u1"), ((0, 32), (0, 48)))
        written.mux(stream.encode(av.VideoFrame.from_ndarray(corner, format="gray")) + stream.encode())
    data, (a, b, c, d) = bytearray(file.read_bytes()), (value << 16 for value in matrix)
    struct.pack_into(">5i", data, data.index(b"tkhd") + 44, a, b, 0, c, d)
    file.write_bytes(data)
    capture = cv2.VideoCapture(str(file))
    capture.set(cv2.CAP_PROP_ORIENTATION_AUTO, 1)
    (ours,), theirs = open_stream(tmp_path, file.name, levels=False).read([0]), capture.read()[1]
    assert ours[0, 0, 0] < 128
    assert np.array_equal(ours > 128, theirs > 128)


def test_an_exif_orientation_is_applied_as_opencv_does(tmp_path):
    (exif := Image.Exif())[0x0112] = 6
    Image.fromarray(np.tri(48, 64, dtype="u1") * 255).save(tmp_path / "0.jpg", exif=exif)
    (ours,) = open_stream(tmp_path, "%d.jpg", levels=False).read([0])
    assert ours.shape == (64, 48, 3)
    assert np.array_equal(ours, cv2.imread(str(tmp_path / "0.jpg")))


@pytest.mark.parametrize("form", ["gray10le", "gray12le", "gray16le", "yuv444p12le"])
def test_depth_in_a_video_keeps_its_levels(form, tmp_path):
    with av.open(str(tmp_path / "depth.mkv"), "w") as written:
        stream = written.add_stream("ffv1", rate=25)
        stream.width, stream.height, stream.pix_fmt = 60, 48, form
        frame = av.VideoFrame(60, 48, form)
        for plane in frame.planes:
            plane.update(np.full(plane.buffer_size // 2, 1000, "<u2").tobytes())
        written.mux(stream.encode(frame) + stream.encode())
    (depth,) = open_stream(tmp_path, "depth.mkv", levels=True).read([0])
    assert np.array_equal(depth, np.full((48, 60), 1000))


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
