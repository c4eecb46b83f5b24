"""Parameters of functions, commands, routes and tables of settings, all written as Python writes them.

In `(a, /, b, *, c=)`, `a` is given by position, `c` by name and `b` either way. An `=` marks one as optional.
"""

from dataclasses import dataclass, field


def by_name(required):
    """The parameters of something that takes only names. The argument tells of each name whether it is required."""
    return ["*", *(name + "=" * (not is_required) for name, is_required in required.items())] if required else []


def line(subject, parameters):
    return f"{subject} ({', '.join(parameters)})"


def split(text):
    """A line's subject, and its `Signature` or None."""
    subject, bracket, rest = text.partition(" (")
    return subject, Signature.read(rest.removesuffix(")")) if bracket else None


@dataclass
class Signature:
    #: Those that can be given by position, in order, and those that can be given by name.
    positional: list = field(default_factory=list)
    named: set = field(default_factory=set)
    required: set = field(default_factory=set)
    takes_more_positions: bool = False
    takes_more_names: bool = False

    @classmethod
    def read(cls, text):
        signature, only_by_name = cls(), False
        for word in filter(None, text.split(", ")):
            if word == "/":
                signature.named.clear()
            elif word.startswith("**"):
                signature.takes_more_names = True
            elif word.startswith("*"):
                signature.takes_more_positions, only_by_name = word != "*", True
            else:
                name = word.removesuffix("=")
                signature.named.add(name)
                if not only_by_name:
                    signature.positional.append(name)
                if name == word:
                    signature.required.add(name)
        return signature

    def faults(self, old):
        """Why a call that the old signature took would now fail, or mean something else."""
        faults = [f"{name} is gone" for name in sorted(old.named - self.named) if not self.takes_more_names]
        for n, name in enumerate(old.positional):
            if n >= len(self.positional):
                is_kept = self.takes_more_positions and name not in self.named
            else:
                # One that is only given by position may be renamed, but not swapped with another.
                is_kept = self.positional[n] == name or (name not in old.named and name not in self.positional)
            if not is_kept:
                faults.append(f"{name} has lost position {n + 1}")
        was_called = dict(zip(self.positional, old.positional, strict=False))
        faults += [
            f"{new} is required" for new in sorted(self.required) if was_called.get(new, new) not in old.required
        ]
        if old.takes_more_positions and (not self.takes_more_positions or len(self.positional) > len(old.positional)):
            faults.append("further positions are not taken as before")
        if old.takes_more_names and not self.takes_more_names:
            faults.append("further names are not taken")
        return faults
