"""What eye-care devices propose and ask for beyond the usual."""

import pytest
from harness.box import Box
from harness.camera import OP8, data_set, dicom_file, store
from harness.modality import Modality
from harness.processes import run
from harness.ris import dataset
from pydicom import dcmread
from pydicom.uid import ImplicitVRLittleEndian, JPEGBaseline8Bit
from pynetdicom.sop_class import StudyRootQueryRetrieveInformationModelFind as StudyFind

VL = "1.2.840.10008.5.1.4.1.1.77.1.4"
AS_CAMERA = ["-aet", "CAMERA", "-aec", "FUNDUSGATE"]


@pytest.fixture(scope="module")
def box(launch_for_module, tmp_path_factory):
    folder = tmp_path_factory.mktemp("images")
    box = launch_for_module(Box, peer=[Modality().peer], study={"settle": "1h"})

    def image(uid, **tags):
        return dicom_file(
            folder, SOPInstanceUID=uid, SeriesInstanceUID=uid[:5], StudyInstanceUID="1.1", **tags
        )

    retina = [dataset(CodeValue="5665001", CodingSchemeDesignator="SCT", CodeMeaning="Retina")]
    both = {"SeriesDescription": "Fond d'œil", "Laterality": "", "AnatomicRegionSequence": retina}
    left = {"SOPClassUID": VL, "ImageLaterality": None, "Laterality": "L", "SeriesDescription": "Color"}
    files = [
        image("1.1.1.1", AcquisitionDateTime="20260914101500+0200", **both),
        image("1.1.1.2", AcquisitionDateTime="20260915080000", ImageLaterality="L", **both),
        image("1.1.2.1", AcquisitionDate="20260916", AcquisitionTime="0930", jpeg=True, **left),
        image("1.1.3.1", ImageLaterality=None),
    ]
    # Without its last delimiter.
    files[2].write_bytes(files[2].read_bytes()[:-8])
    assert set(store(box.port, *files)) == {0}
    return box


def find(box, level, *asked, **keys):
    query = dataset(
        SpecificCharacterSet="ISO_IR 192", QueryRetrieveLevel=level, StudyInstanceUID="1.1", **keys
    )
    query.update(dataset(**dict.fromkeys(asked)))
    return [[each[key].value for key in asked] for each in Modality().find(box.port, StudyFind, query)]


def test_an_image_has_its_eye_and_time_in_whichever_attribute_is_asked_for(box):
    assert find(box, "IMAGE", "ImageLaterality", "Laterality", "AcquisitionDate", "AcquisitionDateTime") == [
        ["R", "R", "20260914", "20260914101500+0200"],
        ["L", "L", "20260915", "20260915080000"],
        ["L", "L", "20260916", "202609160930"],
        ["", "", "", ""],
    ]


def test_a_series_has_a_side_only_if_all_its_images_agree(box):
    assert find(box, "SERIES", "SeriesDescription", "Laterality", "Manufacturer") == [
        ["Fond d'œil", "", "Test"],
        ["Color", "L", "Test"],
        ["", "", "Test"],
    ]


def test_they_are_matching_keys_too(box):
    for keys, expected in [
        ({"ImageLaterality": "L"}, ["1.1.1.2", "1.1.2.1"]),
        ({"AcquisitionDate": "20260915-"}, ["1.1.1.2", "1.1.2.1"]),
        ({"AcquisitionDateTime": "202609141000-202609150759"}, ["1.1.1.1"]),
        ({"SeriesDescription": "Fond*", "ImageLaterality": "R"}, ["1.1.1.1"]),
    ]:
        assert find(box, "IMAGE", "SOPInstanceUID", **keys) == [[uid] for uid in expected], keys


def test_dcmtk_gets_any_other_attribute_of_an_image(box, tmp_path):
    keys = [
        "QueryRetrieveLevel=IMAGE",
        "SOPInstanceUID=1.1.1.1",
        "Rows",
        "AnatomicRegionSequence",
    ]
    options = (part for key in keys for part in ("-k", key))
    run("findscu", "-S", "-X", "-od", tmp_path, *AS_CAMERA, *options, "127.0.0.1", box.port)
    (reply,) = map(dcmread, tmp_path.glob("*.dcm"))
    assert (reply.Rows, reply.AnatomicRegionSequence[0].CodeMeaning) == (16, "Retina")


def test_a_camera_gets_its_first_choice_of_the_syntaxes_in_one_context(box, tmp_path):
    offers = [[JPEGBaseline8Bit, ImplicitVRLittleEndian], [ImplicitVRLittleEndian, JPEGBaseline8Bit]]
    with Modality().association(box.port, contexts=[(OP8, offer) for offer in offers]) as association:
        assert [each.transfer_syntax[0] for each in association.accepted_contexts] == [
            offer[0] for offer in offers
        ]
    file = dicom_file(tmp_path, jpeg=True)
    run("storescu", "--required", "--combine", "--propose-jpeg8", *AS_CAMERA, "127.0.0.1", box.port, file)
    assert data_set(file) in map(data_set, box.stored_files())
