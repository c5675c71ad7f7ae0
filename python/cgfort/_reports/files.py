"""Writes files so that a failure loses nothing."""

import os
import shutil
from collections.abc import Mapping
from pathlib import Path


def save_texts(texts: Mapping[Path, str]) -> None:
    """Every file is written in full beside its place before any takes it, so a failure leaves the old ones whole."""
    drafts: dict[Path, Path] = {}
    try:
        for path, text in texts.items():
            try:
                _draft(path, text.encode(), drafts)
            except OSError as error:
                raise OSError(f"cannot write {path}: {error.strerror or error}") from None
        for draft, target in drafts.items():
            draft.replace(target)
    finally:
        for draft in drafts:
            draft.unlink(missing_ok=True)


def _draft(path: Path, data: bytes, drafts: dict[Path, Path]) -> None:
    if path.exists() and not path.is_file():  # A pipe or a device cannot be replaced.
        path.write_bytes(data)
        return
    target = Path(os.path.realpath(path))
    if target.exists() and not os.access(target, os.W_OK):
        raise PermissionError("it is read-only")
    draft = target.with_name(f".cgfort-{os.urandom(6).hex()}.tmp")
    with draft.open("xb") as file:
        drafts[draft] = target
        file.write(data)
    if target.exists():
        shutil.copymode(target, draft)
