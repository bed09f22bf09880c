"""The installer, on small made-up archives and a loopback server, and the file cache."""

import io
import os
import socket
import stat
import subprocess
import sys
import tarfile
import threading
import zipfile
from concurrent.futures import ThreadPoolExecutor
from http.server import BaseHTTPRequestHandler, HTTPServer

import platformdirs
import pytest

from pyddemsc.cli import main
from pyddemsc.engine.biftool import install, locate, sources
from pyddemsc.engine.biftool.cache import cached_folder
from pyddemsc.errors import EngineError, FileError, InputError

USED = {f"ddebiftool/{name}.m": f"% {name}\n".encode() for name in locate.CALLED_FUNCTIONS}
USED["tools/license.txt"] = b"A licence.\n"
WHOLE = {f"top/{name}": text for name, text in {**USED, "demos/unused.m": b"% demo\n"}.items()}


@pytest.fixture
def real_copy():
    folder = locate.require_biftool()
    if not install.is_pinned(folder) and os.environ.get("PYDDEMSC_REQUIRE_BIFTOOL") != "1":
        pytest.skip("the installed DDE-Biftool is another version")
    return sources.read_source(folder, "the installed copy")


@pytest.fixture
def home(tmp_path, monkeypatch):
    """Empty user folders, and no connection but to loopback."""
    for kind in ("data", "cache"):
        monkeypatch.setattr(
            platformdirs, f"user_{kind}_path", lambda *_, kind=kind, **__: tmp_path / kind
        )
    monkeypatch.delenv("DDEBIFTOOL_PATH", raising=False)
    monkeypatch.setenv("no_proxy", "*")
    resolve = socket.getaddrinfo

    def loopback_only(host, *rest, **options):
        assert host == "127.0.0.1"
        return resolve(host, *rest, **options)

    monkeypatch.setattr(socket, "getaddrinfo", loopback_only)
    return tmp_path


@pytest.fixture
def unchanged(home):
    """An earlier installation, which must be just the same after the test."""
    earlier = write(home / "earlier", {**USED, "ddebiftool/earlier.m": b"% earlier\n"})
    install.install_from(earlier)
    before = contents(home / "data"), sorted((home / "data").iterdir())
    yield
    assert (contents(home / "data"), sorted((home / "data").iterdir())) == before


@pytest.fixture
def serve(home):
    """Start a server that gives one kind of answer, and return its address."""
    servers = []

    def start(body, *, length=None, status=200, silent=False):
        class Handler(BaseHTTPRequestHandler):
            def do_GET(self):
                if silent:
                    self.rfile.read(1)  # Until the client gives up.
                    return
                self.send_response(status)
                if length is not None:
                    self.send_header("Content-Length", str(length))
                self.end_headers()
                self.wfile.write(body)

        servers.append(server := HTTPServer(("127.0.0.1", 0), Handler))
        threading.Thread(target=server.serve_forever, args=(0.01,), daemon=True).start()
        return f"http://127.0.0.1:{server.server_port}/archive.tar.gz"

    yield start
    for server in servers:
        server.shutdown()
        server.server_close()


def write(folder, files):
    for name, text in files.items():
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        (folder / name).write_bytes(text)
    return folder


def contents(folder):
    paths = filter(os.path.isfile, folder.rglob("*"))
    return {path.relative_to(folder).as_posix(): path.read_bytes() for path in paths}


def pack(files, kind="tar.gz"):
    """An archive. A member given as a str is a symbolic link to that path."""
    buffer = io.BytesIO()
    if kind == "zip":
        with zipfile.ZipFile(buffer, "w") as archive:
            for name, text in files.items():
                entry = zipfile.ZipInfo(name)
                entry.external_attr = (stat.S_IFLNK if isinstance(text, str) else 0) << 16
                archive.writestr(entry, text)
        return buffer.getvalue()
    with tarfile.open(fileobj=buffer, mode=f"w:{kind[4:]}") as archive:
        for name, text in files.items():
            entry = tarfile.TarInfo(name)
            if isinstance(text, str):
                entry.type, entry.linkname, text = tarfile.SYMTYPE, text, b""
            entry.size = len(text)
            archive.addfile(entry, io.BytesIO(text))
    return buffer.getvalue()


def install_archive(home, data):
    return install.install_from(write(home, {"archive": data}) / "archive")


@pytest.mark.parametrize("kind", ["tar", "tar.gz", "tar.xz", "zip"])
def test_an_archive_gives_the_used_files_and_the_licence(home, kind):
    installed = install_archive(home, pack(WHOLE, kind))
    assert locate.biftool_folder() == installed.folder
    assert contents(installed.folder.parent) == USED


@pytest.mark.parametrize("inside", ["top", "top/ddebiftool"])
def test_another_version_is_installed_and_called_unpinned(home, capsys, inside):
    source = write(home / "Zoë's \u201ccopy\u201d", WHOLE) / inside
    assert main(["setup", "--from", str(source)]) == 0
    assert "unpinned" in capsys.readouterr().out
    assert contents(locate.biftool_folder().parent) == USED


@pytest.mark.biftool
def test_the_pinned_version_is_recognised(real_copy, home, serve, capsys):
    files = {f"top/{name}": text for name, text in real_copy.items()}
    assert install.download(url=serve(pack(files))).pinned
    windows = {n: t.replace(b"\r\n", b"\n").replace(b"\n", b"\r\n") for n, t in files.items()}
    assert main(["setup", "--from", str(write(home / "windows", windows) / "top")]) == 0
    assert "the pinned version" in capsys.readouterr().out
    files["top/ddebiftool/p_norm.m"] += b" "
    assert not install_archive(home, pack(files)).pinned


def test_setup_again_switches_versions_and_mends_damage(home):
    first = install_archive(home, pack(WHOLE))
    second = install_archive(home, pack({**WHOLE, "top/ddebiftool/new.m": b"%\n"}))
    assert locate.biftool_folder() == second.folder != first.folder
    (first.folder / "p_norm.m").unlink()
    (first.folder / "p_axpy.m").write_text("damaged")
    install_archive(home, pack(WHOLE))
    assert contents(locate.biftool_folder().parent) == USED


def test_a_download_is_checked_and_installed(serve):
    body = pack(WHOLE)
    install.download(url=serve(body, length=len(body)), expected_hash=install.files_hash(USED))
    assert contents(locate.biftool_folder().parent) == USED


BODY = pack(WHOLE)


@pytest.mark.parametrize(
    ("body", "answer", "cause"),
    [
        (BODY[:200], {"length": len(BODY)}, "cut after 200"),
        (BODY[:-20], {}, "whole tar or zip"),
        (BODY[:-4], {}, "whole tar or zip"),
        (b"<html>Please log in</html>", {}, "whole tar or zip"),
        (b"", {"status": 404}, "404"),
        (b"", {"silent": True}, "timed out"),
        (pack({**WHOLE, "top/ddebiftool/p_norm.m": b"% changed\n"}), {}, "have the hash"),
        (pack({**WHOLE, "top/ddebiftool/added.m": b"%\n"}), {}, "have the hash"),
    ],
    ids=["cut", "cut unseen", "cut checksum", "page", "absent", "silent", "changed", "added"],
)
def test_a_bad_download_changes_nothing(unchanged, serve, body, answer, cause):
    url, timeout = serve(body, **answer), 0.2 if "silent" in answer else 60
    with pytest.raises(FileError, match=cause):
        install.download(url=url, expected_hash=install.files_hash(USED), timeout=timeout)


@pytest.mark.parametrize("kind", ["tar", "zip"])
@pytest.mark.parametrize(
    ("name", "content", "cause"),
    [
        ("top/ddebiftool/../../../escaped.m", b"%", "leads outside"),
        ("..\\escaped.m", b"%", "leads outside"),
        ("{home}/escaped.m", b"%", "leads outside"),
        ("top/link", "../../escaped.m", "leads outside"),
        ("top/link", "{home}/escaped.m", "leads outside"),
        ("top/ddebiftool/p_norm.m", "p_axpy.m", "is a link"),
    ],
)
def test_escaping_paths_and_links_change_nothing(home, unchanged, kind, name, content, cause):
    content = content.format(home=home) if isinstance(content, str) else content
    with pytest.raises(FileError, match=cause):
        install_archive(home, pack({**WHOLE, name.format(home=home): content}, kind))
    assert not list(home.rglob("*escaped.m"))


@pytest.mark.parametrize("kind", ["tar", "zip"])
def test_a_cut_archive_changes_nothing(home, unchanged, kind):
    # The tar file is cut between members, after all that is called.
    size = 2 * tarfile.BLOCKSIZE * len(USED) if kind == "tar" else -30
    with pytest.raises(FileError, match="whole tar or zip"):
        install_archive(home, pack(WHOLE, kind)[:size])


@pytest.mark.parametrize(
    ("absent", "error", "cause"),
    [
        ("ddebiftool/dde_coll_eva.m", EngineError, "lacks dde_coll_eva:"),
        ("ddebiftool/br_contn.m", FileError, "is not DDE-Biftool"),
        ("tools/license.txt", FileError, "licence"),
    ],
)
def test_an_unfit_copy_changes_nothing(home, unchanged, absent, error, cause):
    with pytest.raises(error, match=cause):
        install_archive(home, pack({name: text for name, text in USED.items() if name != absent}))


@pytest.mark.parametrize(("limit", "cause"), [("_MAX_BYTES", "large"), ("_MAX_MEMBERS", "many")])
def test_a_huge_archive_changes_nothing(home, unchanged, monkeypatch, limit, cause):
    monkeypatch.setattr(sources, limit, 5)
    with pytest.raises(FileError, match=f"too {cause}"):
        install_archive(home, pack(WHOLE))


def test_a_failure_while_writing_changes_nothing(home, unchanged):
    too_long = f"top/ddebiftool/{'x' * 300}.m"
    with pytest.raises(FileError, match="cannot be written"):
        install_archive(home, pack({**WHOLE, too_long: b"%"}))


def test_errors_and_ctrl_c_become_exit_statuses(home, capsys, monkeypatch):
    arguments = ["setup", "--from", str(home / "absent")]
    assert main(arguments) == 2
    assert capsys.readouterr().err.startswith("pyddemsc: error: There is no folder or archive")

    def interrupted(source):
        raise KeyboardInterrupt

    monkeypatch.setattr(install, "install_from", interrupted)
    assert main(arguments) == 130


def test_help_imports_no_numpy():
    command = [sys.executable, "-X", "importtime", "-m", "pyddemsc", "--help"]
    done = subprocess.run(command, capture_output=True, text=True, check=True)
    assert "setup" in done.stdout
    assert "argparse" in done.stderr and "numpy" not in done.stderr


def test_generated_files_are_written_once_by_content(home):
    folder = cached_folder({"a.m": "1", "b.m": "2"})
    written = (folder / "a.m").stat()
    assert cached_folder({"b.m": "2", "a.m": "1"}) == folder
    again = (folder / "a.m").stat()
    assert (again.st_ino, again.st_mtime_ns) == (written.st_ino, written.st_mtime_ns)
    assert cached_folder({"a.m": "2", "b.m": "1"}) != folder
    with pytest.raises(InputError, match="plain name"):
        cached_folder({"../a.m": "1"})


def test_a_damaged_cache_entry_is_repaired(home):
    files = {"a.m": "1", "b.m": "2"}
    folder = write(cached_folder(files), {"a.m": b"", "stray.m": b"3"})
    (folder / "b.m").unlink()
    assert contents(cached_folder(files)) == {"a.m": b"1", "b.m": b"2"}


def test_racing_writers_all_see_whole_entries(home):
    def read_back(turn):
        files = {f"f{index}.m": str(turn // 8) * 1000 for index in range(10)}
        return contents(cached_folder(files)) == {n: t.encode() for n, t in files.items()}

    with ThreadPoolExecutor(8) as pool:
        assert all(pool.map(read_back, range(40)))
    assert len(list((home / "cache" / "generated").iterdir())) == 5
