"""From a cell's text to its expression. Nothing is ever passed to `eval`.

sum     = product {("+" | "-") product}
product = ["-"] atom {"*" ["-"] atom}
atom    = number | 'text' | cell | path | function "(" arguments ")" | "(" sum ")"
"""

import math
import re

from capital_engine.returns.expressions import (
    MONTHS_BEFORE,
    OVER_A_PERIOD,
    SCOPES,
    Comparison,
    Constant,
    Earlier,
    Expression,
    InScope,
    Marks,
    Member,
    OverPeriod,
    PeriodStart,
    Product,
    Reference,
    Sum,
)
from capital_engine.returns.faults import Fault, nearest
from capital_engine.returns.paths import FigurePath, Key, OwnMember, Several, path_of_field

LONGEST = 1000  # characters
DEEPEST = 20  # pairs of parentheses
CODE = r"[A-Za-z0-9_.]+"  # of a row or a column

_QUOTED = r"""'[^']*'|"[^"]*\""""
_NAME = rf"\w+|{_QUOTED}"
_REFERENCE = rf"(?:({_NAME})!)?({CODE}:(?:{CODE})?|:{CODE}|[A-Z]+[0-9]+\b)"
_NUMBER = r"[0-9]+(?:\.[0-9]+)?(?:[eE][+-]?[0-9]+)?(?![\w.])"
_PLACEHOLDER = r"\{(\w+)\}"
_QUOTING = "Put a member in quotes if it holds a space, a dot or a hyphen: books.'Rates desk'.pv01."
_IN_SPREADSHEETS = {"max": "highest", "min": "lowest", "average": "mean", "avg": "mean"}


def parse(text: str) -> Expression:
    if text.strip() == "marks":
        return Marks()
    parser = _Parser(text)
    expression = parser.sum()
    parser.end()
    return expression


def parse_condition(text: str) -> Comparison | Expression:
    """Two expressions compared, or one alone."""
    parser = _Parser(text)
    left, sign = parser.sum(), parser.take("!=|<=|>=|=")
    condition = Comparison(left, sign[0], parser.sum()) if sign else left
    parser.end()
    return condition


class _Parser:
    def __init__(self, text: str) -> None:
        if len(text) > LONGEST:
            raise Fault(f"it has {len(text):,} characters, and {LONGEST:,} is the most.")
        self._text, self._at, self._depth = text, 0, 0

    def take(self, pattern: str) -> re.Match[str] | None:
        """The next thing, if it is that."""
        start = len(self._text) - len(self._text[self._at :].lstrip())
        if found := re.compile(pattern).match(self._text, start):
            self._at = found.end()
        return found

    def end(self) -> None:
        self._require(r"\Z", "+, - or *")

    def sum(self) -> Expression:
        terms = [(1, self._product())]
        while sign := self.take("[+-]"):
            terms.append((1 if sign[0] == "+" else -1, self._product()))
        return terms[0][1] if len(terms) == 1 else Sum(tuple(terms))

    def _product(self) -> Expression:
        factors = [self._signed()]
        while self.take(r"\*"):
            factors.append(self._signed())
        if self.take("/"):
            raise Fault(f"a cell cannot divide.{_instead_of_dividing(self.take(_NUMBER))}")
        return factors[0] if len(factors) == 1 else Product(tuple(factors))

    def _signed(self) -> Expression:
        return Sum(((-1, self._atom()),)) if self.take("-") else self._atom()

    def _atom(self) -> Expression:
        if found := self.take(_REFERENCE):
            return Reference(found[1] and _unquoted(found[1]), found[2])
        if found := self.take(_NUMBER):
            if not math.isfinite(float(found[0])):
                raise Fault(f"{found[0]} is too large a number.")
            return Constant(float(found[0]))
        if found := self.take(_QUOTED):
            return Constant(_unquoted(found[0]))
        if found := self.take(r"\{\{\s*(\w+)\s*\}\}"):
            raise Fault(f"a return has no {{{{placeholders}}}}.{path_of_field(found[1])}")
        if found := self.take(_PLACEHOLDER + r"(?!\.)"):
            return PeriodStart() if found[1] == "from" else Member(found[1])
        if found := self.take(r"(\w*)\s*\("):
            return self._in_parentheses(found[1])
        return self._path()

    def _in_parentheses(self, function: str) -> Expression:
        self._depth += 1
        if self._depth > DEEPEST:
            raise Fault(f"its parentheses go more than {DEEPEST} deep.")
        functions = (*OVER_A_PERIOD, *MONTHS_BEFORE, *SCOPES)
        if function and function not in functions:
            meant = nearest(_IN_SPREADSHEETS.get(function.lower(), function.lower()), functions)
            raise Fault(f"{function} is not a function. There are {', '.join(functions)}.{meant}")
        expression = self.sum()
        if function in OVER_A_PERIOD:
            runs = int(self._require("[1-9][0-9]{0,3}", "a number of runs")[0]) if self.take(",") else None
            expression = OverPeriod(function, expression, runs)
        elif function in MONTHS_BEFORE:
            expression = Earlier(MONTHS_BEFORE[function], expression)
        elif function == "entity":
            self._require(",", "a comma and the company's name")
            expression = InScope(function, expression, self._name())
        elif function:
            expression = InScope(function, expression)
        self._require(r"\)", "a closing parenthesis")
        self._depth -= 1
        return expression

    def _path(self) -> FigurePath:
        keys: list[Key] = [self._require(r"\w+", "a figure's path, a cell or a number")[0]]
        while self.take(r"\."):
            keys.append(self._key())
        if keys == ["marks"]:
            raise Fault("marks must be the whole of a cell.")
        try:
            return FigurePath.of(keys)
        except Fault as fault:
            is_cut_short = re.match(r"[ -]\w", self._text[self._at :])
            raise Fault(f"{fault} {_QUOTING}") if is_cut_short else fault from None

    def _key(self) -> Key:
        if self.take(r"\*"):
            return Several()
        if found := self.take(_PLACEHOLDER):
            return OwnMember(found[1])
        if not self.take(r"\["):
            return self._name()
        are_left_out = bool(self.take(r"not\s"))
        names = [self._name()]
        while self.take(","):
            names.append(self._name())
        self._require(r"\]", "a comma or a closing bracket")
        if len(set(names)) < len(names):
            raise Fault(f"[{', '.join(names)}] names a member twice.")
        return Several(tuple(names), are_left_out)

    def _name(self) -> str:
        return _unquoted(self._require(_NAME, "a name")[0])

    def _require(self, pattern: str, what: str) -> re.Match[str]:
        if found := self.take(pattern):
            return found
        rest = self._text[self._at :].strip()
        raise Fault(f"{what} is expected {f'at {rest[:30]!r}' if rest else 'at the end'}, in {self._text[:120]!r}.")


def _instead_of_dividing(divisor: re.Match[str] | None) -> str:
    if not divisor or not (by := float(divisor[0])):
        return ""
    return f" Write * {1 / by:.15g}{', or let `units` scale every amount' if by in (1e3, 1e6, 1e9) else ''}."


def _unquoted(name: str) -> str:
    return name[1:-1] if name[0] in "'\"" else name
