import shutil
import ssl
import subprocess
from types import SimpleNamespace

import pytest


def make_authority(folder):
    """A certificate that vouches for itself, and a server context that shows it."""
    if not shutil.which("openssl"):
        pytest.skip("openssl is not installed")
    key, file = folder / "key.pem", folder / "certificate.pem"
    request = f"openssl req -x509 -newkey ed25519 -nodes -subj /CN={folder.name}"
    names = "subjectAltName=IP:127.0.0.1,DNS:venue.invalid"
    subprocess.run([*request.split(), "-addext", names, "-keyout", key, "-out", file], check=True, capture_output=True)
    server = ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
    server.load_cert_chain(file, key)
    return SimpleNamespace(file=file, server=server)
