"""numba's compiler, less the work that a bare kernel does not need. That is nearly half of it.

numba optimises and assembles each function by itself, and again inside every caller. Here an inner kernel
stays LLVM IR until its outermost caller is optimised, once. `KERNEL_COMPILER` is numba's own with any release
but the one that this was checked against, since it overrides private methods.
"""

import operator
from collections.abc import Callable
from typing import Any

import llvmlite.binding as llvm
import numba
from numba import types
from numba.core import ir
from numba.core.codegen import JITCodeLibrary
from numba.core.compiler import Compiler, CompilerBase, DefaultPassBuilder
from numba.core.compiler_machinery import FunctionPass, register_pass
from numba.extending import lower_builtin, lower_cast, type_callable

CHECKED_NUMBA = (0, 68)

# They serve closures, array expressions, `raise`, `with`, `literally`, `isinstance` and `inline="always"`.
_NEEDLESS_PASSES = {
    "DeadBranchPrune",
    "FindLiterallyCalls",
    "InlineClosureLikes",
    "InlineInlinables",
    "InlineOverloads",
    "LiteralPropagationSubPipelinePass",
    "LiteralUnroll",
    "MakeFunctionToJitFunction",
    "NopythonRewrites",
    "RewriteDynamicRaises",
    "RewriteSemanticConstants",
    "WithLifting",
}


class _OuterLibrary(JITCodeLibrary):
    def _optimize_functions(self, ll_module: Any) -> None:
        ll_module.data_layout = self._codegen._data_layout

    def _optimize_final_module(self) -> None:
        tuning = llvm.create_pipeline_tuning_options(speed_level=3)
        tuning.loop_vectorization, tuning.slp_vectorization = True, False
        tuning.loop_unrolling = False  # our loops over 88 pitches would be unrolled whole, for no gain
        builder = llvm.create_pass_builder(self._codegen._tm, tuning)
        builder.getModulePassManager().run(self._final_module, builder)


class _InnerLibrary(_OuterLibrary):
    """Makes no machine code."""

    def _optimize_final_module(self) -> None:
        pass

    def _finalize_final_module(self) -> None:
        self._finalize_dynamic_globals()
        self._finalized = True

    @property
    def codegen(self) -> Any:
        """numba asks for it only to call `set_env`, which would write into the machine code."""
        return self

    def set_env(self, name: str, environment: Any) -> None:
        pass


def _extreme(beats: Callable[[Any, Any], Any]) -> Callable[..., Any]:
    """A function for kernels that returns the first of its arguments that no later one `beats`."""

    def extreme(*numbers: Any) -> Any:
        raise NotImplementedError

    @type_callable(extreme)
    def result_type(typing: Any) -> Any:
        return lambda a, b, c=None, d=None: typing.unify_types(
            *map(types.unliteral, filter(None, (a, b, c, d)))
        )

    @lower_builtin(extreme, types.VarArg(types.Any))
    def build(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        kind = signature.return_type
        compare = context.get_function(beats, types.boolean(kind, kind))
        best, *others = (
            context.cast(builder, *given, kind) for given in zip(values, signature.args, strict=True)
        )
        for other in others:
            best = builder.select(compare(builder, (other, best)), other, best)
        return best

    return extreme


_EXTREMES = {min: _extreme(operator.lt), max: _extreme(operator.gt)}


@register_pass(mutates_CFG=False, analysis_only=False)
class _InlineExtremes(FunctionPass):
    """Makes instructions of `min` and `max`, where numba compiles a function for each mix of types."""

    _name = "follower_inline_extremes"

    def __init__(self) -> None:
        FunctionPass.__init__(self)

    def run_pass(self, state: Any) -> bool:
        blocks = state.func_ir.blocks.values()
        values = {step.target.name: step.value for block in blocks for step in block.find_insts(ir.Assign)}
        for block in blocks:
            for call in block.find_exprs("call"):
                callee = values.get(call.func.name)
                if isinstance(callee, ir.Global) and callee.value in _EXTREMES and 2 <= len(call.args) <= 4:
                    callee.value = _EXTREMES[callee.value]
        return True


_signatures: dict[tuple[Any, ...], Any] = {}


class _BareCompiler(CompilerBase):
    def compile_extra(self, func: Any) -> Any:
        """Meanwhile, remember the type of each call: numba tries all its rules anew for every `a + b`."""
        typing = self.state.typingctx
        if "resolve_function_type" in vars(typing):  # in the midst of compiling a caller
            return super().compile_extra(func)
        resolve = typing.resolve_function_type

        def remembered(function: Any, args: Any, kws: Any) -> Any:
            has_values = kws or not all(isinstance(argument, types.Type) for argument in args)
            if has_values or isinstance(function, types.Dispatcher):
                return resolve(function, args, kws)
            if _signatures.get(key := (function, *args)) is None:
                _signatures[key] = resolve(function, args, kws)
            return _signatures[key]

        typing.resolve_function_type = remembered
        try:
            return super().compile_extra(func)
        finally:
            del typing.resolve_function_type

    def define_pipelines(self) -> list[Any]:
        state = self.state
        library = _InnerLibrary if state.flags.no_cpython_wrapper else _OuterLibrary
        state.library = library(state.targetctx.codegen(), state.func_id.func_qualname)
        state.library.enable_object_caching()
        pipeline = DefaultPassBuilder.define_nopython_pipeline(state)
        pipeline.passes = [step for step in pipeline.passes if step[0].__name__ not in _NEEDLESS_PASSES]
        after = [step[0].__name__ for step in pipeline.passes].index("IRProcessing") + 1
        pipeline.passes.insert(after, (_InlineExtremes, "inline min and max"))
        pipeline.finalize()
        return [pipeline]


KERNEL_COMPILER = _BareCompiler if numba.version_info.short == CHECKED_NUMBA else Compiler


@lower_cast(types.NestedArray, types.Array)
def _field_as_array(context: Any, builder: Any, field: Any, array: Any, value: Any) -> Any:
    return value


def refuse_calls(dispatcher: Any) -> None:
    """An inner kernel has no entry for Python, and numba would jump to address 0."""

    def refuse(*arguments: Any) -> None:
        raise TypeError(f"Only kernels can call {dispatcher.__name__}. For Python, make it a bare_kernel.")

    dispatcher._insert, dispatcher._compile_for_args = lambda *entry: None, refuse


def share_signatures(dispatcher: Any) -> None:
    """Compile an inner kernel once for all constants, and for the fields of records whatever their shapes."""
    find_template = dispatcher.get_call_template

    def general(kind: Any) -> Any:
        if isinstance(kind, types.NestedArray):
            return types.Array(kind.dtype, kind.ndim, "C")
        return types.unliteral(kind)

    dispatcher.get_call_template = lambda args, keywords: find_template([*map(general, args)], keywords)
