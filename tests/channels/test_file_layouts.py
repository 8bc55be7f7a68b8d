"""Channel files as researchers have them. Each is read rightly, or refused with the keys that do so."""

import errno
import re
import shlex
import struct
import subprocess
import sys
import zlib
from pathlib import Path

import h5py
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.io import savemat
from test_files import LINKS, save

import bench
from bench.channels import open_channel
from bench.config.compose import by_key
from bench.config.trees import with_value


def truth(s=1, k=3, m=4, n=16):
    rng = np.random.default_rng(0)
    shapes = zip(LINKS, [(k, m), (k, n), (n, m)], strict=True)
    return {name: rng.normal(size=(s, *shape, 2)) @ [1, 1j] for name, shape in shapes}


def cells(items, shape=(1, -1)):
    array = np.empty(len(items), object)
    for index, item in enumerate(items):
        array[index] = item
    return array.reshape(shape)


def opened(path, words="", **keys):
    for key, override in by_key(shlex.split(words)).items():
        keys = with_value(keys, key.removeprefix("channel."), override.value())
    source = open_channel("file", path=str(path), **keys)
    return source.contents and source


def is_right(source, expected):
    links = source.contents.links
    return links.keys() == expected.keys() and all(
        links[name].shape == each.shape and np.allclose(links[name], each) for name, each in expected.items()
    )


def advised(path, **keys):
    """The keys of each reading, by its description and the kind of its transposes."""
    with pytest.raises(bench.BenchError) as refusal:
        opened(path, **keys)
    found, reading = {}, None
    for line in str(refusal.value).splitlines():
        if line.startswith("- "):
            reading = line[2:]
        elif line.startswith("    "):
            kind, words = re.fullmatch(r" +(?:(Hermitian|plain)[^:]*: )?(.*)", line).groups()
            found[reading, kind] = words
    return found


def follow(path, reading, kind=None, **keys):
    (words,) = [words for (text, how), words in advised(path, **keys).items() if reading in text and how == kind]
    return opened(path, words, **keys)


@pytest.mark.parametrize("kind", ["npz", "v7"])
def test_n_by_k_without_a_direct_link(tmp_path, kind):
    true = {name: each for name, each in truth().items() if name != "direct"}
    path = save(tmp_path, {"ris_user": true["ris_user"][0].conj().T, "bs_ris": true["bs_ris"][0], "side": "rrt"}, kind)
    assert is_right(follow(path, "S=1, K=3, M=4, N=16", "Hermitian"), true)
    assert is_right(opened(path, conjugate_transposed=["ris_user"]), true)


def test_as_many_antennas_as_users(tmp_path):
    true = truth(k=4)
    stored = {name: each[0].conj().T if name != "bs_ris" else each[0] for name, each in true.items()}
    path = save(tmp_path, stored | {"side": "rrtt"})
    assert is_right(follow(path, "direct as M×K, ris_user as N×K, bs_ris as N×M", "Hermitian"), true)
    assert "warning: direct is square" in " ".join(opened(path, conjugate_transposed=["ris_user"]).notes)


@pytest.mark.parametrize("count", [1, 5])
@pytest.mark.parametrize("place", ["first", "last"])
def test_real_and_imaginary_parts_on_an_axis(tmp_path, place, count):
    true = truth(count)
    stored = {name: np.stack([a.real, a.imag], -(place == "last")).squeeze() for name, a in true.items()}
    path = save(tmp_path, stored | {"side": "rrt"})
    assert any(f"parts on the {place} axis" in text for text, _ in advised(path))
    assert is_right(opened(path, complex_axis=place), true)


def test_real_channels_get_a_word(tmp_path):
    path = save(tmp_path, {name: each.real for name, each in truth(5).items()} | {"side": "rrt"})
    assert "purely real" in " ".join(opened(path).notes)


@pytest.mark.parametrize("kind", ["v7", "v7.3"])
def test_a_cell_with_a_column_per_user(tmp_path, kind):
    true = truth(n=8)
    stored = {name: cells([row.conj()[:, None] for row in true[name][0]]) for name in LINKS[:2]}
    path = save(tmp_path, stored | {"bs_ris": true["bs_ris"][0], "side": "rrt"}, kind)
    assert is_right(follow(path, "S=1, K=3, M=4, N=8", "Hermitian"), true)


@pytest.mark.parametrize("kind", ["v7", "v7.3"])
def test_a_cell_per_realization(tmp_path, kind):
    true = truth(5)
    assert is_right(opened(save(tmp_path, {name: cells(a) for name, a in true.items()} | {"side": "rrt"}, kind)), true)


def test_a_variable_per_side(tmp_path):
    true = truth(5, k=5)
    stored = {"G": true["bs_ris"], "h_r": true["ris_user"][:, :3], "h_t": true["ris_user"][:, 3:]}
    stored |= {"d_r": true["direct"][:, :3], "d_t": true["direct"][:, 3:]}
    path = save(tmp_path, {name: np.moveaxis(each, 0, -1) for name, each in stored.items()}, "v7")
    words = "channel.names.bs_ris=G 'channel.names.ris_user=[h_r,h_t]'"
    with pytest.raises(bench.BenchError, match=r"channel.names.direct=\[R,T\]"):
        opened(path, words)
    source = opened(path, f"{words} 'channel.names.direct=[d_r,d_t]'")
    assert is_right(source, true)
    assert source.sides.tolist() == [0, 0, 0, 1, 1]


@pytest.mark.parametrize("form", ["struct", "struct array", "h5", "npy folder", "mat folder"])
def test_containers(tmp_path, form):
    true, path = truth(5), tmp_path / "c.mat"
    names = {name: f"chan.{name}" for name in LINKS}
    if form == "struct":
        savemat(path, {"chan": {name: np.moveaxis(each, 0, -1) for name, each in true.items()}})
    elif form == "struct array":
        savemat(path, {"chan": np.rec.fromarrays([cells(each) for each in true.values()], names=list(true))})
    elif form == "h5":
        with h5py.File(path := tmp_path / "c.h5", "w") as file:
            file.update({f"chan/{name}": each for name, each in true.items()})
    else:
        path, names = tmp_path, {}
        for name, each in true.items():
            np.save(path / name, each) if form == "npy folder" else savemat(path / f"{name}.mat", {"H": each})
    assert is_right(opened(path, names=names, side="rrt"), true)


def test_only_the_cascades(tmp_path):
    true = truth(2)
    true["ris_user"][0, 0] = true["bs_ris"][1, 3] = 0
    cascaded = true["ris_user"][..., None] * true["bs_ris"][:, None]
    links = opened(save(tmp_path, {"cascaded": cascaded, "direct": true["direct"], "side": "rrt"})).contents.links
    assert links["ris_user"][..., None] * links["bs_ris"][:, None] == pytest.approx(cascaded)
    cascaded[1, 2, 5, 0] *= 1.01
    measured = opened(save(tmp_path, {"cascaded": cascaded, "direct": true["direct"], "side": "rrt"}))
    assert np.array_equal(measured.contents.problem(1, 2, 6).cascades, cascaded[1, :, :6, :2])
    assert "do not factor into two hops" in measured.notes[0]


def test_cascades_that_factor_only_in_another_order_of_their_axes_are_refused(tmp_path):
    true = truth(2)
    turned = (true["ris_user"][..., :4, None] * true["bs_ris"][:, None, :4]).swapaxes(2, 3)  # N = M
    with pytest.raises(bench.BenchError, match=r"(?s)do not factor.*another order.*axes.cascaded=SKMN"):
        opened(save(tmp_path, {"cascaded": turned, "side": "rrt"}))


def test_a_matlab_object_is_not_in_the_way(tmp_path):
    def element(kind, data):
        return struct.pack("<II", kind, len(data)) + data + bytes(-len(data) % 8)

    # As MATLAB stores a string: class 17, no dimensions, three names, and then a matrix of references.
    references = element(6, struct.pack("<II", 13, 0)) + element(5, struct.pack("<ii", 6, 1)) + element(1, b"")
    references += element(6, struct.pack("<6I", 0xDD000000, 2, 1, 1, 1, 1))
    names = b"".join(element(1, each) for each in (b"note", b"MCOS", b"string"))
    packed = zlib.compress(element(14, element(6, struct.pack("<II", 17, 0)) + names + element(14, references)))
    path = save(tmp_path, truth(5) | {"side": "rrt"}, "v7")
    data = path.read_bytes()
    path.write_bytes(data[:128] + struct.pack("<II", 15, len(packed)) + packed + data[128:])
    assert is_right(opened(path), truth(5))
    with pytest.raises(bench.BenchError, match=r"'note' is .* such as a string"):
        opened(path, "channel.names.side=note")


def test_a_permission_error_is_no_damage(tmp_path, monkeypatch):
    def denied(*_):
        raise PermissionError(errno.EACCES, "Permission denied")

    path = save(tmp_path, truth(5))
    monkeypatch.setattr(Path, "open", denied)  # A mode would not stop root.
    with pytest.raises(bench.BenchError, match="permission to read it is denied"):
        opened(path)


@settings(max_examples=200)
@given(
    st.tuples(st.integers(1, 4), st.integers(1, 4), st.integers(1, 4), st.integers(1, 5)),
    st.sets(st.sampled_from(LINKS)),
    st.sampled_from(["first", "last", "cell per realization", "cell per user"]),
    st.sampled_from([None, None, "first", "last"]),
    st.booleans(),
    st.booleans(),
    st.booleans(),
)
def test_a_random_layout_is_read_rightly_or_refused_with_its_keys(
    tmp_path_factory, sizes, turned, form, parts, blocked, hermitian, squeeze
):
    true = {name: each for name, each in truth(*sizes).items() if not (blocked and name == "direct")}
    in_cells = form.startswith("cell")

    def stored(name, array):
        array = array.conj() if name in turned and hermitian else array

        def matrix(each):
            each = each.swapaxes(-1, -2) if name in turned else each
            each = np.moveaxis(each, 0, -1) if each.ndim == 3 and form != "first" else each
            each = (
                each.reshape(each.shape[form == "first" :][:2])
                if each.ndim == 3 and squeeze and sizes[0] == 1
                else each
            )
            return np.stack([each.real, each.imag], -(parts == "last")) if parts else each

        if form == "cell per realization":
            return cells([matrix(each) for each in array])
        if form == "cell per user" and name != "bs_ris":
            return cells([matrix(array[:, [user]]) for user in range(sizes[1])])
        return matrix(array)

    data = {name: stored(name, each) for name, each in true.items()} | {"side": np.arange(sizes[1]) % 2}
    path = save(tmp_path_factory.mktemp("layout"), data, "v7" if in_cells or form == "last" else "npz")
    try:
        readings = [opened(path)]
    except bench.BenchError:
        advice = [
            words for (_, kind), words in advised(path).items() if kind != ("plain" if hermitian else "Hermitian")
        ]
        readings = [opened(path, words) for words in advice]  # Every advice must work.

    def single(name):
        return (true[name][0, 0] if form == "cell per user" and name != "bs_ris" else true[name][0]).size == 1

    def right_or_in_doubt(source):
        """What no shape can show gets a word, except the conjugate of a single number."""
        links, notes = source.contents.links, " ".join(source.notes)
        return all(
            np.array_equal(links[name], each)
            or (name in turned and links[name].shape == each.shape and (single(name) or f"{name} is " in notes))
            for name, each in true.items()
        )

    assert any(map(right_or_in_doubt, readings))


@pytest.mark.parametrize("name", ["c.mat", "c.npz"])
def test_weights_by_realization_are_exported_and_read_back(user, name):
    user.run("export", name, "channel=suite", "channel.family=weights", "realizations=5")
    ours, read = open_channel("suite", family="weights"), opened(user.folder / name)
    assert all(np.array_equal(read.problem(0, i, 8, 40).weights, ours.problem(0, i, 8, 40).weights) for i in range(5))


def test_a_cascade_without_a_direct_link_is_read_the_one_way_that_factors(tmp_path):
    links = truth(5)
    cascaded = links["ris_user"][..., None] * links["bs_ris"][:, None]
    np.savez(tmp_path / "c.npz", cascaded=cascaded, side=[0, 1, 1])
    read = opened(tmp_path / "c.npz").contents.links
    assert np.allclose(read["ris_user"][..., None] * read["bs_ris"][:, None], cascaded)


def test_extra_axes_of_length_one_are_passed_over(tmp_path):
    links = truth(5)
    np.savez(tmp_path / "c.npz", **{name: each[:, None, :, :, None] for name, each in links.items()}, side=[0, 1, 1])
    assert is_right(opened(tmp_path / "c.npz"), links)


def test_an_hdf5_file_with_a_ragged_dataset_and_open_elsewhere(tmp_path):
    with h5py.File(tmp_path / "c.h5", "w") as file:
        file.update(truth(5) | {"side": [0, 1, 1]})
        file.create_dataset("paths", (2,), h5py.vlen_dtype(float))[0] = [1.0, 2.0]
    holder = f"import h5py; file = h5py.File({str(tmp_path / 'c.h5')!r}, 'a'); print(flush=True); input()"
    with subprocess.Popen([sys.executable, "-c", holder], stdin=subprocess.PIPE, stdout=subprocess.PIPE) as process:
        process.stdout.readline()
        assert is_right(opened(tmp_path / "c.h5"), truth(5))
        process.communicate(b"\n")
