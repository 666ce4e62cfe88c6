"""What the simulated Binance checks before it answers: the key, the signature and the request weight."""

import base64
import hmac
import time
from collections import Counter
from collections.abc import Mapping
from typing import Any

from cryptography.exceptions import InvalidSignature
from cryptography.hazmat.primitives import hashes
from cryptography.hazmat.primitives.asymmetric import ed25519, padding, rsa

from alertbot.testing import Simulator

MINUTE_MS = 60_000
_WEIGHT_LIMITS = {"spot": 6000, "futures": 2400}


class Rejection(Exception):
    """An error reply."""

    def __init__(self, code: int, status: int = 400) -> None:
        self.body, self.status = {"code": code, "msg": "Turned down, request ip: 127.0.0.1"}, status


class BinanceGate(Simulator):
    """USD-M and COIN-M share one count of weight, which starts again with each minute of Binance's clock."""

    def __init__(self) -> None:
        super().__init__()
        #: If set, signatures are checked against it in place of `api_secret`.
        self.public_key: ed25519.Ed25519PublicKey | rsa.RSAPublicKey | None = None
        self.refused_markets: set[str] = set()
        #: When each request came, in which market, and its weight.
        self.weights: list[tuple[float, str, int]] = []
        #: Replies state the weight that is used, and a request over the documented limit is answered with 429.
        self.enforces_limits = False
        self.rate_limited = 0
        #: What other programs at the address spend in each minute, on `spot` and on `futures`.
        self.weight_of_others: Counter[str] = Counter()
        self._used: Counter[tuple[str, int]] = Counter()

    def charge(self, market: str, weight: int) -> dict[str, str]:
        """The reply's headers. They hold Retry-After if the request is over the limit."""
        self.weights.append((time.time(), market, weight))
        if not self.enforces_limits:
            return {}
        counter = "spot" if market == "spot" else "futures"
        minute, elapsed = divmod(self.now(), MINUTE_MS)
        self._used[counter, minute] += weight
        used = self._used[counter, minute] + self.weight_of_others[counter]
        headers = {"X-MBX-USED-WEIGHT-1M": str(used)}
        if used > _WEIGHT_LIMITS[counter]:
            self.rate_limited += 1
            headers["Retry-After"] = str(60 - elapsed // 1000)
        return headers

    def check_key(self, market: str, key: object) -> None:
        if key != self.api_key or market in self.refused_markets:
            raise Rejection(-2015, 401)

    def check_signature(self, text: str, signature: str, params: Mapping[str, Any]) -> None:
        if not self.now() - int(params.get("recvWindow", 5000)) <= int(params["timestamp"]) < self.now() + 1000:
            raise Rejection(-1021)
        try:
            if isinstance(self.public_key, rsa.RSAPublicKey):
                self.public_key.verify(base64.b64decode(signature), text.encode(), padding.PKCS1v15(), hashes.SHA256())
            elif self.public_key:
                self.public_key.verify(base64.b64decode(signature), text.encode())
            elif signature != hmac.new(self.api_secret.encode(), text.encode(), "sha256").hexdigest():
                raise InvalidSignature
        except (InvalidSignature, ValueError):
            raise Rejection(-1022) from None
