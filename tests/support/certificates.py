"""Throwaway certificates for servers and clients on loopback."""

from datetime import UTC, datetime, timedelta

from cryptography import x509
from cryptography.hazmat.primitives import hashes, serialization
from cryptography.hazmat.primitives.asymmetric import ec

from tests.support.processes import give_to_the_server


def write_certificates(folder):
    """`ca` signs `server`, for the name localhost alone, and the client `ann`. `other` is a CA."""
    authority = _write(folder, "ca")
    _write(folder, "other")
    _write(folder, "server", authority, [x509.DNSName("localhost")])
    _write(folder, "ann", authority)
    give_to_the_server(folder / "server.key")


def _write(folder, name, authority=None, hosts=()):
    key, now = ec.generate_private_key(ec.SECP256R1()), datetime.now(UTC)
    subject = x509.Name([x509.NameAttribute(x509.NameOID.COMMON_NAME, name)])
    issuer, signer = authority or (subject, key)
    builder = x509.CertificateBuilder(
        issuer, subject, key.public_key(), 1, now - timedelta(1), now + timedelta(1)
    ).add_extension(x509.BasicConstraints(not authority, None), True)
    if hosts:
        builder = builder.add_extension(x509.SubjectAlternativeName(hosts), False)
    pem = serialization.Encoding.PEM
    (folder / f"{name}.pem").write_bytes(builder.sign(signer, hashes.SHA256()).public_bytes(pem))
    (folder / f"{name}.key").write_bytes(
        key.private_bytes(pem, serialization.PrivateFormat.PKCS8, serialization.NoEncryption())
    )
    (folder / f"{name}.key").chmod(0o600)
    return subject, key
