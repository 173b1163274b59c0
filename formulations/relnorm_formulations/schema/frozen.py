"""The lists and the tables of a problem. They are read as any others, and cannot be changed once they are checked."""

from typing import Any, NoReturn

from pydantic_core import core_schema


def _refuse(*_: object, **__: object) -> NoReturn:
    raise TypeError("a problem cannot be changed: make another with its method replace(), which checks it")


class _Frozen:
    @classmethod
    def __get_pydantic_core_schema__(cls, *_: object) -> core_schema.CoreSchema:
        """So that one can be a default in the JSON schema."""
        return core_schema.any_schema()

    def __reduce__(self) -> tuple[type, tuple[object]]:
        return type(self), (list(self) if isinstance(self, list) else dict(self),)  # type: ignore[call-overload]


class FrozenList(_Frozen, list[Any]):
    append = extend = insert = remove = pop = clear = sort = reverse = _refuse
    __setitem__ = __delitem__ = __iadd__ = __imul__ = _refuse

    def __hash__(self) -> int:  # type: ignore[override]
        """pydantic copies a default for every row, unless it has a hash."""
        return hash(tuple(self))


class FrozenDict(_Frozen, dict[Any, Any]):
    pop = popitem = clear = update = setdefault = __setitem__ = __delitem__ = __ior__ = _refuse


def frozen(value: Any) -> Any:
    if type(value) is list:
        return FrozenList(map(frozen, value) if value and type(value[0]) is list else value)
    return FrozenDict(value) if type(value) is dict else value


def thawed(value: Any) -> Any:
    """A plain copy of what is frozen."""
    if isinstance(value, list):
        return list(map(thawed, value))
    return {key: thawed(each) for key, each in value.items()} if isinstance(value, dict) else value
