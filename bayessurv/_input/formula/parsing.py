"""Parsing a formula, with an error that names the term and says what to write instead."""

import ast
import builtins
import re
from difflib import get_close_matches
from typing import Any, NamedTuple

import pandas as pd
from formulaic import Formula, SimpleFormula
from formulaic.errors import FormulaicError
from formulaic.materializers import PandasMaterializer
from formulaic.parser import DefaultFormulaParser
from formulaic.parser.types import Factor, Token

from ..arguments import argument_error
from ..labels import listed
from .functions import FUNCTIONS

# What to write in place of a function of R's that a formula here does not have.
_ADVICE_FOR_R = {
    "factor": "Write C(column).",
    "relevel": "Write C(column, contr.treatment(level)).",
    "ns": "Write cr(column, df=4) for a natural cubic spline.",
    "rcs": "Write cr(column, df=4) for a natural cubic spline.",
    "pspline": "Name the column plainly, and pass it as `smooth` too.",
    "strata": "Pass the column as the argument `strata`.",
    "frailty": "Pass the column as the argument `frailty`.",
    "cluster": "Pass the column as the argument `cluster` of PiecewiseExponentialPH.",
    "tt": "Name the column plainly, and pass it as `time_varying` too.",
    "offset": "Name the column plainly, and fix its coefficient by coef_mean={column: 1} and coef_scale={column: 0}.",
    "cut": "Write pd.cut(column, [0, 50, 70, np.inf]), with your own bounds.",
    "ifelse": "Write np.where(condition, a, b).",
    "sqrt": "Write np.sqrt(column).",
}
# The advice after a syntax error, if the formula contains this text.
_ADVICE_FOR_SYNTAX = {
    "as.factor": "For a factor, write C(column).",
    **dict.fromkeys("<>=", "Put a comparison inside I(), as in I(bili > 2)."),
    "|": "For a random effect of groups, use `frailty`.",
}
# These functions look for missing values, which a formula never sees: they have been refused or imputed.
_ABOUT_MISSING_VALUES = {"isna", "isnull", "notna", "notnull", "isnan", "fillna", "nan_to_num"}
_ADVICE_FOR_NAMES = "Put a column's name between backticks if it has spaces or signs, as in `tumour size`."
_ADVICE_FOR_POWERS = "For a power, write I(column ** 2)."
# A string, which is left as it is, or else a name between backticks, which is captured.
_STRING_OR_BACKTICKS = re.compile(r"""'(?:\\.|[^'\\])*'|"(?:\\.|[^"\\])*"|`([^`]*)`""")
_TERMINAL_COLOURS = re.compile(r"\x1b\[[\d;]*m")
# Formulaic puts these marks around the place of a syntax error. Many terminals cannot show them.
_PLAIN_MARKS = str.maketrans({"\u29db": ">>", "\u29da": "<<"})


class Expression(NamedTuple):
    """One part of a formula, such as ``np.log(bili)``."""

    # The names of the columns that the part uses.
    columns: list[str]
    # The part as Python code, in which `_x0` stands for columns[0] and so on, so that a column's name is never run as
    # code. None means that the part is just a column.
    code: str | None


class ParsedFormula(NamedTuple):
    """A formula's terms, without the intercept, and the `Expression` of each part by its name."""

    terms: list[Any]
    expressions: dict[str, Expression]

    @property
    def declared_factors(self) -> set[str]:
        """The names of the columns that the formula passes to ``C``, just as they are."""
        return {columns[0] for columns, code in self.expressions.values() if code and re.match(r"C\(_x0[,)]", code)}


def parse_formula(formula: Any, columns: list[str], label_columns: list[str]) -> ParsedFormula:
    """Parse the right-hand side of a formula about a table with these `columns`.

    A dot stands for all the columns but the `label_columns`, which hold the strata and the frailty groups.
    """
    if not isinstance(formula, str) or not formula.strip():
        raise argument_error("formula", "None, or text such as 'age + sex * np.log(bili)'", formula)
    others = pd.DataFrame(columns=[name for name in dict.fromkeys(columns) if name not in label_columns])
    try:
        tokens = list(DefaultFormulaParser(include_intercept=False).get_tokens(formula))
        parsed = Formula.from_spec(formula, context=PandasMaterializer(others).layered_context)
    except (FormulaicError, SyntaxError, ValueError) as error:
        problem = " ".join(_TERMINAL_COLOURS.sub("", str(error)).translate(_PLAIN_MARKS).split())
        advice = next((advice for sign, advice in _ADVICE_FOR_SYNTAX.items() if sign in formula), _ADVICE_FOR_NAMES)
        raise ValueError(f"formula={formula!r} has a syntax error: {problem}. {advice}") from error
    if not isinstance(parsed, SimpleFormula):
        if any(token.token == "~" for token in tokens[1:]):
            raise ValueError(
                f"formula={formula!r} has a left-hand side, {formula.partition('~')[0].strip()!r}. Give only what "
                "follows the ~, and pass the outcome to `fit` as y."
            )
        raise ValueError(f"formula={formula!r} has parts divided by |. {_ADVICE_FOR_SYNTAX['|']}")
    if "1" in others and any(token.token in (".", "1") and token.kind is not Token.Kind.VALUE for token in tokens):
        raise ValueError("X has a column named '1', which a formula takes for the intercept. Rename the column.")
    for base, operator in zip(tokens, tokens[1:], strict=False):
        # Formulaic reads age ** 2 as the interaction of age with itself, which is just age.
        if operator.token in ("**", "^") and base.kind in (Token.Kind.NAME, Token.Kind.PYTHON):
            raise ValueError(
                f"The formula's {operator.token} after {base.token!r} means an interaction, and so would change "
                f"nothing. {_ADVICE_FOR_POWERS}"
            )
    terms = [term for term in parsed if term.degree]
    parts = {part.expr: part for term in terms for part in term.factors}
    expressions = {
        name: _expression(part, columns)
        for name, part in parts.items()
        if part.eval_method is not Factor.EvalMethod.LITERAL
    }
    return ParsedFormula(terms, expressions)


def _expression(part: Factor, columns: list[str]) -> Expression:
    """Return the columns that a part uses, and its code."""
    if part.eval_method is Factor.EvalMethod.LOOKUP:
        _check_column(part.expr, part.expr, columns)
        return Expression([part.expr], None)
    # Python cannot parse backticks. They mean what patsy's Q("name") does, which `_ColumnFinder` reads.
    source = _STRING_OR_BACKTICKS.sub(lambda match: match[0] if match[1] is None else f"Q({match[1]!r})", part.expr)
    tree = ast.parse(source.strip(), mode="eval")
    finder = _ColumnFinder(part.expr, columns, tree)
    code = ast.unparse(finder.visit(tree))
    if not finder.used:
        raise ValueError(f"The formula's term {part.expr!r} uses no column of X. Leave it out.")
    return Expression(finder.used, code)


class _ColumnFinder(ast.NodeTransformer):
    """Replaces each column in a part's code by `_x0`, `_x1` and so on, and lists the columns' names in `used`."""

    def __init__(self, part: str, columns: list[str], tree: ast.AST) -> None:
        self.part, self.columns = part, columns
        self.used: list[str] = []
        # The code may bind names of its own, in a lambda or a comprehension.
        self.local_names = {node.arg for node in ast.walk(tree) if isinstance(node, ast.arg)} | {
            node.id for node in ast.walk(tree) if isinstance(node, ast.Name) and isinstance(node.ctx, ast.Store)
        }

    def visit_Call(self, node: ast.Call) -> ast.AST:
        if not isinstance(function := node.func, ast.Name):
            return self.generic_visit(node)
        if function.id == "Q" and len(node.args) == 1 and isinstance(node.args[0], ast.Constant):
            return self._column(str(node.args[0].value))
        if function.id not in FUNCTIONS and not hasattr(builtins, function.id):
            advice = _ADVICE_FOR_R.get(function.id, "Use a function of `np` or `pd`, or add a column to X beforehand.")
            raise ValueError(f"The formula's term {self.part!r} calls {function.id!r}, which is unknown. {advice}")
        # The function's name is not visited, so that `scale(age)` works even if X has a column called "scale".
        return ast.Call(function, [*map(self.visit, node.args)], [*map(self.visit, node.keywords)])

    def visit_Attribute(self, node: ast.Attribute) -> ast.AST:
        if node.attr in _ABOUT_MISSING_VALUES:
            raise ValueError(
                f"The formula's term {self.part!r} cannot see missing values, which are imputed or refused first. "
                "Compute that term beforehand, as a column of X."
            )
        # Tables from R have names such as "ph.ecog", which Python reads as an attribute of "ph".
        return self._column(name) if (name := ast.unparse(node)) in self.columns else self.generic_visit(node)

    def visit_Name(self, node: ast.Name) -> ast.AST:
        is_known = node.id in FUNCTIONS or isinstance(getattr(builtins, node.id, None), type)
        if node.id in self.local_names or (is_known and node.id not in self.columns):
            return node
        return self._column(node.id)

    def visit_BinOp(self, node: ast.BinOp) -> ast.AST:
        if isinstance(node.op, ast.BitXor):
            raise ValueError(
                f"The formula's term {self.part!r} has ^, which in Python is an exclusive or. {_ADVICE_FOR_POWERS}"
            )
        self.generic_visit(node)
        # NumPy adds booleans by a logical or, and lets a power of whole numbers overflow in silence. Multiplying the
        # left operand by one makes both work as they do in R.
        if isinstance(node.op, ast.Add | ast.Sub | ast.Pow) and not isinstance(node.left, ast.Constant):
            node.left = ast.BinOp(ast.Constant(1.0 if isinstance(node.op, ast.Pow) else 1), ast.Mult(), node.left)
        return node

    def _column(self, name: str) -> ast.Name:
        """Return the name that stands for this column in the code."""
        _check_column(name, self.part, self.columns)
        if name not in self.used:
            self.used.append(name)
        return ast.Name(f"_x{self.used.index(name)}", ast.Load())


def _check_column(name: str, part: str, columns: list[str]) -> None:
    """Raise a ValueError unless exactly one of the `columns` has the `name` that a part of the formula uses."""
    if columns.count(name) > 1:
        raise ValueError(f"The formula's term {part!r} needs the column {name!r}, and X has several. Rename them.")
    if name in columns:
        return
    advice = f"Its columns are {listed(columns, 30)}." if columns else "It has no columns."
    if columns[:1] == ["x0"]:
        advice += " In a Pipeline, `set_output(transform='pandas')` keeps the names."
    elif similar := get_close_matches(name, columns, 1):
        spelling = similar[0] if similar[0].replace(".", "_").isidentifier() else f"`{similar[0]}`"
        advice = f"Did you mean {spelling}? {advice}"
    raise ValueError(f"The formula's term {part!r} needs the column {name!r}, which X lacks. {advice}")
