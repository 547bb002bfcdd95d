import pytest
from nightgram.text.casing import Truecaser

CORPUS = [
    "We saw the new bridge in London",
    "They told us the new mayor opens a new bridge",
    "She moved to New York and bought an iPhone",
    "He left New York for the new job in the US",
    "Read How The Bridge Fell Down",
    "Read Why The Bridge Fell Down",
    "Read When The Bridge Fell Down",
]


@pytest.mark.parametrize(
    ("written", "cased"),
    [
        ("The mayor left", "the mayor left"),
        ("London is large", "London is large"),
        ("New taxes are due", "new taxes are due"),
        ("New York is large", "New York is large"),
        ("Iphone sales fell", "iPhone sales fell"),
        ("US sales fell", "US sales fell"),
        ("Zanzibar is warm", "Zanzibar is warm"),
        ("Mayor Opens The Bridge In London", "mayor opens the bridge in London"),
        ("", ""),
    ],
)
def test_a_word_takes_the_case_it_has_in_mid_sentence(written, cased):
    assert Truecaser.learn(CORPUS).apply(written) == cased
