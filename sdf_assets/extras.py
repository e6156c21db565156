"""Optional dependencies."""

from importlib import import_module
from types import ModuleType

from sdf_core.errors import UserError


def require(module: str, extra: str) -> ModuleType:
    """Import `module`, or say how to install the extra that brings it."""
    try:
        return import_module(module)
    except ImportError as error:
        raise UserError(
            f"This needs {module}, which cannot be imported ({error}). "
            f'Run pip install ".[{extra}]" in the sdf-monitor checkout.'
        ) from None
