"""Small files in the microscopes' formats. Every pixel of a plane holds that plane's own code."""

import json
import struct

import numpy as np
import tifffile
import zarr
from pylibCZIrw import czi

POSITIONS, TIMES, SLICES, CHANNELS, HEIGHT, WIDTH = SIZES = 2, 3, 2, 2, 6, 10
SECONDS = np.array([0, 2, 4.5])
MICRONS = 0.25
PLANES = np.arange(np.prod(SIZES[:4]), dtype=np.uint16).reshape(*SIZES[:4], 1, 1) + 1
PLANES = np.broadcast_to(PLANES, SIZES).copy()  # position, time, slice, channel, y, x
PLANES[..., 0, 1] = 0  # shows a mirrored or transposed picture


def write_czi(path):
    with czi.create_czi(str(path)) as file:
        for p, t, z, c in np.ndindex(SIZES[:4]):
            file.write(PLANES[p, t, z, c], (100 * p, 0), {"T": t, "Z": z, "C": c}, scene=p)
        file.write_metadata(channel_names={0: "GFP", 1: "RFP"}, scale_x=MICRONS / 1e6, scale_y=MICRONS / 1e6)
    # The library writes no attachments, so the times are added as the format lays them out.
    data = bytearray(path.read_bytes())
    entry = struct.pack("<2s10xqi16x8s80s", b"A1", len(data), 0, b"CZTIMS", b"TimeStamps")
    stamps = struct.pack("<ii", 8 + 8 * TIMES, TIMES) + (SECONDS + 100).tobytes()
    data += _segment(b"ZISRAWATTACH", struct.pack("<q8x128s112x", len(stamps), entry) + stamps)
    data[104:112] = struct.pack("<q", len(data))
    path.write_bytes(data + _segment(b"ZISRAWATTDIR", struct.pack("<i252x", 1) + entry))


def _segment(name, body):
    return struct.pack("<16sqq", name, len(body), len(body)) + body


def write_lif(path):
    plane = 2 * HEIGHT * WIDTH
    step = MICRONS / 1e6
    axes = [(1, WIDTH, step * (WIDTH - 1), "m", 2), (2, HEIGHT, step * (HEIGHT - 1), "m", 2 * WIDTH)]
    axes += [(3, SLICES, 1e-6, "m", plane * CHANNELS), (4, TIMES, 4.5, "s", plane * CHANNELS * SLICES)]
    ticks = np.repeat(SECONDS, SLICES * CHANNELS) * 1e7
    image = (
        "<Data><Image><ImageDescription><Channels>"
        + "".join(
            f'<ChannelDescription DataType="0" ChannelTag="0" Resolution="16" NameOfMeasuredQuantity="" '
            f'Min="0" Max="65535" Unit="" LUTName="Gray" IsLUTInverted="0" BytesInc="{c * plane}" '
            'BitInc="0"/>'
            for c in range(CHANNELS)
        )
        + "</Channels><Dimensions>"
        + "".join(
            f'<DimensionDescription DimID="{axis}" NumberOfElements="{size}" Origin="0" Length="{length}" '
            f'Unit="{unit}" BytesInc="{stride}" BitInc="0"/>'
            for axis, size, length, unit, stride in axes
        )
        + f'</Dimensions></ImageDescription><TimeStampList NumberOfTimeStamps="{len(ticks)}">'
        + " ".join(f"{132_000_000_000_000_000 + int(tick):x}" for tick in ticks)
        + "</TimeStampList></Image></Data>"
    )
    children = "".join(
        f'<Element Name="well {p}">{image}<Memory Size="{PLANES[p].nbytes}" MemoryBlockID="B{p}"/><Children/>'
        "</Element>"
        for p in range(POSITIONS)
    )
    xml = f'<LMSDataContainerHeader Version="2"><Element Name="all"><Children>{children}</Children></Element>'
    text = (xml + "</LMSDataContainerHeader>").encode("utf-16-le")
    data = struct.pack("<IIBI", 0x70, len(text) + 5, 0x2A, len(text) // 2) + text
    for p in range(POSITIONS):
        data += struct.pack("<IIBQBI", 0x70, 18, 0x2A, PLANES[p].nbytes, 0x2A, 2) + f"B{p}".encode(
            "utf-16-le"
        )
        data += PLANES[p].tobytes()
    path.write_bytes(data)


def write_zarr(path, version=2):
    root = zarr.open_group(path, mode="w", zarr_format=version)
    axes = [{"name": "t", "type": "time", "unit": "millisecond"}, {"name": "c", "type": "channel"}]
    axes += [{"name": name, "type": "space", "unit": "nanometer"} for name in "zyx"]
    scale = {"type": "scale", "scale": [2250, 1, 1, 1000 * MICRONS, 1000 * MICRONS]}
    described = {
        "multiscales": [{"axes": axes, "datasets": [{"path": "0", "coordinateTransformations": [scale]}]}]
    }
    for p in range(POSITIONS):
        image = root.create_group(str(p), attributes=described if version == 2 else {"ome": described})
        image.create_array("0", data=PLANES[p].swapaxes(1, 2), chunks=(1, 1, 1, HEIGHT, WIDTH))


def write_ndtiff(path):
    """Channels before slices, as they are often acquired."""
    path.mkdir()
    data, index = bytearray(b"II*\0\0\0\0\0" + struct.pack("<I", 483729)), b""
    for t, p, c, z in np.ndindex(TIMES, POSITIONS, CHANNELS, SLICES):
        axes = json.dumps({"time": t, "position": p, "channel": ["GFP", "DAPI"][c], "z": z - 1}).encode()
        notes = json.dumps(
            {"ElapsedTime-ms": 1000 * SECONDS[t] + 7 * p + c + z, "PixelSizeUm": MICRONS}
        ).encode()
        pixels = PLANES[p, t, z, c].tobytes()
        index += b"".join(struct.pack("<I", len(text)) + text for text in (axes, b"a_NDTiffStack.tif"))
        index += struct.pack(
            "<IiiiiIii", len(data), WIDTH, HEIGHT, 1, 0, len(data) + len(pixels), len(notes), 0
        )
        data += pixels + notes
    (path / "a_NDTiffStack.tif").write_bytes(data)
    (path / "NDTiff.index").write_bytes(index)


def write_ome(path):
    described = {"axes": "TZCYX", "PhysicalSizeX": MICRONS, "PhysicalSizeY": MICRONS}
    described["Plane"] = {"DeltaT": np.repeat(SECONDS, SLICES * CHANNELS).tolist()}
    with tifffile.TiffWriter(path, ome=True) as file:
        for p in range(POSITIONS):
            file.write(PLANES[p], photometric="minisblack", metadata=described)


def write_ome_set(path):
    """A file for each position and channel, with names that say nothing, and the description in only one."""
    path.mkdir()
    images = ""
    for p in range(POSITIONS):
        images += (
            f'<Image ID="Image:{p}"><Pixels DimensionOrder="XYZTC" Type="uint16" SizeX="{WIDTH}" '
            f'SizeY="{HEIGHT}" SizeC="{CHANNELS}" SizeZ="{SLICES}" SizeT="{TIMES}" '
            f'PhysicalSizeX="{MICRONS}" TimeIncrement="2.25">'
        )
        for c in range(CHANNELS):
            uuid = f'<UUID FileName="part{2 * p + c}.ome.tif">urn:{2 * p + c}</UUID>'
            images += f'<TiffData FirstC="{c}" PlaneCount="{TIMES * SLICES}">{uuid}</TiffData>'
        images += "</Pixels></Image>"
    for part, (p, c) in enumerate(np.ndindex(POSITIONS, CHANNELS)):
        body = '<BinaryOnly MetadataFile="part0.ome.tif" UUID="urn:0"/>' if part else images
        xml = f'<OME xmlns="http://www.openmicroscopy.org/Schemas/OME/2016-06" UUID="urn:{part}">{body}</OME>'
        pages = PLANES[p, :, :, c].reshape(-1, HEIGHT, WIDTH)
        tifffile.imwrite(path / f"part{part}.ome.tif", pages, description=xml, metadata=None)


def write_nd2(path, lacking=(), colour=None):
    points = {
        f"i{p:010}": {"dPosX": 0.0, "dPosY": 0.0, "dPosZ": 0.0, "dPosName": f"A{p}"} for p in range(POSITIONS)
    }
    slices = {"eType": 4, "uLoopPars": {"uiCount": SLICES, "dZStep": 1.0}}
    positions = {
        "eType": 2,
        "uLoopPars": {"uiCount": POSITIONS, "Points": points},
        "ppNextLevelEx": {"": slices},
    }
    loops = {
        "eType": 1,
        "uLoopPars": {"uiCount": TIMES, "dPeriod": 2000.0, "dStart": 0.0, "dDuration": 6000.0},
        "ppNextLevelEx": {"": positions},
    }
    frames = [PLANES[p, t, z] for t, p, z in np.ndindex(TIMES, POSITIONS, SLICES)]
    attributes = {
        "uiWidth": WIDTH,
        "uiHeight": HEIGHT,
        "uiWidthBytes": 2 * WIDTH * CHANNELS,
        "uiComp": CHANNELS,
    }
    attributes |= {
        "uiBpcInMemory": 16,
        "uiBpcSignificant": 16,
        "uiSequenceCount": len(frames),
        "eCompression": 2,
    }
    channels = {
        f"a{c}": {"uiCompCount": 1, "sDescription": f"dye {c}", "pFluorescentProbe": {"m_uiColor": 0}}
        for c in range(CHANNELS)
    }
    picture = {"bCalibrated": True, "dCalibration": MICRONS, "dAspect": 1.0}
    picture["sPicturePlanes"] = {"uiCount": CHANNELS, "uiCompCount": CHANNELS, "sPlaneNew": channels}
    if colour:
        frames = [np.broadcast_to(np.uint16(colour[::-1])[:, None, None], (3, HEIGHT, WIDTH))] * len(frames)
        attributes |= {"uiWidthBytes": 6 * WIDTH, "uiComp": 3}
        planes = {"a0": channels["a0"] | {"uiCompCount": 3}}
        picture["sPicturePlanes"] = {"uiCount": 1, "uiCompCount": 3, "sPlaneNew": planes}
    chunks = {
        b"ImageAttributesLV!": _variant("SLxImageAttributes", attributes),
        b"ImageMetadataLV!": _variant("SLxExperiment", loops),
        b"ImageMetadataSeqLV|0!": _variant("SLxPictureMetadata", picture),
        b"CustomData|AcqTimesCache!": np.repeat(1000 * SECONDS + 40, POSITIONS * SLICES).tobytes(),
    } | {b"ImageDataSeq|%d!" % n: bytes(8) + np.moveaxis(f, 0, 2).tobytes() for n, f in enumerate(frames)}
    for number in lacking:
        del chunks[b"ImageDataSeq|%d!" % number]
    data, listing = _chunk(b"ND2 FILE SIGNATURE CHUNK NAME01!", b"Ver3.0".ljust(64, b"\0")), b""
    for name, body in chunks.items():
        listing += name + struct.pack("<QQ", len(data), len(body))
        data += _chunk(name.ljust(4072, b"\0") if b"DataSeq|" in name[5:13] else name, body)
    listing += b"ND2 CHUNK MAP SIGNATURE 0000001!" + struct.pack("<Q", len(data))
    path.write_bytes(data + _chunk(b"ND2 FILEMAP SIGNATURE NAME 0001!", listing))


def _chunk(name, body):
    return struct.pack("<IIQ", 0x0ABECEDA, len(name), len(body)) + name + body


def _variant(name, value):
    """Nikon's binary form of nested metadata."""
    title = bytes([len(name) + 1]) + f"{name}\0".encode("utf-16-le")
    if isinstance(value, dict):
        items = b"".join(_variant(*item) for item in value.items())
        size = struct.pack("<IQ", len(value), 1 + len(title) + 12 + len(items))
        return b"\x0b" + title + size + items + bytes(8 * len(value))
    if isinstance(value, str):
        return b"\x08" + title + f"{value}\0".encode("utf-16-le")
    kind, layout = {bool: (1, "?"), int: (3, "<I"), float: (6, "<d")}[type(value)]
    return bytes([kind]) + title + struct.pack(layout, value)


def write_named(path, name):
    path.mkdir()
    for p, t, z, c in np.ndindex(SIZES[:4]):
        stem = name.format(
            p=p + 1, t=t + 9, z=z + 1, c=c + 1, dye=["DAPI", "GFP"][c], row="AB"[p], clock=7 * t + c
        )
        tifffile.imwrite(path / f"{stem}.tif", PLANES[p, t, z, c])
