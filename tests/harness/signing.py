"""Signing keys and model packs, made with the project's own tools."""

import json
import shutil
import subprocess

from .box import REPOSITORY


def make_keys(folder):
    subprocess.run([REPOSITORY / "tools/make-keys", folder], check=True, capture_output=True)
    return folder


def signed_pack(keys, path, **manifest):
    """The shipped model, with these entries of its manifest replaced."""
    folder = path.with_suffix(".folder")
    shutil.copytree(REPOSITORY / "models/pack", folder)
    listing = folder / "manifest.json"
    listing.write_text(json.dumps(json.loads(listing.read_text()) | manifest))
    subprocess.run([REPOSITORY / "tools/sign-pack", keys, folder, path], check=True)
    shutil.rmtree(folder)
    return path
