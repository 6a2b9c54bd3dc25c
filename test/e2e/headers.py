"""The declarations that the compiler sees in the public headers, one fact a line, without
parameter names."""

import re

from programs import ROOT, output

INCLUDE = ROOT / "include"
EXPORTED = '__attribute__((visibility("default")))'


def tidy(text):
    return " ".join(text.split())


def signature(head, parameters):
    types = [re.sub(r"(?<=[ *])\w+$", "", tidy(each)).strip() for each in parameters.split(",")]
    return f"{tidy(head)}({', '.join(types)})"


def enum(members, name):
    value = -1
    for member in filter(str.strip, members.split(",")):
        constant, _, given = member.partition("=")
        value = int(given) if given else value + 1
        yield f"enum {name}: {tidy(constant)} = {value}"


def struct(members, name):
    """The types of the fields and their order decide the layout."""
    fields = [tidy(field) for field in members.split(";")[:-1]]
    yield from (f"struct {name}: field {k:02} is {field}" for k, field in enumerate(fields))
    if name == "hv_error":
        yield f"struct {name}: has {len(fields)} fields, as callers allocate it"


FORMS = {
    re.escape(EXPORTED) + r"\s+([^(;]+)\(([^;]*)\);": lambda *parts: [
        f"function {signature(*parts)}"
    ],
    r"typedef ([^(;{]+\(\*\w+\))\(([^;]*)\);": lambda *parts: [f"callback {signature(*parts)}"],
    r"typedef enum \{([^}]*)\} (\w+);": enum,
    r"typedef struct \{([^}]*)\} (\w+);": struct,
    r"typedef struct (\w+) \1;": lambda name: [f"handle {name}"],
}


def preprocessed(header):
    """The header's own lines, with its definitions of macros. `bool` is one of the system's."""
    text = output("cc", "-std=c11", "-E", "-dD", "-I", INCLUDE, "-x", "c", header)
    _, *parts = re.split(r'^# \d+ "(.*)".*\n', text, flags=re.M)
    own = [part for file, part in zip(parts[::2], parts[1::2], strict=True) if file == str(header)]
    return re.sub(r"\b_Bool\b", "bool", "".join(own))


def declarations():
    for header in (INCLUDE / "hvopt").iterdir():
        text = preprocessed(header)
        for macro in re.findall(r"^#define (?!HVOPT_|HV_API|HV_VISIBLE)(.*)", text, re.M):
            yield f"macro {tidy(macro)}"
        text = re.sub(r"^#define .*", "", text, flags=re.M)
        for form, describe in FORMS.items():
            for match in re.finditer(form, text):
                yield from describe(*match.groups())
            text = re.sub(form, "", text)
        assert not text.strip(), f"{header.name} has a kind of declaration that cannot be pinned"
