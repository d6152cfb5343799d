import gzip
import math

import pytest

from sibkit.formats import read_study
from sibkit.numeric.errors import DataError

PED = """\
1 1 0 0 1 x 1/2 1/1
1 2 0 0 2 0.5 3/4 1/2
1 3 1 2 1 1.25 1/3 1/2
1 4 1 2 2 -2 2/4 0/0
2 1 0 0 1 x 0/0 0/0
2 2 0 0 2 x 0/0 0/0
2 3 1 2 2 3 1/1 2/2
2 4 1 2 1 4.5 1/4 1/2
"""
DAT = "T height\nM a\nM b\n"
MAP = "CHROMOSOME MARKER POSITION\n1 a 0\n1 b 12.5\n"
FREQ = "M a\nF 0.1 0.2 0.3 0.4\nM b\nF 0.25 0.75\n"
CSV = "family,id,father,mother,sex,height,a,b\n" + PED.replace(" ", ",").replace("x", "NA")


class Files:
    """Writes a small study, as texts named by suffix or by `read_study`'s keyword, and reads it."""

    ped, dat, map, freq, csv = PED, DAT, MAP, FREQ, CSV

    def __init__(self, folder):
        self.folder, self.count = folder, 0

    def read(self, main, missing=(), **texts):
        self.count += 1
        folder = self.folder / str(self.count)
        folder.mkdir()
        keywords = {}
        for name, text in texts.items():
            if text is not None:
                path = folder / f"s.{name.replace('_', '.')}"
                content = text if isinstance(text, bytes) else text.encode()
                path.write_bytes(gzip.compress(content) if name.endswith("_gz") else content)
                if (keyword := name.removesuffix("_gz")) in ("phenosets", "pheno", "ibd"):
                    keywords[keyword] = path
        return read_study(folder / f"s.{main}", missing=missing, **keywords)

    def qtdt(self, **texts):
        return self.read("ped", **{"ped": PED, "dat": DAT, "map": MAP, "freq": FREQ} | texts)

    def table(self, csv=CSV, **texts):
        return self.read("csv", **{"csv": csv, "map": MAP, "freq": FREQ} | texts)

    def error(self, kind, **texts):
        with pytest.raises(DataError) as caught:
            getattr(self, kind)(**texts)
        return str(caught.value)


@pytest.fixture
def files(tmp_path):
    return Files(tmp_path)


def _content(study):
    people, markers = study.people, study.markers
    codes = study.genotypes.block(slice(None), slice(None))
    sets = [
        [sorted("/".join(sorted((alleles[i], alleles[j]))) for i, j in one) for one in genotypes]
        for alleles, genotypes in zip(
            markers.alleles, map(markers.genotype_sets, range(len(markers))), strict=True
        )
    ]
    content = {}
    for at, family in enumerate(people.family_names[people.family].tolist()):
        assert max(people.father[at], people.mother[at]) < at
        links = {"father": people.father, "mother": people.mother, "twin": people.twin}
        row = {key: str(people.id[to[at]]) for key, to in links.items() if to[at] >= 0}
        for table in (study.traits, study.covariates):
            values = zip(table.names, table.values[at].tolist(), strict=True)
            row |= {name: value for name, value in values if not math.isnan(value)}
        for marker, name in enumerate(markers.names):
            if code := codes[at, marker]:
                row[name] = " ".join(sets[marker][code])
        content[family, str(people.id[at])] = row
    for at, name in enumerate(markers.names):
        given = zip(markers.alleles[at], markers.frequencies[at].tolist(), strict=False)
        place = None if math.isnan(markers.position[at]) else round(markers.position[at], 9)
        frequencies = {a: round(f, 12) for a, f in given if not math.isnan(f)}
        content[name] = (str(markers.chromosome[at]), place, frequencies)
    return content


@pytest.fixture(scope="session")
def content():
    """A function from a study to plain values, by (family, person) and by marker."""
    return _content


@pytest.fixture
def clean(files):
    return _content(files.qtdt())
