"""A Numba type for one site of 64 rings: a word for each lane, in one 128-bit register.

Numba does not pair the two lanes' logic by itself, and pairing it halves the kernel's time. LLVM
maps the vectors onto whatever the processor has. Only & | ^ ~ and the functions below apply.
"""

import operator
from collections.abc import Callable
from typing import Any

from llvmlite import ir
from numba import types
from numba.extending import intrinsic, models, overload, register_model

_VECTOR = ir.VectorType(ir.IntType(64), 2)


class _SiteType(types.Type):
    def __init__(self) -> None:
        super().__init__(name="SiteVector")


_SITE = _SiteType()


@register_model(_SiteType)
class _SiteModel(models.PrimitiveModel):
    def __init__(self, manager: Any, site_type: Any) -> None:
        super().__init__(manager, site_type, _VECTOR)


def _address(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    words = context.make_array(signature.args[0])(context, builder, arguments[0])
    return builder.bitcast(builder.gep(words.data, [arguments[1]]), _VECTOR.as_pointer())


@intrinsic
def load(_: Any, words: Any, index: Any) -> Any:
    """Read words[index] and words[index + 1], unchecked."""

    def build(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return builder.load(_address(context, builder, signature, arguments), align=8)

    return _SITE(words, types.uint64), build


@intrinsic
def store(_: Any, words: Any, index: Any, site: Any) -> Any:
    """Write words[index] and words[index + 1], unchecked."""

    def build(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        builder.store(arguments[2], _address(context, builder, signature, arguments), align=8)
        return context.get_dummy_value()

    return types.none(words, types.uint64, _SITE), build


@intrinsic
def other_lane(_: Any, site: Any) -> Any:
    """Exchange the two lanes."""

    def build(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        order = ir.Constant(ir.VectorType(ir.IntType(32), 2), [1, 0])
        return builder.shuffle_vector(arguments[0], arguments[0], order)

    return _SITE(_SITE), build


@intrinsic
def _invert(_: Any, site: Any) -> Any:
    ones = ir.Constant(_VECTOR, [-1, -1])
    return _SITE(_SITE), lambda context, builder, signature, args: builder.xor(args[0], ones)


@overload(operator.invert, strict=False)
def _overload_invert(site: Any) -> Any:
    return (lambda site: _invert(site)) if site == _SITE else None


def _define(operation: Callable[..., Any], instruction: Callable[..., Any]) -> None:
    @intrinsic
    def apply(_: Any, a: Any, b: Any) -> Any:
        return _SITE(a, b), lambda context, builder, signature, args: instruction(builder, *args)

    @overload(operation, strict=False)
    def choose(a: Any, b: Any) -> Any:
        return (lambda a, b: apply(a, b)) if a == b == _SITE else None


_define(operator.and_, ir.IRBuilder.and_)
_define(operator.or_, ir.IRBuilder.or_)
_define(operator.xor, ir.IRBuilder.xor)
