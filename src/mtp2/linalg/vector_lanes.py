"""The operations of `lanes.py` as LLVM's vectors, which stay in registers."""

from typing import Any

import numpy as np
from llvmlite import ir
from numba.core import types
from numba.extending import intrinsic, models, register_model

from .compiled import kernel, pointer

WIDTH = 8


class _Lanes(types.Type):
    def __init__(self, dtype: Any) -> None:
        self.dtype = dtype
        super().__init__(name=f"mtp2.Lanes({dtype})")


class _LanesModel(models.PrimitiveModel):
    def __init__(self, manager: Any, kind: _Lanes) -> None:
        number = manager.lookup(kind.dtype).get_value_type()
        super().__init__(manager, kind, ir.VectorType(number, WIDTH))


register_model(_Lanes)(_LanesModel)


def _address(builder: Any, vector: Any, base: Any, offset: Any) -> Any:
    return builder.bitcast(builder.gep(base, [offset]), vector.as_pointer())


def _spread(builder: Any, vector: Any, value: Any) -> Any:
    first = builder.insert_element(vector(ir.Undefined), value, ir.IntType(32)(0))
    return builder.shuffle_vector(first, first, ir.VectorType(ir.IntType(32), WIDTH)(None))


def _zeros(_: Any, like: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return context.get_value_type(signature.return_type)(None)

    return _Lanes(like.dtype)(like), generate


def _load(_: Any, base: Any, offset: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        vector = context.get_value_type(signature.return_type)
        return builder.load(_address(builder, vector, *arguments), align=4)

    return _Lanes(base.dtype)(base, types.intp), generate


def _store(_: Any, base: Any, offset: Any, lanes: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        builder.store(arguments[2], _address(builder, arguments[2].type, *arguments[:2]), align=4)
        return context.get_dummy_value()

    return types.void(base, types.intp, _Lanes(base.dtype)), generate


def _add_scaled(_: Any, total: Any, weight: Any, lanes: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        spread = _spread(builder, arguments[0].type, arguments[1])
        product = builder.fmul(spread, arguments[2], flags=["contract"])
        return builder.fadd(arguments[0], product, flags=["contract"])

    return total(total, total.dtype, total), generate


def _first_of(_: Any, count: Any, new: Any, old: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        indices = ir.VectorType(ir.IntType(64), WIDTH)
        limit = _spread(builder, indices, arguments[0])
        chosen = builder.icmp_signed("<", indices(list(range(WIDTH))), limit)
        return builder.select(chosen, arguments[1], arguments[2])

    return new(types.int64, new, new), generate


zeros: Any = intrinsic(_zeros)
load: Any = intrinsic(_load)
store: Any = intrinsic(_store)
add_scaled: Any = intrinsic(_add_scaled)
first_of: Any = intrinsic(_first_of)


@kernel
def _triple_five(values: np.ndarray) -> None:
    base = pointer(values, 0)
    store(base, 0, first_of(5, add_scaled(zeros(base), 3.0, load(base, 0)), load(base, 0)))


def are_right() -> bool:
    _triple_five(values := np.arange(8.0))
    return values.tolist() == [0, 3, 6, 9, 12, 5, 6, 7]
