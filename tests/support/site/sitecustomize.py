"""Loaded by every server process of the tests, through PYTHONPATH.

It keeps them on loopback whatever a test or a fuzzer asks for, and with PROBE_METHOD set it adds
the method `probe`, whose cost a test can choose.
"""

import ipaddress
import os
import socket
import sys
from importlib import import_module
from importlib.machinery import PathFinder
from pathlib import Path

SUPPORT = Path(__file__).parents[1]
STUB_DNS = {
    "localhost": "127.0.0.1",
    "receiver.test": "127.0.0.1",
    "intranet.test": "10.0.0.7",
}
real_getaddrinfo, real_connect = socket.getaddrinfo, socket.socket.connect


def stub_getaddrinfo(host, port, family=0, type=0, proto=0, flags=0):
    host = STUB_DNS.get(host, host)
    return real_getaddrinfo(host, port, family, type, proto, flags | socket.AI_NUMERICHOST)


def connect_on_loopback(link, address):
    if isinstance(address, tuple):
        host = STUB_DNS.get(address[0], address[0])
        if not ipaddress.ip_address(host).is_loopback:
            raise OSError("Tests connect to loopback only.")
    real_connect(link, address)


class ProbeFinder:
    """Once the list of methods has loaded, it gets one more folder and one more line."""

    @staticmethod
    def find_spec(name, path, target=None):
        if name == "service.methods.probe":
            return PathFinder.find_spec(name, [str(SUPPORT)])
        if name != "service.methods":
            return None
        spec = PathFinder.find_spec(name, path)
        load = spec.loader.exec_module

        def load_with_probe(module):
            load(module)
            module.METHODS.append(import_module("service.methods.probe").METHOD)

        spec.loader.exec_module = load_with_probe
        return spec


socket.getaddrinfo = stub_getaddrinfo
socket.socket.connect = connect_on_loopback
if os.environ.get("PROBE_METHOD"):
    sys.meta_path.insert(0, ProbeFinder)
