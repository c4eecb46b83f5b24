import pytest

from nestor import headings


@pytest.mark.parametrize(
    ("note", "heading"),
    [
        ({"label": "date_digitized"}, "Date digitized"),
        ({"label": "bibliographicCitation"}, "Bibliographic citation"),
        ({"label": "local.shelf_note"}, "Local shelf note"),
        ({"label": "odd", "type": "originalURL"}, "Original URL"),
        ({"label": "odd", "type": "OCRQuality"}, "OCR quality"),
        ({"label": "odd", "type": "GENERAL_NOTE"}, "General note"),
        ({"label": "odd", "type": "seals", "heading": "wax_seals"}, "wax_seals"),
        ({"label": "odd"}, "Note"),
        ({"label": "590"}, "Note"),
    ],
)
def test_a_note_is_called_by_words(note, heading):
    assert headings.of_note({"text": "Kept dry", **note}) == heading
