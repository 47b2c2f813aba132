"""Things that do not change, and so can be handed to a user's code or shared between copies of a day."""

from typing import Any, NoReturn, TypeVar

from numpy.typing import NDArray

Key = TypeVar("Key")
Value = TypeVar("Value")
Kind = TypeVar("Kind", bound=type)


def read_only_view(array: NDArray[Any]) -> NDArray[Any]:
    """A view that cannot be written to. The array itself still can."""
    view = array.view()
    view.setflags(write=False)
    return view


def frozen(array: NDArray[Any]) -> NDArray[Any]:
    """Close an array to writing for good. NumPy lets nobody reopen the view that this returns."""
    array = array if array.base is None else array.copy()
    array.setflags(write=False)
    return array.view()


class FrozenDict(dict[Key, Value]):
    """Unlike a `MappingProxyType`, it can be pickled. Its copies are ordinary dicts."""

    def _refuse(self, *arguments: Any, **keywords: Any) -> NoReturn:
        raise TypeError("this mapping is read-only; change a copy of it")

    __setitem__ = __delitem__ = __ior__ = clear = pop = popitem = setdefault = update = _refuse

    def __reduce__(self) -> tuple[Any, ...]:
        return dict, (dict(self),)


def shared(kind: Kind) -> Kind:
    """Mark a class whose objects never change, so that a deep copy takes them as they are."""
    kind.__deepcopy__ = _itself  # type: ignore[attr-defined]
    return kind


def _itself(self: Value, memo: dict[int, Any]) -> Value:
    return self


@shared
class SharedTuple(tuple[Value, ...]):
    """A tuple of things that never change."""


class Log(list[Value]):
    """A list of things that never change, so a deep copy need not copy them."""

    def __deepcopy__(self, memo: dict[int, Any]) -> "Log[Value]":
        return Log(self)
