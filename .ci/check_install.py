"""Runs the README's first model in new projects outside the checkout.

With no argument, it depends on the packaged crates under another name and with default features
off, in a debug build. With `--all`, it also depends on them plainly and on the last commit by its
git URL, and times the release build of that from cold.
"""

import os
import re
import shutil
import subprocess
import sys
import tarfile
import tempfile
import time
from pathlib import Path
from typing import NamedTuple

ROOT = Path(__file__).resolve().parent.parent
CRATES = ("mcdsl", "mcdsl-macros", "mcdsl-runtime")

# In the README's data the rate falls from about 3.5 to about 0.8.
EARLY_RATES = (2.5, 3.7)


class Project(NamedTuple):
    """A user's crate: what it calls mcdsl, its dependency on that, and the profile of its build."""

    name: str
    dependency: str
    profile: str = "dev"


def first_model() -> str:
    """The first block of Rust in the README."""
    return (ROOT / "README.md").read_text().split("```rust\n")[1].split("```")[0]


def unpack(folder: Path) -> str:
    """Packages the workspace, and returns a patch that puts the result in the registry's place."""
    options = ["--workspace", "--quiet", "--allow-dirty", "--no-verify"]
    subprocess.run(["cargo", "package", *options, "--target-dir", folder], cwd=ROOT, check=True)
    patch = "[patch.crates-io]\n"
    for crate in CRATES:
        (archive,) = (folder / "package").glob(f"{crate}-[0-9]*.crate")
        with tarfile.open(archive) as files:
            files.extractall(folder)
        patch += f'{crate} = {{ path = "{(folder / archive.stem).as_posix()}" }}\n'
    return patch


def run(project: Project, folder: Path) -> None:
    """Builds the project and checks what it prints."""
    (folder / "src").mkdir(parents=True, exist_ok=True)
    (folder / "src" / "main.rs").write_text(first_model().replace("mcdsl::", f"{project.name}::"))
    header = '[package]\nname = "user"\nedition = "2021"\n\n[dependencies]\n'
    (folder / "Cargo.toml").write_text(f"{header}{project.name} = {project.dependency}")
    shutil.copy(ROOT / "Cargo.lock", folder)
    environment = os.environ | {"CARGO_TARGET_DIR": str(folder / "target")}

    def cargo(*arguments: str) -> str:
        command = ["cargo", *arguments, "--quiet"]
        return subprocess.check_output(command, cwd=folder, env=environment, text=True)

    cargo("fetch")
    start = time.perf_counter()
    cargo("build", "--profile", project.profile)
    seconds = time.perf_counter() - start
    printed = cargo("run", "--profile", project.profile)
    rate = re.search(r"early rate (\S+)", printed)
    if rate is None or not EARLY_RATES[0] < float(rate[1]) < EARLY_RATES[1]:
        sys.exit(f"the README's model printed:\n{printed}")
    dependency = project.dependency.splitlines()[0]
    build = f"the {project.profile} build took {seconds:.0f} s"
    print(f"{project.name} = {dependency}: {rate[0]}; {build}")


def main() -> None:
    """Tries each way."""
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        patch = unpack(folder / "crates")
        lean = '{ package = "mcdsl", version = "*", default-features = false }'
        projects = [Project("bayes", f"{lean}\n{patch}")]
        if "--all" in sys.argv[1:]:
            projects.append(Project("mcdsl", f'"*"\n{patch}'))
            projects.append(Project("mcdsl", f'{{ git = "{ROOT.as_uri()}" }}\n', "release"))
        for project in projects:
            run(project, folder / "user")


if __name__ == "__main__":
    main()
