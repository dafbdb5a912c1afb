"""The names that the API reference must list."""

import dataclasses
import inspect
import pkgutil
from importlib import import_module

import eegbook


def public_modules():
    names = [found.name for found in pkgutil.walk_packages(eegbook.__path__, "eegbook.")]
    return [eegbook, *(import_module(name) for name in names if "._" not in name)]


def members(cls):
    """The public methods, properties and fields of a class, less those from other libraries."""
    ours = [base for base in cls.__mro__ if base.__module__.startswith("eegbook")]
    names = {name for base in ours for name in vars(base)}
    if dataclasses.is_dataclass(cls):
        names |= {field.name for field in dataclasses.fields(cls)}
    # scikit-learn adds the set_..._request methods to every subclass.
    return sorted(n for n in names if not n.startswith("_") and not n.endswith("_request"))


def names():
    """The dotted names in every ``__all__``, and those of their classes' members."""
    found = set()
    for module in public_modules():
        for name in getattr(module, "__all__", []):
            value, path = getattr(module, name), f"{module.__name__}.{name}"
            found.add(path)
            if inspect.isclass(value):
                found |= {f"{path}.{member}" for member in members(value)}
    return found
