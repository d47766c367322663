"""A strategy as JSON, and back. `docs/certificates.md` describes the format.

Loading vouches only for the form of the file, and for the problem having the same variables, locations and number of
transitions. Whether the strategy wins is for `witness.checker` to say.
"""

from witness.certificate.header import FORMAT, VERSION
from witness.certificate.reading import CertificateError, loads
from witness.certificate.writing import dumps

__all__ = ["FORMAT", "VERSION", "CertificateError", "dumps", "loads"]
