"""Seeded small models: a hierarchy of classes with modifiers, arrays, connections, branches, functions and events.

Each is `model <name>` with the parameters `a` and `b` and the result `y`, and is well behaved from time 0 to 1.
"""

import random
from dataclasses import dataclass, field

PARTS = """
connector Pin Real v; flow Real i; end Pin;
record Data parameter Real r = 1.5; parameter Real s = 2*r; end Data;
partial model TwoPin Pin p, n; Real v = p.v - n.v; Real i = p.i; equation p.i + n.i = 0; end TwoPin;
model Resistor extends TwoPin; parameter Real R = 1; equation v = R*i; end Resistor;
model Store extends TwoPin; parameter Real C = 1; parameter Real v0 = 0; Real q(start = v0, fixed = true);
  equation C*der(q) = i; v = q + i; end Store;
model Diode extends TwoPin; parameter Real knee = 0.1; Real s; Boolean off;
  equation off = s < 0; v = knee + s*(if off then 1 else 0.5); i = s*(if off then 0.01 else 1); end Diode;
model Ground Pin p; equation p.v = 0; end Ground;
function clip input Real u; input Real top = 2; output Real v;
  algorithm v := u; if u > top then v := top; elseif u < -top then v := -top; end if; end clip;
function horner input Real t[:]; input Real u; output Real v = 0;
  algorithm for k in 1:size(t, 1) loop v := 0.5*v*sin(u) + t[k]; end for; end horner;
function both input Real u; output Real low; output Real high; algorithm low := u - 1; high := 2*u; end both;
function weigh input Data d; input Real u; output Real v; algorithm v := d.r*sin(u) + d.s; end weigh;
"""
NAMES = ("a", "b", "k", "g")  # few, so that scopes clash


@dataclass
class Class:
    name: str
    reals: list = field(default_factory=list)  # Real parameters
    wholes: list = field(default_factory=list)  # Integer parameters, from 1 to 3
    states: list = field(default_factory=list)
    records: list = field(default_factory=list)
    members: dict = field(default_factory=dict)  # scalar components, with their classes


class Generator:
    def __init__(self, seed):
        self.random, self.count, self.classes = random.Random(seed), 0, []

    def pick(self, *choices):
        choice = self.random.choice(choices)
        return choice() if callable(choice) else choice

    def fresh(self, letter):
        self.count += 1
        return f"{letter}{self.count}"

    def number(self):
        return self.pick(str(self.random.randint(1, 4)), f"{self.random.uniform(0.3, 3):.3f}", "2.0")

    def fixed(self, scope, depth=2):
        """A positive expression of parameters."""
        if not depth:
            return self.pick(self.number, *scope.reals, *scope.reals, *scope.wholes, *(f"{r}.s" for r in scope.records))
        p, q = self.fixed(scope, depth - 1), self.fixed(scope, 0)
        forms = (p, q, f"({p} + {q})", f"{p}*{q}/3", f"({p}/{q} + 0.2)", f"sqrt({p})", f"clip({p})", f"max({p}, {q})")
        return self.pick(*forms, f"(if {q} > 1.7137 then {p} else {self.number()})", f"clip(top = {q}, u = {p})")

    def varying(self, scope, variables, depth=2):
        if not depth:
            return self.pick("time", lambda: self.fixed(scope, 1), *variables, *variables)
        p, q = (self.varying(scope, variables, depth - 1) for _ in range(2))
        edge, index = f"{self.random.uniform(0.1, 0.9):.4f}", self.pick("k", "j", "a")
        return self.pick(
            *(f"({p} + {q})", f"({p} - {q})", f"{p}*sin({q}/9)", f"{p}/(2 + cos({q}/9))", f"(-{p})", f"abs({p})"),
            *(f"min({p}, {q})", f"clip({p})", f"horner({{1, {self.fixed(scope, 0)}, 3}}, {p}/9)", f"tanh({p})^2"),
            f"(if time > {edge} then {p} else {q})",
            f"(if mod(time, 0.0{self.random.randint(31, 97)}17) < 0.0123 then {p} else 0)",
            f"{p}*floor(time/{edge}3)/9",
            f"sum({index}*time for {index} in 1:{self.pick('2', *(w for w in scope.wholes if w != index))})",
            f"({{{p}, 1}}*{{0.5, {q}}})",
            *(f"weigh({record}, {p}/9)" for record in scope.records),
        )

    def modifiers(self, target, scope, size=0, depth=2):
        """For a component of the class `target`, or an array of `size` of them."""

        def each(name, value):
            if not size or self.random.random() < 0.4:
                return f"{'each ' * bool(size)}{name} = {value()}"
            listed = f"{{{', '.join(value() for _ in range(size))}}}"
            others = (f"fill({value()}, {size})", f"{{{value()} + j for j in 1:{size}}}")
            return f"{name} = {self.pick(listed, listed, *others)}"

        found = [each(name, lambda: self.fixed(scope, 1)) for name in target.reals]
        found += [f"{'each ' * bool(size)}{name} = {self.pick('1', '2', '3', *scope.wholes)}" for name in target.wholes]
        found += [f"{name}({each('start', lambda: self.fixed(scope, 1))})" for name in target.states]
        for name in target.records:
            forms = [f"{name}({each(self.pick('r', 's'), lambda: self.fixed(scope, 1))})"]
            found += [self.pick(*forms)] if depth == 2 else []
        for name, member in target.members.items() if depth else ():
            found += [f"{name}{inner}"] if (inner := self.modifiers(member, scope, size, depth - 1)) else []
        chosen = [modifier for modifier in found if self.random.random() < 0.45]
        return f"({', '.join(chosen)})" if chosen else ""

    def model(self, name, top=False):
        own, lines, equations, variables = Class(name), [], [], []
        for parameter in ("a", "b") if top else self.random.sample(NAMES, 2):
            lines.append(f"parameter Real {parameter} = {self.number() if top else self.fixed(own, 1)};")
            own.reals.append(parameter)
        lines.append(f"parameter Integer n = {self.random.randint(1, 3)};")
        own.wholes.append("n")
        if self.random.random() < 0.4:
            record = self.pick("d", "e", "f", "h")
            lines.append(f"parameter Data {record}{self.pick('', f'(r = {self.fixed(own, 1)})')};")
            own.records.append(record)
        steps = [
            self.state,
            self.chain,
            self.branch,
            self.outputs,
            self.circuit,
            *[self.component] * 3 * bool(self.classes),
        ]
        for step in [*[self.component] * 2 * top, *self.random.choices(steps, k=2)]:
            variables.append(step(own, variables, lines, equations))
        lines.append(f"Real y = {self.varying(own, variables, 1)} + {' + '.join(variables)};")
        text = "\n  ".join([f"model {name}", *lines, "equation", *equations]) + f"\nend {name};\n"
        self.classes.append(own)
        if not top and self.random.random() < 0.5:
            self.classes.append(derived := Class(**{**vars(own), "name": self.fresh("D")}))
            text += f"model {derived.name} extends {name}{self.modifiers(own, Class(''))}; end {derived.name};\n"
        return text

    def state(self, own, variables, lines, equations):
        own.states.append(x := self.fresh("x"))
        lines.append(f"Real {x}(start = {self.fixed(own, 1)}, fixed = true);")
        equations.append(f"der({x}) = {self.varying(own, variables)} - {self.fixed(own, 0)}*{x};")
        return x

    def chain(self, own, variables, lines, equations):
        x, k = self.fresh("x"), self.pick("j", "m", "j", "k")
        lines.append(f"Real {x}[n + 2](each start = {self.number()}, each fixed = true);")
        span = self.pick("2:n + 2", f"2:size({x}, 1)", "n + 2:-1:2")
        equations.append(f"der({x}[1]) = {self.varying(own, variables, 1)};")
        equations.append(f"for {k} in {span} loop der({x}[{k}]) = {x}[{k} - 1]/{k} - {self.fixed(own, 0)}; end for;")
        return self.pick(f"{x}[end]", f"sum({x})", f"{x}[n + 1]", f"max({x}[2:3])")

    def branch(self, own, variables, lines, equations):
        lines.append(f"Real {(z := self.fresh('z'))};")
        test = self.pick(f"{self.pick(*own.reals)} > 1.7137", "n == 2", "mod(n, 2) == 1", "time < 0.6183")
        p, q = (self.varying(own, variables, 1) for _ in range(2))
        equations.append(f"if {test} then 2*{z} = {p}; else {q} = {z} + 1; end if;")
        return z

    def outputs(self, own, variables, lines, equations):
        lines.append(f"Real {(low := self.fresh('z'))}, {(high := self.fresh('z'))};")
        equations.append(f"({low}, {high}) = both({self.varying(own, variables, 1)});")
        return f"({low} + {high}/3)"

    def circuit(self, own, variables, lines, equations):
        s, r, d, g = map(self.fresh, "srdg")
        lines.append(f"Store {s}[n + 1](v0 = {{j*{self.fixed(own, 0)} for j in 1:n + 1}}, each C = {self.number()});")
        lines.append(f"Resistor {r}(R = {self.fixed(own, 1)}); Diode {d}{self.pick('', ' if n > 1')}; Ground {g};")
        equations.append(f"for j in 1:n loop connect({s}[j].n, {s}[j + 1].p); end for; connect({s}[n + 1].n, {g}.p);")
        equations.append(f"connect({r}.p, {s}[{self.pick('1', 'n', 'n + 1')}].p); connect({r}.n, {g}.p);")
        if "if" not in lines[-1].partition("Diode")[2]:
            equations.append(f"connect({d}.p, {s}[1].p); connect({d}.n, {s}[{self.pick('1', 'n')}].n);")
        else:
            equations.append(f"connect({d}.p, {r}.p); connect({d}.n, {r}.n);")
        return f"({s}[1].v + {s}[n + 1].q)"

    def component(self, own, variables, lines, equations):
        c, target, size = self.fresh("c"), self.pick(*self.classes), self.pick(0, 0, 2)
        lines.append(f"{target.name} {c}{f'[{size}]' * bool(size)}{self.modifiers(target, own, size)};")
        if not size:
            own.members[c] = target
        return self.pick(f"sum({c}.y)/9", f"({c}[1].y - {c}[2].y/2)/9") if size else f"{c}.y/9"


def small_model(seed, name="M"):
    """The text of a package `name` whose model `Top` is the one to run."""
    generator = Generator(seed)
    classes = [generator.model(generator.fresh("C")) for _ in range(2)]
    return f"package {name}{PARTS}{''.join(classes)}{generator.model('Top', top=True)}end {name};\n"
