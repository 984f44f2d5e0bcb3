"""Both distributions, built and installed by pip in new environments."""

import shutil
import subprocess
import sys
import tomllib
import venv
import zipfile

import pytest

import optide
from optide_weights.spreadsheets.writing import write_rows
from tests.release.promised import ROOT
from tests.stack import clean_environment

slow = pytest.mark.slow

FULL = tomllib.loads((ROOT / "pyproject.toml").read_text())
SDK = tomllib.loads((ROOT / "client/pyproject.toml").read_text())
PACKAGES = FULL["tool"]["hatch"]["build"]["targets"]["wheel"]["packages"]
EXTRA = SDK["project"]["optional-dependencies"]["workbooks"]
FLOORS = [each.replace(">=", "==") for each in SDK["project"]["dependencies"]]


class Environment:
    """A new one. It has no pip of its own, so all that it holds is what was installed."""

    def __init__(self, folder):
        venv.create(folder, symlinks=True)
        self.python, self.command = folder / "bin/python", folder / "bin/optide"
        (self.packages,) = folder.glob("lib/*/site-packages")

    def pip(self, *words):
        pip = [sys.executable, "-m", "pip", "--python", self.python, "--disable-pip-version-check"]
        subprocess.run([*pip, "--quiet", *words], check=True)
        return self

    def files(self):
        paths = (path for path in self.packages.glob("optide*/**/*") if path.is_file())
        return source_files(str(path.relative_to(self.packages)) for path in paths)


def source_files(names):
    return {name for name in names if ".dist-info" not in name and "__pycache__" not in name}


def files_of(*packages):
    return source_files(
        str(path.relative_to((ROOT / package).parent))
        for package in packages
        for path in (ROOT / package).rglob("*")
        if path.is_file()
    )


def build_through_sdist(source, folder):
    subprocess.run([sys.executable, "-m", "build", "--outdir", folder, source], check=True)
    (wheel,) = folder.glob("*.whl")
    return wheel


@pytest.fixture(scope="module")
def newest(tmp_path_factory):
    return Environment(tmp_path_factory.mktemp("newest")).pip("install", ROOT / "client")


@pytest.fixture(scope="module")
def full_wheel(tmp_path_factory):
    return build_through_sdist(ROOT, tmp_path_factory.mktemp("full"))


@pytest.fixture(scope="module")
def sdk_wheel(tmp_path_factory):
    return build_through_sdist(ROOT / "client", tmp_path_factory.mktemp("sdk"))


def test_the_full_install_brings_what_the_sdk_needs_but_not_its_distribution():
    def names(project):
        return {each.partition(">=")[0] for each in project["project"]["dependencies"]}

    assert names(SDK) <= names(FULL)
    assert set(EXTRA) <= set(FULL["project"]["dependencies"])
    assert "optide-client" not in str(FULL["project"])


def test_the_image_is_built_from_every_package():
    kept = (ROOT / ".dockerignore").read_text().splitlines()
    assert {f"!{package.partition('/')[0]}" for package in PACKAGES} <= set(kept)


@slow
def test_the_sdk_is_small(newest):
    assert newest.files() == files_of("client/optide")
    assert sum(path.stat().st_size for path in newest.packages.rglob("*")) < 120e6


@slow
def test_the_sdk_works_on_the_newest_releases(newest, check_tour):
    check_tour(newest.python)


@slow
@pytest.mark.skipif(sys.version_info >= (3, 13), reason="NumPy 1.26 ends at Python 3.12")
def test_the_sdk_works_on_its_floors(tmp_path, check_tour):
    check_tour(Environment(tmp_path).pip("install", ROOT / "client", *FLOORS).python)


@slow
def test_without_rich_a_terminal_gets_plain_lines(newest, run):
    program = """
import optide, sys
sys.stderr = sys.stdout
sys.stdout.isatty = lambda: True
optide.minimize(sum, [(0, 1)], algorithm="de", max_evaluations=9, progress=True)
"""
    assert "9/9  best" in run(newest.python, "-c", program)


@slow
@pytest.mark.parametrize(
    "call",
    [
        "optide.minimize(sum, [(0, 1)])",
        "optide.maximize(sum, [(0, 1)], resume='some-job')",
        "optide.minimize(sum, [(0, 1)], in_process=True)",
        "optide.Client.local()",
        "optide.Client.local(job='some-job')",
    ],
)
def test_what_needs_the_full_install_says_so_in_one_line(call, newest, tmp_path):
    program = f"import optide\ntry: {call}\nexcept optide.OptideError as error: print(error)"
    ended = subprocess.run(
        [newest.python, "-c", program],
        cwd=tmp_path,
        env=clean_environment(XDG_STATE_HOME=str(tmp_path)),
        capture_output=True,
        text=True,
    )
    assert not ended.stderr
    (line,) = ended.stdout.splitlines()
    assert "full install" in line
    assert not list(tmp_path.iterdir())


@slow
def test_the_sdk_reads_csv_alone_and_workbooks_with_its_extra(newest, tmp_path, run):
    rows = [["x (\u00b0C)", "Yield"], [0.5, -7]]
    write_rows(tmp_path / "lab.xlsx", rows)
    (tmp_path / "lab.csv").write_bytes(b"x (\xb0C);Yield\n0,5;-7\n")
    program = """
import optide, sys
try:
    print(optide.minimize(len, {"x": (0, 1)}, warm_start=sys.argv[1], max_evaluations=1).fun)
except optide.InvalidSpec as error:
    print(error)
"""
    assert run(newest.python, "-c", program, tmp_path / "lab.csv") == "-7.0\n"
    (line,) = run(newest.python, "-c", program, tmp_path / "lab.xlsx").splitlines()
    assert "install optide-client[workbooks]" in line
    floors = [each.replace(">=", "==") for each in EXTRA]
    extra = Environment(tmp_path / "extra").pip("install", f"{ROOT / 'client'}[workbooks]", *floors)
    assert run(extra.python, "-c", program, tmp_path / "lab.xlsx") == "-7.0\n"


@slow
def test_the_wheels_hold_every_file_and_one_version(full_wheel, sdk_wheel):
    for wheel, name, packages in (
        (full_wheel, "optide", PACKAGES),
        (sdk_wheel, "optide_client", ["client/optide"]),
    ):
        with zipfile.ZipFile(wheel) as archive:
            assert source_files(archive.namelist()) == files_of(*packages)
            licence = archive.read(f"{name}-{optide.__version__}.dist-info/licenses/LICENSE")
        assert licence == (ROOT / "LICENSE").read_bytes()


@slow
def test_the_folder_installs_everything(tmp_path):
    assert Environment(tmp_path).pip("install", "--no-deps", ROOT).files() == files_of(*PACKAGES)


@slow
@pytest.mark.skipif(not (shutil.which("git") and (ROOT / ".git").exists()), reason="needs git")
def test_a_git_url_installs_either(tmp_path):
    sdk = Environment(tmp_path / "sdk")
    sdk.pip("install", "--no-deps", f"git+{ROOT.as_uri()}#subdirectory=client")
    full = Environment(tmp_path / "full").pip("install", "--no-deps", f"git+{ROOT.as_uri()}")
    # These have the last commit's files, which the working tree's need not be.
    assert {name.partition("/")[0] for name in sdk.files()} == {"optide"}
    assert {name.partition("/")[0] for name in full.files()} == {
        package.partition("/")[2] for package in PACKAGES
    }


@slow
def test_one_over_the_other_as_the_manual_says(full_wheel, sdk_wheel, tmp_path, run):
    here = Environment(tmp_path / "environment")

    def check_everything():
        assert here.files() == files_of(*PACKAGES)
        assert run(here.command, "--version") == f"optide {optide.__version__}\n"

    here.pip("install", sdk_wheel).pip("install", "-c", ROOT / "constraints.txt", full_wheel)
    check_everything()
    solve = "run sphere --dimension 2 --algorithm de --max-evaluations 50 --json"
    assert '"SUCCEEDED"' in run(here.command, *solve.split(), OPTIDE_SERVER="")

    # Removing either takes the files that they share. Removing both and installing one mends it.
    here.pip("uninstall", "--yes", "optide-client")
    assert "optide/__init__.py" not in here.files()
    here.pip("uninstall", "--yes", "optide", "optide-client").pip("install", full_wheel)
    check_everything()

    here.pip("install", sdk_wheel)
    check_everything()
    here.pip("uninstall", "--yes", "optide", "optide-client").pip("install", sdk_wheel)
    assert here.files() == files_of("client/optide")
    program = "import optide; print(optide.Client().status().version)"
    assert run(here.python, "-c", program) == f"{optide.__version__}\n"
