"""Installs harmonix as a user would, outside the checkout and with no extras, and runs a study.

Once from a wheel, on the oldest dependencies that pyproject.toml allows, and once from a git URL.
"""

import os
import shutil
import subprocess
import sys
import tempfile
import tomllib
import venv
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

ROOT = Path(__file__).parents[1]
STUDY = (
    (0, "init"),
    (0, "check case.yaml"),
    (0, "init plant.yaml --example drive-plant"),
    (0, "scan plant.yaml --plot scan.png"),
    (1, "check plant.yaml"),
    (0, "design-filter plant.yaml --write filtered.yaml"),
    (0, "report filtered.yaml --before plant.yaml --write study.html"),
    (0, "init feeder.yaml --example ieee-34-harmonics"),
    (0, "scan feeder.yaml --all-buses --step 1"),
)


def run(folder: Path, *command: object, code: int = 0) -> None:
    clean = {name: value for name, value in os.environ.items() if name != "PYTHONPATH"}
    done = subprocess.run(
        list(map(str, command)), cwd=folder, env=clean, capture_output=True, text=True
    )
    if done.returncode != code:
        sys.exit(
            f"{command} gave exit code {done.returncode}, not {code}:\n{done.stdout}{done.stderr}"
        )


def use(folder: Path, *requirements: object) -> None:
    venv.create(folder / "env", with_pip=True)
    programs = folder / "env" / ("Scripts" if os.name == "nt" else "bin")
    run(
        folder,
        programs / "python",
        "-m",
        "pip",
        "install",
        "--quiet",
        "--no-compile",
        *requirements,
    )
    for code, arguments in STUDY:
        run(folder, programs / "harmonix", *arguments.split(), code=code)
    # The stored results hold on these versions of NumPy and SciPy too.
    run(
        folder,
        programs / "harmonix",
        "regress",
        ROOT / "cases",
        "--baseline",
        ROOT / "tests/baselines",
    )
    if not list((folder / "env").rglob("harmonix/py.typed")):
        sys.exit("the installed package has no py.typed")


def from_wheel(folder: Path, source: Path) -> None:
    run(
        source,
        sys.executable,
        "-m",
        "pip",
        "wheel",
        "--quiet",
        "--no-deps",
        "--wheel-dir",
        folder,
        ".",
    )
    needs = tomllib.loads((ROOT / "pyproject.toml").read_text("utf-8"))["project"]["dependencies"]
    # The oldest NumPy and SciPy have no wheels for later Pythons.
    oldest = [need.replace(">=", "==") for need in needs] if sys.version_info < (3, 13) else []
    use(folder, *folder.glob("*.whl"), *oldest)
    print(f"A wheel installs and runs, with {', '.join(oldest) or 'the newest dependencies'}.")


def from_git(folder: Path, source: Path) -> None:
    use(folder, f"git+{source.as_uri()}")
    print("A git URL installs and runs.")


def main() -> None:
    with tempfile.TemporaryDirectory() as scratch, ThreadPoolExecutor() as pool:
        # A repository of its own holds the files as they are now, committed or not.
        source = Path(scratch, "source")
        for name in ("harmonix", "cases"):
            shutil.copytree(
                ROOT / name, source / name, ignore=shutil.ignore_patterns("__pycache__")
            )
        for name in ("pyproject.toml", "README.md"):
            shutil.copy(ROOT / name, source)
        identity = ("-c", "user.name=check", "-c", "user.email=check@example.invalid")
        for command in (("init",), ("add", "."), (*identity, "commit", "--message", "Snapshot")):
            run(source, "git", *command)
        jobs = [
            pool.submit(way, Path(tempfile.mkdtemp(dir=scratch)), source)
            for way in (from_wheel, from_git)
        ]
        for job in jobs:
            job.result()


if __name__ == "__main__":
    main()
