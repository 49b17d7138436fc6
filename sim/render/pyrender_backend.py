"""Colour images through pyrender."""

import warnings
from typing import Any

import numpy as np
from scipy import ndimage

from sim.common.kernels import Array
from sim.formats.description import Renderer
from sim.render.mesh import Mesh
from sim.render.opengl import import_pyrender
from sim.render.raster import NEAR, in_camera, tiles_under
from sim.world.camera import Camera

_TO_OPENGL = np.diag([1.0, -1.0, -1.0])
# Meshes may be brighter than 1 where their texture is grey, and pyrender clips vertex colours.
_HEADROOM = 2.0
_TILE = 32  # Pixels.


class PyrenderBackend:
    name: Renderer = "pyrender"

    def __init__(self) -> None:
        self._pyrender = import_pyrender()
        self._renderer = self._pyrender.OffscreenRenderer(8, 8)
        # pyrender denies that OSMesa has framebuffers, and then draws with neither alpha nor smooth edges.
        self._renderer._platform.supports_framebuffers = lambda: True
        # On macOS it draws at twice the size and shrinks that as straight alpha, which makes a halo.
        self._renderer._renderer.dpscale = 1
        self._renderer._renderer._read_main_framebuffer = self._read_colour
        self._wanted: list[list[int]] = []  # The parts of the image to read back.
        self._materials: dict[int, tuple[Array | None, Any]] = {}

    def close(self) -> None:
        self._renderer.delete()

    def draw(
        self, textured: list[tuple[Mesh, Array]], cameras: list[Camera], hidden_by: Mesh | None = None
    ) -> list[Array]:
        pyrender = self._pyrender
        layers: list[tuple[Mesh, Array | None]] = [*textured, *([(hidden_by, None)] if hidden_by else [])]
        layers = [(mesh, texture) for mesh, texture in layers if len(mesh.faces)]
        if not layers:
            return [np.zeros((camera.height, camera.width, 4), np.uint8) for camera in cameras]
        scene = pyrender.Scene(bg_color=np.zeros(4))
        scene.add(pyrender.Mesh([self._primitive(mesh, texture) for mesh, texture in layers]))
        images = []
        for camera in cameras:
            reach = max(float(np.abs(mesh.vertices - camera.centre).max()) for mesh, _ in layers)
            pose = np.eye(4)
            pose[:3, :3], pose[:3, 3] = camera.axes.T @ _TO_OPENGL, camera.centre
            scene.main_camera_node = scene.add(self._lens(camera, far=2 * reach + 1), pose=pose)
            self._renderer.viewport_width, self._renderer.viewport_height = camera.width, camera.height
            self._wanted = _covered(Mesh.joined([mesh for mesh, _ in textured]), camera)
            with warnings.catch_warnings(action="ignore", category=RuntimeWarning):
                image, _ = self._renderer.render(scene, pyrender.RenderFlags.FLAT | pyrender.RenderFlags.RGBA)
            images.append(np.ascontiguousarray(image))
        return images

    def _read_colour(self, scene: Any, flags: int) -> tuple[Array, None]:
        """In place of pyrender's own, which is slow to read a depth and empty pixels."""
        gl, own = self._pyrender.renderer, self._renderer._renderer
        width, height = own._main_fb_dims
        image = np.zeros((height, width, 4), np.uint8)
        for left, top, right, bottom in self._wanted:
            box = left, height - bottom, right, height - top
            gl.glBindFramebuffer(gl.GL_READ_FRAMEBUFFER, own._main_fb_ms)
            gl.glBindFramebuffer(gl.GL_DRAW_FRAMEBUFFER, own._main_fb)
            gl.glBlitFramebuffer(*box, *box, gl.GL_COLOR_BUFFER_BIT, gl.GL_LINEAR)
        gl.glBindFramebuffer(gl.GL_READ_FRAMEBUFFER, own._main_fb)
        for left, top, right, bottom in self._wanted:
            pixels = gl.glReadPixels(
                left, height - bottom, right - left, bottom - top, gl.GL_RGBA, gl.GL_UNSIGNED_BYTE
            )
            image[top:bottom, left:right] = np.frombuffer(pixels, np.uint8).reshape(bottom - top, -1, 4)[::-1]
        return image, None

    def _primitive(self, mesh: Mesh, texture: Array | None) -> Any:
        colours = np.ones((len(mesh.vertices), 4), np.float32)
        colours[:, :3] = mesh.colours / _HEADROOM
        return self._pyrender.Primitive(
            positions=mesh.vertices,
            texcoord_0=mesh.uv,
            color_0=colours,
            indices=mesh.faces,
            material=self._material(texture),
        )

    def _material(self, texture: Array | None) -> Any:
        """One material a texture, so that it is uploaded once."""
        if id(texture) not in self._materials:
            material = self._pyrender.MetallicRoughnessMaterial(baseColorTexture=texture, alphaMode="OPAQUE")
            material.baseColorFactor[:] = 0.0 if texture is None else [_HEADROOM] * 3 + [1.0]
            self._materials[id(texture)] = (texture, material)
        return self._materials[id(texture)][1]

    def _lens(self, camera: Camera, far: float) -> Any:
        """pyrender's own intrinsics camera is half a pixel off OpenCV's, and doubles its values on macOS."""
        projection = np.zeros((4, 4))
        projection[0, [0, 2]] = 2 * camera.fx / camera.width, 1 - 2 * (camera.cx + 0.5) / camera.width
        projection[1, [1, 2]] = 2 * camera.fy / camera.height, 2 * (camera.cy + 0.5) / camera.height - 1
        projection[2, 2:] = (far + NEAR) / (NEAR - far), 2 * far * NEAR / (NEAR - far)
        projection[3, 2] = -1
        lens = self._pyrender.PerspectiveCamera(yfov=1.0, znear=NEAR, zfar=far)
        lens.get_projection_matrix = lambda width=None, height=None: projection
        return lens


def _covered(mesh: Mesh, camera: Camera) -> list[list[int]]:
    """Boxes that hold all of a mesh's pixels: left, top, and one beyond the right and the bottom."""
    shape = -(-camera.height // _TILE), -(-camera.width // _TILE)
    parts = ndimage.find_objects(
        ndimage.label(tiles_under(in_camera(mesh, camera), mesh.faces, _TILE, *shape))[0]
    )
    boxes = np.reshape([(x.start, y.start, x.stop, y.stop) for y, x in parts], (-1, 4)).astype(int) * _TILE
    return np.minimum(boxes, [camera.width, camera.height] * 2).tolist()
