"""Python and Debian packages, unpacked in a folder. Nothing in them is installed or run."""

import subprocess
import sys
from pathlib import Path
from zipfile import ZipFile


class Unavailable(Exception):
    """A set cannot be had here. The message says why."""


class Packages:
    """Each is fetched once, by pip or apt, which show their own progress."""

    def __init__(self, folder: Path) -> None:
        self._folder = folder

    def python(self, requirement: str) -> Path:
        place = self._folder / requirement
        if not place.is_dir():
            options = ["--no-deps", "--only-binary=:all:", "--disable-pip-version-check"]
            pip = [sys.executable, "-m", "pip", "download", *options]
            with ZipFile(self._download(pip, requirement, "pip")) as wheel:
                wheel.extractall(place)
        return place

    def debian(self, name: str) -> Path:
        place = self._folder / name
        if not place.is_dir():
            archive = self._download(["apt-get", "download"], name, "apt-get")
            subprocess.run(["dpkg-deb", "--extract", archive, place], check=True)
        return place

    def _download(self, command: list[str], package: str, tool: str) -> Path:
        inbox = self._folder / f"{package}.download"
        inbox.mkdir(exist_ok=True)
        try:
            subprocess.run([*command, package], cwd=inbox, stdout=sys.stderr, check=True)
        except (OSError, subprocess.CalledProcessError):
            raise Unavailable(f"{tool} could not fetch the package {package}") from None
        return next(inbox.iterdir())
