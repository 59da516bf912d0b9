"""Fills an index directly, for benchmarks. There are no files behind it."""

import datetime
import json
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


def give_outcomes(data_dir: Path) -> None:
    """Of the studies that `fill` made, refers a fifth, leaves a tenth for review, and clears the rest."""
    eye = {"state": "clear", "reasons": [], "warnings": [], "dr": "none", "dme": "absent", "assessed": True}
    with closing(sqlite3.connect(data_dir / "index.sqlite")) as index, index:
        index.execute("ATTACH ? AS records", [str(data_dir / "records.sqlite")])
        day = "substr(study_date, 1, 4) || '-' || substr(study_date, 5, 2) || '-' || substr(study_date, 7)"
        for outcome, state, months, priority, share in [
            ("refer", "referable", 6, 1, "id % 10 < 2"),
            ("review", "review", None, 0, "id % 10 = 2"),
            ("rescreen", "clear", None, 2, "id % 10 > 2"),
        ]:
            eyes = {"left": eye | {"state": state}, "right": eye}
            assessment = {"outcome": outcome, "within_months": months, "reasons": [], "eyes": eyes}
            index.execute(
                f"""UPDATE studies SET outcome = ?1, assessment = ?2, revision = 1, listed_revision = 1,
                    review_priority = iif(?3 < 2 OR id % 100 < 10, ?3, NULL),
                    rescreen_due = iif(?3 = 2, date({day}, '+1 year'), NULL) WHERE {share}""",
                [outcome, json.dumps(assessment | {"decided_by": "model"}), priority],
            )
        index.execute(
            f"""INSERT INTO follow_ups SELECT study_uid, patient_id, part, 'open', date({day}, '+6 months'),
            0, 1 FROM studies WHERE outcome = 'refer'"""
        )
        index.execute(
            """INSERT OR IGNORE INTO contacts SELECT patient_id, birth_date, '984 000 111', 'Ask her son', 0
            FROM studies"""
        )
