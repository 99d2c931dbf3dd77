"""An output appears whole or not at all, and never in place of an input."""

import csv
import os
import signal

import pytest

import subecho as se
from subecho.io.output import as_given, atomic, check_output, write_table

needs_symbolic_links = pytest.mark.skipif(os.name == "nt", reason="Few users may make them.")


def test_the_old_file_stays_until_the_new_one_is_whole(written):
    path = written("old", "result.json")
    with pytest.raises(KeyboardInterrupt), atomic(path) as temporary:
        temporary.write_text("half")
        assert (temporary.parent, temporary.suffix) == (path.parent, ".part")
        raise KeyboardInterrupt
    assert (path.read_text(), list(path.parent.iterdir())) == ("old", [path])


@pytest.mark.parametrize("suffix", [".h5", ".npz", ".mat", ".csv"])
def test_a_full_disk_leaves_the_old_file(suffix, written, every_kind):
    resource = pytest.importorskip("resource")
    path = written("old", f"data{suffix}")
    limit = resource.getrlimit(resource.RLIMIT_FSIZE)
    handler = signal.signal(signal.SIGXFSZ, signal.SIG_IGN)
    resource.setrlimit(resource.RLIMIT_FSIZE, (1500, limit[1]))
    try:
        with pytest.raises(se.InputError, match=r"Cannot write .*data.*too large"):
            every_kind.save(path)
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, limit)
        signal.signal(signal.SIGXFSZ, handler)
    assert (path.read_text(), list(path.parent.iterdir())) == ("old", [path])


@needs_symbolic_links
def test_modes_and_links_are_as_a_plain_write_leaves_them(written, fields):
    plain = written("")
    fields.save(path := plain.with_name("new.csv"))
    assert path.stat().st_mode == plain.stat().st_mode
    plain.chmod(0o640)
    (link := plain.with_name("link.csv")).symlink_to(plain)
    fields.save(link)
    assert link.is_symlink()
    assert (plain.read_text(), plain.stat().st_mode & 0o777) == (path.read_text(), 0o640)


@pytest.mark.parametrize("alias", [pytest.param(os.symlink, marks=needs_symbolic_links), os.link])
def test_an_output_never_replaces_an_input(alias, written):
    source = written("data")
    alias(source, other := source.with_name("other.csv"))
    for path in source, other:
        with pytest.raises(se.InputError, match="would replace the input"):
            check_output(path, inputs=[source])


@pytest.mark.parametrize(
    ("name", "message"),
    [
        ("no/a.h5", "does not exist"),
        (".", "is a folder"),
        ("a.txt", "one of .h5"),
        ("a" * 300 + ".h5", "long" if os.name == "posix" else "Cannot write"),
    ],
)
def test_a_bad_path_is_found_beforehand(name, message, tmp_path):
    with pytest.raises(se.InputError, match=message):
        check_output(tmp_path / name, suffixes=[".h5"])
    assert check_output(tmp_path / "good.h5") == tmp_path / "good.h5"
    assert not list(tmp_path.iterdir())


def test_names_stay_text_in_a_table(tmp_path):
    write_table(tmp_path / "names.csv", ["name", "misfit"], [["=1+1", -1.5], ['a,"b', None]])
    with (tmp_path / "names.csv").open(newline="") as stream:
        assert list(csv.reader(stream))[1:] == [["'=1+1", "-1.5"], ['a,"b', ""]]


def test_text_stays_text_where_a_spreadsheet_splits_at_semicolons(tmp_path):
    write_table(tmp_path / "t.csv", ["name"], [["=a;+b;c"]])
    cell = (tmp_path / "t.csv").read_text().split()[1]
    assert cell == "'=a;'+b;c" and as_given(cell) == "=a;+b;c"
