"""Who may ask the workbench, and which files it reaches."""

import socket
import urllib.error
from dataclasses import replace
from urllib.parse import urlsplit

import pytest

from tests.support.workbench import Refused, served

TABLE = "va (V),ia (A)\n" + "".join(f"{k / 20},{1e-14 * 7**k:.3g}\n" for k in range(4, 14))


@pytest.fixture(scope="module")
def server(tmp_path_factory):
    """Its folder lies beside one that is none of its business."""
    root = tmp_path_factory.mktemp("access")
    for name in ("own", "other"):
        (root / name).mkdir()
        (root / name / "iv.csv").write_text(TABLE, "utf-8")
        (root / name / "report.html").write_text(name, "utf-8")
    (root / "other/secret.toml").write_text("extends = 'diode'", "utf-8")
    (root / "own/linked").mkdir()
    (root / "own/linked/iv.csv").symlink_to(root / "other/iv.csv")
    (root / "own/door").symlink_to(root / "other")
    (root / "own/reaching.toml").write_text("extends = '../other/secret.toml'", "utf-8")
    with served(root / "own") as started:
        yield started


def status_of(server, path, data=None, **request):
    try:
        with server.open(path, data, **request) as response:
            return response.status
    except urllib.error.HTTPError as error:
        return error.code


@pytest.mark.parametrize("path", ["", "main.js", "plotly.js", "shared/plots.js", "events", "reports/report.html"])
def test_no_request_is_answered_without_the_key(server, path):
    assert status_of(server, path) == 200
    root, key = server.address.rsplit("/", 2)[:2]
    for address in (f"{root}/", f"{root}/{key[:-1]}/", f"{root}/{key}x/", f"{root}/%C3%A9/"):
        assert status_of(replace(server, address=address), path) == 403


def test_host_and_origin_are_checked(server):
    own = urlsplit(server.address)
    assert own.hostname == "127.0.0.1"

    def asking(**headers):
        return status_of(server, "api/workbench.about", b"{}", headers=headers)

    assert asking(Origin=f"http://{own.netloc}") == asking(Host=f"localhost:{own.port}") == 200
    assert asking(Host=f"rebound.example:{own.port}") == 403
    assert asking(Origin="http://127.0.0.1:1") == asking(Origin="null") == 403


@pytest.mark.parametrize("path", ["../other/iv.csv", "door/iv.csv", "linked/iv.csv", "{root}/other/iv.csv"])
def test_no_file_outside_the_folder_is_read_or_written(server, path):
    path = path.format(root=server.folder.parent)
    assert server.call("data.contents", path="iv.csv")["measurements"]
    with pytest.raises(Refused, match="outside"):
        server.call("data.contents", path=path)
    with pytest.raises(Refused, match="outside"):
        server.finish("fit.start", recipe="diode", inputs=[path], settings={})
    with pytest.raises(Refused, match="outside"):
        server.call("bench.start", form={"recipe": "diode", "bench": "sim", "out": path})
    with server.open(f"upload/{path.replace('/', '%2F')}", b"x", method="PUT") as response:
        assert b"outside" in response.read()
    assert (server.folder.parent / "other/iv.csv").read_text("utf-8") == TABLE


def test_files_cannot_lead_outside_either(server):
    for recipe, inputs, settings in (
        ("diode", ["linked"], {}),
        ("reaching.toml", ["iv.csv"], {}),
        ("diode", ["iv.csv"], {"calibration": "../other/iv.csv"}),
    ):
        with pytest.raises(Refused, match="outside"):
            server.finish("fit.start", recipe=recipe, inputs=inputs, settings=settings)
    assert status_of(server, "reports/door/report.html") == status_of(server, "reports/iv.csv") == 404
    assert "door" not in [entry["name"] for entry in server.call("folder.listing", name=".")["entries"]]


def test_a_page_cannot_name_another_bench(server):
    with pytest.raises(Refused, match="only the bench that --bench names"):
        server.call("bench.plan", form={"recipe": "diode", "bench": "reaching.toml", "out": "run.h5"})


def test_a_dropped_file_replaces_none(server):
    with server.open("upload/iv.csv", b"other", method="PUT") as response:
        assert b"exists already" in response.read()
    assert (server.folder / "iv.csv").read_text("utf-8") == TABLE


def test_the_form_keeps_comments_and_writes_nothing_that_would_be_refused(server):
    (folder := server.folder / "described").mkdir()
    (folder / "iv.csv").write_text(TABLE, "utf-8")
    (description := folder / "waferstation.toml").write_text("device = 'd1'  # from the log book\n", "utf-8")
    form = {"path": "described/iv.csv", "pattern": "iv.csv"}
    server.call("form.describe", **form, entries={"temperature": "358.15 K", "geometry": {"area": "4p"}})
    understood = server.call("data.measurement", path=form["path"], number=0)["understood"]
    assert (understood["temperature"], understood["device"]) == (pytest.approx(85), "d1")
    assert "# from the log book" in (written := description.read_text("utf-8"))
    with pytest.raises(Refused, match=r"nothing was written.*geometry"):
        server.call("form.describe", **form, entries={"geometry": {"w": "wide"}})
    assert description.read_text("utf-8") == written


def test_bad_arguments_of_the_command_are_named(waferstation, tmp_path):
    assert "no such folder" in waferstation.refuses("workbench", tmp_path / "absent")
    assert "bench.toml" in waferstation.refuses("workbench", tmp_path, "--bench", tmp_path / "bench.toml")
    with socket.create_server(("127.0.0.1", 0)) as taken:
        assert "choose another" in waferstation.refuses("workbench", tmp_path, "--port", taken.getsockname()[1])
