"""Helper data and keys, as docs/reference/formats.md has them."""

import hmac
from dataclasses import dataclass
from hashlib import sha256

from .notation import Refused, from_bits, to_bits

START = b"PUFH\x01\x00"
SALT_BYTES = 16
HEADER_BYTES = 30
TAG_BYTES = 32
CHECKSUM_BYTES = 4
PIN_MARK = b"pufkit:s"


@dataclass
class Secret:
    prk: bytes

    def expand(self, purpose: bytes, context: bytes, length: int) -> bytes:
        info = purpose + b"\0" + (8 * length).to_bytes(4, "little") + context
        blocks = [b""]
        while 32 * (len(blocks) - 1) < length:
            blocks.append(hmac.digest(self.prk, blocks[-1] + info + bytes([len(blocks)]), "sha256"))
        return b"".join(blocks)[:length]

    def pin(self) -> bytes:
        return PIN_MARK + self.expand(b"pufkit pin", b"", 24)

    def key(self, context: bytes, length: int) -> bytes:
        return self.expand(b"pufkit key", context, length)


def extract(
    digest: bytes, body: bytes, message: list[int], is_weighted: bool
) -> tuple[Secret, bytes]:
    """The secret and the tag."""
    whole = sha256(digest + body).digest()
    binding = sha256(digest + body[:HEADER_BYTES]).digest() if is_weighted else whole
    secret = Secret(hmac.digest(binding, bytes(from_bits(message)), "sha256"))
    return secret, secret.expand(b"pufkit helper tag", whole if is_weighted else b"", TAG_BYTES)


def checksum(data: bytes) -> bytes:
    return sha256(data).digest()[:CHECKSUM_BYTES]


def seal(
    digest: bytes, salt: bytes, payload: list[int], message: list[int], is_weighted: bool = False
) -> bytes:
    body = START + digest[:8] + salt + bytes(from_bits(payload))
    tagged = body + extract(digest, body, message, is_weighted)[1]
    return tagged + checksum(tagged)


def payload_of(digest: bytes, helper: bytes, bits: int, pin: bytes | None) -> list[int]:
    """The payload of so many bits, once the pin and the form have been checked."""
    if pin is not None and not pin.startswith(PIN_MARK) and pin != sha256(helper).digest():
        raise ValueError("the helper data is not the pinned one")
    payload = to_bits(helper[HEADER_BYTES : -TAG_BYTES - CHECKSUM_BYTES])
    if (
        not helper.startswith(START + digest[:8])
        or not helper.endswith(checksum(helper[:-CHECKSUM_BYTES]))
        or payload[bits:] != [0] * (-bits % 8)
        or len(payload) < bits
    ):
        raise ValueError("the helper data is damaged, or belongs to other tables")
    return payload[:bits]


def secret_of(
    digest: bytes, helper: bytes, message: list[int], pin: bytes | None, is_weighted: bool = False
) -> Secret:
    """The secret, if the tag is that of this message, and a secret's pin is its own."""
    tagged = helper[:-CHECKSUM_BYTES]
    secret, tag = extract(digest, tagged[:-TAG_BYTES], message, is_weighted)
    if tag != tagged[-TAG_BYTES:] or (pin and pin.startswith(PIN_MARK) and pin != secret.pin()):
        raise Refused("tag")
    return secret
