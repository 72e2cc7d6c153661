"""Small faults seeded, in memory, into pure functions of the standard library."""

import ast
import base64
import calendar
import colorsys
import copy
import difflib
import encodings.punycode as punycode
import fnmatch
import ntpath
import posixpath
import quopri
import statistics
import textwrap
import urllib.parse
from pathlib import Path

#: Loop turns allowed in one call. A mutant that uses them up has failed, at the same point on
#: any machine.
FUEL = 3000

SWAPS = {
    ast.Lt: ast.LtE,
    ast.LtE: ast.Lt,
    ast.Gt: ast.GtE,
    ast.GtE: ast.Gt,
    ast.Eq: ast.NotEq,
    ast.NotEq: ast.Eq,
    ast.Add: ast.Sub,
    ast.Sub: ast.Add,
    ast.Mult: ast.Add,
    ast.And: ast.Or,
    ast.Or: ast.And,
}


def text(rng, alphabet, longest):
    return "".join(rng.choices(alphabet, k=rng.randint(0, longest)))


def shades(rng):
    return [rng.randint(0, 255) / 255 for _ in range(3)]


def sample(rng):
    return [rng.randint(0, 30) for _ in range(rng.randint(1, 9))]


def date(rng):
    return rng.randint(1, 3000), rng.randint(1, 12)


#: Each function with a maker of its arguments. None of them touches anything outside itself.
TARGETS = [
    *(
        (getattr(colorsys, name), shades)
        for name in ("rgb_to_hls", "hls_to_rgb", "rgb_to_hsv", "hsv_to_rgb", "yiq_to_rgb")
    ),
    (calendar.isleap, lambda rng: [date(rng)[0]]),
    (calendar.leapdays, lambda rng: [date(rng)[0], date(rng)[0]]),
    (calendar.monthrange, date),
    (calendar.timegm, lambda rng: [(*date(rng), *(rng.randint(1, 23) for _ in range(4)))]),
    (statistics.median, lambda rng: [sample(rng)]),
    (statistics.median_low, lambda rng: [sample(rng)]),
    (statistics.median_grouped, lambda rng: [sample(rng)]),
    (statistics.quantiles, lambda rng: [sample(rng)]),
    (fnmatch.translate, lambda rng: [text(rng, "abz*?[]!-^\\", 12)]),
    (posixpath.commonpath, lambda rng: [[text(rng, "ab/.", 8) for _ in range(2)]]),
    (posixpath.split, lambda rng: [text(rng, "ab/.", 8)]),
    (ntpath.splitdrive, lambda rng: [text(rng, "ab\\\\/:?.", 10)]),
    (urllib.parse.parse_qsl, lambda rng: [text(rng, "ab=&+%2", 12)]),
    (urllib.parse.unquote, lambda rng: [text(rng, "ab%24é", 10)]),
    (textwrap.dedent, lambda rng: [text(rng, "a  \t\n", 16)]),
    (base64.a85decode, lambda rng: [text(rng, "!5Guz y", 11)]),
    (base64.b85decode, lambda rng: [text(rng, "09AZaz|~", 11)]),
    (quopri.needsquoting, lambda rng: [bytes([rng.randrange(256)]), *rng.choices([0, 1], k=2)]),
    (punycode.adapt, lambda rng: [rng.randrange(5000), rng.random() < 0.2, rng.randint(1, 20)]),
    (punycode.generate_generalized_integer, lambda rng: [rng.randrange(9000), rng.randrange(90)]),
    (punycode.decode_generalized_number, lambda rng: [text(rng, "AMZ049-", 6), 0, 72, "replace"]),
    (difflib._format_range_unified, lambda rng: sorted([rng.randrange(40), rng.randrange(40)])),
]


def _changes(node):
    """Each one-token change of the node, as a function that makes it on a copy."""
    if isinstance(node, ast.Compare):
        for i, op in enumerate(node.ops):
            if type(op) in SWAPS:
                yield lambda n, i=i: n.ops.__setitem__(i, SWAPS[type(n.ops[i])]())
    elif isinstance(node, ast.BinOp | ast.AugAssign | ast.BoolOp) and type(node.op) in SWAPS:
        yield lambda n: setattr(n, "op", SWAPS[type(n.op)]())
    elif isinstance(node, ast.Constant) and type(node.value) in (int, float):
        yield lambda n: setattr(n, "value", n.value + 1)


class Variant:
    """A function's source, compiled with fuel in its `while` loops."""

    def __init__(self, function, tree):
        for node in ast.walk(tree):
            if isinstance(node, ast.While):
                node.body.insert(0, ast.parse("_burn()").body[0])
        scope = {**function.__globals__, "_burn": self._burn}
        exec(compile(ast.fix_missing_locations(tree), "<mutant>", "exec"), scope)
        self.function, self.fuel = scope[tree.body[0].name], FUEL

    def _burn(self):
        self.fuel -= 1
        if self.fuel < 0:
            raise TimeoutError

    def outcome(self, arguments):
        self.fuel = FUEL
        try:
            return repr(self.function(*arguments))
        except Exception as error:
            return type(error)


def _source_tree(function):
    """From the module's file, since `inspect` has no source for a frozen module."""
    module = ast.parse(Path(function.__globals__["__file__"]).read_text(encoding="utf-8"))
    found = [node for node in ast.walk(module) if isinstance(node, ast.FunctionDef)]
    return ast.Module([node for node in found if node.name == function.__name__][:1], [])


def seed_faults(rng, count):
    """For each target: its maker of arguments, its original, and its named mutants."""
    trees = [_source_tree(function) for function, _ in TARGETS]
    sites = [
        (target, position, change)
        for target, tree in enumerate(trees)
        for position, node in enumerate(ast.walk(tree))
        for change in _changes(node)
    ]
    seeded = [
        (make, Variant(function, copy.deepcopy(tree)), {})
        for (function, make), tree in zip(TARGETS, trees, strict=True)
    ]
    for number, (target, position, change) in enumerate(rng.sample(sites, count), 1):
        function, tree = TARGETS[target][0], copy.deepcopy(trees[target])
        change(list(ast.walk(tree))[position])
        seeded[target][2][f"{function.__name__.strip('_')}-{number}"] = Variant(function, tree)
    return seeded
