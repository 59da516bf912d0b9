"""The page in a real browser."""

import tomllib

import pytest
from harness.archives import Archive
from harness.box import Box
from harness.browser import Page
from harness.camera import dicom_file, store, uid_of
from harness.processes import wait_for
from harness.web import add_account, web_url
from pydicom.uid import generate_uid


@pytest.fixture(scope="module")
def box(launch_for_module):
    # Nothing settles, so that a slow machine sees the same provisional outcomes as a quick one.
    box = launch_for_module(Box, study={"settle": "1h"})
    add_account(box, "ana", "engineer")
    return box


@pytest.fixture
def page(driver, box):
    page = Page(driver, web_url(box))
    page.open("/?lang=en")
    if driver.current_url.endswith("/sign-in"):
        page.sign_in()
    yield page
    assert not page.errors()


def test_sign_in(page):
    page.press("Sign out")
    page.open("/search")
    page.fill(name="ana", password="not her password")
    page.press("Sign in")
    assert "The user name or password is wrong." in page.text()
    page.sign_in()
    assert "Today's patients" in page.text() and "No regulator has cleared it" in page.text()
    assert page.evaluate("document.cookie") == "lang=en"
    page.press("Español")
    assert "Pacientes de hoy" in page.text() and "traducido por un modelo" in page.text()


def test_a_retake_and_then_a_referral_appear_live(page, box, photographs, tmp_path):
    visit = {"StudyInstanceUID": generate_uid(), "PatientName": "Quispe^Rosa", "ImageLaterality": "L"}
    page.evaluate("window.notReloaded = true")
    store(box.port, dicom_file(tmp_path, photographs.blurred("L"), jpeg=True, **visit))
    page.wait_for("Retake the left eye: out of focus")
    assert "Provisional" in page.text() and "Right eye: not photographed" in page.text()
    store(box.port, dicom_file(tmp_path, photographs.diseased("L"), jpeg=True, **visit))
    page.wait_for("Refer within")
    assert "Retake" not in page.text() and page.evaluate("window.notReloaded")

    page.press("Quispe, Rosa")
    wait_for(
        lambda: page.evaluate("[...document.images].filter(i => i.naturalWidth).length") == 2, "pictures"
    )
    page.press("Show the model's marks")
    whole = page.evaluate("document.images[0].width")
    page.press("× 4")
    assert page.evaluate("document.querySelector('.viewer').scrollLeft") > 0
    assert page.evaluate("document.images[0].width") > 3 * whole > 0
    assert page.evaluate("document.images[0].src").endswith("/overlay.jpg")


def test_a_name_that_is_html_stays_text_and_fits_a_phone(page, box, tmp_path):
    name, patient_id = "<script>alert(1)</script>^<i>Ann", '"><img src=x onerror=alert(2)>' + "W" * 30
    store(box.port, dicom_file(tmp_path, PatientName=name, PatientID=patient_id))
    shown = name.replace("^", ", ")
    phone = {"width": 360, "height": 740, "deviceScaleFactor": 1, "mobile": False}
    page.driver.execute_cdp_cmd("Emulation.setDeviceMetricsOverride", phone)

    def check(text):
        page.wait_for(text)
        assert page.evaluate("document.querySelectorAll('[onerror], i, script:not([src])').length") == 0
        assert page.evaluate("document.documentElement.scrollWidth") <= 360

    check(shown)
    page.press("Search")
    page.fill(q=patient_id + "\n")
    wait_for(lambda: "q=" in page.driver.current_url, "the search")
    check(shown)
    page.press("onerror")
    check(patient_id)
    page.press("Absent eye")
    check(shown)
    page.open("/audit")
    check(patient_id)
    page.driver.execute_cdp_cmd("Emulation.clearDeviceMetricsOverride", {})


def test_the_list_refreshes_without_scripts(page, box, tmp_path):
    page.driver.execute_cdp_cmd("Emulation.setScriptExecutionDisabled", {"value": True})
    try:
        page.open("/")
        store(box.port, dicom_file(tmp_path, PatientName="Old^Browser"))
        page.wait_for("Old, Browser")
        assert page.evaluate("document.querySelectorAll('noscript meta').length") == 1
    finally:
        page.driver.execute_cdp_cmd("Emulation.setScriptExecutionDisabled", {"value": False})


def test_set_up_lists_a_camera_and_adds_an_archive(page, box, launch, tmp_path):
    box.config_path.write_text("# Installed by the field team.\n" + box.config_path.read_text())
    archive, waiting = launch(Archive), dicom_file(tmp_path)
    store(box.port, waiting)
    page.press("Set-up")
    page.press("List this device")
    page.press("Save")
    page.open("/setup/destination")
    page.fill(name="pacs", address="pacs")
    page.press("Save")
    assert "Nothing was saved" in page.text()
    page.fill(address=archive.url)
    page.press("Test")
    assert "The test passed" in page.text() and not archive.received
    page.press("Save")
    assert "Saved." in page.text()
    archive.wait_for(uid_of(waiting))

    saved = box.config_path.read_text()
    assert saved.startswith("# Installed by the field team.\n")
    assert tomllib.loads(saved)["peer"] == [{"ae_title": "CAMERA", "address": "127.0.0.1"}]
    assert tomllib.loads(saved)["study"] == {"settle": "1h"}
    page.press("Box status")
    page.wait_for("Link to pacs: Working")


def test_a_lost_connection_is_shown(page, box):
    box.stop()
    page.wait_for("This page may be out of date")
    box.start()
    page.wait_for("Forgotten your password?")
