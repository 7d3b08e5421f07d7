"""Keeps raw clips and measurements between runs. An entry is always whole or absent."""

import hashlib
import json
import tempfile
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path


def digest(*parts: object) -> str:
    return hashlib.sha256(repr(parts).encode()).hexdigest()[:16]


def file_digest(path: Path) -> str:
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()[:16]


@dataclass(frozen=True)
class Cache:
    folder: Path

    def scratch(self) -> tempfile.TemporaryDirectory[str]:
        """A temporary folder on the cache's disk: raw video is too large for a /tmp in memory."""
        self.folder.mkdir(parents=True, exist_ok=True)
        return tempfile.TemporaryDirectory(prefix="scratch-", dir=self.folder)

    def file(self, name: str, make: Callable[[Path], object], renew: bool = False) -> Path:
        """The entry called `name`, which `make` writes if it is not there."""
        path = self.folder / name
        if renew or not path.exists():
            with self.scratch() as scratch:
                draft = Path(scratch, path.name)
                make(draft)
                path.parent.mkdir(parents=True, exist_ok=True)
                draft.replace(path)
        return path

    def numbers(
        self, key: str, measure: Callable[[], list[float]], renew: bool = False
    ) -> list[float]:
        path = self.file(
            f"measured/{key}.json", lambda draft: draft.write_text(json.dumps(measure())), renew
        )
        return list(json.loads(path.read_text()))
