"""A login lasts 14 days, whatever the browser does with its cookie."""

from datetime import UTC, datetime, timedelta

import pytest

from harvester.store.schema import credentials


def backdate_credentials(home, age):
    with home.services() as services, services.store.write() as connection:
        connection.execute(credentials.update().values(created_at=datetime.now(UTC) - age))


@pytest.mark.parametrize(
    ("age", "is_live"),
    [(timedelta(days=13, hours=23), True), (timedelta(days=14, hours=1), False)],
    ids=["an hour early", "an hour late"],
)
def test_a_session_ends_after_fourteen_days_and_a_token_does_not(home, portal, visitor, age, is_live):
    ada, record = visitor("ada"), portal.records["Wills"]
    ada.note(record, "For my eyes only", visibility="private")
    form = {"target": record, "text": "From the form", "csrf": ada.csrf(record)}
    backdate_credentials(home, age)
    assert ("For my eyes only" in ada.browser.get(record).text) == is_live
    assert ada.browser.post("/annotations", data=form).status_code == (303 if is_live else 401)
    assert ada.texts() == ["For my eyes only", *["From the form"] * is_live]
