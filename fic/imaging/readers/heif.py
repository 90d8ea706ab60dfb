"""HEIF, as phones write it. Its library turns the picture upright."""

import io

import numpy as np

from fic.imaging.libraries import library
from fic.imaging.metadata import cicp_info
from fic.imaging.picture import Picture
from fic.imaging.readers import boxes
from fic.imaging.readers.alpha import straight
from fic.imaging.readers.deep import stretched
from fic.imaging.readers.upright import upright
from fic.support.limits import check_input_size


def read(data: bytes, max_pixels: int) -> Picture:
    pillow_heif = library("pillow_heif", "reading HEIC")
    file = pillow_heif.open_heif(io.BytesIO(data), convert_hdr_to_8bit=False)
    check_input_size(file.size[1], file.size[0], max_pixels)
    info, losses = dict(file.info), [f"only the main one of its {len(file)} pictures is kept"]
    losses *= len(file) > 1
    if info.get("depth_images") or info.get("aux"):
        losses.append("its depth or HDR gain maps are left out")
    if (tags := info.get("nclx_profile")) and not info.get("icc_profile"):
        info |= cicp_info(tags["color_primaries"], tags["transfer_characteristics"])
    values, depth = np.asarray(file)[:, : file.size[0]], info["bit_depth"]
    if values.itemsize == 2:  # the library only shifts them, which leaves white a little grey
        values = stretched(values >> (16 - depth), 2**depth - 1)
    if file.premultiplied_alpha and file.has_alpha:
        values = straight(values, losses)
    return upright(values, info | boxes.hdr_info(data), losses)
