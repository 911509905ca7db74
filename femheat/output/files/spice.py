"""The text of a SPICE netlist. The user's words appear only as safe names and comments."""

import re
import textwrap
import unicodedata
from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator
from contextlib import contextmanager

from femheat.arrays import Array
from femheat.files import PathLike, replacing

GROUND = "0"
Terms = Iterable[tuple[str, float]]
_RELTOL = 1e-7  # Chosen so that the simulator's error is far below that of the circuit.
_DEFAULT_ABSTOL, _DEFAULT_WIDTH, _COLUMN_WIDTH = 1e-12, 80, 16  # Those of ngspice.
_WIDTH, _LONGEST_NAME, _LONGEST_TEXT = 96, 40, 400  # In characters; chosen for readability.
_WRAPPER = textwrap.TextWrapper(_WIDTH, subsequent_indent="+ ", break_on_hyphens=False)


def constant(value: float) -> str:
    return f"DC {_number(value)}"


def cosine(mean: float, amplitude: float, period: float, peak: float) -> str:
    phase = (90 - 360 * (peak % period) / period) % 360
    return f"SIN({' '.join(map(_number, (mean, amplitude, 1 / period, 0, 0, phase)))})"


def polyline(times: Array, values: Array) -> str:
    pairs = (f"{_number(t)} {_number(value)}" for t, value in zip(times, values, strict=True))
    return f"PWL({' '.join(pairs)})"


class Netlist:
    """Nodes come from `named_node`, or are the caller's own plain words."""

    def __init__(self) -> None:
        self._lines: list[str] = []
        self._counts: Counter[str] = Counter()
        self._names: set[str] = set()

    def comment(self, text: str) -> None:
        self._lines += [f"* {line}" for line in textwrap.wrap(_plain(text), _WIDTH)]

    def named_node(self, prefix: str, name: str, unit: str) -> str:
        """A new node called after `name`, with a comment that says what it carries."""
        node = base = _identifier(prefix, name)
        number = 1
        while node in self._names:
            number += 1
            node = f"{base}_{number}"
        self._names.add(node)
        self.comment(f"{node}: {name} ({unit or 'a factor'})")
        return node

    def conductor(self, first: str, second: str, conductance: float) -> None:
        if first != second and conductance:
            self._part("R", first, second, _number(1 / conductance))

    def capacitor(self, first: str, second: str, capacity: float, initial: float) -> None:
        if first != second:
            self._part("C", first, second, _number(capacity), f"IC={_number(initial)}")

    def voltage(self, node: str, waveforms: list[str]) -> None:
        """Hold the node at the sum of the waveforms."""
        chain = [node, *(self._next("s") for _ in waveforms[1:]), GROUND]
        for upper, lower, waveform in zip(chain, chain[1:], waveforms, strict=False):
            self._part("V", upper, lower, waveform)

    def feed(self, node: str, terms: Terms) -> None:
        """Inject into the node a current that is a weighted sum of voltages."""
        weights: dict[str, float] = defaultdict(float)
        for control, weight in terms:
            weights[control] += weight
        for control, weight in weights.items():
            if weight:
                self._part("G", GROUND, node, control, GROUND, _number(weight))

    def weighted_sum(self, node: str, terms: Terms) -> None:
        """Hold the node, under any load, at a weighted sum of voltages."""
        total = self._next("s")
        self.feed(total, terms)
        self.conductor(total, GROUND, 1)
        self._part("E", node, GROUND, total, GROUND, "1")

    def slope(self, terms: Terms, capacity: float, initial: float) -> str:
        """A node with the current of a capacitor at a weighted sum of voltages."""
        upper, lower, node = (self._next("s") for _ in range(3))
        self.weighted_sum(upper, terms)
        self.capacitor(upper, lower, capacity, initial)
        ammeter = self._part("V", lower, GROUND, constant(0))
        self._part("H", node, GROUND, ammeter, "1")
        return node

    @contextmanager
    def subcircuit(self, name: str, pins: list[str]) -> Iterator[None]:
        self._card(".subckt", _identifier("heat", name), *pins)
        yield
        self._card(".ends")

    def transient(self, step: float, end: float, printed: list[str], charge: float) -> None:
        """Close with a run from the capacitors' initial values; `charge` is a typical one."""
        # The trapezoidal rule would ring, and the default tolerances are for volts and picofarads.
        # ngspice keeps a step³ below reltol · charge / abstol, even where nothing changes.
        current = min(_DEFAULT_ABSTOL, _RELTOL * charge / step**3)
        tolerances = f"reltol={_RELTOL:g} chgtol={charge:.3g} abstol={current:.3g}"
        self._card(".options method=gear", tolerances)
        self._card(".width", f"out={max(_DEFAULT_WIDTH, _COLUMN_WIDTH * (len(printed) + 3))}")
        self._card(".tran", _number(step), _number(end), "0", _number(step), "uic")
        self._card(".print tran", *(f"v({node})" for node in printed))
        self._card(".end")

    def write(self, path: PathLike, title: str) -> None:
        # Simulators act on some first lines, so ours starts with words of our own.
        text = "\n".join([f"* femheat: {_plain(title)}", *self._lines, ""])
        with replacing(path) as draft:
            draft.write_text(text, "ascii")

    def _next(self, letter: str) -> str:
        self._counts[letter] += 1
        return f"{letter}{self._counts[letter]}"

    def _part(self, letter: str, *words: str) -> str:
        name = self._next(letter)
        self._card(name, *words)
        return name

    def _card(self, *words: str) -> None:
        line = " ".join(words)
        self._lines += [line] if len(line) <= _WIDTH else _WRAPPER.wrap(line)


def _number(value: float) -> str:
    return repr(float(value) + 0.0)


def _ascii(text: object) -> str:
    spelt = unicodedata.normalize("NFKD", str(text)[:_LONGEST_TEXT].replace("°", "deg"))
    return "".join(each for each in spelt if not unicodedata.combining(each))


def _plain(text: object) -> str:
    """One line without any character that continues a line, quotes or substitutes."""
    return re.sub(r"[^A-Za-z0-9_.,:;()/%+-]+", " ", _ascii(text)).strip()


def _identifier(prefix: str, name: object) -> str:
    """SPICE ignores case, and the prefix keeps a name from every reserved one."""
    words = re.findall(r"[a-z0-9]+", _ascii(name).lower())
    return "_".join([prefix, *(words or ["unnamed"])])[:_LONGEST_NAME]
