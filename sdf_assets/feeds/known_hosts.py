"""OpenSSH's known_hosts file, as the manual page of sshd describes it.

paramiko's own reader knows no patterns or markers, and only one key of each type for a host.
"""

import base64
import hmac
import re
from dataclasses import dataclass, field
from pathlib import Path


@dataclass
class HostKeys:
    """What the file says about one server. Keys are in base64."""

    types_by_key: dict[str, str] = field(default_factory=dict)
    revoked: set[str] = field(default_factory=set)


def host_keys(file: Path, host: str, port: int) -> HostKeys:
    """As in ssh, the entries without a port serve a server that has none with its port.

    Lines that name a certificate authority are passed over.
    """
    text = file.read_text(encoding="utf-8-sig", errors="replace") if file.exists() else ""
    lines = [line.split() for line in text.splitlines() if not line.lstrip().startswith("#")]
    keys = HostKeys()
    for name in (f"[{host}]:{port}".lower(), host.lower()):
        if keys.types_by_key:
            break
        for fields in lines:
            marker = fields[0] if fields and fields[0].startswith("@") else ""
            entry = fields[1:4] if marker else fields[:3]
            if len(entry) == 3 and _matches(entry[0], name):
                if marker == "@revoked":
                    keys.revoked.add(entry[2])
                elif not marker:
                    keys.types_by_key[entry[2]] = entry[1]
    return keys


def _matches(hosts: str, name: str) -> bool:
    """`hosts` is one hashed name, or a list of patterns in which ! excludes."""
    if hashed := re.fullmatch(r"\|1\|([\w+/]{27}=)\|([\w+/]{27}=)", hosts, re.ASCII):
        digest = hmac.digest(base64.urlsafe_b64decode(hashed[1]), name.encode(), "sha1")
        return base64.b64encode(digest).decode() == hashed[2]
    fitting = [pattern for pattern in hosts.lower().split(",") if _fits(pattern.removeprefix("!"), name)]
    return bool(fitting) and not any(pattern.startswith("!") for pattern in fitting)


def _fits(pattern: str, name: str) -> bool:
    return re.fullmatch(re.escape(pattern).replace(r"\*", ".*").replace(r"\?", "."), name) is not None
