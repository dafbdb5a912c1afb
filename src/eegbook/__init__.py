"""Find out how much of an EEG result is real."""

from typing import TYPE_CHECKING, Any

from eegbook._core.errors import InputError

if TYPE_CHECKING:
    from eegbook.auditing import audit, audit_predictions, plan

__all__ = ["InputError", "audit", "audit_predictions", "plan"]
__version__ = "0.1.0"


def __getattr__(name: str) -> Any:
    """The audit is imported on first use, so that the command's help stays instant."""
    if name in __all__:
        from eegbook import auditing

        return getattr(auditing, name)
    raise AttributeError(f"module 'eegbook' has no attribute '{name}'")
