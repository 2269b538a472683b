"""Limits count what is read, all of it and nothing else."""

import errno
import zipfile

import h5py
import numpy as np
import pytest
from scipy.io import savemat

import twrc
from file_makers import both, cell, intel_record, mat, matlab_73, saved
from support import gaussian
from twrc.files.channels import contents

H = gaussian(np.random.default_rng(0), 4, 2)
LARGE = np.ones((60, 3, 2), complex)


@pytest.fixture
def low_limit(monkeypatch):
    monkeypatch.setattr(contents, "MAX_ENTRIES", 300)


@pytest.mark.parametrize(
    "content",
    [
        mat(s={"H": LARGE}),
        mat(H=cell(*LARGE)),
        mat(s={"h1": LARGE[..., 0], "h2": LARGE[..., 1]}),
        matlab_73(H=cell(*LARGE)),
        saved(np.savez, H_re=LARGE.real, H_im=LARGE.real),
    ],
    ids=range(5),
)
def test_the_limit_holds_wherever_an_array_is(read, low_limit, content):
    with pytest.raises(twrc.InputError, match="360 numbers, and the limit is 300"):
        read(content)


@pytest.mark.parametrize("save", [mat, matlab_73, lambda **arrays: saved(np.savez, **arrays)])
def test_arrays_that_are_not_chosen_do_not_count(read, low_limit, save):
    assert np.array_equal(both(read(save(samples=LARGE, h1=H[:, 0], h2=H[:, 1]))), H)
    assert np.array_equal(both(read(save(samples=LARGE, G=H), variable="G")), H)


def test_channels_beside_a_terabyte_of_samples(tmp_path):
    with h5py.File(path := tmp_path / "run.h5", "w") as file:
        file.create_dataset("samples", (2**37,), np.complex64, chunks=(1024,))
        file["H"] = H
    with path.open("ab") as file:
        file.truncate(2**30)
    assert np.array_equal(both(twrc.read_channels(path, variable="H")), H)
    with pytest.raises(twrc.InputError, match="limit"):
        twrc.read_channels(path, variable="samples")


def test_a_struct_that_unpacks_past_the_limit_stays_closed(read, monkeypatch):
    monkeypatch.setattr("twrc.files.channels.formats.matlab.MAX_BYTES", 2000)
    content = saved(savemat, {"s": {"G": LARGE}, "t": {"H": H}}, do_compression=True)
    assert np.array_equal(both(read(content)), H)
    with pytest.raises(twrc.InputError, match="s loads only whole"):
        read(content, variable="s.G")


def test_an_h1_that_is_no_array_is_in_nobodys_way(read, cli, write):
    assert "unreadable" in cli("channels", write(mat(H=H, h1="a title")))[1]
    assert np.array_equal(both(read(mat(H=H, h1="a title", h2="another"), variable="H")), H)
    with pytest.raises(twrc.InputError, match="d1 is not a plain numeric array"):
        read(mat(h1=H[:, 0], h2=H[:, 1], d1="near", d2="far"))


@pytest.mark.parametrize(
    ("owner", "name", "fault", "told"),
    [
        (np.lib.format, "read_array", MemoryError(), "out of memory"),
        (zipfile, "ZipFile", MemoryError(), "out of memory"),
        (zipfile, "ZipFile", OSError(errno.EIO, "Input/output error"), "Input/output error"),
    ],
)
def test_a_fault_of_the_machine_is_not_the_files(cli, write, monkeypatch, owner, name, fault, told):
    def fail(*arguments, **named):
        raise fault

    path = write(saved(np.savez, H=H))
    monkeypatch.setattr(owner, name, fail)
    status, _, error = cli("channels", path)
    assert (status, told in error, "damaged" in error) == (1, True, False)


def never(*arguments, **named):
    raise AssertionError("the values were read")


@pytest.mark.parametrize(
    ("shape", "settings", "told"),
    [
        ((1, 4097, 1, 2), {"axes": "draw,subcarrier,antenna,user", "subcarriers": 8}, "4,096"),
        ((4097 * 2,), {"axes": "subcarrier,user=2", "subcarriers": 8}, "4,096"),
        ((4097, 2), {"axes": "path,user", "path_delays": "tau"}, "4,096"),
        ((3, 257, 2), {"axes": "draw,antenna,user"}, "256"),
        ((3, 2, 2), {"axes": "path,antenna,user", "path_delays": "tau"}, "9,000"),
    ],
    ids=range(5),
)
def test_lengths_are_refused_before_loading(write, monkeypatch, shape, settings, told):
    path = write(saved(np.savez, a=np.ones(shape, complex), tau=np.zeros((3001, 3))))
    monkeypatch.setattr(contents, "MAX_ENTRIES", 9000)
    monkeypatch.setattr(np.lib.format, "read_array", never)
    with pytest.raises(twrc.InputError, match=f"the limit is {told}"):
        _ = twrc.Scenario(channel=path, variable="a", **settings).series


@pytest.mark.parametrize("header", ["", "A title\nh1,h2\n"])
def test_a_tables_cells_are_counted_before_they_are_parsed(read, low_limit, monkeypatch, header):
    rows = "# a comment\n1j,2\n\n-3,.5\n" * 75
    assert read(header + rows, axes="draw,user" if not header else "draw").shape == (150,)
    monkeypatch.setattr("twrc.files.channels.formats.numbers.Numbers.add", never)
    monkeypatch.setattr("twrc.files.channels.formats.tables.cells_of", never)
    monkeypatch.setattr("twrc.files.channels.formats.lines._BLOCK_CHARACTERS", 100)
    with pytest.raises(twrc.InputError, match="302 numbers, and the limit is 300"):
        read(header + rows + "1,1\n")


def test_a_sheets_cells_are_counted_before_they_are_parsed(read, monkeypatch):
    openpyxl = pytest.importorskip("openpyxl")
    book = openpyxl.Workbook()
    for _ in range(6):
        book.active.append([1, 2])
    monkeypatch.setattr("twrc.files.channels.formats.spreadsheets.MAX_CELLS", 10)
    monkeypatch.setattr(openpyxl, "load_workbook", never)
    with pytest.raises(twrc.InputError, match="limited to 10 cells"):
        read(saved(book.save))


def test_a_log_is_not_walked_past_the_limit(read, low_limit):
    packet = intel_record(np.ones((30, 3, 2), complex))
    with pytest.raises(twrc.InputError, match="over the limit of 1 packets"):
        read(packet * 2 + b"\0\1\xbb" + packet)


def test_paths_on_common_delays_have_a_limit_whose_cure_works(write, monkeypatch):
    monkeypatch.setattr("twrc.phy.channels.own_paths.MAX_GAINS", 1000)
    gains, delays = np.ones((40, 3, 2, 2), complex), np.linspace(1e-9, 4e-7, 120).reshape(40, 3)

    def series(draws):
        path = write(saved(np.savez, a=gains[:draws], tau=delays[:draws]))
        return twrc.Scenario(channel=path, axes="draw,path,antenna,user", path_delays="tau").series

    with pytest.raises(twrc.InputError, match="files of 25 draws"):
        series(40)
    assert series(25).length == 25
