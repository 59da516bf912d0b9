"""A visitor to the box's page, without a browser."""

import html
import re

import requests

from .processes import PATIENCE

PASSWORD = "correct horse ñ 9"


def add_account(box, name, role="operator"):
    box.cli("account", "add", name, "--role", role, input=PASSWORD + "\n")


def web_url(box, scheme="http"):
    """The page's address, once it is listening."""
    box.wait_for_log(f"the page is at {scheme}://127.0.0.1:{box.web_port}/")
    return f"{scheme}://127.0.0.1:{box.web_port}"


def words(reply):
    """What a page says, without its markup."""
    return " ".join(html.unescape(re.sub("<[^>]*>", " ", reply.text)).split())


class Visitor:
    def __init__(self, box, ca_file=None):
        self.url = web_url(box, "https" if ca_file else "http")
        self.session = requests.Session()
        self.session.trust_env = False
        self.session.verify = str(ca_file) if ca_file else True

    def get(self, path, **options):
        return self.session.get(self.url + path, timeout=PATIENCE, **options)

    def csrf(self):
        return re.search('name="csrf" value="([^"]+)"', self.get("/password").text)[1]

    def post(self, path, **fields):
        return self.session.post(self.url + path, {"csrf": self.csrf()} | fields, timeout=PATIENCE)

    def sign_in(self, name, password=PASSWORD):
        return self.post("/sign-in", name=name, password=password)

    def is_signed_in(self):
        return self.get("/", allow_redirects=False).status_code == 200

    def patient_path(self, patient_id):
        return re.search(r'href="(/patients/\d+)"', self.get("/search", params={"q": patient_id}).text)[1]


def signed_in(box, name, role="operator", **options):
    add_account(box, name, role)
    visitor = Visitor(box, **options)
    assert visitor.sign_in(name).ok and visitor.is_signed_in()
    return visitor
