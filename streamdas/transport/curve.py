"""CURVE, which every link uses that is not on loopback: it encrypts, and keeps strangers out."""

import ipaddress
import logging
import os
from pathlib import Path

import zmq
from zmq.utils import z85

from streamdas.config.secrets import read_secret
from streamdas.errors import ConfigError

log = logging.getLogger(__name__)

OWN_KEY = "STREAMDAS_CURVE_KEY"
CLIENT_KEYS = "STREAMDAS_CURVE_CLIENTS"
SERVER_KEY = "STREAMDAS_CURVE_SERVER"


def is_loopback(host: str) -> bool:
    try:
        return ipaddress.ip_address(host.strip("[]")).is_loopback
    except ValueError:
        return host == "localhost"


def make_key(path: Path) -> str:
    """The public key of the secret one in a file, which is made if need be, for its owner alone."""
    if not path.exists():
        with os.fdopen(os.open(path, os.O_WRONLY | os.O_CREAT | os.O_EXCL, 0o600), "wb") as file:
            file.write(z85.decode(zmq.curve_keypair()[1]).hex().encode() + b"\n")
    return _public(_key(path.read_text(errors="replace").strip(), str(path)))


def secure_client(socket: zmq.Socket[bytes], host: str, server_key: str | None) -> None:
    """`server_key` is that of an adapter on this store; others' come from the environment."""
    if not is_loopback(host):
        secret = _key(_required(OWN_KEY, host), OWN_KEY)
        socket.curve_secretkey, socket.curve_publickey = secret, zmq.curve_public(secret)
        socket.curve_serverkey = _key(server_key or _required(SERVER_KEY, host), SERVER_KEY)


def check_client_keys(host: str) -> None:
    """Raise now what connecting to another monitor would."""
    for name in () if is_loopback(host) else (OWN_KEY, SERVER_KEY):
        _key(_required(name, host), name)


class Doorkeeper:
    """A server's side. It lets in the listed keys, and this host's own."""

    def __init__(self, context: zmq.Context[zmq.Socket[bytes]], host: str) -> None:
        self._secret = _key(_required(OWN_KEY, host), OWN_KEY)
        self.public_key = _public(self._secret)
        lines = (read_secret(CLIENT_KEYS) or "").splitlines()
        words = [
            word for line in lines for word in line.partition("#")[0].replace(",", " ").split()
        ]
        keys = [zmq.curve_public(self._secret), *(_key(word, CLIENT_KEYS) for word in words)]
        self._allowed, self._refused = {z85.decode(key) for key in keys}, b""
        self.socket = context.socket(zmq.REP)
        self.socket.bind("inproc://zeromq.zap.01")  # where ZeroMQ asks about every handshake

    def guard(self, socket: zmq.Socket[bytes]) -> None:
        socket.curve_secretkey, socket.curve_server = self._secret, True

    def answer(self) -> None:
        version, request, _, address, _, _, key = self.socket.recv_multipart()
        is_allowed = key in self._allowed
        if not is_allowed and address != self._refused:
            self._refused = address
            log.warning("refused %s, whose key %s is not listed", address.decode(), key.hex())
        self.socket.send_multipart(
            [version, request, b"200" if is_allowed else b"400", b"", b"", b""]
        )


def _required(name: str, host: str) -> str:
    if (value := read_secret(name)) is None:
        raise ConfigError(
            f"{host} is not loopback, so the link needs {name} or {name}_FILE: see `streamdas key`"
        )
    return value


def _key(text: str, origin: str) -> bytes:
    """Keys are shown in hexadecimal: ZeroMQ's own alphabet has signs that shells act on."""
    try:
        raw = bytes.fromhex(text)
    except ValueError:
        raw = b""
    if len(raw) != 32:
        raise ConfigError(f"{origin} does not hold a key, which is 64 hexadecimal digits")
    return bytes(z85.encode(raw))


def _public(secret: bytes) -> str:
    return bytes(z85.decode(zmq.curve_public(secret))).hex()
