"""The options and losses that no call lists, as the built library answers for them.

A name that the library knows is a string in its file. So each such string is offered to it, which
also finds the names that are not pinned yet."""

import ctypes
import re
from ctypes import POINTER, c_char_p, c_double, c_int64, c_void_p

HV_ERROR_ARGUMENT = 4


class Error(ctypes.Structure):
    _fields_ = (("status", ctypes.c_int), ("message", ctypes.c_char * 1020))


ERROR = POINTER(Error)
SIGNATURES = {
    "hv_trainer_create": (c_void_p, c_char_p, ERROR),
    "hv_trainer_set_number": (ctypes.c_int, c_void_p, c_char_p, c_double, ERROR),
    "hv_trainer_free": (None, c_void_p),
    "hv_operator_dense": (c_void_p, c_int64, POINTER(c_double), ERROR),
    "hv_operator_leftmost": (c_void_p, c_void_p, c_void_p, POINTER(c_char_p), ERROR),
    "hv_operator_free": (None, c_void_p),
    "hv_eigen_result_free": (None, c_void_p),
}


def strings_in(path):
    """With the tails of each, as the linker may store "bias" within "no_bias"."""
    runs = set(re.findall(rb"(?<![\w-])([\w-]+)\0", path.read_bytes()))
    return {run[k:].decode() for run in runs for k in range(len(run))}


def options(refusal, names):
    """The name, type and range of each option. `refusal(name, text)` is the message for a wrong
    name or value, or empty. Every option refuses NaN, with a message that says what it takes."""
    for name in names:
        message = refusal(name, "nan")
        if not message.startswith(f"{name} cannot be"):
            continue
        if choices := re.search(r"[Ii]t takes (\S+)$", message):
            yield name, "choice" if refusal(name, "0") else "switch", choices[1]
        else:
            whole, interval = re.search(r"give a (whole )?number in (.*)", message).groups()
            yield name, "integer" if whole else "real", interval


class Library:
    def __init__(self, path):
        self.strings = strings_in(path)
        self.c = ctypes.CDLL(str(path))
        for name, (result, *parameters) in SIGNATURES.items():
            function = getattr(self.c, name)
            function.restype, function.argtypes = result, parameters

    def trains(self, loss):
        trainer = self.c.hv_trainer_create(loss.encode(), None)
        self.c.hv_trainer_free(trainer)
        return trainer is not None

    def trainer_refusal(self, name, text):
        trainer, error = self.c.hv_trainer_create(None, None), Error()
        self.c.hv_trainer_set_number(trainer, name.encode(), float(text), error)
        self.c.hv_trainer_free(trainer)
        return error.message.decode()

    def eigenpair_refusal(self, name, text):
        """A choice that this build lacks a library for is still a choice."""
        entry, error = c_double(1), Error()
        matrix = self.c.hv_operator_dense(1, entry, None)
        words = (c_char_p * 3)(name.encode(), text.encode(), None)
        self.c.hv_eigen_result_free(self.c.hv_operator_leftmost(matrix, None, words, error))
        self.c.hv_operator_free(matrix)
        return error.message.decode() if error.status == HV_ERROR_ARGUMENT else ""

    def losses(self):
        return filter(self.trains, self.strings)

    def trainer_settings(self):
        return options(self.trainer_refusal, self.strings)

    def eigenpair_options(self):
        return options(self.eigenpair_refusal, self.strings)
