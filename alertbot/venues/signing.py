"""Signs requests with an HMAC secret, or with an Ed25519 or RSA private key."""

import base64
import hmac
import re
import textwrap
from collections.abc import Callable
from functools import lru_cache
from typing import Annotated, Any

from pydantic import BeforeValidator, SecretStr

from alertbot.redaction import hide
from alertbot.values import Secret, text_of

LONGEST_KEY = 20_000
_ARMOUR = re.compile(r"-{1,5} ?(?:BEGIN|END) ([A-Z0-9 ]{1,40}?) ?-{1,5}")
_LINE_BREAKS = re.compile(r"\\+[nr]|\s")
# How DER begins in base64: an Ed25519 private key, its public key, and anything as long as an RSA key.
_BARE_KEY = re.compile(r"M[CF].CAQ[AE]wBQYDK2Vw|MCowBQYDK2Vw|MI.{150}")
_PUBLIC = "this is the public key, which goes to the exchange; put the private key here"


class Signer:
    """Takes a `SigningSecret`. Signatures are hex for HMAC-SHA256, and base64 for Ed25519 and RSA-SHA256."""

    def __init__(self, secret: SecretStr) -> None:
        self._secret = secret.get_secret_value()

    def sign(self, text: str) -> str:
        if _ARMOUR.match(self._secret):
            return base64.b64encode(_load(_body_of(self._secret))(text.encode())).decode()
        return hmac.new(self._secret.encode(), text.encode(), "sha256").hexdigest()


def _body_of(text: str) -> str:
    return _LINE_BREAKS.sub("", _ARMOUR.sub("", text)).strip("\"'")


@lru_cache(maxsize=256)
def _load(body: str) -> Callable[[bytes], bytes]:
    """The signing function of a private key in base64 DER."""
    from cryptography.exceptions import UnsupportedAlgorithm
    from cryptography.hazmat.primitives import hashes, serialization
    from cryptography.hazmat.primitives.asymmetric import ed25519, padding, rsa

    try:
        der = base64.b64decode(body, validate=True)
    except ValueError:
        raise ValueError("this private key is cut short or damaged; paste the whole of it again") from None
    try:
        key = serialization.load_der_private_key(der, password=None)
    except TypeError:
        raise ValueError("this private key has a password; remove it with: openssl pkey -in FILE") from None
    except (ValueError, UnsupportedAlgorithm):
        try:
            serialization.load_der_public_key(der)
        except (ValueError, UnsupportedAlgorithm):
            raise ValueError("this private key is cut short or damaged; paste the whole of it again") from None
        raise ValueError(_PUBLIC) from None
    if isinstance(key, ed25519.Ed25519PrivateKey):
        return key.sign
    if isinstance(key, rsa.RSAPrivateKey):
        return lambda data: key.sign(data, padding.PKCS1v15(), hashes.SHA256())
    raise ValueError("this private key is neither Ed25519 nor RSA; make one with: openssl genpkey -algorithm ed25519")


def _private_key(text: str, label: str) -> str:
    """The key on one line, however its line breaks arrived."""
    body = _body_of(text)
    for piece in (text, body, *textwrap.wrap(body, 64, break_on_hyphens=False)):
        hide(piece)
    if "OPENSSH" in label:
        raise ValueError("this is an SSH key; make one in PEM form with: openssl genpkey -algorithm ed25519")
    if "Proc-Type" in text:
        raise ValueError("this private key has a password; remove it with: openssl pkey -in FILE")
    if not body:
        raise ValueError("only the first line of the key is here; put the whole key in double quotes")
    _load(body)
    return f"-----BEGIN {label}----- {body} -----END {label}-----"


def _secret_or_key(value: Any) -> str:
    text = text_of(value)
    if len(text) > LONGEST_KEY:
        raise ValueError("this is too long for a secret or a private key")
    if armour := _ARMOUR.search(text):
        return _private_key(text, armour[1])
    if _BARE_KEY.match(_body_of(text)):
        return _private_key(text, "PRIVATE KEY")
    if text.endswith(".pem"):
        raise ValueError("this is the name of a file; put the key itself here")
    return text


# The key is put on one line first, and is then a secret like any other.
SigningSecret = Annotated[Secret, BeforeValidator(_secret_or_key)]
