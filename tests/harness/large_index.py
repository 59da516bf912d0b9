"""Fills an index directly, for benchmarks. There are no files behind it."""

import datetime
import random
import sqlite3
from contextlib import closing
from pathlib import Path

from .camera import OP8

PER_STUDY = 4
STUDIES_A_DAY = 25
FIRST_DAY = datetime.date(2023, 1, 1)
SYLLABLES = ["ka", "mo", "ri", "na", "té", "lu", "so", "be", "di", "ga", "wu", "fe"]


def study(number: int) -> dict[str, str]:
    """Each patient comes twice, half the index apart."""
    patient = random.Random(number % 12_500)
    family, given = ("".join(patient.choices(SYLLABLES, k=length)).title() for length in (4, 2))
    return {
        "uid": f"2.25.{random.Random(number).getrandbits(120)}",
        "patient": f"P{number % 12_500:07}",
        "name": f"{family}^{given}",
        "date": f"{FIRST_DAY + datetime.timedelta(days=number // STUDIES_A_DAY):%Y%m%d}",
        "accession": f"A{number:08}",
        "number": str(number),
        "physician": f"Doctor^{number % 500}",
    }


def fill(path: Path, studies: int) -> None:
    """The padding stands for the results that make real rows wide."""
    with closing(sqlite3.connect(path)) as index, index:
        index.executemany(
            """INSERT INTO studies (study_uid, patient_id, patient_name, birth_date, sex, study_date,
                study_time, study_number, accession, referring_physician, description, first_received_at,
                last_received_at, state, notes)
            VALUES (:uid, :patient, :name, '19600101', 'F', :date, '101500', :number, :accession, :physician,
                'Screening', 0, 0, 'settled', printf('{%500s}', ''))""",
            map(study, range(studies)),
        )
        index.execute(
            """WITH RECURSIVE counter (n) AS (SELECT 1 UNION ALL SELECT n + 1 FROM counter WHERE n < ?)
            INSERT INTO objects (study_id, origin, sop_class_uid, sop_instance_uid, transfer_syntax,
                series_uid, series_number, instance_number, modality, source, sha256, size, received_at,
                facts)
            SELECT id, 'camera', ?, study_uid || '.1.' || n, '1.2.840.10008.1.2.4.50', study_uid || '.1', '1',
                n, 'OP', 'BENCH', lower(hex(randomblob(32))), 0, 0, printf('{%1400s}', '')
            FROM studies CROSS JOIN counter""",
            [PER_STUDY, OP8],
        )
