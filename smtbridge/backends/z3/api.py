"""The part of Z3's C API that we use. Z3's own bindings take longer to import than most runs take to solve."""

from __future__ import annotations

import ctypes
from collections.abc import Sequence
from typing import Any

from smtbridge.backends.library import Library
from smtbridge.errors import Unknown

NUMERAL_AST, APP_AST, VAR_AST = range(3)

_BY_SIGNATURE = {
    "s": "get_full_version",
    "p": "mk_config",
    "vp": "del_config del_context",
    "ip": "get_error_code",
    "spi": "get_error_msg",
    "pp": "mk_context mk_bool_sort mk_int_sort mk_real_sort mk_true mk_false mk_params mk_simple_solver mk_fixedpoint",
    "pps": "mk_string_symbol mk_tactic",
    "ppp": "mk_not mk_real2int mk_int2real get_app_decl get_decl_name solver_get_model solver_get_unsat_core "
    "fixedpoint_get_rule_names_along_trace",
    "pppp": "mk_const mk_eq mk_le mk_lt mk_div mk_implies model_get_const_interp tactic_apply",
    "ppppp": "mk_ite",
    "ppup": "mk_and mk_or mk_add mk_mul",
    "ppsp": "mk_numeral",
    "pppu": "ast_vector_get get_app_arg goal_formula apply_result_get_subgoal tactic_try_for",
    "pppup": "mk_app",
    "pppupp": "mk_func_decl",
    "ppuupupp": "mk_exists_const mk_forall_const",
    "ppbbb": "mk_goal",
    "pppip": "fixedpoint_get_cover_delta",
    "vpp": "set_error_handler params_inc_ref solver_inc_ref solver_dec_ref solver_push solver_interrupt model_inc_ref "
    "model_dec_ref ast_vector_inc_ref ast_vector_dec_ref goal_inc_ref tactic_inc_ref apply_result_inc_ref "
    "fixedpoint_inc_ref",
    "vppp": "solver_assert solver_set_params goal_assert fixedpoint_set_params fixedpoint_register_relation",
    "vpppp": "params_set_symbol fixedpoint_add_rule",
    "vpppb": "params_set_bool",
    "vpppu": "params_set_uint",
    "vppu": "solver_pop",
    "vpss": "update_param_value",
    "ipp": "get_ast_kind",
    "ippp": "fixedpoint_query",
    "ippup": "solver_check_assumptions",
    "upp": "ast_vector_size get_app_num_args get_index_value goal_size apply_result_get_num_subgoals",
    "spp": "get_numeral_string get_symbol_string solver_get_reason_unknown fixedpoint_get_reason_unknown",
}
api = Library("z3", "z3", "Z3_", _BY_SIGNATURE)


def _raise_errors(result: Any, function: object, arguments: tuple[Any, ...]) -> Any:
    if code := api.get_error_code(arguments[0]):
        raise Unknown(f"z3: {api.get_error_msg(arguments[0], code).decode(errors='replace')}")
    return result


# The functions left out either take no context, or are called for each node and have their result looked at instead.
_UNWATCHED = {
    *("get_full_version", "mk_config", "del_config", "mk_context", "del_context", "get_error_code", "get_error_msg"),
    *("mk_not", "mk_and", "mk_or", "mk_ite", "mk_eq", "mk_le", "mk_lt", "mk_add", "mk_mul"),
    *("model_get_const_interp", "solver_interrupt"),
}
for _name in set(" ".join(_BY_SIGNATURE.values()).split()) - _UNWATCHED:
    getattr(api, _name).errcheck = _raise_errors


def array(pointers: Sequence[int]) -> tuple[int, Any]:
    """The length and the C array, as the API takes them."""
    return len(pointers), (ctypes.c_void_p * len(pointers))(*pointers)
