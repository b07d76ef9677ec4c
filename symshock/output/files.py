"""Write a file whole or not at all."""

from __future__ import annotations

import os
import secrets
from pathlib import Path

from symshock.errors import ModelError


def check_target(path: str | os.PathLike[str]) -> Path:
    """Refuse a path that cannot be written before any long computation starts."""
    target = Path(path)
    try:
        if target.is_dir():
            raise ModelError(f"{path} is a folder; name a file")
        if not target.parent.is_dir():
            raise ModelError(f"the folder of {path} does not exist; create it first")
    except (OSError, ValueError) as error:
        if isinstance(error, ModelError):
            raise
        raise ModelError(f"cannot write {str(path)[:80]}: {error}") from None
    return target


def write_atomically(path: str | os.PathLike[str], content: str | bytes) -> None:
    data = content.encode() if isinstance(content, str) else content
    target = check_target(path)
    try:
        if target.exists() and not target.is_file():  # a pipe or a device cannot be replaced
            target.write_bytes(data)
            return
        target = target.resolve()
        scratch = target.with_name(f".symshock-{secrets.token_hex(6)}.tmp")
        try:
            with scratch.open("xb") as file:
                file.write(data)
                file.flush()
                os.fsync(file.fileno())
            if target.exists():
                scratch.chmod(target.stat().st_mode & 0o777)
            scratch.replace(target)
        finally:
            scratch.unlink(missing_ok=True)
    except OSError as error:
        raise ModelError(f"cannot write {path}: {error.strerror}") from None
