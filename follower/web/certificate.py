"""A self-signed certificate: off loopback, a browser gives the microphone only to a page on HTTPS."""

import socket
import ssl
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass
from datetime import UTC, datetime, timedelta
from ipaddress import ip_address
from pathlib import Path

from cryptography import x509
from cryptography.hazmat.primitives import hashes, serialization
from cryptography.hazmat.primitives.asymmetric import ec
from cryptography.x509.oid import ExtendedKeyUsageOID, NameOID

from follower.errors import FollowerError
from follower.support.files import reason, written

_LIFETIME = timedelta(days=820)  # Apple's systems refuse more than 825
_SPARE = timedelta(days=7)


@dataclass(frozen=True)
class Certificate:
    context: ssl.SSLContext
    fingerprint: str  # SHA-256, as browsers show it
    is_new: bool


def certificate_at(path: Path, names: Sequence[str]) -> Certificate:
    """The one in this file, so that a browser warns only once; or a new one for `names`, written there."""
    with suppress(OSError, ValueError):
        if _public(path).not_valid_after_utc > datetime.now(UTC) + _SPARE:
            return _loaded(path, is_new=False)
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        path.unlink(missing_ok=True)  # or the new file would take over its permissions
    except OSError as error:
        raise FollowerError(f"{path} cannot be written: {reason(error)}. Check its folder.") from None
    with written(path) as draft:
        draft.chmod(0o600)
        draft.write_bytes(_new(names))
    return _loaded(path, is_new=True)


def _public(path: Path) -> x509.Certificate:
    return x509.load_pem_x509_certificate(path.read_bytes())


def _loaded(path: Path, *, is_new: bool) -> Certificate:
    context = ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
    context.load_cert_chain(path)
    return Certificate(context, _public(path).fingerprint(hashes.SHA256()).hex(":").upper(), is_new)


def _new(names: Sequence[str]) -> bytes:
    """The certificate and its key, as PEM. It is no authority, so trusting it vouches for no other site."""
    key, now = ec.generate_private_key(ec.SECP256R1()), datetime.now(UTC)
    subject = x509.Name([x509.NameAttribute(NameOID.COMMON_NAME, "Follower")])
    machine = f"{socket.gethostname().partition('.')[0]}.local"
    known = [_name(name) for name in dict.fromkeys([*names, machine]) if name.isascii()]
    certificate = (
        x509.CertificateBuilder(subject, subject, key.public_key(), x509.random_serial_number())
        .not_valid_before(now - timedelta(days=1))
        .not_valid_after(now + _LIFETIME)
        .add_extension(x509.SubjectAlternativeName(known), critical=False)
        .add_extension(x509.BasicConstraints(ca=False, path_length=None), critical=True)
        .add_extension(x509.ExtendedKeyUsage([ExtendedKeyUsageOID.SERVER_AUTH]), critical=False)
        .sign(key, hashes.SHA256())
    )
    pem = serialization.Encoding.PEM
    secret = key.private_bytes(pem, serialization.PrivateFormat.PKCS8, serialization.NoEncryption())
    return certificate.public_bytes(pem) + secret


def _name(name: str) -> x509.GeneralName:
    try:
        return x509.IPAddress(ip_address(name))
    except ValueError:
        return x509.DNSName(name)
