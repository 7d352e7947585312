"""Reads the version, description and requirements from settings.ini, their one home."""

import re
from configparser import ConfigParser
from pathlib import Path

from setuptools import setup

parser = ConfigParser()
parser.read(Path(__file__).with_name("settings.ini"), encoding="utf-8")
settings = parser["DEFAULT"]
readme = Path(__file__).with_name("README.md").read_text(encoding="utf-8")

setup(
    version=settings["version"],
    description=settings["description"],
    # a package index cannot follow a link into the repository, so it shows the path
    long_description=re.sub(r"\[([^\]]+)\]\((?!https?:)([^)]+)\)", r"\1 (`\2`)", readme),
    long_description_content_type="text/markdown",
    install_requires=settings["requirements"].split(),
    extras_require={
        extra: settings[f"{extra}_requirements"].split() for extra in ("pandas", "dask", "fields", "bench", "dev")
    },
)
