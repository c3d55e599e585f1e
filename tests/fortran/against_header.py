"""against_header.py HEADER MODULE: module vineq_c must declare exactly what vineq.h does."""

import re
import sys
from pathlib import Path

INT, REAL, POINTER = "integer(c_int32_t)", "real(c_double)", "type(c_ptr)"
SCALARS = {"int32_t": INT, "vineq_status": INT, "double": REAL, "char": "character(kind=c_char)"}
RESULTS = {"void": None, "int32_t": INT, "vineq_status": INT, "const char *": POINTER}


def read_header(text):
    """The constants, and for each function its result and its arguments as (name, type)."""
    text = re.sub(r"/\*.*?\*/|//[^\n]*", "", text, flags=re.DOTALL).replace("struct ", "")
    constants = {name: int(value) for name, value in re.findall(r"#define (\w+) +(\S+)", text)}
    functions = {}
    prototype = r"^(?:typedef )?([\w *]+?) ?(?:\(\*)?(vineq_\w+)\)?\(([^)]*)\);"
    for result, name, arguments in re.findall(prototype, text, flags=re.MULTILINE):
        pairs = re.findall(r"\s*([^,]*[ *])(\w+)(?:,|$)", arguments)
        functions[name] = (RESULTS[result], [(name, kind.strip()) for kind, name in pairs])
    assert len(functions) == text.count(");"), "a declaration of the header was not understood"
    return constants, functions


def read_module(text):
    """The same, with each argument's declaration, and "[]" after that of an array."""
    text = re.sub(r"&\n *", "", text[: text.index("end module vineq_c")])
    constants = {name: int(value) for name, value in re.findall(r"(VINEQ_\w+) = (-?\d+)", text)}
    functions = {}
    procedure = r"(\S+\))? (?:function|subroutine) (\w+)\(([^)]*)\) (bind\(C\)|result)(.*?) end "
    for result, name, arguments, _, body in re.findall(procedure, text, flags=re.DOTALL):
        declared = {}
        for kind, entities in re.findall(r" *(.*) :: (.*)", body):
            for entity, shape in re.findall(r"(\w+)(\([n*]\))?", entities):
                declared[entity] = kind + ("[]" if shape else "")
        names = re.findall(r"\w+", arguments)
        functions[name] = (result or None, [(name, declared[name]) for name in names])
    return constants, functions


def spellings(c_type):
    """The declarations that pass an argument as C expects it."""
    base, stars = c_type.removeprefix("const ").rstrip(" *"), c_type.count("*")
    if base.endswith("_fn"):
        return {"type(c_funptr), value", f"procedure({base})"}
    if base not in SCALARS:
        return {f"{POINTER}, value" if stars == 1 else f"{POINTER}, intent(out)"}
    if stars == 0:
        return {f"{SCALARS[base]}, value"}
    forms = ["(in)[]"] if c_type.startswith("const") else ["(out)", "(out)[]", "(inout)[]"]
    return {f"{POINTER}, value"} | {f"{SCALARS[base]}, intent{form}" for form in forms}


def differences(header, module):
    (c_constants, c_functions), (constants, functions) = read_header(header), read_module(module)
    yield from (f"constant {item}" for item in c_constants.items() ^ constants.items())
    # A function that takes a callback has a second form, in which the compiler checks it.
    for name, (result, arguments) in list(c_functions.items()):
        if any(kind.endswith("_fn") for _, kind in arguments):
            c_functions[name.replace("vineq_set", "checked")] = (result, arguments)
    yield from (f"{name} is on one side only" for name in c_functions.keys() ^ functions.keys())
    for name in c_functions.keys() & functions.keys():
        (c_result, c_arguments), (result, arguments) = c_functions[name], functions[name]
        if c_result != result or [a for a, _ in c_arguments] != [a for a, _ in arguments]:
            yield f"{name}: the result or the list of arguments"
            continue
        for (argument, c_type), (_, declared) in zip(c_arguments, arguments, strict=True):
            if declared not in spellings(c_type):
                yield f"{name}: {argument} is {c_type} in C, but {declared}"
    friendly = module[module.index("end module vineq_c") :]
    for name in c_functions:
        if name.startswith("vineq_") and not name.endswith("_fn") and name + "(" not in friendly:
            yield f"type(vineq_solver) does not use {name}"


header, module = (Path(path).read_text() for path in sys.argv[1:])
if found := sorted(differences(header, module)):
    sys.exit("vineq.f90 differs from vineq.h:\n  " + "\n  ".join(found))

for old, new in [
    ("VINEQ_STALLED 3", "VINEQ_STALLED 9"),
    ("double total", "int32_t total"),
    ("double *x);", "const double *x);"),
    ("vineq_log_fn log", "vineq_progress_fn log"),
    ("vineq_clear_blocks(", "vineq_clear_all("),
]:
    assert list(differences(header.replace(old, new), module)), f"{new} went unnoticed"
