import pytest
from nightgram.errors import InputError
from nightgram.rosters import reading
from nightgram.rosters.person import Person

CLEAN = "name,topic,gender\nPetra Kvitová,Tennis,F\nVirgil van Dijk,football,male\nJiří Šťastný,,\n"
PEOPLE = [
    Person("Petra", "Kvitová", "female", ("tennis",)),
    Person("Virgil", "van Dijk", "male", ("football",)),
    Person("Jiří", "Šťastný"),
]


@pytest.fixture
def read(tmp_path):
    def run(content, encoding=""):
        path = tmp_path / "squad.csv"
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return reading.read_roster(path, "cs", encoding)

    return run


@pytest.mark.parametrize(
    "content",
    [
        CLEAN,
        CLEAN.encode("utf-8-sig"),
        CLEAN.encode("utf-16"),
        CLEAN.encode("cp1250"),
        CLEAN.replace(",", ";").replace("\n", "\r\n"),
        CLEAN.replace(",", "\t"),
        CLEAN.upper(),
        CLEAN.lower(),
        "Players\n\n" + CLEAN.replace("\n", "\n,,\n") + CLEAN,
        "Č.;Jméno;Příjmení;Pohlaví;Sport\n1;Petra;Kvitová;Ž;tennis\n2;Virgil;van Dijk;M;football\n3;Jiří;Šťastný\n",
        "Name,Vorname,Sex,Sport\nKvitová,Petra,w,tennis\nvan Dijk,Virgil,m,football\nŠťastný,Jiří,,\n",
        'Player,Sport,Sex\n"Kvitová, Petra",tennis,f\n4. Virgil van Dijk (c),football,m\nŠŤASTNÝ Jiří,,-\n',
    ],
)
def test_a_file_as_people_save_it_gives_the_clean_files_people(read, content):
    assert read(content) == PEOPLE


def test_a_bare_list_needs_no_header(read):
    assert read('Pelé\n\nAB de Villiers\n"Watt, JJ"\nKen Griffey Jr.\nAl Gore 🇺🇸\nNeymar -\n') == [
        Person("", "Pelé"),
        Person("AB", "de Villiers"),
        Person("JJ", "Watt"),
        Person("Ken", "Griffey"),
        Person("Al", "Gore"),
        Person("", "Neymar"),
    ]


def test_a_cell_may_hold_several_topics(read):
    assert read('name,topics\nAnn Lee,"Sport/Rugby; UK News"\n')[0].topics == ("sport-rugby", "uk-news")


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("", "holds no names"),
        ("name,topic\n,tennis\n", "holds no names"),
        ("Ann Lee,tennis\n", "line 1: there are several columns, but no header"),
        ("name,gender\nAnn Lee,tall\n", "line 2: the gender 'tall'"),
        ("name,topic\nLee, Ann,tennis\n", "line 2: it has 3 cells"),
        ("name\nAnn Lee\nTotal: 23\n", "line 3: 'Total: 23' is not a name"),
        ("name\nJi?í Novák\n", "is not a name"),
        ("name\n" + "a" * 500, "longer than 120"),
        (b"PK\x03\x04....", "Save the sheet as CSV"),
    ],
)
def test_a_bad_file_is_refused_with_its_name_and_the_cause(read, content, message):
    with pytest.raises(InputError, match=rf"squad\.csv.*{message}"):
        read(content)


def test_too_many_people_are_refused(read, monkeypatch):
    monkeypatch.setattr(reading, "MOST_PEOPLE", 2)
    with pytest.raises(InputError, match="over 2 people"):
        read(CLEAN)
