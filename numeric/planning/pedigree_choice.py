"""The `pedigree` argument of the functions of power."""

from numbers import Integral

from sibkit.numeric.errors import DataError
from sibkit.numeric.planning.marker_classes import MarkerModel
from sibkit.numeric.shapes import Families, Shape, analysed_shapes, measured_people, parse_families
from sibkit.numeric.study import Study

PedigreeChoice = str | int | Shape | Study | Families


def chosen_families(pedigree: PedigreeChoice) -> Families:
    """Each shape that a name, a shape or a study stands for, and how many families have it."""
    if isinstance(pedigree, str | int | Integral):
        return parse_families(str(pedigree))
    if isinstance(pedigree, Study):
        return analysed_shapes(pedigree.people, measured_people(pedigree))[0]
    if isinstance(pedigree, Shape):
        return ((pedigree, 1),)
    try:
        families = tuple((shape, count) for shape, count in pedigree)
        if families and all(isinstance(shape, Shape) and count > 0 for shape, count in families):
            return families
    except (TypeError, ValueError):
        pass
    raise DataError(
        "the pedigree must be a name, a Shape, pairs of a Shape and its count, or a Study; "
        "read a file with read_study(path, need_markers=False)"
    )


def label_of(pedigree: PedigreeChoice) -> str:
    """What a table calls these families."""
    if isinstance(pedigree, str):
        return pedigree
    if isinstance(pedigree, Study):
        return "study"
    return ",".join(dict.fromkeys(shape.name for shape, _ in chosen_families(pedigree)))


def sibs_or_families(
    pedigree: PedigreeChoice, test: str, marker: MarkerModel
) -> tuple[int, None] | tuple[None, Families]:
    """The number of sibs, if the formulas for sibships take these families, or else the shapes."""
    if test not in ("sham", "vc"):
        raise DataError(f"a pedigree is for the tests sham and vc; {test} takes sibships only")
    families = chosen_families(pedigree)
    sibs, *others = {shape.sibs for shape, _ in families}
    if not others and 2 <= sibs <= marker.most_sibs(test):
        return sibs, None
    if all(len(shape.members) < 2 for shape, _ in families):
        raise DataError("no family of the pedigree has two people who are measured")
    return None, families
