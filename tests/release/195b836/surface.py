"""What 195b836 offered beyond the release before it. Run as a script under 195b836, this prints `surface.json`."""

import json

import varexp
import varexp.checks
import varexp.terms
from tests.release import surface
from varexp import registry

COMMANDS = [*surface.COMMANDS, "tune"]
# Of these classes, only the members that the manual names are public.
NAMED = {
    "Functional": "value prox conjugate of as_data_term",
    "Operator": "forward adjoint output_shape input_shape norm",
    "Penalised": "regulariser main_weight weighted",
    "Denoiser": "apply missing takes_colour needs_unit_range strength sigma weighted",
    "Expression": "",
    "Variable": "",
    "Term": "",
    "Grid": "scalar_field vector_field",
}


def released(path):
    name, thing = path.rpartition(".")[2], surface.find(path)
    if name in ("Weight", "gradient", "symmetrised", "InputError"):
        return {}
    only = NAMED.get(
        name,
        NAMED["Functional"] if issubclass(thing if isinstance(thing, type) else int, varexp.terms.Functional) else None,
    )
    found = surface.released(path)
    return {member: value for member, value in found.items() if only is None or member in ("", *only.split())}


if __name__ == "__main__":
    exported = {module.__name__: module.__all__ for module in (varexp, varexp.checks, varexp.terms)}
    paths = [f"{module}.{name}" for module, names in exported.items() for name in names] + surface.BEYOND_ALL
    sections = {
        "exported": exported,
        "signatures": {path: members for path in paths if (members := released(path))},
        "abstract": {path: surface.abstract_members(path) for path in paths if isinstance(surface.find(path), type)},
        "components": {
            f"{kind}/{name}": surface.fields(kind, name) for kind in registry.KINDS for name in registry.names(kind)
        },
        "flags": {name: surface.flags(name) for name in COMMANDS},
    }
    rows = {
        title: ",\n".join(f"  {json.dumps(key)}: {json.dumps(value)}" for key, value in section.items())
        for title, section in sections.items()
    }
    print("{\n" + ",\n".join(f' "{title}": {{\n{text}\n }}' for title, text in rows.items()) + "\n}")
