"""Lay a model's nodes out in one array of doubles, and write the C that fills it.

Each node belongs to the earliest stage that can compute it and needs it. Within a stage, statements
of one shape and depth become one loop over index tables, so the size of the code, and with it the
time to compile, hardly grows with the number of repeated components.
"""

from collections import Counter, defaultdict
from collections.abc import Sequence
from enum import IntEnum
from itertools import islice

from pybalance.toolchains.backend.ctext import C_FUNCTIONS, number
from pybalance.toolchains.backend.graph import Node, reachable
from pybalance.toolchains.backend.model import Model

_LONG_SUM = 12  # terms; longer sums are summed by a loop, and may reuse an earlier one
_DEEPEST = 12  # levels of nesting within one statement
_INFIX = {"*": "*", "/": "/", "<": "<", "<=": "<=", "==": "=="}


class Stage(IntEnum):
    PARAMETERS = 0  # once, at initialisation
    PREPARE = 1  # what the algebraic loops need and do not change
    RESIDUALS = 2  # once for each iteration of the loops
    RATES = 3  # derivatives and guards
    OUTPUTS = 4


class Schedule:
    """`leaves` take the first slots, in order. `roots` are the nodes that each stage must leave in slots."""

    def __init__(self, model: Model, leaves: Sequence[Node], roots: dict[Stage, list[Node]]) -> None:
        self.model = model
        self.slot = {leaf: k for k, leaf in enumerate(leaves)}
        self.size = len(leaves)
        self.tables: list[str] = []
        self.code: dict[Stage, list[str]] = {stage: [] for stage in Stage}
        nodes = reachable(node for group in roots.values() for node in group)
        self.stage = self._stages(nodes, roots)
        self.terms = self._share_long_sums(nodes)
        stored = {node for group in roots.values() for node in group}
        self._write(nodes, stored)

    def _stages(self, nodes: list[Node], roots: dict[Stage, list[Node]]) -> dict[Node, Stage]:
        earliest: dict[Node, Stage] = {}
        by_leaf = {"const": Stage.PARAMETERS, "parameter": Stage.PARAMETERS, "unknown": Stage.RESIDUALS}
        for node in nodes:
            own = Stage.PARAMETERS if node.op in ("vector", "call") else by_leaf.get(node.op, Stage.PREPARE)
            earliest[node] = max((earliest[arg] for arg in node.args), default=own)
        needed: dict[Node, Stage] = {}
        for stage in sorted(roots, reverse=True):
            needed |= dict.fromkeys(reachable(roots[stage]), stage)
        hoisted = {n for n in nodes if earliest[n] == Stage.PARAMETERS or needed[n] <= Stage.RESIDUALS}
        stages = {node: earliest[node] if node in hoisted else needed[node] for node in nodes}
        return stages | {node: stages[node.args[0]] for node in nodes if node.op == "result"}

    def _share_long_sums(self, nodes: list[Node]) -> dict[Node, dict[Node, float]]:
        """The terms of each sum, with a long one restated as a recent one of like length plus a few terms."""
        terms = {n: dict(zip(n.args, n.data[1], strict=True)) for n in nodes if n.op == "sum"}
        bases: list[Node] = []
        for node in [n for n in terms if len(n.args) > _LONG_SUM]:
            own = terms[node]
            alike = (base for base in reversed(bases) if abs(len(terms[base]) - len(own)) < _LONG_SUM)
            for base in islice(alike, 8):
                if self.stage[base] > self.stage[node] or base.data[0]:
                    continue
                middle = base.args[len(base.args) // 2]
                scale = own.get(middle, 0) / terms[base][middle]
                rest = dict(own)
                for term, weight in terms[base].items():
                    rest[term] = rest.get(term, 0) - scale * weight
                rest = {term: weight for term, weight in rest.items() if weight}
                if len(rest) < min(_LONG_SUM, len(own) // 2):
                    terms[node] = {base: scale, **rest}
                    break
            else:
                bases.append(node)
        return terms

    def _operands(self, node: Node) -> Sequence[Node]:
        return list(self.terms[node]) if node.op == "sum" else node.args

    def _write(self, nodes: list[Node], stored: set[Node]) -> None:
        uses = Counter(arg for node in nodes for arg in self._operands(node))
        for node in nodes:
            operands = self._operands(node)
            wide = node.op == "vector" or (node.op == "sum" and len(operands) > _LONG_SUM)
            if wide or node.op == "call" or (uses[node] > 1 and node.op != "const"):
                stored.add(node)
            stored.update(a for a in operands if wide or (self.stage[a] != self.stage[node] and a.op != "const"))
        height: dict[Node, int] = {}
        for node in nodes:
            height[node] = 1 + max((height[a] for a in self._operands(node) if a not in stored), default=0)
            if height[node] > _DEEPEST:
                stored.add(node)
        self.stored = {node for node in stored if node not in self.slot and node.op != "result"}

        level: dict[Node, int] = {}
        groups: dict[tuple[Stage, int, str], list[tuple[Node, list[Node]]]] = defaultdict(list)
        for node in nodes:
            if node in self.stored:
                reads: list[Node] = []
                shape = self._shape(node, reads)
                sources = [read.args[0] if read.op == "result" else read for read in reads]
                same = (level[s] for s in sources if s in level and self.stage[s] == self.stage[node])
                level[node] = 1 + max(same, default=0)
                groups[self.stage[node], level[node], shape].append((node, reads))
        for (stage, _, shape), members in sorted(groups.items(), key=lambda item: item[0][:2]):
            for node, _ in members:
                self.slot[node] = self.size
                self.size += self._width(node)
            self.code[stage] += self._statements(shape, members)
            if self._remembered(first := members[0][0]):  # new parameters void what is remembered
                forget = f"v[{{0}}+{self.model.functions[first.data].results}] = 0;"
                self.code[Stage.PARAMETERS] += self._statements(forget, [(node, []) for node, _ in members])

    def _remembered(self, node: Node) -> list[Node]:
        """The arguments that can change, of a call in the algebraic loops. They are kept after its results and a flag.

        All loops are iterated until the slowest has converged, so a call whose arguments are as before is skipped.
        """
        if node.op != "call" or self.stage[node] != Stage.RESIDUALS:
            return []
        varying = [arg for arg in node.args[1:] if self.stage[arg] != Stage.PARAMETERS]
        return [] if any(arg.op == "vector" for arg in varying) else varying

    def _width(self, node: Node) -> int:
        if node.op == "call":
            kept = len(self._remembered(node))
            return self.model.functions[node.data].results + bool(kept) + kept
        return len(node.args) if node.op == "vector" else 1

    def place(self, node: Node) -> int:
        """The slot that holds a node's value."""
        return self.slot[node.args[0]] + node.data if node.op == "result" else self.slot[node]

    def table(self, values: Sequence[float], kind: str = "int") -> str:
        name = f"t{len(self.tables)}"
        items = ",".join(map(str if kind == "int" else number, values)) or "0"
        self.tables.append(f"static const {kind} {name}[] = {{{items}}};")
        return name

    def _shape(self, node: Node, reads: list[Node]) -> str:
        """A statement with {0} for its own slot, and {1}, {2}... for those of `reads`."""
        if node.op == "vector" or len(self.terms.get(node, ())) > _LONG_SUM:
            reads += self._operands(node)
            return ""
        if node.op != "call":
            return f"v[{{0}}] = {self._formula(node, reads)};"
        wanted, arguments = "" if node.args[0].op == "const" else f"if ({self._operand(node.args[0], reads)} != 0) ", ""
        function, remembered = self.model.functions[node.data], self._remembered(node)
        now: list[str] = []
        for arg in node.args[1:]:
            operand = self._operand(arg, reads)
            if arg in remembered:
                now.append(operand)
                operand = f"now[{len(now) - 1}]"
            arguments += f", &{operand}, {len(arg.args)}" if arg.op == "vector" else f", {operand}"
        call = f"{function.name}(fault, &v[{{0}}]{arguments});"
        if not now:
            return wanted + call
        kept = f"&v[{{0}}+{function.results}]"
        return (
            f"{wanted}{{{{ const double now[] = {{{{{', '.join(now)}}}}}; "
            f"if (!is_kept({kept}, now, {len(now)})) {{{{ {call} keep({kept}, now, {len(now)}, *fault); }}}} }}}}"
        )

    def _operand(self, node: Node, reads: list[Node]) -> str:
        if node.op == "const":
            return number(node.data)
        if node.args and node.op != "result" and node not in self.stored:
            return f"({self._formula(node, reads)})"
        reads.append(node)
        return f"v[{{{len(reads)}}}]"

    def _formula(self, node: Node, reads: list[Node]) -> str:
        if node.op == "const":
            return number(node.data)
        if node.op == "sum":
            # A fixed order of terms, so that like components get like statements.
            terms = sorted(self.terms[node].items(), key=lambda t: (t[1], t[0].op))
            signs = {1.0: "+", -1.0: "-"}
            parts = [f"{signs.get(w, f'+{number(w)}*')}{self._operand(term, reads)}" for term, w in terms]
            return "".join(parts) + (f"+{number(node.data[0])}" if node.data[0] else "")
        args = [self._operand(arg, reads) for arg in node.args]
        if node.op in _INFIX:
            formula = f"{args[0]} {_INFIX[node.op]} {args[1]}"
            return formula if node.op in "*/" else f"(double)({formula})"
        if node.op in ("and", "or"):
            return f"(double)({args[0]} != 0 {'&&' if node.op == 'and' else '||'} {args[1]} != 0)"
        if node.op == "not":
            return f"(double)({args[0]} == 0)"
        if node.op == "if":
            return f"{args[0]} != 0 ? {args[1]} : {args[2]}"
        return f"{C_FUNCTIONS[node.op]}({', '.join(args)})"

    def _statements(self, shape: str, members: list[tuple[Node, list[Node]]]) -> list[str]:
        if not shape:
            return [self._wide(node, reads) for node, reads in members]
        rows = [[self.slot[node], *map(self.place, reads)] for node, reads in members]
        if len(rows) == 1:
            return [shape.format(*rows[0])]
        indices = []
        for column in zip(*rows, strict=True):
            stride = column[1] - column[0]
            if all(slot == column[0] + stride * k for k, slot in enumerate(column)):
                indices.append(f"{column[0]}{stride:+d}*k" if stride else str(column[0]))
            else:
                indices.append(f"{self.table(column)}[k]")
        return [f"for (int k = 0; k < {len(rows)}; k++) {shape.format(*indices)}"]

    def _wide(self, node: Node, reads: list[Node]) -> str:
        slots, own = self.table([self.place(read) for read in reads]), self.slot[node]
        if node.op == "vector":
            return f"gather(&v[{own}], v, {slots}, {len(reads)});"
        weights = self.table(list(self.terms[node].values()), "double")
        return f"v[{own}] = {number(node.data[0])} + weighted_sum(v, {slots}, {weights}, {len(reads)});"
