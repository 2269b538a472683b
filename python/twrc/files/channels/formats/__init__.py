"""A reader for each format, chosen by what the file holds, whatever its name says."""

import contextlib
import re
import zipfile
from pathlib import Path

from twrc.errors import InputError
from twrc.files.channels.contents import Contents, naming_damage
from twrc.files.channels.formats import (
    csi_logs,
    esp32_logs,
    hdf5,
    matlab,
    numpy_files,
    octave,
    sinks,
    spreadsheets,
    touchstone,
)
from twrc.files.channels.formats.documents import read_json
from twrc.files.channels.formats.tables import read_table
from twrc.files.channels.options import Options
from twrc.files.channels.terminals import Wanted
from twrc.files.reading import check_text, decode, is_binary, open_text

MAX_TEXT_BYTES, MAX_TABLE_BYTES = 32 * 2**20, 256 * 2**20
_TELLING_CHARACTERS = 20_000
_SAVE = "and save an array [..., antennas, 2] with numpy.save"
_CAPTURE = f"a packet capture: read Nexmon's CSI with csiread, {_SAVE}"
_MAT_VERSION = (b"\0\1IM", b"\1\0MI")
_BY_FIRST_BYTES = {
    b"\xd0\xcf\x11\xe0": "an old Excel workbook: save it as .xlsx or CSV",
    b"Octave-1-": "in Octave's binary format: save it with save -v7 or save -text",
    b"\x1f\x8b": "compressed by gzip: unpack it first",
    b"PAR1": "a Parquet table: save it as CSV",
    b"\xd4\xc3\xb2\xa1": _CAPTURE,
    b"\x4d\x3c\xb2\xa1": _CAPTURE,
}
_BY_SUFFIX = {
    ".ods": "an OpenDocument spreadsheet: save it as .xlsx or CSV",
    ".csi": f"a PicoScenes log: read it with csiread, {_SAVE}",
    **dict.fromkeys(
        (".pkl", ".pickle", ".pt", ".pth", ".ntwk"),
        f"a pickle, which is never loaded here: load it yourself, {_SAVE}",
    ),
    **dict.fromkeys(
        (".sigmf", ".sigmf-meta", ".sigmf-data"),
        "a SigMF recording, of samples and not of channels: the testbed's --replay plays it",
    ),
}


def _check_length(path: Path, what: str, limit: int) -> None:
    if path.stat().st_size > limit:
        raise InputError(f"{what} is limited to {limit // 2**20} MiB: save it as .npy")


def _from_text(path: Path, start: bytes, options: Options, wanted: Wanted) -> Contents:
    def whole(what: str) -> bytes:
        _check_length(path, what, MAX_TEXT_BYTES)
        return path.read_bytes()

    if octave.is_octave(start.decode("latin-1")):
        return octave.read_octave(whole("Octave's text").decode("latin-1"))
    _check_length(path, "text", MAX_TABLE_BYTES)
    with open_text(path) as file:
        head = check_text(file.read(_TELLING_CHARACTERS)).lstrip("\ufeff")
        if touchstone.is_touchstone(path, head):
            text = decode(whole("Touchstone"))
            return touchstone.read_touchstone(path, text, options.users, wanted)
        if octave.is_octave(head):  # an editor has changed its encoding
            return octave.read_octave(decode(whole("Octave's text")))
        if path.suffix.lower() == ".json" or re.match(r"\s*(\{|\[\s*[\[{])", head):
            return read_json(decode(whole("JSON")), options, wanted)
        file.seek(0)
        if esp32_logs.is_esp32_log(head):
            return esp32_logs.read_esp32_log(file, options.users, wanted)
        return read_table(file, options, wanted)


def read_contents(
    path: Path, options: Options, wanted: Wanted, open_files: contextlib.ExitStack
) -> Contents:
    file = open_files.enter_context(path.open("rb"))
    start = file.read(2000)
    if start.startswith(b"\x93NUMPY"):
        return numpy_files.read_npy(file)
    if with_header := sinks.read_meta_sink(path, start, options):
        return with_header
    known = (what for first, what in _BY_FIRST_BYTES.items() if start.startswith(first))
    foreign = next(known, None) or _BY_SUFFIX.get(path.suffix.lower())
    if start.startswith((b"PK\3\4", b"PK\5\6")):
        archive = open_files.enter_context(zipfile.ZipFile(file))
        if any(name.endswith(".npy") for name in archive.namelist()):
            return numpy_files.read_npz(archive)
        if "xl/workbook.xml" in archive.namelist():
            return spreadsheets.read_xlsx(path, archive, options, wanted)
        foreign = foreign or "a zip file, but neither .npz nor .xlsx: unpack it first"
    if b"\x89HDF" in (start[:4], start[512:516]):
        return hdf5.read_hdf5(file, open_files, start[:4] != b"\x89HDF", options)
    if start.startswith(b"MATLAB") and start[126:128] in (b"IM", b"MI"):
        return matlab.read_mat(file)
    if csi_logs.is_feitcsi(start):
        raise InputError(f"it is a FeitCSI log: read it with CSIKit, {_SAVE}")
    if b"\0" in start and (log := csi_logs.read_log(path)):
        return log
    if foreign and (b"\0" in start or path.suffix.lower() != ".csi"):
        raise InputError(f"it is {foreign}")
    if b"\0" in start and (path.suffix.lower() == ".mat" or start[124:128] in _MAT_VERSION):
        return matlab.read_mat(file)
    try:
        with naming_damage():
            return _from_text(path, start, options, wanted)
    except InputError:
        if not is_binary(start):
            raise
    if stream := sinks.read_sink(path, options):
        return stream
    raise InputError(
        "it is not text, nor a binary format that is known here, nor complex numbers of 32-bit "
        f"floats as from GNU Radio's File Sink: load it yourself, {_SAVE}"
    )
