import shutil
import subprocess

import pytest

from sdf_assets.feeds.known_hosts import host_keys

paramiko = pytest.importorskip("paramiko")

KEY = paramiko.ECDSAKey.generate()
ENTRY = f"{KEY.get_name()} {KEY.get_base64()}"
HOSTS = [
    ("files.example", 22, True),
    ("FILES.example", 22, True),
    ("other.example,files.example", 22, True),
    ("*.example", 22, True),
    ("file?.example", 22, True),
    ("*.example,!files.example", 22, False),
    ("!other.example", 22, False),
    ("files-example", 22, False),
    ("[files.example]:2222", 2222, True),
    ("[files.example]:2222", 22, False),
    ("[*.example]:2222", 2222, True),
    (paramiko.HostKeys.hash_host("files.example"), 22, True),
    (paramiko.HostKeys.hash_host("[files.example]:2222"), 2222, True),
    (paramiko.HostKeys.hash_host("other.example"), 22, False),
    ("# files.example", 22, False),
]


@pytest.mark.parametrize(("hosts", "port", "known"), HOSTS, ids=range(len(HOSTS)))
def test_hosts_match_as_in_openssh(tmp_path, hosts, port, known):
    file = tmp_path / "known_hosts"
    file.write_text(f"\n  {hosts}\t {ENTRY}  a comment\r\n")
    assert (KEY.get_base64() in host_keys(file, "files.example", port).types_by_key) == known
    if shutil.which("ssh-keygen"):
        name = "files.example" if port == 22 else f"[files.example]:{port}"
        found = subprocess.run(["ssh-keygen", "-F", name, "-f", file], capture_output=True)
        assert (found.returncode == 0) == known


def test_an_entry_without_a_port_serves_only_if_none_has_the_port(tmp_path):
    file = tmp_path / "known_hosts"
    file.write_text(
        "host ssh-rsa OLD\nhost ssh-rsa NEW\n[host]:2222 ssh-rsa OWN\n@cert-authority host ssh-rsa CA\n"
    )
    assert set(host_keys(file, "host", 2200).types_by_key) == {"OLD", "NEW"}
    assert set(host_keys(file, "host", 2222).types_by_key) == {"OWN"}
