"""STOW-RS through a real proxy, and signing in with a service account at a local token server."""

import base64
import json
import time
from email.utils import formatdate
from urllib.parse import parse_qs

import pytest
from cryptography.hazmat.primitives import hashes, serialization
from cryptography.hazmat.primitives.asymmetric import padding, rsa
from harness.archives import Orthanc
from harness.box import Box
from harness.camera import dicom_file, store, uid_of
from harness.destinations import STORED, StowServer, server_tls, to, wait_for_fault, wait_for_queue
from harness.relays import Tinyproxy

EMAIL, SCOPE = "box@made-up.invalid", "made-up-scope"


class TokenServer(StowServer):
    """Grants a token for a sound JWT, by its own clock, which is `ahead` of the box's."""

    def __init__(self, folder, tls, ahead=0):
        super().__init__(answer=self._grant, tls=tls)
        self.key, self.ahead, self.tokens = rsa.generate_private_key(65537, 2048), ahead, []
        folder.mkdir()
        self.key_file = folder / "account.json"
        self.write_key(self.key)

    def write_key(self, key):
        pem = key.private_bytes(
            serialization.Encoding.PEM, serialization.PrivateFormat.PKCS8, serialization.NoEncryption()
        )
        account = {"type": "service_account", "client_email": EMAIL, "private_key_id": "1"}
        self.key_file.write_text(json.dumps(account | {"private_key": pem.decode(), "token_uri": self.url}))

    def _grant(self, post):
        form, now = parse_qs(post.body.decode()), time.time() + self.ahead
        parts = form["assertion"][0].split(".")
        header, claims, signature = (base64.urlsafe_b64decode(part + "==") for part in parts)
        claims, date = json.loads(claims), {"Date": formatdate(now, usegmt=True)}
        is_sound = (
            form["grant_type"] == ["urn:ietf:params:oauth:grant-type:jwt-bearer"]
            and json.loads(header) == {"alg": "RS256", "typ": "JWT", "kid": "1"}
            and signature == self.key.sign(".".join(parts[:2]).encode(), padding.PKCS1v15(), hashes.SHA256())
            and (claims["iss"], claims["scope"], claims["aud"]) == (EMAIL, SCOPE, self.url)
            and claims["iat"] - 60 < now < claims["exp"] <= claims["iat"] + 3600
        )
        if not is_sound:
            return 400, date, '{"error": "invalid_grant"}'
        self.tokens.append(f"granted-{len(self.tokens)}")
        return 200, date, json.dumps({"access_token": self.tokens[-1], "expires_in": 3599})

    def admit(self, post):
        return STORED if post.headers["Authorization"] == f"Bearer {self.tokens[-1]}" else (401, {}, "")


@pytest.mark.parametrize("ahead", [0, 400 * 86400], ids=["right clock", "slow clock"])
def test_a_service_account_signs_in_through_a_proxy(launch, authority, tmp_path, ahead):
    tokens = launch(TokenServer, tls=server_tls(authority), ahead=ahead)
    server = launch(StowServer, answer=tokens.admit, tls=server_tls(authority))
    proxy, password = launch(Tinyproxy, sign_in=("box", "hunter2")), tmp_path / "password"
    password.write_text("wrong")
    keys = {
        "ca_file": authority.ca_file,
        "service_account": {"key_file": tokens.key_file, "scope": SCOPE},
        "proxy": {"url": proxy.url, "username": "box", "password_file": password},
    }
    box = launch(Box, destination=[to(server, **keys)])
    store(box.port, dicom_file(tmp_path), dicom_file(tmp_path))
    wait_for_fault(box, "destination/pacs", "the proxy refused")
    assert box.cli("doctor", check=False).returncode == 1 and not tokens.posts

    tokens.write_key(rsa.generate_private_key(65537, 2048))
    password.write_text("hunter2")
    wait_for_fault(box, "destination/pacs", "service account's key")
    tokens.write_key(tokens.key)
    wait_for_queue(box, "pacs", delivered=2)
    assert len(tokens.tokens) == 1
    assert all(f"CONNECT 127.0.0.1:{each.port}" in proxy.log() for each in (tokens, server))
    assert not any(secret in box.log() for secret in ("hunter2", "granted-", "PRIVATE"))


def test_check_names_a_file_that_is_no_key(launch, tmp_path):
    (tmp_path / "key.json").write_text('{"installed": {"client_secret": "hunter2"}}')
    destination = to(launch(StowServer), service_account={"key_file": tmp_path / "key.json"})
    said = launch(Box, start=False, destination=[destination]).cli("check", check=False).stderr
    assert "key.json is not a service account's key" in said and "hunter2" not in said


def test_only_a_configured_proxy_is_used(launch, tmp_path):
    orthanc, direct = launch(Orthanc, dicomweb=True), launch(StowServer)
    proxy, path = launch(Tinyproxy), dicom_file(tmp_path)
    destinations = [to(orthanc, url=f"{orthanc.http}/dicom-web", proxy=proxy.url), to(direct, "direct")]
    box = launch(Box, start=False, destination=destinations)
    box.environment |= {"http_proxy": proxy.url, "HTTP_PROXY": proxy.url, "NO_PROXY": "", "no_proxy": ""}
    box.start()
    store(box.port, path)
    for name in ("pacs", "direct"):
        wait_for_queue(box, name, delivered=1)
    assert uid_of(path) in orthanc.instances() and "ok      destination pacs" in box.cli("doctor").stdout
    assert f"POST {orthanc.http}/dicom-web/studies" in proxy.log() and direct.origin not in proxy.log()
    proxy.stop()
    assert f"through the proxy 127.0.0.1:{proxy.port}" in box.cli("doctor", check=False).stdout
