import base64
import subprocess
import sys

import pytest
from cryptography.hazmat.primitives import hashes
from cryptography.hazmat.primitives.asymmetric import ec, ed25519, padding, rsa
from cryptography.hazmat.primitives.serialization import (
    BestAvailableEncryption,
    Encoding,
    NoEncryption,
    PrivateFormat,
    PublicFormat,
)
from pydantic import ValidationError

from alertbot import AccountSettings, Settings, Signer, SigningSecret, SocketVenue
from alertbot.redaction import redact

# The message and both signatures are those of Binance's own SDK.
MESSAGE = "apiKey=EXAMPLEKEY00000001&timestamp=1700000000000"
ED25519_SIGNATURE = "5VqYzHRAe8LlF9l1IMxP/u4bIHLwRVhhg7ED/wogqI9eehhkcaTmF5SM3PDdi1gVIdcJlxT4jf8e8b70M3xwCA=="
HMAC_SIGNATURE = "9dcbc90af5d19b5bde35b30c86ebb2797eb3fbc6db286cb3e5e094e2d2172aaf"
ED25519 = ed25519.Ed25519PrivateKey.from_private_bytes(bytes(range(32)))
RSA = rsa.generate_private_key(65537, 2048)
FORMS = {
    "as saved": lambda pem: pem,
    "saved on Windows": lambda pem: pem.replace("\n", "\r\n"),
    "escaped": lambda pem: pem.replace("\n", "\\n"),
    "with spaces": lambda pem: pem.replace("\n", " "),
    "joined": lambda pem: pem.replace("\n", ""),
    "still in quotes": lambda pem: f'"{pem}"',
    "bare": lambda pem: "".join(pem.splitlines()[1:-1]),
    "bare lines": lambda pem: "\n".join(pem.splitlines()[1:-1]),
}


class Block(Settings):
    secret: SigningSecret


def pem(key, layout=PrivateFormat.PKCS8, encryption=None):
    return key.private_bytes(Encoding.PEM, layout, encryption or NoEncryption()).decode()


def public(key):
    return key.public_key().public_bytes(Encoding.PEM, PublicFormat.SubjectPublicKeyInfo).decode()


def sign(secret):
    return Signer(Block(secret=secret).secret).sign(MESSAGE)


def test_hmac():
    assert sign("examplesecret00000000000000000000001") == HMAC_SIGNATURE


@pytest.mark.parametrize("form", FORMS)
def test_a_private_key_signs_however_it_was_pasted(form):
    assert sign(FORMS[form](pem(ED25519))) == ED25519_SIGNATURE
    for layout in (PrivateFormat.PKCS8, PrivateFormat.TraditionalOpenSSL):
        signature = base64.b64decode(sign(FORMS[form](pem(RSA, layout))))
        RSA.public_key().verify(signature, MESSAGE.encode(), padding.PKCS1v15(), hashes.SHA256())


def test_each_line_of_a_key_is_hidden():
    sign(FORMS["escaped"](pem(RSA)))
    assert {redact(line) for line in pem(RSA).splitlines()[1:-2]} == {"***"}


BAD = {
    "public key": [public(ED25519), public(RSA), FORMS["bare"](public(ED25519))],
    "has a password": [
        pem(ED25519, encryption=BestAvailableEncryption(b"word")),
        pem(RSA, PrivateFormat.TraditionalOpenSSL, BestAvailableEncryption(b"word")),
    ],
    "cut short": [pem(RSA)[:400], pem(ED25519)[:60]],
    "only the first line": ["-----BEGIN PRIVATE KEY-----"],
    "SSH key": [pem(ED25519, PrivateFormat.OpenSSH)],
    "neither Ed25519 nor RSA": [pem(ec.generate_private_key(ec.SECP256R1()))],
    "name of a file": ["keys/private.pem"],
    "too long": ["-" * 1_000_000],
    "line break": ["half of a\nsecret"],
}


@pytest.mark.parametrize("cause", BAD)
def test_a_bad_key_is_refused_with_its_cause_and_not_repeated(cause):
    for text in BAD[cause]:
        with pytest.raises(ValidationError, match=cause) as caught:
            Block(secret=text)
        assert text[30:60] not in str(caught.value) or len(text) < 40


def test_hmac_does_not_load_the_library():
    program = "import sys, alertbot, pydantic; alertbot.Signer(pydantic.SecretStr('s')).sign('x')"
    subprocess.run([sys.executable, "-c", f"{program}; sys.exit('cryptography' in sys.modules)"], check=True)


@pytest.mark.parametrize(
    ("ws_url", "expected"),
    [
        (None, "wss://venue.test:8443/private?key=1"),
        ("ws://127.0.0.1:9", "ws://127.0.0.1:9/private?key=1"),
        ("wss://other.test/its/path", "wss://other.test/private?key=1"),
    ],
)
def test_another_host_keeps_the_path(ws_url, expected):
    venue = SocketVenue(AccountSettings(venue="any", ws_url=ws_url))
    assert venue.rehosted("wss://venue.test:8443/private?key=1") == expected
