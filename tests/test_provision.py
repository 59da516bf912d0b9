"""The set-up file, as engineers really save it."""

import hashlib
import os
import re
import socket
import ssl
import subprocess
import tomllib

import pytest
from cryptography.hazmat.primitives.asymmetric.ed25519 import Ed25519PrivateKey
from cryptography.hazmat.primitives.serialization import Encoding, PublicFormat
from harness.box import BINARY, REPOSITORY, Box, fundusgate
from harness.web import web_url

SSH_KEY = (
    Ed25519PrivateKey.generate().public_key().public_bytes(Encoding.OpenSSH, PublicFormat.OpenSSH).decode()
)
MINIMAL = '[device]\nid = "Clínica 17"\n'
BROKER = '[mqtt]\nurl = "mqtts://127.0.0.1"\n'
NOTHING_NEW = 3


class Appliance:
    def __init__(self, folder):
        self.root, self.medium = folder / "root", folder / "medium"
        self.medium.mkdir()
        self.config = self.root / "etc/fundusgate/config.toml"

    def drop(self, text, name="fundusgate.toml", encoding="utf-8"):
        (self.medium / name).write_bytes(text.replace("\n", "\r\n").encode(encoding))

    def provision(self, *flags):
        return fundusgate("provision", self.medium, "--root", self.root, *flags, check=False).returncode

    def report(self):
        return (self.medium / "fundusgate-report.txt").read_text("utf-8-sig")

    def system(self, name):
        return (self.root / "var/lib/fundusgate-system" / name).read_bytes()


@pytest.fixture
def box(tmp_path):
    return Appliance(tmp_path)


@pytest.mark.parametrize(
    ("name", "encoding"),
    [("fundusgate.toml", "utf-8-sig"), ("FundusGate.toml.txt", "utf-16"), ("FUNDUSGATE.TXT", "cp1252")],
)
def test_a_file_from_notepad_sets_everything_up(box, authority, name, encoding):
    certificate, key = authority.issue("clinic")
    box.drop(authority.ca_file.read_text(), "CA.PEM.txt", encoding)
    box.drop(
        f'''{MINIMAL}[dicom]\nlisten = "0.0.0.0:104"
{BROKER}ca_file = "ca.pem"\ncert_file = "box.pem"\nkey_file = "box.key"
[system]
timezone = "america/lima"\naddress = "10.0.0.20/24"\ngateway = "10.0.0.1"\ndns = ["10.0.0.2"]
ntp = ["time.example.org"]\nssh_keys = ["{SSH_KEY} eva@laptop"]
[files]
"box.pem" = """\n{certificate.read_text()}"""\n"box.key" = """\n{key.read_text()}"""
''',
        name,
        encoding,
    )
    assert box.provision() == 0, box.report()

    config = tomllib.loads(box.config.read_text())
    assert config["device"] == {"id": "Clínica 17", "data_dir": "/var/lib/fundusgate"}
    assert config["web"] == {"listen": "0.0.0.0:8080", "cert_file": "fundusgate-page.pem"}
    assert not {"system", "files"} & set(config)
    installed_key = box.config.with_name("box.key")
    assert installed_key.read_text() == key.read_text() and installed_key.stat().st_mode & 0o077 == 0
    assert (
        box.system("network.conf")
        == b"[Network]\nDHCP=no\nAddress=10.0.0.20/24\nGateway=10.0.0.1\nDNS=10.0.0.2\n"
    )
    assert box.system("timesyncd.conf") == b"[Time]\nNTP=time.example.org\n"
    assert box.system("authorized_keys") == f"{SSH_KEY}\n".encode()
    assert re.findall(rb"\d+", box.system("ports.nft")) == [b"22", b"104", b"8080"]
    assert b"<-05>5" in box.system("localtime")
    assert "https://clinica-17.local:8080/" in box.report()
    assert re.search(r"one-time code \w{4}-\w{4}-\w{4}", box.report())


@pytest.mark.parametrize(
    ("rest", "expected"),
    [
        ('[system]\n\n[study]\nsetle = "1s"', "line 6 (setle): unknown field"),
        ('[system]\ntimezone = "UTC”', "plain quotes"),
        (BROKER + 'ca_file = "C:\\certs\\ca.pem"', "single quotes"),
        ('[system]\ntimezone = "../../../etc/passwd"', "line 4 (timezone): no such time zone"),
        ('[system]\naddress = "10.0.0.20"', "prefix length"),
        ('[system]\ngateway = "10.0.0.1"', "needs system.address"),
        ('[system]\naddress = "10.0.0.20/24"\nntp = ["time.example.org"]', "needs system.dns"),
        ('[system]\nntp = ["a\\n[Evil]"]', "host name"),
        (f'[system]\nssh_keys = ["{SSH_KEY[:-8]}"]', "not a whole SSH public key"),
        ('data_dir = "D:/images"', "delete that line"),
        (BROKER + 'ca_file = "ca.pem"', "ca.pem is neither beside"),
        (BROKER + 'ca_file = "../ca.pem"', "plain file name"),
        (BROKER + 'ca_file = "ca.pem"\n[files]\n"ca.pem" = "oops"', ": ca.pem holds no certificate"),
        ("#" * 2**20, "limit of 1 MiB"),
    ],
    ids=lambda value: value[:20],
)
def test_a_mistake_is_reported_beside_the_file_and_changes_nothing(box, rest, expected):
    box.drop(MINIMAL + rest)
    assert box.provision() == 1
    assert "NOT applied" in box.report() and expected in box.report()
    assert not box.root.exists()


PASTED = """```toml
[device]\u200b
\u00a0id\u00a0=\u00a0“St Mary’s\u00a0Clinic”
data_dir = ‘/var/lib/fundusgate’
```
\x1a"""


def test_text_pasted_from_a_document_reads_like_typed_text(box):
    box.drop(PASTED, "Fundusgate.txt.txt", "utf-16-le")
    assert box.provision() == 0, box.report()
    assert tomllib.loads(box.config.read_text())["device"]["id"] == "St Mary’s\u00a0Clinic"

    box.drop(PASTED.replace("\u200b", ""), "Config.TOML.txt", "cp1252")
    assert "Config.TOML.txt is valid" in fundusgate("check", "--config", box.medium / "config.toml").stdout

    box.drop("{\\rtf1 [device]}", "Fundusgate.txt.txt")
    assert box.provision() == 1 and "save it as plain text" in box.report()


def test_a_file_applies_once_and_a_stick_only_to_a_new_box(box):
    assert box.provision() == NOTHING_NEW
    box.drop(MINIMAL + f'[system]\nusb_setup = true\nssh_keys = ["{SSH_KEY}"]')
    assert box.provision("--usb", "--check") == 0 and not box.root.exists()
    assert box.provision("--usb") == 0
    box.config.write_text("changed on the page")
    assert box.provision("--usb") == NOTHING_NEW and box.config.read_text() == "changed on the page"

    box.drop(MINIMAL)
    assert box.provision("--usb") == 0
    assert box.system("authorized_keys") == b"" and b"22" not in box.system("ports.nft")
    box.drop('[device]\nid = "other"')
    assert box.provision("--usb") == 1 and "already set up" in box.report()
    assert box.provision() == 0 and '"other"' in box.config.read_text()

    box.drop(MINIMAL, "fundusgate.txt")
    assert box.provision() == 1 and "delete one" in box.report()


def test_two_sticks_that_stay_in_stop_taking_turns(box):
    def plug_in(name):
        box.drop(f'[device]\nid = "{name}"\n[system]\nusb_setup = true')
        return box.provision("--usb")

    assert [plug_in(name) for name in "abababb"] == [0] * 6 + [NOTHING_NEW]
    assert plug_in("a") == 1 and "only one stick" in box.report() and plug_in("b") == NOTHING_NEW


def page_certificate(box):
    name = tomllib.loads(box.config.read_text())["web"].get("cert_file")
    return name and box.config.with_name(name)


def test_a_new_card_serves_https_with_the_reported_fingerprint(box, launch):
    box.drop(MINIMAL + '[system]\naddress = "127.0.0.1/8"\ndns = ["127.0.0.1"]')
    assert box.provision() == 0
    certificate = page_certificate(box)
    assert certificate.stat().st_mode & 0o077 == 0
    daemon = launch(Box, web={"cert_file": certificate})
    web_url(daemon, "https")
    for name in ["clinica-17.local", "127.0.0.1"]:
        trust = ssl.create_default_context(cafile=certificate)
        with trust.wrap_socket(
            socket.create_connection(("127.0.0.1", daemon.web_port)), server_hostname=name
        ) as page:
            assert hashlib.sha256(page.getpeercert(True)).digest().hex(":").upper() in box.report()


def test_the_certificate_lasts_until_the_box_is_renamed(box):
    def certificate_after(text):
        box.drop(text)
        assert box.provision() == 0
        return page_certificate(box) and page_certificate(box).read_text()

    first = certificate_after(MINIMAL)
    assert certificate_after(MINIMAL + "[system]\nhttps = false") is None and "http://" in box.report()
    assert certificate_after(MINIMAL + "[system]") == first
    assert certificate_after('[device]\nid = "other"') not in (first, None)


def test_a_card_in_the_field_stays_on_http_until_it_is_asked(box):
    box.config.parent.mkdir(parents=True)
    box.config.write_text(MINIMAL)
    box.drop(MINIMAL)
    assert box.provision() == 0 and page_certificate(box) is None and "http://" in box.report()
    box.drop(MINIMAL + "[system]\nhttps = true")
    assert box.provision() == 0 and page_certificate(box).exists() and "https://" in box.report()


@pytest.mark.parametrize("is_new", [True, False])
def test_a_card_without_a_set_up_file_gets_https_only_if_it_is_new(tmp_path, is_new):
    script = (REPOSITORY / "board/appliance/usr/libexec/fundusgate/prepare").read_text()
    functions = "".join(re.findall(r"(?ms)^(?:write_if_missing|use_defaults)\(\) {.*?^}\n", script))
    config, earlier = tmp_path / "config.toml", MINIMAL + 'data_dir = "data"\n'
    if not is_new:
        config.write_text(earlier)
    variables = {
        "system": tmp_path,
        "config": tmp_path,
        "machine": "0123456789",
        "PATH": f"{BINARY.parent}:{os.defpath}",
    }
    subprocess.run(["sh", "-uc", f"sync() {{ :; }}\n{functions}use_defaults"], env=variables, check=True)
    certificate = tmp_path / "fundusgate-page.pem"
    assert certificate.exists() == is_new == (config.read_text() != earlier)
    assert (certificate.name in config.read_text()) == is_new
    fundusgate("check", "--config", config)
    assert "holds something else" in fundusgate("certificate", config, "box", check=False).stderr


def test_the_example_is_valid_with_or_without_its_comments(box, authority):
    example = (REPOSITORY / "board/fundusgate-example.toml").read_text()
    box.drop(authority.ca_file.read_text(), "ca.pem")
    for text in [
        example,
        re.sub(r"(?m)^# (?=\[|\w+ =)", "", example).replace("ssh-ed25519 AAAA...", SSH_KEY),
    ]:
        box.drop(text)
        assert box.provision() == 0, box.report()
