"""Generate the stubs in client/optide/v1 from the protos or, with --check, see that they match."""

import filecmp
import shutil
import subprocess
import sys
import tempfile
import venv
from pathlib import Path

# Stubs need a runtime at least as new as their generator, so this one is as old as the SDK's
# floors in client/pyproject.toml. Its protoc, 26.1, is the first of protobuf 5. grpcio-tools asks
# for a Python protobuf as old as itself, which its protoc does not use and mypy-protobuf cannot.
# So these get an environment of their own, and pip is told to install no dependencies.
REQUIREMENTS = (
    "googleapis-common-protos==1.76.0",
    "grpcio-tools==1.64.3",
    "mypy-protobuf==5.1.0",
    "protobuf==7.37.1",
)

ROOT = Path(__file__).resolve().parents[1]
STUBS = Path("optide/v1")
IMPORTS = ROOT / "build/proto"
GENERATOR = ROOT / "build/generator"


def install_generator() -> None:
    stamp, wanted = GENERATOR / "installed", "\n".join((str(GENERATOR), *REQUIREMENTS))
    if stamp.exists() and stamp.read_text() == wanted:
        return
    venv.create(GENERATOR, clear=True, symlinks=True, with_pip=True)
    pip = [GENERATOR / "bin/python", "-m", "pip", "--quiet", "--disable-pip-version-check"]
    install = [*pip, "install", "--no-deps", "--only-binary=:all:", *REQUIREMENTS]
    if subprocess.run(install).returncode:
        sys.exit("Cannot install the stub generator. It has wheels for Python 3.11 and 3.12 only.")
    stamp.write_text(wanted)


def copy_imports() -> None:
    """Put Google's HTTP annotations where both protoc and buf find them."""
    (installed,) = GENERATOR.glob("lib/python*/site-packages/google/api")
    (IMPORTS / "google/api").mkdir(parents=True, exist_ok=True)
    for name in ("annotations.proto", "http.proto"):
        shutil.copy(installed / name, IMPORTS / "google/api")


def generate(folder: Path) -> None:
    protos = sorted(str(STUBS / file.name) for file in (ROOT / "proto" / STUBS).glob("*.proto"))
    python, plugin = GENERATOR / "bin/python", GENERATOR / "bin/protoc-gen-mypy"
    protoc = [python, "-m", "grpc_tools.protoc", f"-I{ROOT / 'proto'}", f"-I{IMPORTS}"]
    messages = [
        f"--plugin=protoc-gen-mypy={plugin}",
        f"--python_out={folder}",
        f"--mypy_out=quiet:{folder}",
        # With the comments, from which the server writes its OpenAPI document.
        f"--descriptor_set_out={folder / STUBS / 'api.binpb'}",
        "--include_source_info",
    ]
    service = [
        f"--plugin=protoc-gen-mypy_grpc={plugin}_grpc",
        f"--grpc_python_out={folder}",
        f"--mypy_grpc_out=quiet:{folder}",
    ]
    (folder / STUBS).mkdir(parents=True, exist_ok=True)
    subprocess.run([*protoc, *messages, *protos], check=True)
    subprocess.run([*protoc, *service, str(STUBS / "service.proto")], check=True)


def stale_stubs() -> list[str]:
    with tempfile.TemporaryDirectory() as folder:
        generate(Path(folder))
        committed, fresh = ROOT / "client" / STUBS, Path(folder) / STUBS
        names = {file.name for file in (*committed.glob("*_pb2*"), *fresh.iterdir())}
        _, different, missing = filecmp.cmpfiles(committed, fresh, names, shallow=False)
    return sorted(different + missing)


if __name__ == "__main__":
    install_generator()
    copy_imports()
    if "--check" not in sys.argv:
        generate(ROOT / "client")
    elif stale := stale_stubs():
        sys.exit(f"Out of date: {', '.join(stale)}. Run `make stubs`.")
