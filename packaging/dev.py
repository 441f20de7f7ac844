"""Set up, run, test and package capviewer. It needs nothing but Python 3.11 or later.

python packaging/dev.py run [ARGS]    open the window, or run any capviewer command
python packaging/dev.py test [ARGS]   ruff, mypy, import-linter and pytest (which gets ARGS)
python packaging/dev.py wheel         build the wheel and try it in a new environment
python packaging/dev.py bundle        build an application that runs without Python
python packaging/dev.py screenshot    make the manual's pictures
python packaging/dev.py benchmark NAME [ARGS]   run tests/benchmarks/NAME.py
"""

import hashlib
import os
import runpy
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

ROOT = Path(__file__).resolve().parents[1]
VENV = ROOT / ".venv"
SCRIPTS = "Scripts" if os.name == "nt" else "bin"


def call(*command: object, cwd: Path = ROOT, **environment: str) -> None:
    """Run a command, and stop with its status if it fails."""
    status = subprocess.call(list(map(str, command)), cwd=cwd, env={**os.environ, **environment})
    if status:
        sys.exit(status)


def say(message: str) -> None:
    print(message, file=sys.stderr, flush=True)


def tool(name: str, venv: Path = VENV) -> Path:
    return venv / SCRIPTS / (f"{name}.exe" if os.name == "nt" else name)


def make_environment(venv: Path) -> None:
    if subprocess.call([sys.executable, "-m", "venv", str(venv)]):
        shutil.rmtree(venv, ignore_errors=True)
        sys.exit("Python's venv module is needed. On Debian: sudo apt-get install python3-venv")


def install(extra: str = "") -> None:
    """Make .venv and install into it, again only when pyproject.toml has changed."""
    if not tool("python").exists():
        make_environment(VENV)
    wanted = hashlib.sha256((ROOT / "pyproject.toml").read_bytes() + bytes(ROOT)).hexdigest()
    stamp = VENV / f"installed-{extra or 'base'}"
    if not stamp.exists() or stamp.read_text() != wanted:
        say("Installing into .venv. The first time takes a few minutes.")
        pip(VENV, "-e", f".[{extra}]" if extra else ".")
        stamp.write_text(wanted)


def pip(venv: Path, *what: object) -> None:
    call(tool("python", venv), "-m", "pip", "install", "-q", "--disable-pip-version-check", *what)


def install_qt_libraries(window: bool, required: bool = True) -> None:
    """Install what Qt lacks if we may; else stop with the command that would."""
    system = runpy.run_path(str(ROOT / "capviewer" / "system_libraries.py"))
    missing = system["missing_libraries"](window)
    command = missing and system["install_command"](missing)
    if command and (as_root := root_prefix()) is not None:
        say(f"Installing Qt's system libraries: {' '.join(command)}")
        quiet = {**os.environ, "DEBIAN_FRONTEND": "noninteractive"}
        if command[0] == "apt-get":
            subprocess.call([*as_root, "apt-get", "update", "-qq"], stdout=sys.stderr)
        subprocess.call([*as_root, *command], stdout=sys.stderr, env=quiet)
        missing = system["missing_libraries"](window)
    if missing and required:
        sys.exit(system["advice"](missing))


def root_prefix() -> list[str] | None:
    """How to run a command as root without asking for a password, if that can be done."""
    if os.geteuid() == 0:
        return []
    if shutil.which("sudo") and not subprocess.call(
        ["sudo", "-n", "true"], stderr=subprocess.DEVNULL
    ):
        return ["sudo", "-n"]
    return None


def run(arguments: list[str]) -> None:
    install()
    commands = subprocess.check_output(
        [tool("python"), "-c", "from capviewer.cli.main import COMMANDS; print(*COMMANDS)"],
        text=True,
    ).split()
    first = arguments[0] if arguments else ""
    if first == "report" or first not in (*commands, "-h", "--help", "--version"):
        install_qt_libraries(window=first != "report", required=False)  # else capviewer says how
    call(tool("python"), "-m", "capviewer", *arguments, cwd=Path.cwd())


def test(arguments: list[str]) -> None:
    install("dev")
    install_qt_libraries(window=False)
    call(tool("ruff"), "check", ".")
    call(tool("ruff"), "format", "--check", ".")
    call(tool("mypy"))
    call(tool("lint-imports"), "--no-cache")
    pytest = (tool("python"), "-m", "pytest", "-q", "-n", "auto", "--maxprocesses", "4")
    # Many tests start a process, and without bytecode each would compile the source again.
    quick = {"OMP_NUM_THREADS": "1", "PYTHONDONTWRITEBYTECODE": ""}
    call(*pytest, "--dist", "worksteal", *arguments, QT_QPA_PLATFORM="offscreen", **quick)


def wheel(arguments: list[str]) -> None:
    install("dev")
    install_qt_libraries(window=False)
    for old in (ROOT / "dist").glob("*.whl"):
        old.unlink()
    call(tool("python"), "-m", "hatchling", "build", "-t", "wheel")
    (built,) = (ROOT / "dist").glob("*.whl")
    with tempfile.TemporaryDirectory() as name:
        venv = Path(name) / "venv"
        make_environment(venv)
        pip(venv, "--no-compile", built)
        smoke_test(tool("capviewer", venv))
    say(f"Built and tried {built}")


def smoke_test(program: Path) -> None:
    with tempfile.TemporaryDirectory() as name:
        script = ROOT / "packaging" / "smoke_test.py"
        call(sys.executable, script, program, cwd=Path(name), CAPVIEWER_HOME=name)


def bundle(arguments: list[str]) -> None:
    # Its own environment, so that the bundle holds what capviewer needs and nothing else.
    venv = ROOT / "build" / "bundle-venv"
    install_qt_libraries(window=True)
    if not tool("python", venv).exists():
        make_environment(venv)
    pip(venv, ".[bundle]")
    spec = ROOT / "packaging" / "capviewer.spec"
    call(tool("pyinstaller", venv), "--noconfirm", "--log-level", "WARN", spec, *arguments)
    folder = ROOT / "dist" / "capviewer"
    smoke_test(folder / ("capviewer-cli.exe" if os.name == "nt" else "capviewer"))
    say(f"Built and tried {folder}")


def screenshot(arguments: list[str]) -> None:
    install()
    install_qt_libraries(window=False)
    call(tool("python"), ROOT / "packaging" / "screenshot.py")


def benchmark(arguments: list[str]) -> None:
    if not arguments:
        sys.exit(__doc__)
    install("dev")
    install("benchmark")
    install_qt_libraries(window=True)
    call(tool("python"), "-m", f"tests.benchmarks.{arguments[0]}", *arguments[1:])


def main() -> None:
    tasks = {task.__name__: task for task in (run, test, wheel, bundle, screenshot, benchmark)}
    if len(sys.argv) < 2 or sys.argv[1] not in tasks:
        sys.exit(__doc__)
    if sys.version_info < (3, 11):  # noqa: UP036 - this script meets whatever Python there is
        sys.exit(f"capviewer needs Python 3.11 or later, and this is {sys.version.split()[0]}.")
    try:
        tasks[sys.argv[1]](sys.argv[2:])
    except KeyboardInterrupt:
        sys.exit(130)


if __name__ == "__main__":
    main()
