"""Proofs of bounds."""

from . import _files, _native
from ._files import FileName
from ._instance import Instance, compiled


class Certificate:
    """The proof that no placement scores more than `bound`. It comes from `solve`, `bound` or `Certificate.read`."""

    _instance: Instance
    _compiled: _native.Certificate

    def __init__(self) -> None:
        raise TypeError("a Certificate comes from solve, bound or Certificate.read")

    @classmethod
    def _of(cls, instance: Instance, proof: _native.Certificate) -> "Certificate":
        certificate = cls.__new__(cls)
        certificate._instance, certificate._compiled = instance, proof
        return certificate

    @classmethod
    def read(cls, instance: Instance, path: FileName) -> "Certificate":
        """Reads a certificate and checks it. Raises Error if it does not prove what it claims."""
        return cls._of(instance, _native.Certificate.read(compiled(instance), _files.name(path)))

    def write(self, path: FileName) -> None:
        """Writes it for ``cachemip verify``, or for any other checker."""
        _files.write(path, self._compiled.text())

    @property
    def bound(self) -> int:
        """No placement scores more."""
        return self._compiled.bound()

    @property
    def version(self) -> int:
        """The version of its format."""
        return self._compiled.version()

    def __getstate__(self) -> tuple[Instance, str]:
        return self._instance, self._compiled.text()

    def __setstate__(self, state: tuple[Instance, str]) -> None:
        self._instance, self._compiled = state[0], _native.Certificate.parse(compiled(state[0]), state[1])

    def __repr__(self) -> str:
        return f"<Certificate for {self._instance.name!r}: no score above {self.bound}, version {self.version}>"


def verify(instance: Instance, certificate: Certificate | FileName) -> int:
    """Checks a certificate, or the file of one, in integers. Returns the score that no placement can beat.

    Raises Error if it is for another instance, or does not prove what it claims.
    """
    if isinstance(certificate, Certificate):
        return certificate._compiled.verify(compiled(instance))
    return Certificate.read(instance, certificate).bound
