from importlib.resources import files

import pytest
from nightgram.rosters.finding import find_people
from nightgram.rosters.forms import Inflector, rules_of
from nightgram.rosters.marking import mark
from nightgram.rosters.person import Person, split_name
from nightgram.rosters.sample import Sample
from nightgram.text import Speaker


@pytest.fixture(scope="module")
def czech():
    return Inflector("cs", Speaker("cs"))


def said(inflector, person):
    return {" ".join(form.words) for form in inflector.forms(person)}


def marked(texts, language, roster=()):
    speaker = Speaker(language)
    text = mark(Sample.of_texts(texts, speaker), roster, Inflector(language, speaker)).text
    return " ".join(text.words[word] for word in text.ids)


def test_english_has_surnames_alone_and_possessives(english):
    assert said(english, Person("Virgil", "van Dijk")) == {
        "virgil van dijk",
        "virgil van dijk's",
        "van dijk",
        "van dijk's",
    }


@pytest.mark.parametrize(
    ("name", "forms"),
    [
        ("Usain Bolt", "bolta,boltovi,bolte,usainem boltem,boltův,boltova,boltovy,boltovo"),
        ("Karel Hašek", "karla haška,karlu haškovi,karle hašku,karlem haškem,haškův"),
        ("Jiří Černý", "jiřího černého,jiřímu černému,jiřím černém,jiřím černým"),
        ("Petr Svoboda", "petra svobody,petru svobodovi,petra svobodu,petře svobodo,petrem svobodou"),
        ("Zdeněk Němec", "zdeňka němce,zdeňku němče,zdeňkem němcem"),
        ("Andrej Babiš", "andreje babiše,andreji babišovi,andreji babiši,andrejem babišem"),
        ("Lionel Messi", "lionela messiho,messimu,messim"),
        ("Lenka Nováková", "lenky novákové,lence novákové,lenku novákovou,lenkou novákovou"),
        ("Serena Williams", "serena williamsová,sereně williamsové,serenou williams"),
        ("Maria Šarapova", "maria šarapová,marii šarapové"),
    ],
)
def test_czech_names_are_declined(czech, name, forms):
    assert said(czech, Person(*split_name(name))) >= set(forms.split(","))


def test_a_stated_gender_overrules_the_guess(czech):
    assert "pirlem" in said(czech, Person("Andrea", "Pirlo", "male"))
    assert "pirlem" not in said(czech, Person("Andrea", "Pirlo"))


@pytest.mark.parametrize(
    "file", sorted((files("nightgram.rosters") / "languages").iterdir()), ids=lambda file: file.name
)
def test_every_paradigm_and_gender_covers_every_case(file):
    rules = rules_of(file.name.removesuffix(".toml"))
    assert all(len(paradigm.forms.split()) == len(rules.cases) for paradigm in rules.paradigms)
    for classes in rules.classes.values():
        assert sorted(case for cases in classes.values() for case in cases) == sorted(rules.cases)


def test_people_are_told_from_places_by_capitals_alone():
    text = "So Ann de Wit left New York for Leeds. In York, de Wit bought a new hat. She sang in Leeds, Bradford."
    assert find_people([text]) == [Person("Ann", "de Wit")]


def test_a_surname_alone_counts_only_where_its_person_is_named():
    text = marked(["So Ann Villa won, and Villa's dog barked at Villa.", "They lost to Villa."], "en")
    assert text == (
        "so <any-plain+given> won and <any-possessive> dog barked at <any-plain> </s> they lost to villa </s>"
    )


def test_a_surname_that_is_also_a_plain_word_is_left_alone():
    text = marked(["So Ann Young met a young fan."], "en", [Person("Ann", "Young")])
    assert text == "so <any-plain+given> met a young fan </s>"


def test_czech_mentions_get_the_class_of_their_gender_and_case():
    text = marked(
        ["A pak přišel Jan Hašek a Eva Malá. Pak Hašek mluvil s Malou a Malá s Janem Haškem."], "cs"
    )
    assert text.endswith(
        "pak <male-nominative> mluvil s <female-accusative> a <female-nominative> s <male-instrumental+given> </s>"
    )


def test_a_script_without_capitals_learns_from_the_rosters_own_names():
    assert marked(["王小明说"], "zh", [Person("", "王小明")]) == "<any-plain> 说 </s>"
