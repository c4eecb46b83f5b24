from hypothesis import example, given
from hypothesis import strategies as st

from indexer.analysis import words


@given(st.text(st.characters(codec="ascii")))
@example("a" * 199 + " " + "b" * 200 + " c_d")
def test_plain_text_gives_the_same_words_alone_as_beside_an_accent(text):
    assert [*words(text), "e"] == words(f"{text} é")
