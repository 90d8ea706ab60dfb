"""Named tuples that kernels hand on in one piece.

Numba takes a tuple apart at every call, down to each stride of each array, and the callee puts it
together again. LLVM removes all that, but making and removing it slows compiling a lot.
"""

from typing import Any

from numba import types
from numba.extending import models, register_model, typeof_impl


class _BundleType(types.NamedTuple):  # type: ignore[misc]
    pass


@register_model(_BundleType)
class _BundleModel(models.TupleModel):  # type: ignore[misc]
    def get_argument_type(self) -> Any:
        return self.get_value_type()

    def as_argument(self, builder: Any, value: Any) -> Any:
        return value

    def from_argument(self, builder: Any, value: Any) -> Any:
        return value


def bundle[Class: type](class_: Class) -> Class:
    """For a named tuple of many arrays that Python makes, and that goes from helper to helper."""

    def type_of(value: Any, context: Any) -> Any:
        members = [typeof_impl(member, context) for member in value]
        return None if None in members else _BundleType(members, class_)

    typeof_impl.register(class_)(type_of)
    return class_
